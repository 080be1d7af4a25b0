"""Judging each hit and channel, and the spectra of those that are sound."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from lastlook.array_types import BoolArray, ComplexArray, FloatArray
from lastlook.quality import Flags
from lastlook.sasw.records import Hit

DEAD = 0.02
"""Of its neighbours' amplitude."""
UNLIKE = 0.6
"""Of the usual likeness between hits."""
LEAST_SAMPLES = 64


@dataclass(frozen=True, eq=False)
class Shot:
    """The hits from one place. Arrays run by hit, channel, and frequency or time."""

    hits: Sequence[Hit]
    traces: FloatArray
    """From the trigger on."""
    frequency: FloatArray
    spectra: ComplexArray
    """Reversed channels are put right."""
    sound: BoolArray
    table: pd.DataFrame
    blur: int
    """Steps of frequency over which noise is alike."""

    @property
    def offsets(self) -> FloatArray:
        return self.hits[0].offsets

    @property
    def working(self) -> BoolArray:
        """By channel."""
        return np.asarray(self.sound.any(axis=0))

    @property
    def good_hits(self) -> int:
        return int((self.sound.sum(axis=1) >= 2).sum())


def _from_the_trigger(hits: Sequence[Hit]) -> FloatArray:
    """A little of what comes before it is kept, for a trigger that is late."""
    own = [hit.traces[:, max(round((-0.01 - hit.delay) / hit.interval), 0) :] for hit in hits]
    own = [
        each if each.shape[1] >= LEAST_SAMPLES else hit.traces
        for each, hit in zip(own, hits, strict=True)
    ]
    length = min(each.shape[1] for each in own)
    return np.array([each[:, :length] for each in own], dtype=float)


def _clipped(traces: FloatArray) -> BoolArray:
    """More samples stand at the top than a smooth peak has, at that slope and resolution."""
    size = np.abs(traces)
    top = size >= 0.9995 * size.max(axis=-1, keepdims=True)
    steps = np.abs(np.diff(traces)) / np.maximum(size.max(axis=-1, keepdims=True), 1e-300)
    quantum = np.where(steps > 0, steps, 1).min(axis=-1)
    flat = np.sqrt(0.001 + 2 * quantum) * 6 / np.maximum(steps.max(axis=-1), 1e-3)
    return np.asarray(top.sum(axis=-1) > 3 + flat)


def _tapered(traces: FloatArray) -> tuple[FloatArray, float]:
    """Up to the sample where the blow has died away, since the rest adds only noise."""
    count = traces.shape[-1]
    peak = np.maximum(np.abs(traces).max(axis=-1, keepdims=True), 1e-300)
    power = scipy.ndimage.uniform_filter1d(
        np.median((traces / peak) ** 2, axis=0), max(count // 30, 3)
    )
    excess = np.maximum(power - 3 * np.quantile(power, 0.25, axis=-1, keepdims=True), 0)
    energy = np.cumsum(excess, axis=-1)
    ends = np.where(energy[:, -1] > 0, (energy < 0.998 * energy[:, -1:]).sum(axis=-1), count)
    end = float(np.clip(1.3 * np.quantile(ends, 0.9), count / 8, 0.8 * count))
    fall = np.clip((np.arange(count) - end) / min(0.5 * end, count - end), 0, 1)
    return np.asarray(traces / peak * np.cos(np.pi / 2 * fall) ** 2), end


def _compared(spectra: ComplexArray, alive: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Each hit's likeness to the others, and its lag behind them in samples."""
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
    """A reversed geophone turns the phase step to both of its neighbours by half a cycle."""
    order = np.argsort(offsets)
    order = order[sound[:, order].any(axis=0)]
    found = np.zeros(len(offsets), dtype=bool)
    if len(order) < 5:
        return found
    own = (spectra * sound[..., None])[:, order]
    steps = np.sum(own[:, 1:] * own[:, :-1].conj(), axis=0)
    steps /= np.maximum(np.abs(steps).sum(axis=1, keepdims=True), 1e-300)
    gaps = np.diff(offsets[order])
    usual = np.exp(1j * np.angle(steps.sum(axis=0)))
    agreement = (steps @ usual.conj()).real
    turned = (agreement < -0.4) & (np.median(agreement) > 0.65)
    turned &= np.isclose(gaps, np.median(gaps), rtol=0.2)
    parity = np.append(0, np.cumsum(turned)) % 2 == 1
    found[order] = ~parity if parity.mean() > 0.5 else parity
    return found if turned.sum() > 0 and found.mean() < 0.3 else found & False


def judge_hits(hits: Sequence[Hit]) -> Shot:
    """For hits of one geometry and one sampling interval."""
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
        own = np.broadcast_to(where, shape).ravel()
        flags.mark(reason, own, own & bad)

    mark("dead-channel", dead, True)
    mark("clipped", clipped, True)
    if len(hits) > 2:
        alike, lags = _compared(spectra, ~dead)
        unlike = alike < UNLIKE * np.median(alike)
        power = np.sum(np.abs(spectra) ** 2, axis=(0, 1))
        period = length * power.sum() / max(power @ np.arange(len(power)), 1e-300)
        mark("unlike", unlike[:, None], True)
        # A cross-spectrum does not depend on the trigger, so such a hit still counts.
        mark(
            "trigger",
            (np.abs(lags - np.median(lags)) > period / 2)[:, None] & ~unlike[:, None],
            False,
        )
    sound = ~flags.bad().reshape(shape)
    turned = _reversed(spectra, sound, hits[0].offsets)
    mark("reversed-channel", turned, False)
    spectra[:, turned] *= -1
    table = pd.DataFrame(
        {
            "file": np.repeat([hit.name for hit in hits], shape[1]),
            "channel": np.tile(np.arange(1, shape[1] + 1), shape[0]),
            "offset": np.tile(hits[0].offsets, shape[0]),
            **flags.columns(),
        }
    )
    return Shot(
        hits,
        traces,
        scipy.fft.rfftfreq(length, hits[0].interval),
        spectra,
        sound,
        table,
        round(length / end),
    )
