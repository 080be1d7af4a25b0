"""Writes a model and its electrodes as legacy VTK files, which ParaView and pyGIMLi open."""

from collections.abc import Mapping

import numpy as np

from lastlook.array_types import FloatArray, IntArray

_VERTEX, _QUAD, _HEXAHEDRON = 1, 9, 12
"""VTK's numbers for these types of cell."""
_CORNERS: dict[int, list[tuple[int, ...]]] = {
    _QUAD: [(0, 1), (1, 1), (1, 0), (0, 0)],
    # The lower face comes first, anticlockwise from above. The last index counts downwards.
    _HEXAHEDRON: [(i, j, k) for k in (1, 0) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))],
}


def _rows(table: FloatArray | IntArray, style: str) -> str:
    row = " ".join([style] * table.shape[1]) + "\n"
    return row * len(table) % tuple(table.ravel().tolist())


def _grid(title: str, points: FloatArray, cells: IntArray, kind: int) -> str:
    counted = np.column_stack([np.full(len(cells), cells.shape[1]), cells])
    return (
        f"# vtk DataFile Version 3.0\nlastlook: {title}\nASCII\nDATASET UNSTRUCTURED_GRID\n"
        f"POINTS {len(points)} double\n{_rows(points.round(4) + 0, '%.12g')}"
        f"CELLS {len(cells)} {counted.size}\n{_rows(counted, '%d')}"
        f"CELL_TYPES {len(cells)}\n{_rows(np.full((len(cells), 1), kind), '%d')}"
    )


def _scalars(values: Mapping[str, FloatArray]) -> str:
    # pyGIMLi skips every second quantity unless the values of each stand on one line.
    return "".join(
        f"SCALARS {name} double 1\nLOOKUP_TABLE default\n{_rows(each.reshape(1, -1), '%.6g')}"
        for name, each in values.items()
    )


def cells_text(nodes: FloatArray, values: Mapping[str, FloatArray]) -> str:
    """Return a section or a volume as an unstructured grid.

    Args:
        nodes: x, y and z of the cells' corners, as (columns + 1, layers + 1, 3) for a section, or
            as (x cells + 1, y cells + 1, layers + 1, 3) for a volume.
        values: Each quantity by its name, with a finite value for each cell.
    """
    shape = nodes.shape[:-1]
    kind, numbers = _QUAD if len(shape) == 2 else _HEXAHEDRON, np.arange(np.prod(shape))
    first = numbers.reshape(shape)[(slice(-1),) * len(shape)].reshape(-1, 1)
    cells = first + np.array([np.ravel_multi_index(corner, shape) for corner in _CORNERS[kind]])
    grid = _grid("a model in m and ohm-m", nodes.reshape(-1, 3), cells, kind)
    return f"{grid}CELL_DATA {len(cells)}\n{_scalars(values)}"


def points_text(points: FloatArray, values: Mapping[str, FloatArray]) -> str:
    """Return electrodes, given as rows of x, y and z, with a value of each quantity for each."""
    grid = _grid("electrodes", points, np.arange(len(points))[:, None], _VERTEX)
    return f"{grid}POINT_DATA {len(points)}\n{_scalars(values)}"
