"""Two receivers: their spectra, the filtered impulse response, and the masks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from lastlook.array_types import BoolArray, ComplexArray, FloatArray
from lastlook.layered.result import runs
from lastlook.sasw.hits import Shot
from lastlook.sasw.options import EVERY, Band, WaveOptions
from lastlook.sasw.records import Spectrum

COHERENT = 0.85
EDGES = 0.8, 2.5
"""Of the narrow and the wide window's tapers, over the time at which the wave ends."""
STRAYS = 0.7
"""Radians from the backbone."""
LONGEST, MOST_CYCLES = 2.0, 6
"""A wavelength over twice the spacing is in the near field."""
FARTHEST = 20
"""Wavelengths from the source. Beyond that, faster modes and sound outlive the surface wave."""
SPEEDS = 30.0, 3000.0
MOST_PAIRS = 8


@dataclass(frozen=True, eq=False)
class Measured:
    near: float
    far: float
    frequency: FloatArray
    """Even steps from zero."""
    cross: ComplexArray
    coherence: FloatArray
    hits: int
    """Zero if an analyser has averaged them."""
    blur: int = 1

    @property
    def name(self) -> str:
        return f"{self.near:.4g}-{self.far:.4g}"

    @property
    def spacing(self) -> float:
        return self.far - self.near


@dataclass(frozen=True, eq=False)
class Pair:
    """Phases are lags in radians, unwrapped."""

    measured: Measured
    time: FloatArray
    response: FloatArray
    window: tuple[float, float]
    backbone: FloatArray
    phase: FloatArray
    used: BoolArray
    remark: str = ""

    @property
    def velocity(self) -> FloatArray:
        own = self.measured
        return (
            2 * np.pi * own.frequency * own.spacing / np.where(self.phase > 0, self.phase, np.nan)
        )

    def gabor(self, times: FloatArray, frequencies: FloatArray) -> FloatArray:
        """The response's spectrogram by frequency and time, each frequency scaled to 1."""
        own = self.measured
        spectrum = scipy.fft.rfft(scipy.fft.ifftshift(self.response))
        bands = np.exp(-(((own.frequency / frequencies[:, None] - 1) / 0.3) ** 2))
        size = np.abs((bands * spectrum) @ np.exp(2j * np.pi * np.outer(own.frequency, times)))
        return np.asarray(size / np.maximum(size.max(axis=1, keepdims=True), 1e-300))


def _chosen(offsets: FloatArray) -> list[tuple[int, int]]:
    """Spacings that grow by half, each with the first receiver about as far from the source."""
    order = np.argsort(offsets)
    order = order[offsets[order] > 0]
    near, far = np.triu_indices(len(order), 1)
    first, apart = offsets[order[near]], offsets[order[far]] - offsets[order[near]]
    if not (valid := apart > 1e-3).any():
        return []
    found: dict[tuple[int, int], None] = {}
    for wanted in np.geomspace(
        apart[valid].min(), max(apart.max() * 0.65, apart[valid].min()), MOST_PAIRS
    ):
        own = np.maximum(apart, 1e-9)
        cost = 3 * np.abs(np.log(own / wanted)) + np.abs(np.log(first / own))
        best = int(np.where(valid, cost, np.inf).argmin())
        found[int(order[near[best]]), int(order[far[best]])] = None
    return list(found)


def pairs_of(shot: Shot) -> Iterator[Measured]:
    channels = np.flatnonzero(shot.sound.sum(axis=0) >= max(0.5 * shot.good_hits, 1))
    for near, far in _chosen(shot.offsets[channels]):
        near, far = channels[near], channels[far]
        both = shot.sound[:, near] & shot.sound[:, far]
        if both.any():
            one, other = shot.spectra[both, near], shot.spectra[both, far]
            cross = np.sum(one.conj() * other, axis=0)
            power = np.sum(np.abs(one) ** 2, axis=0) * np.sum(np.abs(other) ** 2, axis=0)
            coherence = np.abs(cross) ** 2 / np.maximum(power, 1e-300)
            offsets = float(shot.offsets[near]), float(shot.offsets[far])
            yield Measured(
                *offsets,
                shot.frequency,
                cross,
                coherence * (1 if both.sum() > 1 else np.nan),
                int(both.sum()),
                shot.blur,
            )


def pair_of(spectrum: Spectrum) -> Measured:
    """On even steps. Analysers differ in the sign of the phase, so the lag is made positive."""
    given = spectrum.frequency
    step = max(float(np.median(np.diff(given))), given[-1] / 8192)
    frequency = np.arange(int(given[-1] / step + 1e-6) + 1) * step
    cross = np.interp(frequency, given, np.exp(1j * np.angle(spectrum.cross)), left=0)
    coherence = np.interp(frequency, given, spectrum.coherence)
    turning = np.sum(np.nan_to_num(coherence[1:], nan=1) ** 4 * cross[1:] * cross[:-1].conj())
    near, far = np.sort(spectrum.offsets).tolist()
    return Measured(near, far, frequency, cross.conj() if turning.imag > 0 else cross, coherence, 0)


def _within(frequency: FloatArray, bands: tuple[Band, ...]) -> BoolArray:
    inside = np.zeros(len(frequency), dtype=bool)
    for low, high in bands:
        inside |= (frequency >= low) & (frequency <= high)
    return inside


def masked(frequency: FloatArray, options: WaveOptions, name: str = EVERY) -> BoolArray:
    return _within(frequency, (*options.masks.get(name, ()), *options.masks.get(EVERY, ())))


def _smoothed(values: ComplexArray, share: float, least: int = 3) -> ComplexArray:
    """Over a band that widens with the frequency."""
    index = np.arange(len(values))
    reach = np.maximum(share * index, least).astype(int)
    low, high = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(values))
    total = np.append(0, np.cumsum(values))
    return np.asarray((total[high] - total[low]) / (high - low))


def _trust(own: Measured, unit: ComplexArray) -> FloatArray:
    """1 and over is enough: of the coherence, and of how evenly the phase turns.

    One hit has only the latter. More hits need less coherence for the same error of the phase.
    """
    step = own.blur
    turning = np.zeros_like(unit)
    turning[step:] = unit[step:] * unit[:-step].conj()
    if np.isnan(own.coherence).all():
        return np.asarray(np.abs(_smoothed(turning, 0.25, 8 * step)) / 0.8)
    even = np.abs(_smoothed(turning, 0.2, 4 * step))
    needed = max(1 / (1 + 0.06 * own.hits), 0.75) if own.hits else COHERENT
    coherence = _smoothed(own.coherence + 0j, 0.06, 3).real
    return np.asarray(np.minimum(coherence / needed, even / 0.55))


def _taper(time: FloatArray, start: float, end: float, edge: float) -> FloatArray:
    outside = np.maximum(start - time, time - end) / edge
    return np.asarray(np.cos(np.pi / 2 * np.clip(outside, 0, 1)) ** 2)


def _surface_wave(
    time: FloatArray, response: FloatArray, own: Measured, trusted: BoolArray
) -> Band:
    """From the group delays of the trusted band, with each octave counting alike."""
    unit = np.exp(1j * np.angle(own.cross))
    turning = _smoothed(np.append(0, unit[1:] * unit[:-1].conj()), 0.15)
    delays = -np.angle(turning)[trusted] / (2 * np.pi * own.frequency[1])
    weights = 1 / own.frequency[trusted]
    early, late = np.quantile(delays, [0.1, 0.9], weights=weights, method="inverted_cdf")
    envelope = np.abs(scipy.fft.ifft(scipy.fft.rfft(response - response.mean()), len(response)))
    peak = time[envelope.argmax()]
    return min(0.8 * early, peak), max(1.2 * late, peak + 1e-9)


def _trusted_band(frequency: FloatArray, trust: FloatArray) -> BoolArray:
    """The widest stretch in octaves, with a leaning to low ones. It may have short holes."""
    stretches: list[range] = []
    for run in runs(trust >= 1):
        if len(run) > 2 and stretches and run.start < 1.15 * stretches[-1].stop + 2:
            stretches[-1] = range(stretches[-1].start, run.stop)
        elif len(run) > 2:
            stretches.append(run)
    best = max(
        stretches,
        key=lambda run: np.log(run.stop / (run.start + 2)) / run.start**0.3,
        default=range(0),
    )
    band = np.zeros(len(frequency), dtype=bool)
    band[best] = len(best) > 5 and best.stop > 1.25 * best.start
    return band


def filtered(own: Measured, options: WaveOptions) -> Pair:
    """With its phase unwrapped, but for a whole number of cycles."""
    frequency, unit = own.frequency, np.exp(1j * np.angle(own.cross)) * (own.cross != 0)
    trust = (
        _trust(own, unit) * (frequency > 0) * (frequency < MOST_CYCLES * SPEEDS[1] / own.spacing)
    )
    band = _trusted_band(frequency, trust) | _kept(own, options)
    weight = scipy.ndimage.uniform_filter1d(np.where(band, 1.0, 0.2 * np.minimum(trust, 1) ** 4), 3)
    response = scipy.fft.fftshift(scipy.fft.irfft(unit * weight))
    time = (np.arange(len(response)) - len(response) // 2) / (len(response) * frequency[1])
    nothing = Pair(own, time, response, (0, time[-1]), 0 * frequency, 0 * frequency, band & False)
    if band.sum() < 5:
        return replace(nothing, remark="no band is coherent")
    start, end = window = options.windows.get(own.name) or _surface_wave(time, response, own, band)
    if end <= 0.05 * abs(start):
        return replace(
            nothing, remark="the wave reaches the far receiver first; check the geometry"
        )
    narrow, wide = (
        scipy.fft.rfft(scipy.fft.ifftshift(response * _taper(time, start, end, edge * end)))
        for edge in EDGES
    )
    backbone, strays = -np.unwrap(np.angle(narrow)), -np.angle(wide * narrow.conj())
    sound = (
        band
        & (trust >= 1)
        & (np.abs(np.angle(unit * narrow.conj())) < STRAYS)
        & (np.abs(strays) < STRAYS)
    )
    # Where the filtered wave vanishes, two modes cancel, and the count across that is in doubt.
    whole = np.zeros_like(band)
    parts = runs(band & (np.abs(narrow) > 0.2))
    whole[
        max(parts, key=lambda run: np.sum(sound[run] / np.array(run) ** 1.3), default=range(0))
    ] = True
    return Pair(own, time, response, window, backbone, backbone + strays, sound & whole)


def _kept(own: Measured, options: WaveOptions) -> BoolArray:
    bands = (*options.keeps.get(own.name, ()), *options.keeps.get(EVERY, ()))
    return _within(own.frequency, bands) & (own.frequency > 0)


def counted(pair: Pair, cycles: float, options: WaveOptions | None = None) -> Pair:
    """With these cycles added, and the near field and the operator's bands masked."""
    own, shift = pair.measured, 2 * np.pi * cycles
    pair = replace(pair, backbone=pair.backbone + shift, phase=pair.phase + shift)
    turns = pair.backbone / (2 * np.pi)
    used = pair.used & (turns >= 1 / LONGEST) & (turns <= MOST_CYCLES)
    used &= turns * own.far / own.spacing <= FARTHEST
    if options and pair.used.any():
        used = (used | _kept(own, options)) & ~masked(own.frequency, options, own.name)
    return replace(pair, used=used & (pair.velocity > SPEEDS[0]) & (pair.velocity < SPEEDS[1]))
