"""Series, maintenance and storage as further tables of a folder or a workbook."""

from collections.abc import Sequence
from datetime import timedelta, timezone

import numpy as np

from netrel.base.errors import InputError
from netrel.io import cells, series_table, storage_sheets, time_table
from netrel.io.table import Grid, Row
from netrel.io.titles import Entry
from netrel.model.network import Network
from netrel.model.series import Maintenance
from netrel.model.time_axis import TimeAxis


def is_timed(entry: Entry) -> bool:
    """Tell whether a file or sheet holds series, maintenance or storage."""
    title = entry.title.casefold().strip()
    if title == "maintenance":
        return any(_is_header(row) for row in entry.grid("supply").rows[:5])
    return title == "series" or storage_sheets.is_storage(entry)


def add(net: Network, entries: Sequence[Entry]) -> Network:
    """Give a network what `is_timed` has found."""
    stored = list(filter(storage_sheets.is_storage, entries))
    storage_sheets.add(net, stored)
    for entry in (entry for entry in entries if entry not in stored):
        grid = entry.grid("supply")
        if entry.title.casefold().strip() == "series":
            _add_series(net, list(grid.rows), grid.delimiter, entry.place)
        else:
            _add_maintenance(net, grid)
    return net


def tables_of(net: Network) -> dict[str, list[list[str]]]:
    """Return the rows of the tables of storage, series and maintenance, where there are any."""
    tables = storage_sheets.tables_of(net)
    if net.time_axis is not None:
        tables["series"] = _series_rows(net, net.time_axis)
    if net.maintenance:
        rows = ([str(name), *map(cells.text_of, ends)] for name, *ends in net.maintenance)
        tables["maintenance"] = [list(Maintenance._fields), *rows]
    return tables


def _add_series(net: Network, rows: Sequence[Row], delimiter: str, place: str) -> None:
    found = time_table.of_rows(rows, delimiter, series_table.names_in(net), place)
    series_table.add(net, found, place)


def _is_header(row: Row) -> bool:
    return {cell.casefold() for cell in row.cells} >= set(Maintenance._fields)


def _add_maintenance(net: Network, grid: Grid) -> None:
    top = next(position for position, row in enumerate(grid.rows) if _is_header(row))
    headings = [cell.casefold() for cell in grid.rows[top].cells]
    rows = grid.rows[top + 1 :]
    mark = cells.decimal_mark((cell for row in rows for cell in row.cells), grid.delimiter)
    for row in rows:
        stated = dict(zip(headings, row.cells, strict=False))
        name, start, end = (stated.get(key, "") for key in Maintenance._fields)
        try:
            net.add_maintenance(name, cells.number(start, mark), cells.number(end, mark))
        except InputError as error:
            reason = str(error).removesuffix(", or leave the cell empty")
            raise InputError(f"{row.place}: {reason}") from None


def _series_rows(net: Network, axis: TimeAxis) -> list[list[str]]:
    """Return a row for each step, if its times read back as they are."""
    heading, times = _times(axis)
    names = series_table.names_in(net)
    while heading in names:
        heading += "_"
    try:
        rows = [Row("", [heading, "load"]), *(Row("", [time, "0"]) for time in times)]
        is_kept = time_table.of_rows(rows, ",", set(), "").axis == axis
    except InputError:
        is_kept = False
    if not is_kept:
        raise InputError("a table cannot hold the times of these series; write .json instead")
    amounts = np.column_stack(list(net.series.values())).tolist()
    return [
        [heading, *map(str, net.series)],
        *([time, *map(cells.text_of, row)] for time, row in zip(times, amounts, strict=True)),
    ]


def _times(axis: TimeAxis) -> tuple[str, list[str]]:
    """Return the heading and the cells of the column of times."""
    if axis.start is None:
        ends = np.arange(1, axis.steps + 1) * axis.step_hours
        return "hour ending", [cells.text_of(end) for end in ends.tolist()]
    times = [axis.start + timedelta(seconds=each) for each in axis.clock_seconds().tolist()]
    if axis.utc_offset is not None:
        offsets = (axis.utc_offset + axis.clock_shifts()).tolist()
        zones = (timezone(timedelta(seconds=offset)) for offset in offsets)
        times = [time.replace(tzinfo=zone) for time, zone in zip(times, zones, strict=True)]
    return "time", [time.isoformat(" ") for time in times]
