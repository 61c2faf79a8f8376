"""The machine instructions behind `lanes` and `threads`, for Numba. This is imported only to compile."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from iondrift.compute.compiler.declarations import WIDTH

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_FLAGS = ("contract", "nsz")


class _VectorType(types.Type):
    pass


_lanes, _mask = _VectorType("Lanes"), _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS if numba_type == _lanes else _BITS)


def _indices(values: Any) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), list(values))


def _widen(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if isinstance(numba_type, _VectorType):
        return value
    scalar = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(_FLOATS(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _indices([0] * WIDTH))


def _lowering(build: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(_widen(context, builder, value, kind) for value, kind in pairs))

    return lower


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    function_type = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), values)


def _define_operator(function: Any, operand: Any, result: Any, build: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        known = all(kind == operand or isinstance(kind, types.Number) for kind in (left, right))
        return result if known and operand in (left, right) else None

    type_callable(function)(lambda context: typer)
    if operand == _lanes:
        lower_builtin(function, _VectorType, types.Number)(_lowering(build))
        lower_builtin(function, types.Number, _VectorType)(_lowering(build))
    lower_builtin(function, _VectorType, _VectorType)(_lowering(build))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define_operator(getattr(operator, _prefix + _name), _lanes, _lanes, _arithmetic(_instruction))
_define_operator(operator.lt, _lanes, _mask, _comparison("<"))
_define_operator(operator.gt, _lanes, _mask, _comparison(">"))
_define_operator(operator.and_, _mask, _mask, lambda builder, a, b: builder.and_(a, b))
_define_operator(operator.or_, _mask, _mask, lambda builder, a, b: builder.or_(a, b))
type_callable(operator.neg)(lambda context: lambda value: _lanes if value == _lanes else None)
lower_builtin(operator.neg, _VectorType)(_lowering(lambda builder, x: builder.fneg(x)))


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    return _lanes(value), _lowering(lambda builder, lanes: lanes)


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _lanes(mask, chosen, otherwise), _lowering(lambda builder, m, a, b: builder.select(m, a, b))


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    def build(builder: Any, value: Any) -> Any:
        return builder.zext(builder.bitcast(value, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), _lowering(build)


@intrinsic
def lowest_bit(typing: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(1))

    return types.int64(types.int64), lower


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return _lanes(value), _lowering(lambda builder, x: _call(builder, "llvm.sqrt.v16f32", _FLOATS, x))


@intrinsic
def absolute(typing: Any, value: Any) -> Any:
    return _lanes(value), _lowering(lambda builder, x: _call(builder, "llvm.fabs.v16f32", _FLOATS, x))


@intrinsic
def total(typing: Any, value: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        for shift in (8, 4, 2, 1):
            x = builder.fadd(x, builder.shuffle_vector(x, x, _indices([i ^ shift for i in range(WIDTH)])))
        return builder.extract_element(x, ir.IntType(32)(0))

    return types.float32(value), _lowering(build)


@intrinsic
def least(typing: Any, value: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        return _call(builder, "llvm.vector.reduce.fmin.v16f32", ir.FloatType(), x)

    return types.float32(value), _lowering(build)


@intrinsic
def rsqrt_estimate(typing: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,) = values
        features = context.codegen().magic_tuple()[2].split(",")
        if "+avx512f" in features:
            return _call(builder, "llvm.x86.avx512.rsqrt14.ps.512", _FLOATS, x, x, ir.IntType(16)(-1))
        if "+avx" in features:
            halves = [builder.shuffle_vector(x, x, _indices(range(start, start + 8))) for start in (0, 8)]
            low, high = (_call(builder, "llvm.x86.avx.rsqrt.ps.256", half.type, half) for half in halves)
            return builder.shuffle_vector(low, high, _indices(range(WIDTH)))
        return builder.fdiv(_FLOATS([1.0] * WIDTH), _call(builder, "llvm.sqrt.v16f32", _FLOATS, x))

    return _lanes(value), lower


@intrinsic
def low_bits_as_exponent(typing: Any, value: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        return builder.bitcast(builder.shl(builder.bitcast(x, _INTEGERS), _indices([23] * WIDTH)), _FLOATS)

    return _lanes(value), _lowering(build)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type = signature.args[0]
    array = context.make_array(array_type)(context, builder, values[0])
    index = [context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2)]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, _FLOATS.as_pointer())


def _is_float32_matrix(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.ndim == 2 and array.layout == "C")


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_lanes(array, row, column), lower) if _is_float32_matrix(array) else None


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[3], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, row, column, _lanes), lower) if _is_float32_matrix(array) else None


@intrinsic
def atomic_add(typing: Any, queue: Any, slot: Any, amount: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [values[1]]), values[2], "monotonic")

    return types.int64(queue, types.int64, types.int64), lower


def named(name: str) -> Any:
    """The instruction that a function of this name declares."""
    return globals()[name.lstrip("_")]
