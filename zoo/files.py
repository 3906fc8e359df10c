"""Writing a file whole or not at all, and never over one that would be lost.

Each file that this program writes ends with the SHA-256 of all that comes before, in a place that
its format passes over. That is how its own unchanged output is known again.
"""

import hashlib
import os
import secrets
import shutil
from dataclasses import dataclass
from pathlib import Path

from zoo.errors import DataError
from zoo.messages import Message, Option

type PathLike = str | os.PathLike[str]

AUTHOR = "reliability-zoo"
SAVED = b"\x89HDF"
"""How a saved fit begins."""
_MARK, _DIGITS = b"reliability-zoo sha256 ", 64


@dataclass(frozen=True)
class Kind:
    """A kind of file, and the bytes that stand before and after its digest."""

    title: str
    suffixes: tuple[str, ...]
    before: bytes = b"\n"
    after: bytes = b""

    def with_room(self, content: bytes) -> bytes:
        """Return the content, ready for the digest to follow."""
        return content + self.before

    def sealed(self, content: bytes) -> bytes:
        body = self.with_room(content) + _MARK
        return body + hashlib.sha256(body).hexdigest().encode() + self.after

    def is_intact(self, content: bytes) -> bool | None:
        """Whether a file is as it was written; None if it bears no digest of ours."""
        end = len(content) - len(self.after) - _DIGITS
        if content[end - len(_MARK) : end] != _MARK:
            return None
        return content[end:] == hashlib.sha256(content[:end]).hexdigest().encode() + self.after


class Archive(Kind):
    """The digest is the comment of a ZIP archive, whose last two bytes give its length."""

    def with_room(self, content: bytes) -> bytes:
        return content[:-2] + (len(_MARK) + _DIGITS).to_bytes(2, "little")


class Delimited(Kind):
    """The digest is the last cell, under a last column that is otherwise empty."""

    def with_room(self, content: bytes) -> bytes:
        return content.rstrip(b"\r\n")


TABLE = Delimited("a table of parts", (".csv",), after=b"\n")
WORD = Archive("a report", (".docx",))
WORKBOOK = Archive("a workbook", (".xlsx",))
HTML = Kind("a report", (".html", ".htm"), b"\n<!-- ", b" -->\n")
NETCDF = Kind("a saved fit", (".nc", ".nc4", ".netcdf"))
PICTURES = {
    ".png": Kind("a plot", (".png",)),
    ".svg": Kind("a plot", (".svg",), b"<!-- ", b" -->\n"),
    ".pdf": Kind("a plot", (".pdf",), b"% ", b"\n%%EOF\n"),
}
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


def check_destination(path: PathLike, kind: Kind, overwrite: bool = False) -> Path:
    """The real path to write to, or a DataError that says why it cannot be written."""
    try:
        target = Path(path).expanduser().resolve()
        if target.is_dir():
            raise DataError(f"Cannot write {path}: it is a folder. Give a file name.")
        if not target.parent.is_dir():
            raise DataError(f"Cannot write {path}: its folder does not exist.")
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise DataError(f"Cannot write {path}: it is read-only or not an ordinary file.")
        held = target.read_bytes() if target.exists() and not overwrite else b""
        if held and not kind.is_intact(held):
            raise DataError(
                Message(
                    f"Cannot write {path}: it exists and is not {kind.title} just as this program "
                    "wrote it, so it would be lost. Give another name; or to replace it, ",
                    Option("overwrite", True),
                    ".",
                )
            )
        probe = _beside(target)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None
    return target


def write(path: PathLike, kind: Kind, content: bytes, overwrite: bool = False) -> Path:
    """Write the content with its digest, and return the real path."""
    write_bytes(target := check_destination(path, kind, overwrite), kind.sealed(content))
    return target


def write_bytes(target: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    partial = _beside(target)
    try:
        partial.write_bytes(content)
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise _unwritable(target, error) from None
    finally:
        partial.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".zoo-{secrets.token_hex(8)}.partial")


def _unwritable(path: PathLike, error: OSError) -> DataError:
    return DataError(f"Cannot write {path}: {error.strerror or error}.")
