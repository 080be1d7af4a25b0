"""Many receivers: the phase-shift image (Park, Miller and Xia 1998), and one ridge through it."""

from dataclasses import dataclass

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.sasw.hits import Shot
from lastlook.sasw.pairs import SPEEDS

LEAST_CHANNELS = 6
PER_OCTAVE, VELOCITIES = 16, 500
LONGEST_GAP = 3
"""The number of frequency steps over which a ridge may be interrupted."""


@dataclass(frozen=True, eq=False)
class Ridge:
    """A phase-shift image over ``frequencies`` (Hz) and ``velocities`` (m/s), and its ridge.

    ``frequency``, ``velocity`` and ``error`` are the picked points. ``offsets`` are in metres.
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


def _follow(
    seed: tuple[int, int], peaks: list[IntArray], k: FloatArray, image: FloatArray, width: float
) -> dict[int, int]:
    """Return the ridge through a seed, as the column of the image for each row.

    It goes both ways, to the highest peak near the trend of the last few. ``k`` holds the
    wavenumbers, and ``width`` is the width of a peak, both in rad/m.
    """
    track = dict([seed])
    for way in (1, -1):
        recent = [seed[0]]
        for row in range(seed[0] + way, len(peaks) if way > 0 else -1, way):
            if abs(row - recent[-1]) > LONGEST_GAP + 1:
                break
            last, first = recent[-1], recent[max(len(recent) - 4, 0)]
            along = k[row, track[last]]
            # The velocity keeps its trend, but the wavenumber never falls as frequency rises.
            drift = np.log(along / k[row, track[first]]) / (last - first) if last != first else 0
            expected = along * np.exp(np.clip(drift, -0.01, 0.05) * (row - last))
            off = np.abs(k[row, peaks[row]] - expected)
            largest_step = 0.07 * expected * abs(row - last) + 0.05 * expected
            near = off < min(max(0.45 * width, 0.03 * expected), largest_step)
            if near.any():
                track[row] = int(peaks[row][near][image[row, peaks[row][near]].argmax()])
                recent.append(row)
    return track


def ridge_of(shot: Shot) -> Ridge | None:
    """Return the image and its strongest ridge, or None with too few channels.

    The ridge has no points if none stands out from the noise.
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
    chance = 1 / np.sqrt(len(channels))
    is_peak = np.zeros_like(inside)
    is_peak[:, 1:-1] = (image[:, 1:-1] > image[:, :-2]) & (image[:, 1:-1] >= image[:, 2:])
    is_peak &= inside & (image > max(0.35, min(1.9 * chance, 0.75)))
    is_peak &= image > 0.5 * (image * inside).max(axis=1, keepdims=True)
    peaks: list[IntArray] = [np.flatnonzero(in_row) for in_row in is_peak]
    strength, seen = image * is_peak, set()
    best: dict[int, int] = {}

    def score(track: dict[int, int]) -> float:
        return float(sum(image[cell] ** 2 - chance**2 for cell in track.items()))

    for row in np.argsort(-strength.max(axis=1))[:40].tolist():
        if len(peaks[row]) and (seed := (row, int(strength[row].argmax()))) not in seen:
            track = _follow(seed, peaks, k, image, 2 * np.pi / length)
            seen |= set(track.items())
            best = max(best, track, key=score)
    found, columns = np.array(sorted(best.items()), dtype=int).reshape(-1, 2).T
    height = image[found, columns]
    # Noise too makes a ridge, over the few frequencies that a short record cannot tell apart.
    least_height = max(min(2.6 * chance, 0.85), 0.5)
    if len(found) < 8 or np.ptp(rows[found]) < 6 * shot.blur or np.median(height) < least_height:
        found, columns, height = found[:0], columns[:0], height[:0]
    below, above = image[found, columns - 1], image[found, columns + 1]
    between = (above - below) / (2 * (2 * height - below - above))
    velocity = velocities[columns] * (velocities[1] / velocities[0]) ** between
    # The error is a tenth of the peak's width, and more for a low peak.
    error = 0.1 * velocity / frequencies[found] / length / height**2
    return Ridge(offsets, frequencies, velocities, image, frequencies[found], velocity, error)
