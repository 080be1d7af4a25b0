"""The LLVM instructions for each operation on a kernel's numbers, lanes and arrays."""

import ast
from dataclasses import dataclass
from functools import reduce
from typing import Any

from llvmlite import ir

from lastlook.compiled.lanes import LANES

INTEGER, BOOLEAN, _LANE = ir.IntType(64), ir.IntType(1), ir.IntType(32)
NUMBERS = {"int64": INTEGER, "float32": ir.FloatType(), "float64": ir.DoubleType()}
"""The types of arrays, from the least to the most precise."""
_RANKS = [BOOLEAN, *NUMBERS.values()]
_Operators = dict[type[ast.AST], str]
_SYMBOLS: _Operators = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_ON_INTEGERS: _Operators = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_ON_FLOATS: _Operators = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}


@dataclass(frozen=True)
class Array:
    """An array in C order, or the part of one that some leading indices select."""

    data: Any
    kind: Any
    shape: tuple[Any, ...]


def _element(kind: Any) -> Any:
    return kind.element if isinstance(kind, ir.VectorType) else kind


def _shaped_like(kind: Any, element: Any) -> Any:
    return ir.VectorType(element, LANES) if isinstance(kind, ir.VectorType) else element


class Values:
    """Writes instructions. The methods that are named like functions of ``lanes`` define those."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def convert(self, value: Any, kind: Any) -> Any:
        """Return a value as another type. A number fills all lanes."""
        builder, wanted = self.builder, _shaped_like(value.type, _element(kind))
        old, new = (_RANKS.index(_element(each)) for each in (value.type, kind))
        if old > new and _element(kind) in (BOOLEAN, INTEGER):
            raise TypeError(f"a variable or an array of {kind} cannot take a {value.type}")
        if value.type == BOOLEAN and new:
            return self.convert(builder.zext(value, INTEGER), kind)
        if old != new:
            wider = builder.sitofp if value.type == INTEGER else builder.fpext
            value = (wider if new > old else builder.fptrunc)(value, wanted)
        if wanted == kind:
            return value
        first = builder.insert_element(kind(None), value, _LANE(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_LANE, LANES)(None))

    def alike(self, *values: Any) -> list[Any]:
        """Return values in the type that holds them all."""
        kinds = [each.type for each in values]
        kind = max(map(_element, kinds), key=_RANKS.index)
        if any(isinstance(each, ir.VectorType) for each in kinds):
            kind = ir.VectorType(kind, LANES)
        return [self.convert(each, kind) for each in values]

    def calculate(self, operator: ast.AST, left: Any, right: Any) -> Any:
        """Return the result of an arithmetic operator, or of a comparison."""
        builder, (left, right) = self.builder, self.alike(left, right)
        is_integer = left.type == INTEGER
        if symbol := _SYMBOLS.get(type(operator)):
            return (builder.icmp_signed if is_integer else builder.fcmp_ordered)(
                symbol, left, right
            )
        if not is_integer:  # "contract" lets a product and a sum become one instruction.
            return getattr(builder, _ON_FLOATS[type(operator)])(left, right, flags=["contract"])
        if isinstance(operator, ast.FloorDiv):
            return builder.udiv(left, right)
        if isinstance(operator, ast.Mod):
            return builder.urem(left, right)
        return getattr(builder, _ON_INTEGERS[type(operator)])(left, right, flags=["nsw"])

    def part(self, array: Array, index: tuple[Any, ...], skipped: Any = None) -> Array:
        """Return ``array[index]``, without the first ``skipped`` items along the next axis."""
        if len(index) > len(array.shape):
            raise TypeError(f"an array of {len(array.shape)} dimensions has {len(index)} indices")
        shape, offset = array.shape[len(index) :], INTEGER(0)
        if skipped is not None:
            index, shape = (*index, skipped), (self.builder.sub(shape[0], skipped), *shape[1:])
        for axis, length in enumerate(array.shape):
            offset = self.builder.mul(offset, length)
            if axis < len(index):
                offset = self.builder.add(offset, self.convert(index[axis], INTEGER))
        return Array(self.builder.gep(array.data, [offset]), array.kind, shape)

    def _lanes_at(self, array: Array, index: tuple[Any, ...]) -> Any:
        pointer = ir.VectorType(array.kind, LANES).as_pointer()
        return self.builder.bitcast(self.part(array, index).data, pointer)

    def _instruction(self, name: str, result: Any, *arguments: Any) -> Any:
        """Call one of LLVM's own functions, in its form for the type of the last argument."""
        kind, module = arguments[-1].type, self.builder.module
        prefix = f"v{LANES}" if isinstance(kind, ir.VectorType) else ""
        name = f"llvm.{name}.{prefix}{_element(kind).intrinsic_name}"
        declared = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(result, [each.type for each in arguments]), name
        )
        return self.builder.call(declared, arguments, fastmath=["reassoc"])

    def load(self, array: Array, index: tuple[Any, ...]) -> Any:
        return self.builder.load(self._lanes_at(array, index), align=4)

    def store(self, array: Array, index: tuple[Any, ...], lanes: Any) -> None:
        lanes = self.convert(lanes, ir.VectorType(array.kind, LANES))
        self.builder.store(lanes, self._lanes_at(array, index), align=4)

    def zeros(self, array: Array) -> Any:
        return ir.VectorType(array.kind, LANES)(None)

    def clear(self, array: Array) -> None:
        builder, byte = self.builder, ir.IntType(8)
        size = reduce(builder.mul, array.shape, INTEGER(4 if array.kind == ir.FloatType() else 8))
        memset = builder.module.declare_intrinsic("llvm.memset", [byte.as_pointer(), INTEGER])
        builder.call(
            memset, [builder.bitcast(array.data, byte.as_pointer()), byte(0), size, BOOLEAN(0)]
        )

    def total(self, lanes: Any) -> Any:
        kind = _element(lanes.type)
        return self._instruction("vector.reduce.fadd", kind, kind(0), lanes)

    def sqrt(self, value: Any) -> Any:
        return self._instruction("sqrt", value.type, value)

    def len(self, array: Array) -> Any:
        return array.shape[0]

    def min(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.calculate(ast.Lt(), other, one), *self.alike(other, one))

    def max(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.calculate(ast.Gt(), other, one), *self.alike(other, one))

    minimum = min
