"""Fingerprints of ids, and the hash table that numbers them.

In come ids, as integers or as text in Arrow's form of offsets and bytes. Out comes a small number for each
distinct one, from a table with open addressing. Slots are prefetched, as most probes miss the cache.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined, intrinsic
from mr_bounded.kernel.primitives.csr import AHEAD
from mr_bounded.kernel.primitives.simd import prefetch

_U = np.uint64
_LOW = _U(0xFFFFFFFF)


class Text(NamedTuple):
    offsets: Array
    data: Array


@inlined
def _mix(value: np.uint64) -> np.uint64:
    """One to one, so an integer's fingerprint is as good as the integer."""
    value = (value ^ value >> _U(32)) * _U(0xBF58476D1CE4E5B9)
    value = (value ^ value >> _U(29)) * _U(0x94D049BB133111EB)
    return value ^ value >> _U(32)


@compiled
def print_integers(values: Array, prints: Array) -> None:
    for i in range(len(values)):
        prints[i] = _mix(_U(values[i]))


@compiled
def print_texts(text: Text, like_integers: bool, prints: Array) -> None:
    """The low half is the text's length. If asked, an integer's text gets that integer's high half."""
    for i in range(len(prints)):
        start, end = np.int64(text.offsets[i]), np.int64(text.offsets[i + 1])
        is_integer, value = _integer(text.data, start, end) if like_integers else (False, _U(0))
        prints[i] = _mix(value if is_integer else _folded(text.data, start, end)) & ~_LOW | _U(end - start)


@inlined
def _integer(data: Array, start: np.int64, end: np.int64) -> tuple[bool, np.uint64]:
    negative = start < end and data[start] == ord("-")
    value, at = _U(0), start + negative
    while at < min(end, start + 20) and ord("0") <= data[_U(at)] <= ord("9"):
        value, at = value * _U(10) + _U(data[_U(at)] - ord("0")), at + 1
    return at == end, _U(0) - value if negative else value


@inlined
def _folded(data: Array, start: np.int64, end: np.int64) -> np.uint64:
    value = _U(0)
    for at in range(start, end - 8, 8):
        value = _mix(value ^ _word(data, at))
    return value ^ _last_word(data, start, end)


@inlined
def _last_word(data: Array, start: np.int64, end: np.int64) -> np.uint64:
    """It may overlap the word before, but reads nothing outside the text."""
    if end - start >= 8:
        return _U(_word(data, end - 8))
    word = _U(0)
    for at in range(start, end):
        word = word << _U(8) | _U(data[_U(at)])
    return word


@intrinsic
def _word(_typing: Any, data: Any, at: Any) -> Any:
    """The eight bytes from data[at]."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        first = builder.gep(context.make_array(data)(context, builder, args[0]).data, [args[1]])
        return builder.load(builder.bitcast(first, ir.IntType(64).as_pointer()), align=1)

    return types.uint64(data, types.int64), generate


@inlined
def _home(table: Array, fingerprint: np.uint64) -> np.uint64:
    # Mixed again: the high bits have chosen the part, so they are alike throughout one.
    return (fingerprint * _U(0x9E3779B97F4A7C15) >> _U(32)) * _U(len(table)) >> _U(32)


@inlined
def _next(table: Array, slot: np.uint64) -> np.uint64:
    return slot + _U(1) if slot + _U(1) < len(table) else _U(0)


@compiled
def number_ids(table: Array, count: int, prints: Array, text: Text, known: Text, numbers: Array) -> int:
    """Look each id up, or give it the next number. Returns how many numbers are now given.

    A slot holds a fingerprint, and then 1 + the number under where the id's text starts in `known`. For
    integers, `text` has no offsets. The table and `known` have room for every id to be new.
    """
    is_text, last = len(text.offsets) > 0, len(prints) - 1
    for i, fingerprint in enumerate(prints):
        prefetch(table, 2 * np.int64(_home(table, prints[min(i + 2 * AHEAD, last)])))
        if is_text:
            prefetch(known.data, np.int64(table[_home(table, prints[min(i + AHEAD, last)]), 1] >> _U(32)))
        slot = _home(table, fingerprint)
        while table[slot, 1] and not (
            table[slot, 0] == fingerprint and (not is_text or _same(text, i, known, table[slot, 1] >> _U(32)))
        ):
            slot = _next(table, slot)
        if not table[slot, 1]:
            start = _append(text, i, known, count) if is_text else 0
            count += 1
            table[slot, 0], table[slot, 1] = fingerprint, _U(start) << _U(32) | _U(count)
        numbers[i] = (table[slot, 1] & _LOW) - _U(1)
    return count


@compiled
def rehash(old: Array, table: Array) -> None:
    for i in range(len(old)):
        if old[i, 1]:
            slot = _home(table, old[i, 0])
            while table[slot, 1]:
                slot = _next(table, slot)
            table[slot, 0], table[slot, 1] = old[i, 0], old[i, 1]


@inlined
def _same(text: Text, i: int, known: Text, start: np.uint64) -> bool:
    """Their fingerprints agree, and so their lengths do."""
    first, end = np.int64(text.offsets[i]), np.int64(text.offsets[i + 1])
    shift = np.int64(start) - first
    for at in range(first, end - 8, 8):
        if _word(text.data, at) != _word(known.data, at + shift):
            return False
    return bool(_last_word(text.data, first, end) == _last_word(known.data, first + shift, end + shift))


@inlined
def _append(text: Text, i: int, known: Text, count: int) -> int:
    start, letters = known.offsets[count], text.data[text.offsets[i] : text.offsets[i + 1]]
    for at in range(len(letters)):
        known.data[start + at] = letters[at]
    known.offsets[count + 1] = start + len(letters)
    return int(np.int64(start))
