"""Arithmetic on eight neighbouring numbers of an array at once, for use in kernels.

Compiled, these are the processor's vector instructions. The definitions here give the same results
in Python, where they also check every index. Lanes take the usual arithmetic, also with a number.
"""

import ctypes
import math
from typing import Any

import numpy as np

from lastlook.array_types import FloatArray

LANES = 8
_CACHE_LINE = 64


def padded(count: int) -> int:
    """Return the least multiple of ``LANES`` that is not under ``count``."""
    return -(-count // LANES) * LANES


def address(array: np.ndarray[Any, Any]) -> int:
    """Return where an array in C order starts in memory."""
    if array.size and array.flags.writeable:  # This takes a third of the time of NumPy's way.
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return int(array.ctypes.data)


def aligned(*shape: int, dtype: type = float, fill: float | None = None) -> FloatArray:
    """Return a new array at an address that is a multiple of 64, where lanes load fastest."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + _CACHE_LINE, dtype=np.uint8)
    start = -address(memory) % _CACHE_LINE
    array: FloatArray = np.ndarray(shape, dtype, memory, start)
    if fill is not None:
        array.fill(fill)
    return array


def _view(array: FloatArray, index: tuple[int, ...]) -> FloatArray:
    if len(index) != array.ndim or min(index) < 0 or index[-1] + LANES > array.shape[-1]:
        raise IndexError(f"the lanes at {index} are outside an array of shape {array.shape}")
    view: FloatArray = array[index[:-1]][index[-1] : index[-1] + LANES]
    return view


def load(array: FloatArray, index: tuple[int, ...]) -> FloatArray:
    """Return the lanes that start at ``index``, and run along the last axis."""
    return _view(array, index).copy()


def store(array: FloatArray, index: tuple[int, ...], lanes: FloatArray) -> None:
    """Write lanes from ``index`` on, in the precision of the array."""
    _view(array, index)[:] = lanes


def zeros(array: FloatArray) -> FloatArray:
    """Return lanes of zeros, in the precision of this array."""
    return np.zeros(LANES, array.dtype)


def clear(array: FloatArray) -> None:
    """Set a whole array to zero."""
    array.fill(0)


def total(lanes: FloatArray) -> float:
    """Return the sum of the lanes."""
    return float(lanes.sum())
