"""The kernel for the admittance recursion of a layered earth, and its derivatives.

An inversion calls it thousands of times. It takes the wavenumbers in lanes, so a complex number is
a pair of real and imaginary lanes, and the exponential is a series.
"""

import numpy as np

from lastlook.array_types import FloatArray, IntArray
from lastlook.compiled.kernels import Kernel
from lastlook.compiled.lanes import LANES, load, store, total, zeros

OPAQUE = 9.0
"""Ground below this many skin depths is left out. Its reflection is attenuated by exp(-18)."""
_ROOT, _TOP, _TRANSFER, _CHAIN, RECORD_ROWS = range(0, 10, 2)
"""The rows of a layer's record that hold u, Y, dY/dY' and the field's derivative by Y."""
_Complex = tuple[FloatArray, FloatArray]


def _get(record: FloatArray, row: int, at: int) -> _Complex:
    return load(record, (row, at)), load(record, (row + 1, at))


def _put(record: FloatArray, row: int, at: int, value: _Complex) -> None:
    store(record, (row, at), value[0])
    store(record, (row + 1, at), value[1])


def _plus(one: _Complex, other: _Complex) -> _Complex:
    return one[0] + other[0], one[1] + other[1]


def _minus(one: _Complex, other: _Complex) -> _Complex:
    return one[0] - other[0], one[1] - other[1]


def _times(one: _Complex, other: _Complex) -> _Complex:
    return one[0] * other[0] - one[1] * other[1], one[0] * other[1] + one[1] * other[0]


def _scaled(factor: FloatArray | float, value: _Complex) -> _Complex:
    return factor * value[0], factor * value[1]


def _square(value: _Complex) -> _Complex:
    return value[0] * value[0] - value[1] * value[1], (value[0] + value[0]) * value[1]


def _inverse(value: _Complex) -> _Complex:
    return _scaled(1 / (value[0] * value[0] + value[1] * value[1]), (value[0], -value[1]))


def _root(value: _Complex) -> _Complex:
    real = np.sqrt(0.5 * (np.sqrt(value[0] * value[0] + value[1] * value[1]) + value[0]))
    return real, 0.5 * value[1] / real


def _small_decay(u: _Complex, length: float) -> _Complex:
    """Return the 256th root of exp(-u length) by a series. Its power is exact to about 1e-13."""
    x = _scaled(np.minimum(length, 40 / u[0]) * (-1.0 / 256), u)
    square = _square(x)
    higher = _times(square, (1.0 / 24 + x[0] * (1.0 / 120), x[1] * (1.0 / 120)))
    rest = _times(square, _plus((0.5 + x[0] * (1.0 / 6), x[1] * (1.0 / 6)), higher))
    return _plus((1 + x[0], x[1]), rest)


def _u_squared(wavenumber: FloatArray, at: int, induction: FloatArray) -> _Complex:
    k = load(wavenumber, (at,))
    return k * k + induction[0], zeros(wavenumber) + induction[1]


def _rise(
    records: FloatArray, k: FloatArray, induction: FloatArray, size: float, count: int, below: int
) -> None:
    """Find the admittance at a layer's top for ``count`` wavenumbers, of which ``below`` go on."""
    record = records[0]
    for at in range(0, count, LANES):
        u = _root(_u_squared(k, at, induction))
        _put(record, _ROOT, at, u)
        _put(record, _TOP, at, u)
    for at in range(0, below, LANES):
        _put(record, _TRANSFER, at, _small_decay(_get(record, _ROOT, at), 2 * size))
    for _ in range(2):  # The processor overlaps the turns of a short loop better.
        for at in range(0, below, LANES):
            fourth = _square(_square(_get(record, _TRANSFER, at)))
            _put(record, _TRANSFER, at, _square(_square(fourth)))
    for at in range(0, below, LANES):
        u, lower = _get(record, _ROOT, at), _get(records[1], _TOP, at)
        decay = _get(record, _TRANSFER, at)
        direct, reflected = _plus(u, lower), _times(_minus(u, lower), decay)
        gain = _times(u, _inverse(_plus(direct, reflected)))
        _put(record, _TOP, at, _times(_minus(direct, reflected), gain))
        _put(record, _TRANSFER, at, _scaled(4.0, _times(decay, _square(gain))))


def _descend(
    records: FloatArray, k: FloatArray, induction: FloatArray, size: float, count: int, below: int
) -> tuple[_Complex, _Complex]:
    """Return the field's derivatives by the logarithms of a layer's resistivity and thickness.

    Y is homogeneous of degree one in u, Y' and 1 / h, which gives its derivative by u. The lanes
    of the results are still to be summed.
    """
    record = records[0]
    by_root_real = by_root_imaginary = by_size_real = by_size_imaginary = zeros(record)
    for at in range(0, count, LANES):
        squared = _u_squared(k, at, induction)
        real, imaginary = _times(_get(record, _CHAIN, at), _get(record, _TOP, at))
        if at < below:
            chain = _times(_get(record, _CHAIN, at), _get(record, _TRANSFER, at))
            lower = _get(records[1], _TOP, at)
            part = _scaled(size, _times(chain, _minus(squared, _square(lower))))
            by_size_real, by_size_imaginary = _plus((by_size_real, by_size_imaginary), part)
            real, imaginary = _plus((real, imaginary), _minus(part, _times(chain, lower)))
            _put(records[1], _CHAIN, at, chain)
        term = _times((real, imaginary), _inverse(squared))
        by_root_real, by_root_imaginary = _plus((by_root_real, by_root_imaginary), term)
    by_value = _times((by_root_real, by_root_imaginary), (induction[0], induction[1]))
    return _scaled(-0.5, by_value), (by_size_real, by_size_imaginary)


def _write(place: FloatArray, value: _Complex) -> None:
    place[0], place[1] = total(value[0]), total(value[1])


@Kernel
def secondary_fields(
    inductions: FloatArray,
    thickness: FloatArray,
    k: FloatArray,
    loop: FloatArray,
    counts: IntArray,
    records: FloatArray,
    fields: FloatArray,
) -> None:
    """Compute the secondary field and its derivatives. Complex arrays end in an axis of two.

    Args:
        inductions: i omega mu0 / rho in 1/m2, by layer and frequency.
        thickness: That of each layer but the last, in m.
        k: The wavenumbers in 1/m, in rising order and in whole lanes.
        loop: The weight of the reflection coefficient at each of them.
        counts: Room for a number for each layer.
        records: Room for (layers, ``RECORD_ROWS``, wavenumbers).
        fields: Zeros, with a column for each frequency. Its rows get the field, and its derivatives
            by the logarithms of the resistivities and then of the thicknesses.
    """
    layers, depth = len(inductions), 0.0
    for layer in range(layers):
        counts[layer] = 0
        for at in range(0, len(k), LANES):
            counts[layer] += LANES * (k[at] * depth < OPAQUE)
        depth += thickness[layer] if layer < layers - 1 else 0.0
    for column in range(inductions.shape[1]):
        last, attenuation = 0, 0.0
        for layer in range(layers - 1):
            if attenuation < OPAQUE:
                induction = inductions[layer, column]
                attenuation += thickness[layer] * _root((induction[0], induction[1]))[0]
                last += attenuation < OPAQUE
        below = 0
        for layer in range(last, -1, -1):
            size = thickness[layer] if below else 0.0
            _rise(records[layer:], k, inductions[layer, column], size, counts[layer], below)
            below = counts[layer]
        real = imaginary = zeros(k)
        for at in range(0, len(k), LANES):
            air, weight, top = (
                (load(k, (at,)), zeros(k)),
                load(loop, (at,)),
                _get(records[0], _TOP, at),
            )
            surface = _inverse(_plus(air, top))
            reflection = _scaled(weight, _times(_minus(air, top), surface))
            real, imaginary = _plus((real, imaginary), reflection)
            _put(records[0], _CHAIN, at, _scaled(-2 * air[0] * weight, _square(surface)))
        _write(fields[0, column], (real, imaginary))
        for layer in range(last + 1):
            count, below = below, counts[layer + 1] if layer < last else 0
            induction, size = inductions[layer, column], thickness[layer] if below else 0.0
            by_value, by_size = _descend(records[layer:], k, induction, size, count, below)
            _write(fields[1 + layer, column], by_value)
            if below:
                _write(fields[1 + layers + layer, column], by_size)
