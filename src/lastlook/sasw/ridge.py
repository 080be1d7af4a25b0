"""Many receivers: the phase-shift image (Park, Miller and Xia 1998), and the branches in it."""

from dataclasses import dataclass, replace

import numpy as np

from lastlook.array_types import BoolArray, FloatArray, IntArray
from lastlook.sasw.branches import TREND_POINTS, Branch, Peaks, split_at_modes
from lastlook.sasw.hits import Shot
from lastlook.sasw.modes import with_roles
from lastlook.sasw.options import WaveOptions
from lastlook.sasw.pairs import SPEEDS, masked

LEAST_CHANNELS = 6
PER_OCTAVE, VELOCITIES = 16, 500
CHANNELS_FOR_TWO = 12
"""The channels that it takes to see a second wave under the leading one."""
WEAKEST = 0.2
"""The least amplitude of that wave, relative to the leading one. Uneven planting of the geophones
and changes along the spread leave less."""
APART = 1.5
"""Its least distance from the leading one, in widths of a peak. Closer waves beat too slowly to
be told from the decay with offset."""


@dataclass(frozen=True, eq=False)
class Ridge:
    """A phase-shift image over ``frequencies`` (Hz) and ``velocities`` (m/s), and its ridge.

    ``frequency``, ``velocity`` and ``error`` are the picked points of the fundamental mode.
    ``offsets`` are in metres. ``branches`` are all the lines of peaks, each with its role.
    """

    offsets: FloatArray
    frequencies: FloatArray
    velocities: FloatArray
    image: FloatArray
    """By frequency and velocity; 1 is a perfect plane wave."""
    frequency: FloatArray
    velocity: FloatArray
    error: FloatArray
    """The relative error of each velocity."""
    branches: tuple[Branch, ...] = ()

    @property
    def name(self) -> str:
        return f"the ridge of {self.offsets[0]:.4g}-{self.offsets[-1]:.4g}"


def _image(shot: Shot, channels: IntArray, rows: IntArray, velocities: FloatArray) -> FloatArray:
    """Return |mean of exp(i (phase + 2 pi f x / v))| over the offsets x, by frequency and velocity.

    Hits are averaged in power, so jitter of the trigger does no harm.
    """
    hits = shot.sound[:, channels].sum(axis=1) >= LEAST_CHANNELS
    sound = shot.sound[np.ix_(hits, channels)]
    unit = np.exp(1j * np.angle(shot.spectra[np.ix_(hits, channels, rows)]))
    unit *= (sound / sound.sum(axis=1, keepdims=True))[..., None]
    delays = np.outer(shot.offsets[channels], 1 / velocities)
    beams = (
        unit[:, :, i] @ np.exp(2j * np.pi * f * delays) for i, f in enumerate(shot.frequency[rows])
    )
    return np.sqrt([np.mean(np.abs(beam) ** 2, axis=0) for beam in beams])


def _second_wave(
    shot: Shot, channels: IntArray, rows: IntArray, k: FloatArray, leading: FloatArray
) -> FloatArray:
    """Return the image of the slower waves that remain without the leading one.

    ``k`` holds the wavenumber of each cell, and ``leading`` that of each frequency, in rad/m. The
    channels keep their amplitudes, apart from the decay with offset: in the phases alone, a weak
    faster wave has a false slower twin. Cells under ``WEAKEST`` are 0.
    """
    offsets, sound = shot.offsets[channels], shot.sound[:, channels]
    spectra = shot.spectra[:, channels][..., rows] * sound[..., None]
    powers = np.vander((offsets - offsets.mean()) / np.ptp(offsets), 3)
    size = np.log(np.sum(np.abs(spectra) ** 2, axis=0) / sound.sum(axis=0)[:, None] + 1e-300) / 2
    spectra = spectra / np.exp(powers @ np.linalg.lstsq(powers, size, rcond=None)[0])
    # The leading wave may change slowly along the spread, in amplitude and in phase.
    smooth = np.linalg.qr(powers)[0]
    whole = sound.all(axis=1) if sound.all(axis=1).any() else sound.any(axis=1)
    # A wave that runs back along the spread is aliased to wavelengths under two spacings.
    shortest = np.pi / np.median(np.diff(np.sort(offsets)))
    wanted = (k > leading[:, None] + APART * 2 * np.pi / np.ptp(offsets)) & (k < shortest)
    image = np.zeros_like(k)
    for i in np.flatnonzero(wanted.any(axis=1)):
        aligned = spectra[whole, :, i] * np.exp(1j * leading[i] * offsets)
        rest = aligned - aligned @ smooth @ smooth.T
        steering = np.exp(1j * np.outer(offsets, k[i, wanted[i]] - leading[i]))
        norm = len(offsets) - np.sum(np.abs(smooth.T @ steering) ** 2, axis=0)
        beam = np.mean(np.abs(rest @ steering) ** 2, axis=0) / norm
        is_strong = beam / norm > WEAKEST**2 * np.mean(np.abs(aligned - rest) ** 2)
        remaining = len(offsets) * np.mean(np.abs(rest) ** 2) + 1e-300
        image[i, wanted[i]] = np.sqrt(beam / remaining) * is_strong
    return image


def _peaks(image: FloatArray, inside: BoolArray, channels: int) -> BoolArray:
    """Return the peaks that are ``inside``, and stand out from noise and from side lobes."""
    is_peak, below, middle, above = (
        np.zeros_like(inside),
        image[:, :-2],
        image[:, 1:-1],
        image[:, 2:],
    )
    is_peak[:, 1:-1] = (middle > below) & (middle >= above) & (below > 0) & (above > 0)
    is_peak &= inside & (image > max(0.35, min(1.9 / np.sqrt(channels), 0.75)))
    return np.asarray(is_peak & (image > 0.5 * (image * inside).max(axis=1, keepdims=True)))


def _branches(first: Peaks, second: Peaks) -> list[Branch]:
    """Return the branches of the leading waves and of the ``second``, or none in mere noise."""
    least_power = first.channels * max(min(2.6 / np.sqrt(first.channels), 0.85), 0.5) ** 2
    others = first.tracks()
    main = next(others, None)
    # Noise too makes a ridge, over the few frequencies that a short record cannot tell apart.
    if main is None or len(main) < 8 or np.ptp(main.frequency) < 5.99 * main.resolution:
        return []
    if np.median(main.power) < least_power:
        return []
    tracks = [track for track in others if track.leads.mean() > 0.5 and len(track) >= TREND_POINTS]
    pieces = [piece for track in tracks for piece in split_at_modes(track)]
    weak = (track for track in second.tracks() if track.is_clear)
    pieces += [piece for track in weak for piece in split_at_modes(track) if piece.is_clear]
    return split_at_modes(main) + [each for each in pieces if np.median(each.power) >= least_power]


def ridge_of(shot: Shot, options: WaveOptions) -> Ridge | None:
    """Return the image, its branches and their fundamental mode, or None with too few channels.

    The ridge has no points if none stands out from the noise. Masked bands have no say in it.
    """
    side = np.sign(shot.hits[0].receivers - shot.hits[0].source)
    usable = shot.working & (side == (1 if side.sum() >= 0 else -1))
    channels = np.flatnonzero(usable)
    if not (shot.sound[:, channels].sum(axis=1) >= LEAST_CHANNELS).any():
        return None
    offsets = shot.offsets[channels]
    length, spacing = float(np.ptp(offsets)), float(np.median(np.diff(np.sort(offsets))))
    step, nyquist = shot.frequency[1], shot.frequency[-1]
    low = max(SPEEDS[0] / length, 4 * step)
    high = min(0.8 * nyquist, SPEEDS[1] / max(spacing, 0.01))
    wanted = low * 2 ** (np.arange(max(PER_OCTAVE * np.log2(high / low), 2)) / PER_OCTAVE)
    rows = np.unique(np.minimum(np.round(wanted / step), len(shot.frequency) - 1).astype(int))
    frequencies, velocities = shot.frequency[rows], np.geomspace(*SPEEDS, VELOCITIES)
    image = _image(shot, channels, rows, velocities)
    k = 2 * np.pi * frequencies[:, None] / velocities
    wavelength = 2 * np.pi / k
    # Waves come from one side only, so nothing is aliased down to a wavelength of one spacing.
    # One longer than the mean offset is in the near field.
    inside = (wavelength > 1.15 * spacing) & (wavelength < min(length, offsets.mean()))
    count, width = len(channels), 2 * np.pi / length
    strongest = (image * (wavelength > 1.15 * spacing)).argmax(axis=1)
    leading = 2 * np.pi * frequencies / velocities[strongest]
    leads = np.abs(k - leading[:, None]) < width / 2
    is_peak = _peaks(image, inside, count)
    first = Peaks(frequencies, velocities, image, is_peak, leads, count, width, step * shot.blur)
    rest = np.zeros_like(image)
    if count >= CHANNELS_FOR_TWO and spacing > 0:
        rest = _second_wave(shot, channels, rows, k, leading)
    found = _branches(first, replace(first, image=rest, is_peak=_peaks(rest, inside, count)))
    unmasked = (branch.part(~masked(branch.frequency, options)) for branch in found)
    branches = with_roles([branch for branch in unmasked if len(branch)], options.fundamental)
    points = (
        np.concatenate([[], *(getattr(b, name) for b in branches if b.role == "fundamental")])
        for name in ("frequency", "velocity", "error")
    )
    frequency, velocity, error = points
    return Ridge(offsets, frequencies, velocities, image, frequency, velocity, error, (*branches,))
