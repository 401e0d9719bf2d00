"""A large replay stays on disk. A scenario holds it by its path and its hash."""

import hashlib
import os
import weakref
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

from netmimo.errors import InputError
from netmimo.scenario.file_keys import ReplaySource, Source
from netmimo.scenario.files import open_file, source_bytes

MOST_RECORDED_BYTES = 2**20
_PIECE_BYTES = 2**18

Stamp = tuple[int, ...]
HASHED: dict[Stamp, str] = {}
"""The hash that a file had when the system last described it so. Workers are sent this too."""


def size_bytes(source: Source) -> int:
    """0 for a file that is not there, which its reader reports."""
    if source.embedded:
        return len(source.content_base64 or "") * 3 // 4
    try:
        return os.stat(os.path.expanduser(source.file or "")).st_size
    except (OSError, ValueError):
        return 0


def is_large_replay(source: Source) -> bool:
    return isinstance(source, ReplaySource) and size_bytes(source) > MOST_RECORDED_BYTES


def sha256_of(source: ReplaySource) -> str:
    if source.embedded:
        return _content_sha256(source.content, source.content_base64)
    return HeldFile(source.file or "").sha256()


@lru_cache(maxsize=1)  # A sweep asks again for each of its points.
def _content_sha256(content: str | None, content_base64: str | None) -> str:
    source = Source(content=content, content_base64=content_base64)
    return hashlib.sha256(source_bytes(source)).hexdigest()


class HeldFile:
    """An open file. It stays readable if it is moved or deleted, but it may be written to."""

    def __init__(self, path: str | Path) -> None:
        self._path, self._streams = path, {os.getpid(): open_file(path)}
        weakref.finalize(self, _close, self._streams)

    @property
    def stream(self) -> BinaryIO:
        """A forked process opens its own, since a plug-in's trial gives up those it inherits."""
        if (process := os.getpid()) not in self._streams:
            self._streams[process] = open_file(self._path)
        return self._streams[process]

    @property
    def size_bytes(self) -> int:
        return os.fstat(self.stream.fileno()).st_size

    def read(self, count: int, at: int = 0) -> bytes:
        try:
            self.stream.seek(at)
            return self.stream.read(count)
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from None

    def sha256(self) -> str:
        stamp, digest = self._stamp(), hashlib.sha256()
        for at in range(0, self.size_bytes, _PIECE_BYTES):
            digest.update(self.read(_PIECE_BYTES, at))
        HASHED[stamp] = digest.hexdigest()
        return HASHED[stamp]

    def has_hash(self, sha256: str) -> bool:
        """It is read again only if it may have changed."""
        return HASHED.get(self._stamp()) == sha256 or self.sha256() == sha256

    def _stamp(self) -> Stamp:
        """Without the device's number, which differs between hosts that share a disk."""
        status = os.fstat(self.stream.fileno())
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _close(streams: dict[int, BinaryIO]) -> None:
    for stream in streams.values():
        stream.close()
