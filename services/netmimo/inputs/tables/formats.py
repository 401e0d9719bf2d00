"""Tells a file's format from its bytes, and opens it as a sheet."""

import re

from netmimo.errors import InputError
from netmimo.inputs.tables.archives import ZIP, Archive, decompressed, file_bytes
from netmimo.inputs.tables.array_rows import array_sheet
from netmimo.inputs.tables.delimited import read_delimited
from netmimo.inputs.tables.geojson import looks_like_json, read_json
from netmimo.inputs.tables.kml import looks_like_kml, read_kml
from netmimo.inputs.tables.matrices.variables import list_variables
from netmimo.inputs.tables.sheet import Report, Sheet
from netmimo.inputs.tables.workbook import workbook_rows
from netmimo.scenario.file_keys import TableSource
from netmimo.scenario.files import GUESSED_ENCODING, decode, looks_garbled

_CAPTURE = (
    "a packet capture; export it with: tshark -r FILE -T fields -E header=y "
    "-e frame.time_relative -e frame.len -e ip.dst"
)
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"PAR1": "a Parquet file; save it as CSV",
    b"SQLite": "a database or GeoPackage; save it as CSV or GeoJSON",
    b"\x00\x00\x27\x0a": "a shapefile; save it as GeoJSON",
    b"%PDF": "a PDF document, not a table",
    b"version https://git-lfs": "a Git LFS pointer, not the data; run git lfs pull",
    **dict.fromkeys((b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1"), _CAPTURE),
    b"\x0a\x0d\x0d\x0a": _CAPTURE,
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "a Python pickle, which is never opened; save the array with numpy.save",
    ),
}
_MOVING = "which is not read, as users stand still here; give a table of positions at one instant"
_UNREAD_TEXT = {
    r"(?m)^\$(node_\(\d+\) set|ns_ at) ": f"an ns-2 mobility trace, {_MOVING}",
    r"(?im)^HORIZONTAL\s+360\s*$": "an antenna pattern, and pattern files are not read",
    r"<fcd-export": f"SUMO's floating-car data in XML, {_MOVING}",
    r"(?i)\A\s*<(\?xml|!doctype|html)": "XML or a web page; save it as CSV, GeoJSON or KML",
}


def open_sheet(source: TableSource, report: Report, data: bytes | None = None) -> Sheet:
    """`data` stands in for the source's own bytes."""
    data = decompressed(file_bytes(source, report) if data is None else data, report)
    for nested in (False, True):  # An archive may hold a workbook, which is an archive too.
        if not data.startswith(ZIP):
            break
        archive = Archive(data, report)
        if archive.is_workbook:
            report.unit = "row"
            return Sheet(workbook_rows(archive, source.sheet, report))
        if archive.holds_only_arrays and not archive.matching(source.sheet or ""):
            break
        if nested:
            raise report.error("is an archive inside an archive; unzip it")
        name = archive.only(source.sheet)
        report.facts.append(f"{name} in a zip archive")
        data = archive.read(name)
    if (variables := list_variables(data, report)) is not None:
        return array_sheet(variables, source, report)
    for start, what in _UNREAD.items():
        if data.startswith(start):
            raise report.error(f"is {what}")
    text = _text(data, source, report)
    if source.variable:
        report.warn(f"is text, so {report.key}.variable has no effect; columns chooses in a table")
    if looks_like_json(text):
        return read_json(text, report)
    if looks_like_kml(text):
        return read_kml(text, report)
    for pattern, what in _UNREAD_TEXT.items():
        if re.search(pattern, text[:5000]):
            raise report.error(f"is {what}")
    return read_delimited(text, source.delimiter, report)


def _text(data: bytes, source: TableSource, report: Report) -> str:
    stated = source.encoding if source.content is None else None
    declared = re.match(rb"""<\?xml[^>]{0,60}encoding=["'](?i:(?!utf))([\w-]+)""", data)
    if declared and source.content is None:
        stated = stated or declared[1].decode()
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
