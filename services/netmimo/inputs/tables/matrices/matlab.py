"""MATLAB files of versions 5 to 7, by way of SciPy.

SciPy trusts a file's sizes and type codes, and crashes on wrong ones, so they are checked first.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat

from netmimo.inputs.tables.matrices.variable import Variable
from netmimo.inputs.tables.sheet import MAX_UNZIPPED_BYTES, TOO_LARGE, Report

_HEADER_BYTES = 128
_NAME, _MATRIX, _COMPRESSED = 1, 14, 15
_CELL, _STRUCT, _TEXT, _NUMERIC = 1, 2, 4, range(6, 16)  # Classes of matrix.
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_TEXT_TYPES = {1, 2, 4, 16, 17, 18}
_COMPLEX = 0x800
_MAX_DEPTH, _MAX_MATRICES = 16, 100_000


def matlab_variables(data: bytes, report: Report) -> list[Variable]:
    """The numeric arrays. One in a structure is named as `result.gains`."""
    report.facts.append("MATLAB file")
    try:
        plain = _Checker(data).plain_variables(report)
        with warnings.catch_warnings(action="ignore"):
            stream = io.BytesIO(b"".join([data[:_HEADER_BYTES], *plain]))
            found = loadmat(stream)  # type: ignore[arg-type]
    except _PastLimit as error:
        raise report.error(str(error)) from None
    except Exception as error:  # SciPy raises errors of every type for a damaged file.
        raise report.error(f"cannot be read as a MATLAB file; is it damaged? ({error})") from None
    named = ((name, value) for name, value in found.items() if not name.startswith("__"))
    return [variable for name, value in named for variable in _numeric(name, value, report)]


def _numeric(name: str, value: Any, report: Report) -> Iterator[Variable]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric(f"{name}.{field}", value[field].item(), report)
    elif value.dtype == object and value.size:
        for number, item in enumerate(value.ravel("F"), 1):
            yield from _numeric(f"{name}{{{number}}}", item, report)
    else:
        report.variables[name] = None
        if value.dtype.kind in "fiuc":
            yield Variable(name, value.shape, value.dtype, lambda: value)


class _PastLimit(Exception):
    pass


class _Checker:
    def __init__(self, data: bytes) -> None:
        self._data, self._matrices = memoryview(data), 0
        self._order = "<" if data[126:128] == b"IM" else ">"

    def plain_variables(self, report: Report) -> Iterator[bytes]:
        """The variables that hold no object or sparse matrix, uncompressed. Others are listed."""
        room = MAX_UNZIPPED_BYTES
        for kind, body in self._elements(self._data[_HEADER_BYTES:], padded=False):
            if kind == _COMPRESSED:
                stream = zlib.decompressobj()
                kind, size = struct.unpack(f"{self._order}II", stream.decompress(body, 8))
                if size > room:
                    raise _PastLimit(f"{TOO_LARGE}; save only the array that is needed")
                body = memoryview(stream.decompress(stream.unconsumed_tail, size or 1))
                stream.decompress(stream.unconsumed_tail, 8)  # As far as the checksum.
                _require(stream.eof)
            room -= len(body)
            _require(kind == _MATRIX)
            if self._is_plain(body, 0):
                yield struct.pack(f"{self._order}II", kind, len(body)) + body
            else:
                texts = (text for part, text in self._elements(body) if part == _NAME)
                if name := bytes(next(texts, b"")[:100]).decode(errors="replace"):
                    report.variables[name] = None

    def _elements(self, data: memoryview, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # A small element shares eight bytes with its tag.
                _require(kind >> 16 <= 4)
                yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
                at += 8
            else:
                _require(at + 8 + size <= len(data))
                yield kind, data[at + 8 : at + 8 + size]
                at += 8 + size + (-size % 8 if padded else 0)

    def _is_plain(self, matrix: memoryview, depth: int) -> bool:
        self._matrices += 1
        if self._matrices > _MAX_MATRICES:
            raise _PastLimit(f"holds more than the limit of {_MAX_MATRICES:,} arrays")
        if not matrix:
            return True
        parts = self._elements(matrix)
        missing = (0, memoryview(b""))
        _, flags = next(parts, missing)
        _require(len(flags) == 8)
        (word,) = struct.unpack_from(f"{self._order}I", flags)
        kind = word & 0xFF
        if kind not in (_CELL, _STRUCT, _TEXT, *_NUMERIC) or depth > _MAX_DEPTH:
            return False
        (_, sizes), _name = next(parts, missing), next(parts, missing)
        _require(8 <= len(sizes) <= 128)
        shape = np.frombuffer(sizes, f"{self._order}u4").tolist()
        count = math.prod(shape)
        _require(count <= len(matrix) and max(shape) <= MAX_UNZIPPED_BYTES)
        if kind not in (_CELL, _STRUCT):
            allowed = _TEXT_TYPES if kind == _TEXT else _NUMBER_TYPES
            for _ in range(2 if word & _COMPLEX and kind != _TEXT else 1):
                _require(next(parts, missing)[0] in allowed)
        else:
            if kind == _STRUCT:
                (_, width), (_, names) = next(parts, missing), next(parts, missing)
                count *= len(names) // struct.unpack(f"{self._order}I", width)[0]
            for _ in range(count):
                part, body = next(parts, missing)
                _require(part == _MATRIX)
                if not self._is_plain(body, depth + 1):
                    return False
        _require(next(parts, None) is None)
        return True


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError("its sizes or type codes do not fit together")
