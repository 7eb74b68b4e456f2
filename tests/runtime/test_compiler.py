"""Tuples passed by reference, and callees that are finished only within their callers."""

import gc
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from netrel.runtime import compiler
from netrel.runtime.arrays import Floats, by_reference
from netrel.runtime.compiled import Kernel, kernel, kernel_inlined, kernel_with_heap


class Bounds(NamedTuple):
    low: float
    high: float


@by_reference
class Column(NamedTuple):
    is_wanted: bool
    values: Floats


@by_reference
class Sheet(NamedTuple):
    is_negated: bool
    given: Column
    bounds: Bounds
    clipped: Column


@kernel
def _total(column):
    total = 0.0
    for value in column.values:
        total += value
    return total if column.is_wanted else 0.0


@kernel_inlined
def _clipped(sheet, row):
    low, high = sheet.bounds
    return min(max(sheet.given.values[row], low), high) * (-1 if sheet.is_negated else 1)


def _clip(sheet):
    for row in range(len(sheet.given.values)):
        sheet.clipped.values[row] = _clipped(sheet, row)
    return _total(sheet.given), _total(sheet.clipped)


def _sheet(given, clipped, *, is_negated=False):
    return Sheet(is_negated, Column(True, given), Bounds(2.0, 4.0), Column(True, clipped))


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


def test_a_kernel_reads_and_fills_nested_tuples_by_reference():
    clip, clipped = kernel(_clip), np.zeros(3)
    assert clip(_sheet(np.array([1.0, 3.0, 7.0]), clipped, is_negated=True)) == (11, -9)
    assert clipped.tolist() == [-2, -3, -4]
    assert "Sheet_at_" in str(clip.dispatcher(is_entry=True).signatures)
    assert _total(Column(False, clipped)) == 0


def test_fields_of_a_reference_may_share_their_memory():
    values = np.array([1.0, 3.0, 7.0])
    assert kernel(_clip)(_sheet(values, values)) == (9, 9)


def test_references_to_other_types_of_arrays_get_code_of_their_own():
    values = np.arange(6.0)
    forms = values, values[::2], values.astype(np.int32)
    assert [_total(Column(True, form)) for form in forms] == [15, 6, 15]


def test_a_kernel_with_a_heap_neither_keeps_nor_frees_the_arrays_of_a_reference():
    @kernel_with_heap
    def values_of(column):
        return column.values

    column = Column(True, np.ones(3))
    values_of(column)
    gc.collect()
    before = sys.getrefcount(column.values)
    assert all(values_of(column) is column.values for _ in range(5))
    after = sys.getrefcount(column.values)
    assert after == before


@pytest.mark.parametrize("has_hooks", [True, False])
def test_callees_are_linked_and_cached_with_and_without_hooks(has_hooks, empty_cache, monkeypatch):
    def caller():
        inner = kernel(lambda number: number + 1)
        middle = kernel_inlined(lambda number: 2 * inner(number))
        return kernel(lambda number: middle(number) + inner(number))

    if not has_hooks:
        monkeypatch.setattr(compiler, "_has_hooks", lambda library: False)
    assert caller()(4) == 15
    assert len(list(empty_cache.rglob("*.bin"))) == 3


@pytest.mark.skipif(numba.version_info.short < (0, 62), reason="older versions lack the hooks")
def test_no_machine_code_is_made_of_a_callee_alone(empty_cache):
    inner = kernel(lambda number: number + 1)
    assert kernel(lambda number: 2 * inner(number))(4) == 10
    (compiled,) = inner.dispatcher(is_entry=False).overloads.values()
    assert not list(compiled.library.get_defined_functions())


def test_a_callee_that_holds_an_address_is_not_cached(empty_cache):
    table = np.arange(200_000.0)  # Numba copies only smaller arrays into the code
    inner = kernel(lambda place: table[place])
    assert kernel(lambda place: 2 * inner(place))(21) == 42
    assert not list(empty_cache.rglob("*.bin"))


@pytest.mark.parametrize("is_collecting", [True, False])
def test_a_failed_compilation_leaves_the_garbage_collector_as_it_was(is_collecting):
    (gc.enable if is_collecting else gc.disable)()
    try:
        with pytest.raises(numba.TypingError, match="missing"):
            Kernel(lambda column: column.missing)(Column(True, np.ones(1)))
        assert gc.isenabled() == is_collecting
    finally:
        gc.enable()
