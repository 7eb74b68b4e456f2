"""Text from files in any usual encoding, and writes that happen whole or not at all."""

import codecs
import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from netrel.base.errors import InputError, warn
from netrel.io import hints

MAX_BYTES = 64 * 2**20
MAX_DEPTH = 100
TOO_DEEP = f"nested too deeply, over the limit of {MAX_DEPTH} levels; check the brackets or tags"

_WAY_OUT = "save it as UTF-8, or state its encoding (encoding=, --encoding)"
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".xlsm", ".ods", ".numbers")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    """Return a file's content, unless it is over the limit."""
    if path.stat().st_size <= MAX_BYTES:
        with path.open("rb") as file:
            # A pipe states no size.
            if len(data := file.read(MAX_BYTES + 1)) <= MAX_BYTES:
                return data
    raise InputError(f"{path}: over the limit of {MAX_BYTES >> 20} MiB; leave out what is not read")


def refuse_other_spreadsheets(path: Path) -> None:
    """Refuse the spreadsheet formats that are neither read nor written."""
    if path.suffix.lower() in _OTHER_SPREADSHEETS and not path.is_dir():
        raise InputError(f"{path}: {path.suffix} is not supported; save it as .xlsx or CSV")


def read_text(path: Path) -> str:
    """Decode by the byte-order mark, the user's word, UTF-8 or, with a warning, Windows-1252."""
    data = read_bytes(path)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: not a text file; if it is a workbook, save it as .xlsx")
    stated = hints.current().encoding
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), stated)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        text = data.decode("cp1252", errors="replace")
        if encoding is not None or "\ufffd" in text or "\0" in text:
            raise InputError(f"{path} line {line}: not readable text; {_WAY_OUT}") from None
        warn(f"{path} line {line}: not UTF-8, so read as Windows-1252; if wrong, {_WAY_OUT}")
    if "\0" in text:
        raise InputError(f"{path}: not a text file; save it as UTF-8 text")
    return text.lstrip("\ufeff").rstrip("\x1a")


def write_text(path: Path, text: str) -> None:
    """Replace one file by UTF-8 text."""
    write_bytes(path, text.encode())


def write_bytes(path: Path, data: bytes) -> None:
    """Replace one file in a single step. A symbolic link is followed, and permissions are kept."""
    path = path.resolve()
    write_files(path.parent, {path.name: data})


def write_folder(folder: Path, texts: Mapping[str, str]) -> None:
    """Write files into a folder. A new folder appears only when it is complete."""
    if folder.exists():
        write_files(folder, texts)
        return
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".netrel-") as scratch:
        draft = Path(scratch, "draft")
        draft.mkdir()
        write_files(draft, texts)
        draft.rename(folder)


def write_files(folder: Path, texts: Mapping[str, str | bytes]) -> None:
    """Draft every file, then move each into place. If a move fails, undo those before it."""
    for name in texts:
        # Moving a draft into place needs only the folder's permission, so ask for the file's.
        if (path := folder / name).is_file() and not _is_writable(path):
            raise InputError(f"{path}: the file is read-only; allow writing, or use another name")
    with tempfile.TemporaryDirectory(dir=folder, prefix=".netrel-") as scratch:
        steps = [
            (Path(scratch, f"new{n}"), Path(scratch, f"old{n}"), folder / name)
            for n, name in enumerate(texts)
        ]
        for (new, old, target), text in zip(steps, texts.values(), strict=True):
            new.write_bytes(text.encode() if isinstance(text, str) else text)
            if target.exists():
                shutil.copy2(target, old, follow_symlinks=False)
                shutil.copymode(target, new)
        try:
            for new, _, target in steps:
                new.replace(target)
        except BaseException:
            for new, old, target in steps:
                if not new.exists() and (old.is_symlink() or old.exists()):
                    old.replace(target)
                elif not new.exists():
                    target.unlink()
            raise


def require_readable(size: int, most: int, unit: str, path: Path) -> None:
    """Refuse to save series that are over the limit for reading them."""
    if size > most:
        raise InputError(
            f"{path}: with its series the network takes {size:,} {unit}, and no more than {most:,} "
            "can be read back; save it without them, and keep them in tables of their own"
        )


def _is_writable(path: Path) -> bool:
    # The mode counts too, since the superuser has access to any file.
    return os.access(path, os.W_OK) and bool(path.stat().st_mode & 0o222)
