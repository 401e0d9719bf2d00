"""Tells a file's format from its bytes, and opens it as a sheet."""

import bz2
import gzip
import io
import lzma
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from netmimo.errors import InputError
from netmimo.inputs.tables.delimited import read_delimited
from netmimo.inputs.tables.geojson import looks_like_json, read_json
from netmimo.inputs.tables.numbers import as_cell
from netmimo.inputs.tables.sheet import (
    MAX_ROWS,
    MAX_SHEET_CELLS,
    MAX_UNZIPPED_BYTES,
    Report,
    Row,
    Sheet,
    listed,
    quoted,
)
from netmimo.scenario.file_keys import TableSource
from netmimo.scenario.files import GUESSED_ENCODING, decode, looks_garbled, source_bytes

_COMPRESSED: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh9": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
_CAPTURE = (
    "a packet capture; export it with: tshark -r FILE -T fields -E header=y "
    "-e frame.time_relative -e frame.len -e ip.dst"
)
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"PAR1": "a Parquet file; save it as CSV",
    b"MATLAB": "a MATLAB file; save it as CSV with writematrix",
    b"\x89HDF": "an HDF5 file; save it as CSV",
    b"SQLite": "a database or GeoPackage; save it as CSV or GeoJSON",
    b"\x00\x00\x27\x0a": "a shapefile; save it as GeoJSON",
    b"%PDF": "a PDF document, not a table",
    b"version https://git-lfs": "a Git LFS pointer, not the data; run git lfs pull",
    **dict.fromkeys((b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1"), _CAPTURE),
    b"\x0a\x0d\x0d\x0a": _CAPTURE,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_TOO_LARGE = f"unzips to more than the limit of {MAX_UNZIPPED_BYTES >> 20} MiB"


def open_sheet(source: TableSource, report: Report) -> Sheet:
    try:
        data = source_bytes(source)
    except InputError as error:
        raise InputError.at(f"{report.key}.file", str(error)) from None
    try:
        data = _unzipped(data, source, report)
    except _DAMAGE as error:
        raise report.error(f"cannot be unzipped; is it damaged or cut short? ({error})") from None
    for start, what in _UNREAD.items():
        if data.startswith(start):
            raise report.error(f"is {what}")
    if data.startswith(b"PK\x03\x04"):
        report.unit = "row"
        return Sheet(_workbook_rows(data, source.sheet, report))
    if data.startswith(b"\x93NUMPY"):
        report.unit = "row"
        return Sheet(_array_rows(data, report))
    text = _text(data, source, report)
    if looks_like_json(text):
        return read_json(text, report)
    if text[:200].lstrip().lower().startswith(("<?xml", "<!doctype", "<html", "<kml")):
        raise report.error("is XML, KML or a web page; save the table as CSV or GeoJSON")
    return read_delimited(text, source.delimiter, report)


def _text(data: bytes, source: TableSource, report: Report) -> str:
    stated = source.encoding if source.content is None else None
    try:
        text, encoding = decode(data, report.label, stated)
    except InputError as error:
        raise InputError.at(report.key, str(error)) from None
    report.facts.append(f"{encoding} text")
    if encoding == GUESSED_ENCODING and not stated and looks_garbled(text):
        report.warn(
            f"is not UTF-8, and its names look garbled as {encoding}; set {report.key}.encoding "
            "to its code page, such as cp1251, gbk or cp932. Numbers are not affected"
        )
    return text


def _unzipped(data: bytes, source: TableSource, report: Report) -> bytes:
    """The file inside any compression. A workbook stays zipped, once its size is checked."""
    for start, (name, opener) in _COMPRESSED.items():
        if data.startswith(start):
            report.facts.append(name)
            with opener(io.BytesIO(data)) as stream:
                data = stream.read(MAX_UNZIPPED_BYTES + 1)
            if len(data) > MAX_UNZIPPED_BYTES:
                raise report.error(_TOO_LARGE)
    for _ in range(2):  # An archive may hold a workbook, whose size needs checking in turn.
        if not data.startswith(b"PK\x03\x04"):
            return data
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
                raise report.error(_TOO_LARGE)
            if "[Content_Types].xml" in archive.namelist():
                return data
            member = archive.getinfo(_member(archive.namelist(), source.sheet, report))
            with archive.open(member) as stream:
                data = stream.read(member.file_size)
    raise report.error("is an archive inside an archive; unzip it")


def _member(names: list[str], wanted: str | None, report: Report) -> str:
    if "content.xml" in names:
        raise report.error("is an OpenDocument sheet; save it as xlsx or CSV")
    names = [name for name in names if not name.endswith("/") and "__MACOSX" not in name]
    if wanted not in names and len(names) != 1:
        raise report.error(f"holds {listed(names)}; set {report.key}.sheet to one of them")
    name = wanted if wanted in names else names[0]
    report.facts.append(f"{name} in a zip archive")
    return name


def _workbook_rows(data: bytes, wanted: str | None, report: Report) -> Iterator[Row]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # Remarks on styles do not touch values.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        cells = 0
        for number, values in enumerate(_worksheet(book, wanted, report).values, 1):
            cells += len(values)
            if number > MAX_ROWS or cells > MAX_SHEET_CELLS:
                raise report.error(
                    f"is past the limits of {MAX_ROWS:,} rows and {MAX_SHEET_CELLS:,} cells"
                )
            yield number, [as_cell(value) for value in values]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged workbook.
        raise report.error(f"cannot be read as an xlsx workbook ({error})") from None


def _worksheet(book: Any, wanted: str | None, report: Report) -> Any:
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs declare too few rows.
    if wanted is None:
        sheets = [
            sheet
            for sheet in book.worksheets
            if sheet.sheet_state == "visible" and any(map(any, islice(sheet.values, 100)))
        ] or book.worksheets[:1]
    else:
        sheets = [sheet for sheet in book.worksheets if sheet.title.lower() == wanted.lower()]
    if not sheets:
        raise report.error(f"has no sheet {wanted!r}; it has {listed(book.sheetnames)}")
    if len(sheets) > 1:
        titles = [sheet.title for sheet in sheets]
        report.warn(f"read the first of the sheets {listed(titles)}; {report.key}.sheet chooses")
    report.facts.append(f"xlsx sheet {quoted(sheets[0].title)}")
    return sheets[0]


def _array_rows(data: bytes, report: Report) -> Iterator[Row]:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError) as error:
        raise report.error(f"cannot be read as a NumPy array ({error})") from None
    if array.ndim != 2 or array.dtype.kind not in "fiu" or not array.size:
        raise report.error(f"holds {array.dtype} of shape {array.shape}, not a real matrix")
    if len(array) > MAX_ROWS or array.size > MAX_SHEET_CELLS:
        raise report.error(f"is past the limits of {MAX_ROWS:,} rows and {MAX_SHEET_CELLS:,} cells")
    report.facts.append("NumPy array")
    for number, values in enumerate(array, 1):
        yield number, [as_cell(value) for value in values.tolist()]
