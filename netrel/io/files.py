"""Text from files in any usual encoding, and writes that happen whole or not at all."""

import codecs
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

from netrel.model.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path) -> str:
    """Decode a file by its byte-order mark, else as UTF-8, else as Windows-1252 with a warning."""
    data = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        text = data.decode("cp1252", errors="replace")
        if encoding is not None or "\ufffd" in text or "\0" in text:
            raise InputError(f"{path} line {line}: not readable text; save it as UTF-8") from None
        warn(f"{path} line {line}: not UTF-8, so read as Windows-1252; check the names")
    if "\0" in text:
        raise InputError(f"{path}: not a text file; save it as UTF-8 text")
    return text.lstrip("\ufeff").rstrip("\x1a")


def write_text(path: Path, text: str) -> None:
    """Replace one file in a single step. A symbolic link is followed, and permissions are kept."""
    path = path.resolve()
    write_files(path.parent, {path.name: text})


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


def write_files(folder: Path, texts: Mapping[str, str]) -> None:
    """Draft every file, then move each into place. If a move fails, undo those before it."""
    with tempfile.TemporaryDirectory(dir=folder, prefix=".netrel-") as scratch:
        steps = [
            (Path(scratch, f"new{n}"), Path(scratch, f"old{n}"), folder / name)
            for n, name in enumerate(texts)
        ]
        for (new, old, target), text in zip(steps, texts.values(), strict=True):
            new.write_bytes(text.encode())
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
