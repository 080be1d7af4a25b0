"""Flags each hit and channel, and computes the spectra of the traces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy

from lastlook.array_types import BoolArray, ComplexArray, FloatArray
from lastlook.quality import Flags
from lastlook.sasw.records import Hit

DEAD = 0.02
"""A channel is dead under this fraction of its neighbours' amplitude."""
UNLIKE = 0.6
"""A hit is rejected under this fraction of the median correlation between hits."""
LEAST_SAMPLES = 64


@dataclass(frozen=True, eq=False)
class Shot:
    """The hits from one source position. Array axes are hit, channel, and frequency or time."""

    hits: Sequence[Hit]
    traces: FloatArray
    """The samples from just before the trigger, with the sign of reversed channels corrected."""
    frequency: FloatArray
    spectra: ComplexArray
    """The spectra of the tapered traces, with the sign of reversed channels corrected."""
    sound: BoolArray
    """Which traces can be used."""
    table: pd.DataFrame
    blur: int
    """The number of frequency steps over which noise is correlated."""

    @property
    def offsets(self) -> FloatArray:
        return self.hits[0].offsets

    @property
    def working(self) -> BoolArray:
        """Which channels have at least one usable trace."""
        return np.asarray(self.sound.any(axis=0))

    @property
    def good_hits(self) -> int:
        """The number of hits with at least two usable traces."""
        return int((self.sound.sum(axis=1) >= 2).sum())

    def without_last_hit(self) -> "Shot":
        """Return the shot with the traces of its last hit marked as unusable."""
        earlier = np.arange(len(self.sound)) < len(self.sound) - 1
        return replace(self, sound=self.sound & earlier[:, None])


def _from_the_trigger(hits: Sequence[Hit]) -> FloatArray:
    """Return the traces at one length, from 10 ms before the trigger in case that was late."""
    traces = []
    for hit in hits:
        cut = hit.traces[:, max(round((-0.01 - hit.delay) / hit.interval), 0) :]
        traces.append(cut if cut.shape[1] >= LEAST_SAMPLES else hit.traces)
    length = min(each.shape[1] for each in traces)
    return np.array([each[:, :length] for each in traces], dtype=float)


def _clipped(traces: FloatArray) -> BoolArray:
    """Return which traces have more samples at their maximum than a smooth peak would have.

    That number depends on the trace's steepest slope and on the resolution of the digitiser.
    """
    size = np.abs(traces)
    top = size >= 0.9995 * size.max(axis=-1, keepdims=True)
    steps = np.abs(np.diff(traces)) / np.maximum(size.max(axis=-1, keepdims=True), 1e-300)
    quantum = np.where(steps > 0, steps, 1).min(axis=-1)
    flat = np.sqrt(0.001 + 2 * quantum) * 6 / np.maximum(steps.max(axis=-1), 1e-3)
    return np.asarray(top.sum(axis=-1) > 3 + flat)


def _tapered(traces: FloatArray) -> tuple[FloatArray, float]:
    """Return the normalised traces, tapered where the signal has died away, and that sample.

    The rest of a trace would add only noise.
    """
    count = traces.shape[-1]
    peak = np.maximum(np.abs(traces).max(axis=-1, keepdims=True), 1e-300)
    power = np.median((traces / peak) ** 2, axis=0)
    power = scipy.ndimage.uniform_filter1d(power, max(count // 30, 3))
    excess = np.maximum(power - 3 * np.quantile(power, 0.25, axis=-1, keepdims=True), 0)
    energy = np.cumsum(excess, axis=-1)
    ends = np.where(energy[:, -1] > 0, (energy < 0.998 * energy[:, -1:]).sum(axis=-1), count)
    end = float(np.clip(1.3 * np.quantile(ends, 0.9), count / 8, 0.8 * count))
    fall = np.clip((np.arange(count) - end) / min(0.5 * end, count - end), 0, 1)
    return np.asarray(traces / peak * np.cos(np.pi / 2 * fall) ** 2), end


def _compared(spectra: ComplexArray, alive: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Return each hit's correlation with the others, and its lag behind them in samples."""
    unit = spectra / np.maximum(np.linalg.norm(spectra, axis=-1, keepdims=True), 1e-300)
    unit, count = unit * alive[..., None], len(spectra)
    alike, lags = np.full((2, count, count), np.nan)
    for one in range(count):
        others = np.arange(one + 1, min(one + 13, count))
        shared = np.maximum((alive[one] & alive[others]).sum(axis=1), 1)[:, None]
        cross = scipy.fft.irfft(np.sum(unit[one] * unit[others].conj(), axis=1) / shared)
        length = cross.shape[-1]
        alike[one, others] = alike[others, one] = cross.max(axis=-1, initial=0) * length / 2
        lags[one, others] = (cross.argmax(axis=-1) + length // 2) % length - length // 2
        lags[others, one] = -lags[one, others]
    np.fill_diagonal(lags, 0)
    return np.nanquantile(alike, 0.6, axis=1), np.nanmedian(lags, axis=1)


def _reversed(spectra: ComplexArray, sound: BoolArray, offsets: FloatArray) -> BoolArray:
    """Return the reversed channels. Their phase step to both neighbours is off by half a cycle."""
    order = np.argsort(offsets)
    order = order[sound[:, order].any(axis=0)]
    found = np.zeros(len(offsets), dtype=bool)
    if len(order) < 5:
        return found
    ordered = (spectra * sound[..., None])[:, order]
    steps = np.sum(ordered[:, 1:] * ordered[:, :-1].conj(), axis=0)
    steps /= np.maximum(np.abs(steps).sum(axis=1, keepdims=True), 1e-300)
    gaps = np.diff(offsets[order])
    usual = np.exp(1j * np.angle(steps.sum(axis=0)))
    agreement = (steps @ usual.conj()).real
    turned = (agreement < -0.4) & (np.median(agreement) > 0.65)
    turned &= np.isclose(gaps, np.median(gaps), rtol=0.2)
    parity = np.append(0, np.cumsum(turned)) % 2 == 1
    found[order] = ~parity if parity.mean() > 0.5 else parity
    return found if found.mean() < 0.3 else np.zeros_like(found)


def judge_hits(hits: Sequence[Hit]) -> Shot:
    """Return the flags and spectra of hits that have one geometry and one sampling interval."""
    raw = _from_the_trigger(hits)
    shape = raw.shape[:2]
    broken = ~(np.abs(raw) < 1e30).all(axis=-1)
    raw[broken] = 0
    traces = raw - np.median(raw, axis=-1, keepdims=True)
    size, order = traces.std(axis=-1), np.argsort(hits[0].offsets)
    around = np.empty_like(size)
    around[:, order] = scipy.ndimage.median_filter(size[:, order], (1, 5), mode="mirror")
    dead = (size == 0) | (size < DEAD * around * (shape[1] > 2))
    clipped = _clipped(raw) & ~dead
    length = scipy.fft.next_fast_len(2 * traces.shape[-1], real=True)
    length += length % 2
    tapered, end = _tapered(traces)
    spectra = np.asarray(scipy.fft.rfft(tapered, length), dtype=complex)

    flags = Flags(shape[0] * shape[1])

    def mark(reason: str, where: BoolArray, bad: bool) -> None:
        flat = np.broadcast_to(where, shape).ravel()
        flags.mark(reason, flat, flat & bad)

    mark("dead-channel", dead, True)
    mark("clipped", clipped, True)
    if len(hits) > 2:
        alike, lags = _compared(spectra, ~dead)
        unlike = alike < UNLIKE * np.median(alike)
        power = np.sum(np.abs(spectra) ** 2, axis=(0, 1))
        period = length * power.sum() / max(power @ np.arange(len(power)), 1e-300)
        mark("unlike", unlike[:, None], True)
        # A cross-spectrum does not depend on the trigger, so such a hit still counts.
        mistimed = np.abs(lags - np.median(lags)) > period / 2
        mark("trigger", (mistimed & ~unlike)[:, None], False)
    sound = ~flags.bad().reshape(shape)
    turned = _reversed(spectra, sound, hits[0].offsets)
    mark("reversed-channel", turned, False)
    spectra[:, turned] *= -1
    traces[:, turned] *= -1
    files = np.repeat([hit.name for hit in hits], shape[1])
    channels = np.tile(np.arange(1, shape[1] + 1), shape[0])
    offsets = hits[0].offsets[channels - 1]
    table = pd.DataFrame({"file": files, "channel": channels, "offset": offsets, **flags.columns()})
    frequency = scipy.fft.rfftfreq(length, hits[0].interval)
    return Shot(hits, traces, frequency, spectra, sound, table, round(length / end))
