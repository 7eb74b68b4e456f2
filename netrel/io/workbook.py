"""An xlsx workbook with a sheet for each kind of part."""

from pathlib import Path

from netrel.base.errors import InputError, warn
from netrel.io import (
    assembly,
    files,
    links_csv,
    risk_sheets,
    series_sheets,
    table,
    tabular,
    titles,
    xlsx,
    xlsx_archive,
)
from netrel.io.parts import PLURAL
from netrel.io.titles import Entry
from netrel.model.network import Network


def read(path: Path, availability: float | None, variant: str = "") -> Network:
    """Read the sheets that are named as a folder's tables are. That of links may have any name."""
    sheets, timed = [], []
    for sheet in xlsx.read(path):
        if series_sheets.is_timed(entry := _entry(path, sheet)):
            timed.append(entry)
        elif not sheet.hidden or titles.kind_of(sheet.title):
            sheets.append(sheet)
    return series_sheets.add(_parts(path, sheets, availability, variant), timed)


def _parts(
    path: Path, sheets: list[xlsx.Sheet], availability: float | None, variant: str
) -> Network:
    groups = risk_sheets.table_among(entries := [_entry(path, sheet) for sheet in sheets])
    chosen, others = titles.sorted_out([entry for entry in entries if entry is not groups])
    if all(kind != "link" or titles.likely_kind(one.title) == (kind, True) for kind, one in chosen):
        links = [entry for entry in others if entry.grid("link").fit("link").complete]
        if len(links) > 1:
            raise titles.both_list(links[0], links[1], "link")
        chosen = [*(("link", entry) for entry in links), *chosen]
        others = [entry for entry in others if entry not in links]
    if not chosen and len(others) == 1 and groups is None:
        return links_csv.of_grid(others[0].grid("link"), path, availability, ("xlsx", variant))
    if not {kind for kind, _ in chosen} & {"link", "supply"}:
        if len(others) != 1:
            raise InputError(f"{path}: no sheet of links; name it links or branches")
        chosen.append(("link", others.pop()))  # so that the error names the column that it lacks
    for entry in others:
        titles.warn_of_ignored(entry)
    for sheet in sheets:
        if sheet.hidden:
            place = table.place_of(path, sheet)
            warn(f"{place} is hidden, and is read all the same; to leave it out, rename it")
    sources = titles.sources(chosen)
    if all(source.kind == "link" and not source.table.rows for source in sources):
        raise InputError(f"{path}: no links below the header; give each link a row")
    wish, has_groups = ("xlsx", variant), groups is not None
    net = assembly.network(sources, path, availability, wish, has_groups=has_groups)
    return risk_sheets.add(net, groups)


def write(net: Network, path: Path) -> None:
    """Write all four sheets, the links first. An empty one shows its headings."""
    tabular.require_text_names(net, path)
    kinds = ("link", "node", "supply", "demand")
    sheets = {PLURAL[kind]: tabular.rows_of(net, kind) for kind in kinds}
    sheets |= risk_sheets.tables_of(net)
    sheets |= series_sheets.tables_of(net)
    if net.series:
        cells = sum(len(row) for rows in sheets.values() for row in rows)
        files.require_readable(cells, xlsx_archive.MAX_CELLS, "cells", path)
    files.write_bytes(path, xlsx.bytes_of(sheets))


def _entry(path: Path, sheet: xlsx.Sheet) -> Entry:
    place = table.place_of(path, sheet)
    return Entry(sheet.title, place, lambda _: table.grid_of_sheet(path, sheet))
