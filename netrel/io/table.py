"""Delimited text as a header and rows, whatever its delimiter and whatever stands above it."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from netrel.io import columns, files
from netrel.io.parts import REQUIRED
from netrel.model.errors import InputError

SUFFIXES = (".csv", ".tsv")

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 30


class Row(NamedTuple):
    """The trimmed cells of one row, and its file and line."""

    place: str
    cells: list[str]


class Table(NamedTuple):
    """A header and the rows below it, each as long as the header."""

    header: Row
    rows: list[Row]
    delimiter: str


def read(path: Path, kind: str) -> Table:
    """Read a table of one kind of part. Its header is the first row that names what it needs."""
    text = files.read_text(path)
    delimiter, skipped = _find_header(path, text, kind)
    header, *rows = islice(_rows(path, text, delimiter), skipped, None)
    while not header.cells[-1]:
        header.cells.pop()
    width = len(header.cells)
    kept = []
    for place, cells in rows:
        if width > 1 and cells[0].startswith("#") and not any(cells[1:]) and len(cells) < width:
            continue
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{place}: {len(cells)} cells under {width} columns; give each column one cell, "
                f"and quote a cell that holds {delimiter!r}"
            )
        if cells[:width] != header.cells:
            kept.append(Row(place, cells[:width]))
    return Table(header, kept, delimiter)


def text_of(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    """Return rows as delimited text."""
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def _find_header(path: Path, text: str, kind: str) -> tuple[str, int]:
    """Return the delimiter and the number of rows above the header, or else the nearest miss."""
    best: dict[tuple[str, int], tuple[bool, int]] = {}
    for delimiter in _DELIMITERS:
        rows = _rows(path, text, delimiter, strict=False)
        for position, row in enumerate(islice(rows, _ROWS_ABOVE_HEADER)):
            named = columns.recognised(kind, row.cells)
            complete = named.issuperset(REQUIRED[kind])
            best[delimiter, position] = complete, len(named)
            if complete and len(row.cells) > 1:
                break
    if not best:
        raise InputError(f"{path}: the file is empty; it needs a header that names the columns")
    return max(best, key=best.__getitem__)


def _rows(path: Path, text: str, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=False
    )
    line = 1
    try:
        for cells in reader:
            if strict and _swallows_rows(cells, delimiter):
                raise InputError(f"{path} line {line}: a quote is not closed; close or remove it")
            trimmed = [cell.strip().strip("\u200b\ufeff") for cell in cells]
            if any(trimmed):
                yield Row(f"{path} line {line}", trimmed)
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{path} line {line}: {error}; look for an open quote") from None


def _swallows_rows(cells: Sequence[str], delimiter: str) -> bool:
    """Whether a cell holds a further line with as many delimiters as a whole row."""
    return any(
        line.count(delimiter) >= max(1, len(cells) - 1)
        for cell in cells
        for line in cell.splitlines()[1:]
    )
