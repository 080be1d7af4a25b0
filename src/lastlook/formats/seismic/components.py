"""Keeps the vertical channels of a record from geophones with two or three components."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lastlook.array_types import FloatArray
from lastlook.formats.parsing.source import Source
from lastlook.sasw.records import Hit

_ORDINALS = "first", "second", "third"


def _coherent_power(traces: FloatArray) -> FloatArray:
    """Return how much of a travelling wave each component holds.

    ``traces`` is (places, components, samples). A wave's phase step is alike between all
    neighbours, so their cross-spectra add up, while those of noise cancel.
    """
    traces = np.nan_to_num(traces, posinf=0, neginf=0).clip(-1e100, 1e100)
    traces = traces - traces.mean(axis=2, keepdims=True)
    size = np.linalg.norm(traces, axis=(1, 2), keepdims=True)
    spectra = np.fft.rfft(traces / np.where(size > 0, size, 1))
    return np.asarray(np.abs((spectra[1:] * spectra[:-1].conj()).sum(axis=0)).sum(axis=1))


def verticals(source: Source, hit: Hit, marked: Sequence[bool] = ()) -> Hit:
    """Return the hit with one channel for each place, if every place has two or three.

    ``marked`` says which channels the file calls vertical. Without that, the one of three with the
    strongest travelling wave is taken: a Rayleigh wave mostly moves the surface up and down, and
    its motion along the line has the same phase velocity.
    """
    if not np.isfinite(hit.receivers).all() or not hit.traces.size:
        return hit
    place, counts = np.unique(hit.receivers.round(3), return_inverse=True, return_counts=True)[1:]
    if len(counts) < 2 or set(counts.tolist()) not in ({2}, {3}):
        return hit
    channels = np.argsort(place, kind="stable").reshape(len(counts), -1)
    kept = np.flatnonzero(marked)
    if np.array_equal(np.sort(place[kept]), np.arange(len(counts))):
        choice = "those that the file marks as vertical are used"
    elif counts[0] == 2:  # Unsigned offsets on both sides of the source look the same.
        return hit
    else:
        component = int(_coherent_power(hit.traces[channels]).argmax())
        kept = np.sort(channels[:, component])
        choice = (
            f"the {_ORDINALS[component]} of each has the strongest surface wave, and is used as "
            "the vertical"
        )
    warning = f"{counts[0]} channels share each place, as the components of a geophone do; {choice}"
    if not any(warning in earlier for earlier in source.warnings):
        source.warn(warning)
    return replace(hit, receivers=hit.receivers[kept], traces=hit.traces[kept])
