"""The two-receiver method: cross-spectra, impulse-response filtering, and masks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import scipy

from lastlook.array_types import BoolArray, ComplexArray, FloatArray
from lastlook.layered.result import true_ranges
from lastlook.sasw.hits import Shot
from lastlook.sasw.options import EVERY, Band, WaveOptions
from lastlook.sasw.records import Spectrum

COHERENT = 0.85
EDGES = 0.8, 2.5
"""The taper lengths of the narrow and the wide window, relative to the wave's end time."""
STRAYS = 0.7
"""The largest difference in radians between a usable phase and the backbone."""
LONGEST, MOST_CYCLES = 2.0, 6
"""A wavelength over twice the spacing is in the near field."""
FARTHEST = 20
"""The largest offset in wavelengths. Farther out, faster modes and the air wave dominate."""
SPEEDS = 30.0, 3000.0
"""The lowest and the highest phase velocity, in m/s."""
MOST_PAIRS = 8


@dataclass(frozen=True, eq=False)
class Measured:
    """The cross-spectrum of two receivers, ``near`` and ``far`` metres from the source."""

    near: float
    far: float
    frequency: FloatArray
    """In Hz, in even steps from zero."""
    cross: ComplexArray
    coherence: FloatArray
    hits: int
    """The number of hits, or zero if an analyser has averaged them."""
    blur: int = 1

    @property
    def name(self) -> str:
        return f"{self.near:.4g}-{self.far:.4g}"

    @property
    def spacing(self) -> float:
        return self.far - self.near


@dataclass(frozen=True, eq=False)
class Pair:
    """A pair after filtering. Phases are unwrapped lags in radians, and times are in seconds.

    ``backbone`` is the smooth phase from a narrow window on the impulse ``response``. ``phase``
    adds the detail from a wide window. ``used`` marks the frequencies that enter the curve.
    """

    measured: Measured
    time: FloatArray
    response: FloatArray
    window: tuple[float, float]
    backbone: FloatArray
    phase: FloatArray
    used: BoolArray
    remark: str = ""

    @property
    def name(self) -> str:
        return self.measured.name

    @property
    def velocity(self) -> FloatArray:
        """The phase velocity in m/s, 2 pi f spacing / phase. It is NaN without a positive lag."""
        lag = np.where(self.phase > 0, self.phase, np.nan)
        return 2 * np.pi * self.measured.frequency * self.measured.spacing / lag

    def gabor(self, times: FloatArray, frequencies: FloatArray) -> FloatArray:
        """Return the response's spectrogram by frequency and time, each frequency scaled to 1."""
        frequency = self.measured.frequency
        spectrum = scipy.fft.rfft(scipy.fft.ifftshift(self.response))
        bands = np.exp(-(((frequency / frequencies[:, None] - 1) / 0.3) ** 2))
        size = np.abs((bands * spectrum) @ np.exp(2j * np.pi * np.outer(frequency, times)))
        return np.asarray(size / np.maximum(size.max(axis=1, keepdims=True), 1e-300))


def _chosen(offsets: FloatArray) -> list[tuple[int, int]]:
    """Return pairs of channels with growing spacings, each about one spacing from the source."""
    order = np.argsort(offsets)
    order = order[offsets[order] > 0]
    near, far = np.triu_indices(len(order), 1)
    first, apart = offsets[order[near]], offsets[order[far]] - offsets[order[near]]
    if not (valid := apart > 1e-3).any():
        return []
    found: dict[tuple[int, int], None] = {}
    shortest, spacing = apart[valid].min(), np.maximum(apart, 1e-9)
    for wanted in np.geomspace(shortest, max(apart.max() * 0.65, shortest), MOST_PAIRS):
        cost = 3 * np.abs(np.log(spacing / wanted)) + np.abs(np.log(first / spacing))
        best = int(np.where(valid, cost, np.inf).argmin())
        found[int(order[near[best]]), int(order[far[best]])] = None
    return list(found)


def pairs_of(shot: Shot) -> Iterator[Measured]:
    """Yield the cross-spectrum and the coherence of chosen pairs, summed over the hits."""
    channels = np.flatnonzero(shot.sound.sum(axis=0) >= max(0.5 * shot.good_hits, 1))
    for near, far in _chosen(shot.offsets[channels]):
        near, far = channels[near], channels[far]
        both = shot.sound[:, near] & shot.sound[:, far]
        if hits := int(both.sum()):
            one, other = shot.spectra[both, near], shot.spectra[both, far]
            cross = np.sum(one.conj() * other, axis=0)
            power = np.sum(np.abs(one) ** 2, axis=0) * np.sum(np.abs(other) ** 2, axis=0)
            coherence = np.abs(cross) ** 2 / np.maximum(power, 1e-300)
            coherence *= 1 if hits > 1 else np.nan
            offsets = float(shot.offsets[near]), float(shot.offsets[far])
            yield Measured(*offsets, shot.frequency, cross, coherence, hits, shot.blur)


def pair_of(spectrum: Spectrum) -> Measured:
    """Resample an analyser's spectrum evenly. Sign conventions differ, so make the lag positive."""
    given = spectrum.frequency
    step = max(float(np.median(np.diff(given))), given[-1] / 8192)
    frequency = np.arange(int(given[-1] / step + 1e-6) + 1) * step
    cross = np.interp(frequency, given, np.exp(1j * np.angle(spectrum.cross)), left=0)
    coherence = np.interp(frequency, given, spectrum.coherence)
    turning = np.sum(np.nan_to_num(coherence[1:], nan=1) ** 4 * cross[1:] * cross[:-1].conj())
    near, far = np.sort(spectrum.offsets).tolist()
    return Measured(near, far, frequency, cross.conj() if turning.imag > 0 else cross, coherence, 0)


def _within(frequency: FloatArray, bands: Mapping[str, tuple[Band, ...]], name: str) -> BoolArray:
    """Return which frequencies lie in the bands of the pair ``name``, or in those for all."""
    inside = np.zeros(len(frequency), dtype=bool)
    for low, high in (*bands.get(name, ()), *bands.get(EVERY, ())):
        inside |= (frequency >= low) & (frequency <= high)
    return inside


def masked(frequency: FloatArray, options: WaveOptions, name: str = EVERY) -> BoolArray:
    """Return which frequencies in Hz the operator has masked, for the pair ``name`` or for all."""
    return _within(frequency, options.masks, name)


def _smoothed(values: ComplexArray, share: float, least: int = 3) -> ComplexArray:
    """Return a running mean over a band that widens in proportion to the frequency."""
    index = np.arange(len(values))
    reach = np.maximum(share * index, least).astype(int)
    low, high = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(values))
    total = np.append(0, np.cumsum(values))
    return np.asarray((total[high] - total[low]) / (high - low))


def _quality(measured: Measured, unit: ComplexArray) -> FloatArray:
    """Return the quality of each frequency, which is usable from 1 upwards.

    It rates the coherence, and how evenly the phase turns; for one hit, only the latter. More hits
    need less coherence for the same phase error. ``unit`` is the cross-spectrum with modulus 1.
    """
    step = measured.blur
    turning = np.zeros_like(unit)
    turning[step:] = unit[step:] * unit[:-step].conj()
    if np.isnan(measured.coherence).all():
        return np.asarray(np.abs(_smoothed(turning, 0.25, 8 * step)) / 0.8)
    even = np.abs(_smoothed(turning, 0.2, 4 * step))
    needed = max(1 / (1 + 0.06 * measured.hits), 0.75) if measured.hits else COHERENT
    coherence = _smoothed(measured.coherence + 0j, 0.06, 3).real
    return np.asarray(np.minimum(coherence / needed, even / 0.55))


def _taper(time: FloatArray, start: float, end: float, edge: float) -> FloatArray:
    """Return a window that is 1 from ``start`` to ``end``, with cosine edges of length ``edge``."""
    outside = np.maximum(start - time, time - end) / edge
    return np.asarray(np.cos(np.pi / 2 * np.clip(outside, 0, 1)) ** 2)


def _surface_wave(
    time: FloatArray, response: FloatArray, measured: Measured, trusted: BoolArray
) -> Band:
    """Return the surface wave's start and end in seconds, from the trusted group delays.

    Each octave has the same weight.
    """
    unit = np.exp(1j * np.angle(measured.cross))
    turning = _smoothed(np.append(0, unit[1:] * unit[:-1].conj()), 0.15)
    delays = -np.angle(turning)[trusted] / (2 * np.pi * measured.frequency[1])
    weights = 1 / measured.frequency[trusted]
    early, late = np.quantile(delays, [0.1, 0.9], weights=weights, method="inverted_cdf")
    envelope = np.abs(scipy.fft.ifft(scipy.fft.rfft(response - response.mean()), len(response)))
    peak = time[envelope.argmax()]
    return min(0.8 * early, peak), max(1.2 * late, peak + 1e-9)


def _trusted_band(frequency: FloatArray, trust: FloatArray) -> BoolArray:
    """Return the widest trusted band in octaves, preferring low ones. Short gaps are bridged."""
    stretches: list[range] = []
    for run in true_ranges(trust >= 1):
        if len(run) > 2 and stretches and run.start < 1.15 * stretches[-1].stop + 2:
            stretches[-1] = range(stretches[-1].start, run.stop)
        elif len(run) > 2:
            stretches.append(run)
    scores = {run: np.log(run.stop / (run.start + 2)) / run.start**0.3 for run in stretches}
    best = max(scores, key=scores.__getitem__, default=range(0))
    band = np.zeros(len(frequency), dtype=bool)
    band[best] = len(best) > 5 and best.stop > 1.25 * best.start
    return band


def filtered(measured: Measured, options: WaveOptions) -> Pair:
    """Window the pair's impulse response, and unwrap its phase up to a whole number of cycles."""
    frequency, name = measured.frequency, measured.name
    unit = np.exp(1j * np.angle(measured.cross)) * (measured.cross != 0)
    highest = MOST_CYCLES * SPEEDS[1] / measured.spacing
    trust = _quality(measured, unit) * (frequency > 0) * (frequency < highest)
    band = _trusted_band(frequency, trust) | _kept(measured, options)
    weight = scipy.ndimage.uniform_filter1d(np.where(band, 1.0, 0.2 * np.minimum(trust, 1) ** 4), 3)
    response = scipy.fft.fftshift(scipy.fft.irfft(unit * weight))
    time = (np.arange(len(response)) - len(response) // 2) / (len(response) * frequency[1])
    no_phase = np.zeros_like(frequency)
    empty = Pair(measured, time, response, (0, time[-1]), no_phase, no_phase, np.zeros_like(band))
    if band.sum() < 5:
        return replace(empty, remark="no band is coherent")
    window = options.windows.get(name) or _surface_wave(time, response, measured, band)
    start, end = window
    if end <= 0.05 * abs(start):
        return replace(empty, remark="the wave reaches the far receiver first; check the geometry")
    narrow, wide = (
        scipy.fft.rfft(scipy.fft.ifftshift(response * _taper(time, start, end, edge * end)))
        for edge in EDGES
    )
    backbone, strays = -np.unwrap(np.angle(narrow)), -np.angle(wide * narrow.conj())
    agrees = (np.abs(np.angle(unit * narrow.conj())) < STRAYS) & (np.abs(strays) < STRAYS)
    good = band & (trust >= 1) & agrees
    # Where the filtered wave vanishes, two modes cancel, and a cycle may be lost. So only one
    # unbroken band is used.
    whole = np.zeros_like(band)
    parts = true_ranges(band & (np.abs(narrow) > 0.2))
    best = max(parts, key=lambda run: np.sum(good[run] / np.array(run) ** 1.3), default=range(0))
    whole[best] = True
    return Pair(measured, time, response, window, backbone, backbone + strays, good & whole)


def _kept(measured: Measured, options: WaveOptions) -> BoolArray:
    """Return which frequencies the operator wants to use, whatever their quality."""
    return _within(measured.frequency, options.keeps, measured.name) & (measured.frequency > 0)


def counted(pair: Pair, cycles: float, options: WaveOptions | None = None) -> Pair:
    """Return the pair with cycles added, and the near field and the operator's bands masked."""
    measured, shift = pair.measured, 2 * np.pi * cycles
    pair = replace(pair, backbone=pair.backbone + shift, phase=pair.phase + shift)
    turns = pair.backbone / (2 * np.pi)
    used = pair.used & (turns >= 1 / LONGEST) & (turns <= MOST_CYCLES)
    used &= turns * measured.far / measured.spacing <= FARTHEST
    if options and pair.used.any():
        used |= _kept(measured, options)
        used &= ~masked(measured.frequency, options, measured.name)
    return replace(pair, used=used & (pair.velocity > SPEEDS[0]) & (pair.velocity < SPEEDS[1]))
