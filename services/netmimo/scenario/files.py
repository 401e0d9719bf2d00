"""A user's file as bytes and as text, within stated limits."""

import base64
import codecs
import glob
import io
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from netmimo.errors import InputError
from netmimo.scenario.file_keys import GainSource, Source
from netmimo.scenario.section import MAX_CELLS

MAX_FILE_BYTES = 64 * 2**20
GUESSED_ENCODING = "Windows-1252"
LOOSE_FILES = b"netmimo: loose files"  # The comment of an archive made from a folder or a pattern.

_LIMIT = f"{MAX_FILE_BYTES >> 20} MiB"
_LITTER = ("thumbs.db", "desktop.ini")
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)


def label_of(source: Source) -> str:
    """What messages call the file."""
    return Path(source.file).name if source.file else "the content"


def is_hidden(path: str) -> bool:
    """Whether a file is one that a system leaves in folders and archives."""
    name = path.rpartition("/")[2].lower()
    return "__MACOSX" in path or name.startswith((".", "~$")) or name in _LITTER


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sorted so that `site2` comes before `site10`."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda m: m[0].zfill(20), name), name))


def names_several(path: str) -> bool:
    """Whether a path is a folder, or a pattern such as `site_*.csv`."""
    path = os.path.expanduser(path)
    return os.path.isdir(path) or (bool(set("*?") & set(path)) and not os.path.exists(path))


def _as_archive(path: str) -> bytes:
    """The files of a folder or a pattern as one zip archive, which travels like any file."""
    pattern = os.path.expanduser(path)
    if os.path.isdir(pattern):
        pattern = os.path.join(pattern, "*")
    matches = islice(glob.iglob(pattern.replace("[", "[[]")), 2 * MAX_CELLS)
    found = [name for name in matches if os.path.isfile(name) and not is_hidden(name)]
    if not 1 <= len(found) <= MAX_CELLS:
        raise InputError(f"{path} should name from 1 to {MAX_CELLS:,} files, not {len(found):,}")
    folder = os.path.commonpath([os.path.dirname(os.path.abspath(name)) for name in found])
    total = 0
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.comment = LOOSE_FILES
        for name in in_natural_order(found):
            total += len(data := read_file(name))
            if total > MAX_FILE_BYTES:
                raise InputError(f"{path} comes to more than the limit of {_LIMIT}")
            member = zipfile.ZipInfo(os.path.relpath(name, folder))  # With no date.
            archive.writestr(member, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return _within_limit(packed.getvalue(), path)


def read_file(path: str | Path) -> bytes:
    with open_file(path) as stream, _reading(path):
        return _within_limit(stream.read(MAX_FILE_BYTES + 1), str(path))


def open_file(path: str | Path) -> BinaryIO:
    with _reading(path):
        return open(Path(path).expanduser(), "rb")


@contextmanager
def _reading(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"no such file: {path}") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def source_bytes(source: Source) -> bytes:
    """The file's bytes: its embedded content if it has any, else what its path holds."""
    if source.content is not None:
        return _within_limit(source.content.encode(), label_of(source))
    if source.content_base64 is None:
        path = source.file or ""
        several = isinstance(source, GainSource) and names_several(path)
        return _as_archive(path) if several else read_file(path)
    try:
        data = base64.b64decode("".join(source.content_base64.split()), validate=True)
    except ValueError:
        raise InputError("content_base64 is not valid base64") from None
    return _within_limit(data, label_of(source))


def decode(data: bytes, label: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with plain line ends, and the name of its encoding."""
    chosen = encoding or _unicode_form(data)
    try:
        text = data.decode(chosen or "UTF-8")
    except (LookupError, ValueError) as error:
        if not isinstance(error, UnicodeError):
            raise InputError(f"{encoding!r} is not a known text encoding") from None
        if chosen:
            raise InputError(f"{label} is not valid {chosen}; is it damaged?") from None
        # Code pages agree on digits and punctuation, so a wrong one can only garble names.
        text, chosen = _mostly_utf8(data) or data.decode("cp1252", "replace"), GUESSED_ENCODING
    text = text.rstrip("\x00\x1a")
    if len(re.findall("[\x01-\x08\x0e-\x1a]", text[:4096])) > 2 + min(len(text), 4096) / 100:
        raise InputError(f"{label} is not a text file, nor of a format that netmimo reads")
    text = text.replace("\ufeff", "").replace("\x00", "")
    return text.replace("\r\n", "\n").replace("\r", "\n"), chosen or "UTF-8"


def looks_garbled(text: str) -> bool:
    """Whether text read as Windows-1252 has runs of odd letters, as other scripts give."""
    return re.search(r"[^\x00-\x7f]{4}|\ufffd|ƒ.ƒ", text) is not None


def _mostly_utf8(data: bytes) -> str | None:
    """The text of a UTF-8 file into which a few Windows-1252 bytes were pasted."""
    text = data.decode(errors="surrogateescape")
    if re.search("[\udc80-\udcff]{3}", text) or len(text) == len(data):
        return None
    strays = bytes(range(128, 256)).decode("cp1252", "replace")
    return text.translate(dict(enumerate(strays, 0xDC80)))


def _unicode_form(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[:4096:2], data[1:4096:2]
    for name, low, high in (("UTF-16-LE", even, odd), ("UTF-16-BE", odd, even)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return name
    return None


def _within_limit(data: bytes, label: str) -> bytes:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{label} is larger than the limit of {_LIMIT}")
    return data
