"""Translates a kernel from Python to LLVM's language.

A kernel may use assignments, ``if``, ``for`` over a range or a tuple, arithmetic, comparisons,
``shape``, indices that may end in a slice ``start:``, and the functions that ``Values`` defines.
It may call other functions of its module, which are written out in place and may end in a
``return``. Anything else is refused.

These rules are not checked:

- An array that is written overlaps no other argument.
- Indices, and the operands of ``//`` and ``%``, are not negative.
- A variable keeps the type of its first value. A number in the source has double precision.
- An array or a tuple that is assigned inside a loop or a branch is used only there.
"""

import ast
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from typing import Any

from llvmlite import ir

from lastlook.compiled.values import BOOLEAN, INTEGER, NUMBERS, Array, Values


def translate(
    function: Callable[..., None], source: bytes, signature: Sequence[tuple[str, int]], name: str
) -> str:
    """Return a module with the function ``name``, which reads its arguments from 64-bit words.

    The addresses of the arrays come first. Then, in the order of the arguments, come the shapes and
    the integers that are not fixed. ``source`` is that of the function's module.
    """
    module = ir.Module()
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), [INTEGER.as_pointer()]), name)
    builder = ir.IRBuilder(entry.append_basic_block())
    # Only the arguments of a function can be marked as not overlapping, so there is a second one.
    arrays = [NUMBERS[kind].as_pointer() for kind, _ in signature if kind in NUMBERS]
    inner = ir.Function(
        module, ir.FunctionType(ir.VoidType(), [*arrays, entry.args[0].type]), "run"
    )
    inner.linkage = "internal"
    *pointers, words = inner.args
    addresses = (
        builder.load(builder.gep(entry.args[0], [INTEGER(at)])) for at in range(len(arrays))
    )
    builder.call(inner, [*map(builder.inttoptr, addresses, arrays), entry.args[0]])
    builder.ret_void()

    builder = ir.IRBuilder(variables := inner.append_basic_block())
    builder.branch(body := inner.append_basic_block())
    builder.position_at_end(body)
    integers = (builder.load(builder.gep(words, [INTEGER(at)])) for at in count(len(arrays)))
    arguments = []
    for kind, number in signature:
        if kind in NUMBERS:
            (data := pointers.pop(0)).add_attribute("noalias")
            arguments.append(Array(data, NUMBERS[kind], tuple(islice(integers, number))))
        else:
            arguments.append(INTEGER(number) if kind == "fixed" else next(integers))
    functions = {f.name: f for f in ast.parse(source).body if isinstance(f, ast.FunctionDef)}
    context = _Context(functions, function.__globals__, Values(builder), variables)
    _Call(function.__name__, context).run(*arguments)
    builder.ret_void()
    return str(module)


@dataclass(frozen=True)
class _Context:
    """What the calls within one kernel share."""

    functions: dict[str, ast.FunctionDef]
    constants: dict[str, Any]
    values: Values
    variables: Any
    """The block in which the variables of numbers and lanes are declared."""


class _Call:
    """Writes out one call of a function."""

    def __init__(self, name: str, context: _Context) -> None:
        self._name, self._context = name, context
        self._values, self._builder = context.values, context.values.builder
        self._names: dict[str, Any] = {}

    def run(self, *arguments: Any) -> Any:
        """Return the function's result for these arguments."""
        definition = self._context.functions[self._name]
        for parameter, value in zip(definition.args.args, arguments, strict=True):
            self._assign(ast.Name(parameter.arg), value)
        *statements, last = definition.body
        if isinstance(last, ast.Return) and last.value:
            self._block(statements)
            return self._value(last.value)
        return self._block(definition.body)

    def _refuse(self, node: ast.AST) -> SyntaxError:
        return SyntaxError(f"{self._name} cannot be compiled: {ast.unparse(node)}")

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.Expr(ast.Constant(str())):
                    pass
                case ast.Expr(value):
                    self._value(value)
                case ast.Assign(targets, value):
                    result = self._value(value)
                    for target in targets:
                        self._assign(target, result)
                case ast.AnnAssign(target, _, ast.expr() as value):
                    self._assign(target, self._value(value))
                case ast.AugAssign(target, operator, value):
                    self._assign(target, self._value(ast.BinOp(target, operator, value)))
                case ast.If(test, body, orelse):
                    with self._builder.if_else(self._truth(test)) as branches:
                        for branch, block in zip(branches, (body, orelse), strict=True):
                            with branch:
                                self._block(block)
                case ast.For(target, ast.Tuple() as items, body, []):
                    for item in self._value(items):
                        self._assign(target, item)
                        self._block(body)
                case ast.For(target, ast.Call(ast.Name("range"), limits), body, []):
                    self._loop(target, [self._value(each) for each in limits], body)
                case _:
                    raise self._refuse(statement)

    def _loop(self, target: ast.expr, limits: list[Any], body: list[ast.stmt]) -> None:
        limits = [INTEGER(0), *limits] if len(limits) == 1 else limits
        start, stop, step = (*limits, INTEGER(1))[:3]
        builder, before = self._builder, self._builder.block
        test, turn, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        (counter := builder.phi(INTEGER)).add_incoming(start, before)
        rising, falling = (builder.icmp_signed(symbol, counter, stop) for symbol in "<>")
        is_upward = builder.icmp_signed(">", step, INTEGER(0))
        builder.cbranch(builder.select(is_upward, rising, falling), turn, after)
        builder.position_at_end(turn)
        self._assign(target, counter)
        self._block(body)
        counter.add_incoming(builder.add(counter, step, flags=["nsw"]), builder.block)
        builder.branch(test)
        builder.position_at_end(after)

    def _assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Tuple(targets):
                for each, part in zip(targets, value, strict=True):
                    self._assign(each, part)
            case ast.Name(name) if isinstance(value, Array | tuple):
                self._names[name] = value
            case ast.Name(name):
                if name not in self._names:
                    declaring = ir.IRBuilder(self._context.variables)
                    declaring.position_at_start(self._context.variables)
                    self._names[name] = declaring.alloca(value.type)
                place = self._names[name]
                self._builder.store(self._values.convert(value, place.allocated_type), place)
            case ast.Subscript(array, index):
                if (item := self._part(self._value(array), index)).shape:
                    raise self._refuse(target)
                self._builder.store(self._values.convert(value, item.kind), item.data)
            case _:
                raise self._refuse(target)

    def _part(self, whole: Array, index: ast.expr) -> Array:
        *indices, last = index.elts if isinstance(index, ast.Tuple) else [index]
        leading = tuple(map(self._value, indices))
        if isinstance(last, ast.Slice) and last.lower and not (last.upper or last.step):
            return self._values.part(whole, leading, self._value(last.lower))
        return self._values.part(whole, (*leading, self._value(last)))

    def _truth(self, node: ast.expr) -> Any:
        value = self._value(node)
        return (
            value
            if value.type == BOOLEAN
            else self._values.calculate(ast.NotEq(), value, INTEGER(0))
        )

    def _choice(self, test: ast.expr, *options: ast.expr) -> Any:
        """Return the first of two options if the test holds. The other one is not evaluated."""
        results = []
        with self._builder.if_else(self._truth(test)) as branches:
            for branch, option in zip(branches, options, strict=True):
                with branch:
                    results.append((self._value(option), self._builder.block))
        chosen = self._builder.phi(results[0][0].type)
        for result in results:
            chosen.add_incoming(*result)
        return chosen

    def _callable(self, node: ast.expr) -> Callable[..., Any]:
        name = ast.unparse(node).removeprefix("np.")
        if name in self._context.functions:
            return _Call(name, self._context).run
        if name in vars(Values):
            return partial(vars(Values)[name], self._values)
        raise self._refuse(node)

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(bool() | int() | float() as number):
                return {bool: BOOLEAN, int: INTEGER, float: NUMBERS["float64"]}[type(number)](
                    number
                )
            case ast.Name(name) if name in self._names:
                value = self._names[name]
                return value if isinstance(value, Array | tuple) else self._builder.load(value)
            case ast.Name(name) if isinstance(
                known := self._context.constants.get(name), int | float
            ):
                return self._value(ast.Constant(known))
            case ast.Tuple(items):
                return tuple(map(self._value, items))
            case ast.Attribute(array, "shape"):
                return self._value(array).shape
            case ast.Subscript(container, index):
                if isinstance(whole := self._value(container), tuple):
                    return whole[ast.literal_eval(index)]
                part = self._part(whole, index)
                return part if part.shape else self._builder.load(part.data)
            case ast.UnaryOp(ast.USub(), operand):
                return self._value(ast.BinOp(ast.Constant(-1), ast.Mult(), operand))
            case ast.UnaryOp(ast.Not(), operand):
                return self._builder.not_(self._truth(operand))
            case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
                return self._values.calculate(operator, self._value(left), self._value(right))
            case ast.Compare(low, [one, other], [middle, high]):
                halves = ast.Compare(low, [one], [middle]), ast.Compare(middle, [other], [high])
                return self._choice(*halves, ast.Constant(False))
            case ast.BoolOp(ast.And(), [one, other]):
                return self._choice(one, other, ast.Constant(False))
            case ast.IfExp(test, body, orelse):
                return self._choice(test, body, orelse)
            case ast.Call(function, arguments, []):
                return self._callable(function)(*map(self._value, arguments))
        raise self._refuse(node)
