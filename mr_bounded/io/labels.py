"""The caller's own node names, of any type, and the ids that stand for them in the engines."""

import pickle
from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk, to_arrow, to_numpy
from mr_bounded.base.errors import InputError


class TypedLabels:
    """Names of one Arrow type that survives a trip through text."""

    def __init__(self, kind: pa.DataType) -> None:
        self._kind = kind

    @staticmethod
    def can_hold(kind: pa.DataType) -> bool:
        checks = (
            "integer",
            "string",
            "large_string",
            "string_view",
            "floating",
            "decimal",
            "date",
            "timestamp",
        )
        return any(getattr(pa.types, f"is_{check}")(kind) for check in checks)

    def to_engine(self, labels: pa.Array | Sequence[Any]) -> pa.Array:
        array = labels if isinstance(labels, pa.Array) else typed_array(labels)
        if array is None:
            return pa.array([str(label) for label in labels], pa.string())
        if pa.types.is_integer(array.type) and array.type != pa.uint64():
            return array.cast(pa.int64())
        return ids.as_text(array)

    def to_caller(self, engine_ids: pa.ChunkedArray) -> pa.ChunkedArray:
        return engine_ids.cast(self._kind)


class ObjectLabels:
    """Any hashable names, such as tuples, or numbers mixed with text. An id is a place in their order."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        try:
            distinct: list[Any] = list(dict.fromkeys(labels))
        except TypeError as error:
            raise InputError(f"a node's name must be hashable ({error})") from None
        try:
            distinct.sort()
        except TypeError:
            distinct.sort(key=lambda label: (0, label) if isinstance(label, Integral) else (1, str(label)))
        self._numbers = {label: number for number, label in enumerate(distinct)}
        self._pickled = pa.array([], pa.large_binary())

    def to_engine(self, labels: pa.Array | Sequence[Any]) -> pa.Array:
        values = labels.to_pylist() if isinstance(labels, pa.Array) else labels
        return to_arrow(np.array([self._numbers.setdefault(v, len(self._numbers)) for v in values], np.int64))

    def to_caller(self, engine_ids: pa.ChunkedArray) -> pa.ChunkedArray:
        if len(self._pickled) < len(self._numbers):
            self._pickled = pa.array([pickle.dumps(label) for label in self._numbers], pa.large_binary())
        return pa.chunked_array(
            [_OBJECT.wrap_array(self._pickled.take(one_chunk(engine_ids).cast(pa.int64())))]
        )


def typed_array(labels: Sequence[Any]) -> pa.Array | None:
    """An Arrow array if the names are all whole numbers or all text.

    Arrow's own guess would turn 1 into 1.0.
    """
    kinds = set(map(type, labels))
    if type(None) in kinds:
        refuse_missing([None])
    if all(issubclass(kind, str) for kind in kinds):
        return pa.array(labels, pa.string())
    try:
        whole = bool not in kinds and all(issubclass(kind, Integral) for kind in kinds)
        return pa.array(labels, pa.int64()) if whole else None
    except (OverflowError, pa.ArrowInvalid):
        return None


def refuse_missing(labels: pa.Array | Sequence[Any]) -> None:
    if isinstance(labels, pa.Array):
        missing = labels.null_count or (
            pa.types.is_floating(labels.type) and np.isnan(to_numpy(labels)).any()
        )
    else:  # pandas's NA will not say whether it equals itself
        missing = any(type(label).__name__ in ("NoneType", "NAType") or label != label for label in labels)
    if missing:
        raise InputError("an id is missing: None, NaN and NA cannot name a node")


def whole_numbers(
    columns: list[Any], typed: list[pa.Array | None], beside_integers: bool
) -> list[pa.Array | None]:
    """The columns as integers, if they mix those with whole floats. Otherwise `typed`, as it is."""
    arrays = []
    for column, array in zip(columns, typed, strict=True):
        try:
            if array is None and all(
                isinstance(one, Integral | float | np.floating) and type(one) is not bool for one in column
            ):
                beside_integers |= any(isinstance(one, Integral) for one in column)
                array = pa.array(column)
            if array is None or not (
                pa.types.is_integer(array.type) or pa.types.is_floating(array.type) or not len(array)
            ):
                return typed
            beside_integers |= pa.types.is_integer(array.type)
            arrays.append(array.cast(pa.int64()))
        except (pa.ArrowException, OverflowError):
            return typed
    return arrays if beside_integers else typed


class _ObjectScalar(pa.ExtensionScalar):  # type: ignore[misc]
    def as_py(self, **_options: Any) -> Any:
        return pickle.loads(self.value.as_py())


class _ObjectType(pa.ExtensionType):  # type: ignore[misc]
    """Python objects in an Arrow column. It is never registered, so no file can make Arrow unpickle."""

    def __init__(self) -> None:
        super().__init__(pa.large_binary(), "mr_bounded.object")

    def __arrow_ext_serialize__(self) -> bytes:
        return b""

    @classmethod
    def __arrow_ext_deserialize__(cls, _storage: pa.DataType, _serialized: bytes) -> "_ObjectType":
        return _OBJECT

    def __arrow_ext_scalar_class__(self) -> type:
        return _ObjectScalar

    def to_pandas_dtype(self) -> "_ObjectType":
        return self

    def __from_arrow__(self, column: pa.Array | pa.ChunkedArray) -> Any:
        """What `to_pandas` asks of the type above."""
        from pandas.arrays import NumpyExtensionArray

        return NumpyExtensionArray(np.fromiter(column.to_pylist(), object, len(column)))


_OBJECT = _ObjectType()
