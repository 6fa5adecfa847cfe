"""A Numba type for 16 numbers at once, with the operators and the few primitives the kernel uses.

These are LLVM's portable vectors: it maps them to AVX-512, AVX2, NEON or scalar code to suit the
CPU. A scalar beside a vector is converted to the vector's element type and fills every lane.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic as _intrinsic
from numba.extending import lower_builtin, models, register_model

from epitide.kernel.tape import LANES

Vector: TypeAlias = Any
"""In annotations: a `VectorType` value, which exists only in compiled code."""

intrinsic: Callable[[Callable[..., Any]], Any] = _intrinsic


class VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"vector({dtype})")


MASK = VectorType(types.boolean)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


def _fill(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    if isinstance(given, VectorType):
        return value
    scalar = context.cast(builder, value, given, wanted.dtype)
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


def _common(*operands: Any) -> VectorType | None:
    vectors = {operand for operand in operands if isinstance(operand, VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def _define(functions: list[Any], emit: Callable[..., Any], *, compares: bool = False) -> None:
    """Teach Numba a binary operator; `emit` takes the builder, two vectors and "is a float"."""

    class Template(AbstractTemplate):
        def generic(self, operands: Any, keywords: Any) -> Any:
            vector = _common(*operands)
            return vector and (MASK if compares else vector)(*operands)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _common(*signature.args)
        assert vector is not None
        pairs = zip(values, signature.args, strict=True)
        left, right = (_fill(context, builder, value, given, vector) for value, given in pairs)
        return emit(builder, left, right, isinstance(vector.dtype, types.Float))

    for function in functions:
        infer_global(function)(Template)
        lower_builtin(function, VectorType, VectorType)(lower)
        lower_builtin(function, VectorType, types.Number)(lower)
        lower_builtin(function, types.Number, VectorType)(lower)


def _arithmetic(on_floats: str, on_integers: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Any, right: Any, floats: bool) -> Any:
        if floats:
            return getattr(builder, on_floats)(left, right, flags=("contract",))
        return getattr(builder, on_integers)(left, right)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right, _: builder.fcmp_ordered(symbol, left, right)


for _name, _on_floats, _on_integers in [
    ("add", "fadd", "add"),
    ("sub", "fsub", "sub"),
    ("mul", "fmul", "mul"),
    ("truediv", "fdiv", ""),
    ("and", "", "and_"),
    ("or", "", "or_"),
    ("xor", "", "xor"),
    ("lshift", "", "shl"),
    ("rshift", "", "lshr"),
]:
    _define(
        [getattr(operator, f"__{_name}__"), getattr(operator, f"__i{_name}__")],
        _arithmetic(_on_floats, _on_integers),
    )
for _name, _symbol in [("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")]:
    _define([getattr(operator, _name)], _comparison(_symbol), compares=True)


def _float_function(name: str) -> Any:
    @intrinsic
    def function(typing: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = ir.FunctionType(values[0].type, [values[0].type])
            symbol = f"llvm.{name}.v{LANES}f{vector.dtype.bitwidth}"
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, symbol), values
            )

        return vector(vector), emit

    return function


def _conversion(instruction: str, dtype: Any) -> Any:
    @intrinsic
    def convert(typing: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            wanted = context.get_value_type(signature.return_type)
            return getattr(builder, instruction)(values[0], wanted)

        return VectorType(dtype)(vector), emit

    return convert


sqrt = _float_function("sqrt")
floor = _float_function("floor")
absolute = _float_function("fabs")

to_single = _conversion("fptrunc", types.float32)
to_double = _conversion("fpext", types.float64)
to_index = _conversion("fptosi", types.uint32)
index_to_single = _conversion("sitofp", types.float32)
widen = _conversion("zext", types.uint64)
double_bits = _conversion("bitcast", types.uint64)
single_bits = _conversion("bitcast", types.uint32)
double_from_bits = _conversion("bitcast", types.float64)
single_from_bits = _conversion("bitcast", types.float32)


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    """The scalar in every lane."""
    vector = VectorType(types.unliteral(scalar))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _fill(context, builder, values[0], scalar, vector)

    return vector(scalar), emit


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """0, 1, ..., 15."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_value_type(signature.return_type)(list(range(LANES)))

    return VectorType(types.uint64)(), emit


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    vector = _common(chosen, otherwise) or VectorType(types.float64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(
            values[0],
            _fill(context, builder, values[1], chosen, vector),
            _fill(context, builder, values[2], otherwise, vector),
        )

    return vector(mask, chosen, otherwise), emit


ALL_LANES = 2**LANES - 1


@intrinsic
def set_lanes(typing: Any, mask: Any) -> Any:
    """An integer whose bit `i` is lane `i` of the mask."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(mask), emit


@intrinsic
def lowest_set_bit(typing: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return bits(bits), emit


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return vector.dtype(vector, types.int64), emit


@intrinsic
def load(typing: Any, row: Any, start: Any) -> Any:
    """Sixteen neighbours behind a pointer. Like all accesses here, it is unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.bitcast(builder.gep(values[0], values[1:]), pointer), align=1)

    return VectorType(row.dtype)(row, types.int64), emit


@intrinsic
def store(typing: Any, row: Any, start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.gep(values[0], [values[1]])
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=1)
        # LLVM unrolls no loop that holds assembly. These are wide already, and would only bloat.
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)

    return types.void(row, types.int64, VectorType(row.dtype)), emit


@intrinsic
def gather(typing: Any, row: Any, indices: Any, start: Any) -> Any:
    """`row[indices[start : start + 16]]`, by plain loads: gather instructions are seldom faster."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        for offset in map(ir.IntType(64), range(LANES)):
            index = builder.load(builder.gep(values[1], [builder.add(values[2], offset)]))
            wide = context.cast(builder, index, indices.dtype, types.int64)
            element = builder.load(builder.gep(values[0], [wide]))
            result = builder.insert_element(result, element, offset)
        return result

    return VectorType(row.dtype)(row, indices, types.int64), emit


@intrinsic
def shifted(typing: Any, pointer: Any, places: Any) -> Any:
    """The pointer to an element that many places on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], values[1:])

    return pointer(pointer, types.int64), emit


@intrinsic
def prefetch(typing: Any, pointer: Any, place: Any) -> Any:
    """Asks for an element's cache line in the second-level cache. Any address is harmless."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(builder.gep(values[0], values[1:]), cgutils.voidptr_t)
        to_read, locality, of_data = map(cgutils.int32_t, (0, 2, 1))
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, to_read, locality, of_data])

    return types.void(pointer, types.int64), emit


def _recast(dtype: Any) -> Any:
    @intrinsic
    def recast(typing: Any, pointer: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.bitcast(values[0], context.get_value_type(signature.return_type))

        return types.CPointer(dtype)(pointer), emit

    return recast


as_singles = _recast(types.float32)
as_doubles = _recast(types.float64)
as_long_words = _recast(types.uint64)
as_pointers = _recast(types.CPointer(types.float64))


Operand: TypeAlias = tuple[Any, int]
"""A pointer and a mask for its index: all ones, or zero to repeat the first vector."""


@intrinsic
def at(typing: Any, operand: Any, start: Any) -> Any:
    """An operand's sixteen values from `start` on."""
    vector = VectorType(types.float64)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, mask = cgutils.unpack_tuple(builder, values[0])
        address = builder.gep(row, [builder.and_(values[1], mask)])
        pointer = context.get_value_type(vector).as_pointer()
        return builder.load(builder.bitcast(address, pointer), align=1)

    return vector(operand, types.int64), emit
