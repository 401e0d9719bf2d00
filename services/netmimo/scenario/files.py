"""A user's file as bytes and as text, within stated limits."""

import base64
import codecs
import re
from pathlib import Path

from netmimo.errors import InputError
from netmimo.scenario.file_keys import Source

MAX_FILE_BYTES = 64 * 2**20
GUESSED_ENCODING = "Windows-1252"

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


def read_file(path: str | Path) -> bytes:
    try:
        with open(Path(path).expanduser(), "rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"no such file: {path}") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    return _within_limit(data, str(path))


def source_bytes(source: Source) -> bytes:
    """The file's bytes: its embedded content if it has any, else what its path holds."""
    if source.content is not None:
        return _within_limit(source.content.encode(), label_of(source))
    if source.content_base64 is None:
        return read_file(source.file or "")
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
    except LookupError:
        raise InputError(f"{encoding!r} is not a known text encoding") from None
    except UnicodeError:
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
        raise InputError(f"{label} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return data
