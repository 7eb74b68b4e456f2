"""A folder with a table for each kind of part."""

from functools import partial
from pathlib import Path

from netrel.base.errors import InputError
from netrel.io import assembly, files, risk_sheets, series_sheets, table, tabular, titles
from netrel.io.parts import PLURAL
from netrel.io.titles import Entry
from netrel.model.network import Network


def read(folder: Path, availability: float | None, variant: str = "") -> Network:
    """Read the tables of a folder, and warn of any other that is not a load profile."""
    groups = risk_sheets.table_among(entries := _entries(folder))
    chosen, others = titles.sorted_out([entry for entry in entries if entry is not groups])
    if not {kind for kind, _ in chosen} & {"link", "supply"}:
        raise InputError(f"{folder}: no table of links; it needs links.csv or branches.csv")
    timed = list(filter(series_sheets.is_timed, others))
    for entry in others:
        if entry not in timed and not entry.place.lower().endswith(".txt"):
            titles.warn_of_ignored(entry)
    sources, wish = titles.sources(chosen), ("folder", variant)
    net = assembly.network(sources, folder, availability, wish, has_groups=groups is not None)
    return series_sheets.add(risk_sheets.add(net, groups), timed)


def is_one_network(folder: Path) -> bool:
    """Whether the tables belong together, so that the links alone would be another network."""
    try:
        kinds = {titles.kind_of(entry.title) for entry in _entries(folder)} - {None}
        if "link" in kinds and risk_sheets.table_among(_entries(folder)):
            return True
    except InputError:  # one of its tables is a spreadsheet that `read` refuses
        return True
    return "supply" in kinds or kinds > {"link"}


def write(net: Network, folder: Path) -> None:
    """Write all four tables, even empty ones, so that none is left from an earlier network."""
    tabular.require_text_names(net, folder)
    texts = {f"{PLURAL[kind]}.csv": tabular.text_of(net, kind) for kind in titles.STEMS}
    for title, rows in (risk_sheets.tables_of(net) | series_sheets.tables_of(net)).items():
        texts[f"{title}.csv"] = table.text_of(rows, ",")
    files.require_readable(len(texts.get("series.csv", "")), files.MAX_BYTES, "bytes", folder)
    for entry in _entries(folder) if folder.is_dir() else ():
        kind, adds = titles.likely_kind(entry.title) or ("", False)
        is_read: object = titles.kind_of(entry.title) or (adds and titles.lists(entry, kind))
        is_read = is_read or series_sheets.is_timed(entry) or risk_sheets.table_among([entry])
        if Path(entry.place).name not in texts and is_read:
            raise InputError(
                f"{entry.place} would be read along with the new tables; "
                "remove it, or write to another folder"
            )
    files.write_folder(folder, texts)


def _entries(folder: Path) -> list[Entry]:
    paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~"))]
    tables = [path for path in paths if path.suffix.lower() in table.SUFFIXES]
    kinds = {titles.kind_of(path.stem) for path in tables}
    for path in paths:
        if (kind := titles.kind_of(path.stem)) and kind not in kinds:
            files.refuse_other_spreadsheets(path)
    return [Entry(path.stem, str(path), partial(table.grid_of_file, path)) for path in tables]
