"""Writing a file whole or not at all."""

import os
import secrets
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from zoo.errors import DataError

type PathLike = str | os.PathLike[str]

AUTHOR = "reliability-zoo"
# How workbooks and saved fits begin, whatever they have been named.
_DOCUMENTS = (b"pk\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89hdf")


@dataclass(frozen=True)
class Kind:
    """A kind of file, known by its name's ending or by how it begins."""

    title: str
    suffixes: tuple[str, ...]
    beginnings: tuple[bytes, ...]

    def holds(self, path: Path) -> bool:
        with path.open("rb") as file:
            start = file.read(200).removeprefix(b"\xef\xbb\xbf").lstrip().lower()
        if not start or start.startswith(self.beginnings):
            return True
        return path.suffix.lower() in self.suffixes and not start.startswith(_DOCUMENTS)


class OfficeKind(Kind):
    """A document or a workbook may be the user's own, so only one that names us is of this kind."""

    def holds(self, path: Path) -> bool:
        try:
            with zipfile.ZipFile(path) as archive:
                return AUTHOR.encode() in archive.read("docProps/core.xml")
        except (zipfile.BadZipFile, KeyError):
            return not path.stat().st_size


class TableKind(Kind):
    """A CSV file may be the user's data, so only one with our header is of this kind."""

    def holds(self, path: Path) -> bool:
        with path.open("rb") as file:
            header = file.readline(1000)
        return not header or b",units,failures,estimate,at_least," in header


TABLE = TableKind("a table of parts that this program wrote", (".csv",), ())
WORD = OfficeKind("a report that this program wrote", (".docx",), ())
WORKBOOK = OfficeKind("a workbook that this program wrote", (".xlsx",), ())
HTML = Kind("an HTML page", (".html", ".htm"), (b"<!doctype html", b"<html"))
NETCDF = Kind("a saved fit", (".nc", ".nc4", ".netcdf"), (b"\x89hdf",))
PICTURE = Kind("a picture", (".png", ".svg", ".pdf"), ())


_OTHER_FORMATS = ".pdf .doc .docm .odt .rtf .xls .xlsm .ods .csv .ppt .pptx .png .jpg .jpeg .svg"
_OTHER_FORMATS += " .md .tex .json .xml .zip"


def report_kind(path: PathLike) -> Kind:
    """By the name's ending. One that names no format at all gets HTML."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS.split():
        way = "print that to PDF from a browser or from Word" if suffix == ".pdf" else ""
        raise DataError(
            f"Cannot write {path}: a report is not made as {suffix}. End the name in .html, .docx "
            f"or .xlsx, and {way or 'save it in another form from there'}."
        )
    return next((kind for kind in (WORD, WORKBOOK) if suffix in kind.suffixes), HTML)


def check_destination(path: PathLike, kind: Kind | None = None) -> Path:
    """The real path to write to, or a DataError that says why it cannot be written."""
    try:
        target = Path(path).expanduser().resolve()
        if target.is_dir():
            raise DataError(f"Cannot write {path}: it is a folder. Give a file name.")
        if not target.parent.is_dir():
            raise DataError(f"Cannot write {path}: its folder does not exist.")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise DataError(f"Cannot write {path}: it is read-only or not an ordinary file.")
        if kind and target.exists() and not kind.holds(target):
            raise DataError(
                f"Cannot write {path}: it exists and is not {kind.title}, so it would be lost. "
                f"Give another name, ending in {kind.suffixes[0]}."
            )
        probe = _beside(target)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None
    return target


@contextmanager
def replacing(path: PathLike, kind: Kind | None = None) -> Iterator[Path]:
    """Yield a temporary path that takes the place of ``path`` if the block succeeds."""
    target = check_destination(path, kind)
    partial = _beside(target)
    try:
        yield partial
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        partial.unlink(missing_ok=True)


def write(path: PathLike, kind: Kind, content: bytes) -> Path:
    """Returns the real path."""
    with replacing(target := check_destination(path, kind)) as partial:
        partial.write_bytes(content)
    return target


def _beside(target: Path) -> Path:
    return target.with_name(f".zoo-{secrets.token_hex(8)}.partial")


def _unwritable(path: PathLike, error: OSError) -> DataError:
    return DataError(f"Cannot write {path}: {error.strerror or error}.")
