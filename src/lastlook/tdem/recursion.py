"""The admittance recursion of a layered earth and its derivatives, compiled by numba.

An inversion calls this thousands of times. The loops over wavenumbers are written so that the
processor takes several at once: they call no library function, and their complex numbers lie in
one array at fixed offsets, real and imaginary parts apart.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from lastlook.array_types import ComplexArray, FloatArray

OPAQUE = 9.0
"""Ground below this many skin depths is left out. Its reflection is attenuated by exp(-18)."""
BLOCK = 128
"""The most wavenumbers that are taken together."""
_ROOT, _TOP, _TRANSFER, _CHAIN, _TERM, _SQUARE, _LAYER = range(0, 14 * BLOCK, 2 * BLOCK)
"""Where a layer's record has u, Y, dY/dY', the field's derivative by Y, a partial result, and k^2.

The record of the layer below follows at ``_LAYER``.
"""
_Function = TypeVar("_Function", bound=Callable[..., object])


def _compiled(function: _Function) -> _Function:
    """Compile a function on its first use ever, and keep it on disk if a folder can be written."""
    options: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "nogil": True}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**options)(function))


def _inlined(function: _Function) -> _Function:
    return cast(
        _Function, numba.njit(fastmath=True, error_model="numpy", forceinline=True)(function)
    )


@_inlined
def _get(record: FloatArray, at: int) -> complex:
    return complex(record[at], record[at + BLOCK])


@_inlined
def _put(record: FloatArray, at: int, value: complex) -> None:
    record[at], record[at + BLOCK] = value.real, value.imag


@_inlined
def _inverse(value: complex) -> complex:
    scale = 1 / (value.real * value.real + value.imag * value.imag)
    return complex(value.real * scale, -value.imag * scale)


@_inlined
def _root(value: complex) -> complex:
    size = math.sqrt(value.real * value.real + value.imag * value.imag)
    real = math.sqrt((size + value.real) / 2)
    return complex(real, value.imag / (2 * real))


@_inlined
def _small_decay(u: complex, length: float) -> complex:
    """Return the 256th root of exp(-u length) by a series. Its power is exact to about 1e-13."""
    scale = -min(length, 40 / u.real) / 256
    x = complex(u.real * scale, u.imag * scale)
    square = x * x
    return 1 + x + square * (1 / 2 + x * (1 / 6) + square * (1 / 24 + x * (1 / 120)))


@_inlined
def _sixteenth_power(value: complex) -> complex:
    for _ in range(4):
        value *= value
    return value


@_inlined
def _rise(record: FloatArray, induction: complex, thickness: float, count: int, below: int) -> None:
    """Find the admittance at a layer's top for ``count`` wavenumbers, of which ``below`` go on."""
    for i in range(count):
        u = _root(record[_SQUARE + i] + induction)
        _put(record, _ROOT + i, u)
        _put(record, _TOP + i, u)
    for i in range(below):
        _put(record, _TRANSFER + i, _small_decay(_get(record, _ROOT + i), 2 * thickness))
    for _ in range(2):  # The processor overlaps the turns of a short loop better.
        for i in range(below):
            _put(record, _TRANSFER + i, _sixteenth_power(_get(record, _TRANSFER + i)))
    for i in range(below):
        u, lower = _get(record, _ROOT + i), _get(record, _LAYER + _TOP + i)
        decay = _get(record, _TRANSFER + i)
        direct, reflected = u + lower, (u - lower) * decay
        gain = u * _inverse(direct + reflected)
        _put(record, _TOP + i, (direct - reflected) * gain)
        _put(record, _TRANSFER + i, 4 * decay * gain * gain)


@_inlined
def _descend(
    record: FloatArray, induction: complex, thickness: float, count: int, below: int
) -> tuple[complex, complex]:
    """Return the field's derivatives by the logarithms of a layer's resistivity and thickness.

    Y is homogeneous of degree one in u, Y' and 1 / h, which gives its derivative by u.
    """
    by_root = by_thickness = 0j
    for i in range(count):
        _put(record, _TERM + i, _get(record, _CHAIN + i) * _get(record, _TOP + i))
    for i in range(below):
        chain = _get(record, _CHAIN + i) * _get(record, _TRANSFER + i)
        lower = _get(record, _LAYER + _TOP + i)
        part = chain * (record[_SQUARE + i] + induction - lower * lower) * thickness
        by_thickness += part
        _put(record, _TERM + i, _get(record, _TERM + i) + part - chain * lower)
        _put(record, _LAYER + _CHAIN + i, chain)
    for i in range(count):
        by_root += _get(record, _TERM + i) * _inverse(record[_SQUARE + i] + induction)
    return -0.5 * induction * by_root, by_thickness


@_compiled
def add_fields(
    fields: ComplexArray,
    inductions: ComplexArray,
    thickness: FloatArray,
    wavenumber: FloatArray,
    loop: FloatArray,
) -> None:
    """Add the secondary field and its derivatives to ``fields``, which has a column a frequency.

    Its rows are the field, and its derivatives by the logarithms of the resistivities and then of
    the thicknesses. ``inductions`` is i omega mu0 / rho in 1/m2, by layer and frequency. ``loop``
    weighs the reflection coefficient at each ``wavenumber`` in 1/m, of which there are ``BLOCK``
    at most.
    """
    layers, depth = len(inductions), 0.0
    work, counts = np.empty(layers * _LAYER), np.empty(layers)
    for layer in range(layers):
        count = 0
        for i in range(len(wavenumber)):
            work[layer * _LAYER + _SQUARE + i] = wavenumber[i] * wavenumber[i]
            count += wavenumber[i] * depth < OPAQUE
        # Whole groups of four are quicker than fewer.
        counts[layer] = min((count + 3) // 4 * 4, len(wavenumber))
        depth += thickness[layer] if layer < layers - 1 else 0.0
    for column in range(inductions.shape[1]):
        last, attenuation = 0, 0.0
        while last < layers - 1:
            attenuation += thickness[last] * _root(inductions[last, column]).real
            if not attenuation < OPAQUE:
                break
            last += 1
        below = 0
        for layer in range(last, -1, -1):
            count, size = int(counts[layer]), thickness[layer] if below else 0.0
            _rise(work[layer * _LAYER :], inductions[layer, column], size, count, below)
            below = count
        field = 0j
        for i in range(len(wavenumber)):
            k, top = wavenumber[i], _get(work, _TOP + i)
            surface = _inverse(k + top)
            field += (k - top) * surface * loop[i]
            _put(work, _CHAIN + i, surface * surface * (-2 * k * loop[i]))
        fields[0, column] += field
        for layer in range(last + 1):
            count, below = below, int(counts[layer + 1]) if layer < last else 0
            record, size = work[layer * _LAYER :], thickness[layer] if below else 0.0
            by_value, by_size = _descend(record, inductions[layer, column], size, count, below)
            fields[1 + layer, column] += by_value
            if below:
                fields[1 + layers + layer, column] += by_size
