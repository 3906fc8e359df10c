"""A bounded store of bytes on disk, shared between processes.

Any fault is a miss: the cache only saves time, so it must never stop a fit or change one.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

from zoo import files
from zoo.errors import DataError

MAX_BYTES = 200 * 2**20
_SUFFIX = ".zoo-compiled"
_DIGEST_BYTES = 32


def folder() -> Path | None:
    """Where entries live; None if that is switched off, or others could plant code there."""
    setting = os.environ.get("ZOO_CACHE_DIR")
    if setting == "":
        return None
    path = Path(setting or platformdirs.user_cache_dir("reliability-zoo"))
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = path.stat()
    except OSError:
        return None
    if hasattr(os, "geteuid") and (status.st_uid != os.geteuid() or status.st_mode & 0o002):
        return None
    return path


def fetch(key: str) -> bytes | None:
    if (where := folder()) is None:
        return None
    path = where / (key + _SUFFIX)
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    payload = stored[_DIGEST_BYTES:]
    if stored[:_DIGEST_BYTES] != _digest(key, payload):
        return None
    with suppress(OSError):
        path.touch()
    return payload


def store(key: str, payload: bytes) -> None:
    """Keep an entry, and drop the least recently used ones that no longer fit."""
    if (where := folder()) is None:
        return
    with suppress(OSError, DataError):
        files.write_bytes(where / (key + _SUFFIX), _digest(key, payload) + payload)
        entries = [(path.stat(), path) for path in where.glob("*" + _SUFFIX)]
        used = 0
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
            used += status.st_size
            if used > MAX_BYTES:
                path.unlink(missing_ok=True)


def _digest(key: str, payload: bytes) -> bytes:
    return hashlib.sha256(key.encode() + payload).digest()
