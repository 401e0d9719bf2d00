"""Finds a sheet's header among its first rows, and tells comments from data."""

import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass

from netmimo.inputs.tables.delimited import COMMENT
from netmimo.inputs.tables.names import squashed
from netmimo.inputs.tables.numbers import is_number
from netmimo.inputs.tables.sheet import Report, Row, Sheet, counted

_UNIT = re.compile(r"|[mun]?s|sec|seconds|k?m|ft|deg|degrees|db[mw]?|m?w|k?b|bytes?|bits?|1s|.?hz")
_COORDINATE = re.compile(r"\d[.,]\d{3}|\d°")
# OpenCelliD's downloads for one country have no header.
_OPENCELLID = "radio mcc net area cell unit lon lat range samples changeable created updated signal"


@dataclass(frozen=True)
class Comments:
    """Which rows are comments. `#2 Mill Road` is a name, in a full row of a column of names."""

    possible: bool
    names: re.Pattern[str] | None = None  # First cells that are data, though they are marked.
    width: int = 0
    literal: Container[int] = ()  # Rows whose first cell is in quotes.

    @classmethod
    def among(cls, head: list[Row], sheet: Sheet, allowed: bool) -> "Comments":
        if not allowed or sheet.has_header:
            return cls(False)
        plain = [cells for _, cells in head if not COMMENT.match(cells[0])]
        if sheet.delimiter == " " or any(is_number(cells[0]) for cells in plain[1:]):
            return cls(True, literal=sheet.literal)
        widths = Counter(map(len, plain or [cells for _, cells in head]))
        # A workbook has no comment lines, though people type remarks into one.
        names = re.compile(r"#\d" if sheet.delimiter else "")
        return cls(True, names, widths.most_common(1)[0][0], sheet.literal)

    def marks(self, number: int, cells: list[str]) -> bool:
        if not self.possible or not COMMENT.match(cells[0]):
            return False
        named = self.names and self.names.match(cells[0]) and len(cells) >= self.width
        return not ((named or number in self.literal) and has_number(cells[1:]))


def has_number(cells: list[str]) -> bool:
    return any(map(is_number, cells))


def take_header(
    head: list[Row], sheet: Sheet, known: str, comments: Comments, report: Report
) -> tuple[list[str], int]:
    """The columns' names, and where in `head` the body starts. `known` fits the usual names."""
    rows = [_unmarked(cells, sheet) if comments.marks(n, cells) else cells for n, cells in head]
    marked = [cells is not row for cells, (_, row) in zip(rows, head, strict=True)]
    at = 0 if sheet.has_header else _find(rows, marked, re.compile(known), sheet)
    if at is None:
        names, start = _without_header(head, report)
        _doubt_preamble(head[:start], len(head[start][1]), comments, report)
        return names, start
    names = rows[at]
    if head[at][0] > 1:
        report.facts.append(f"header on {report.unit} {head[at][0]}")
    _doubt_preamble(head[:at], len(names), comments, report)
    if at + 1 < len(head) and _is_units(units := head[at + 1][1]):
        for index, unit in enumerate(units[: len(names)]):
            if squashed(unit) and not squashed(names[index]).endswith(squashed(unit)):
                names[index] += f" ({unit.strip('()[]')})"
        return names, at + 2
    return names, at + 1


def _doubt_preamble(above: list[Row], width: int, comments: Comments, report: Report) -> None:
    """A title above the table is no loss, but rows that look like its own are."""
    lost = [
        number
        for number, cells in above
        if 2 * sum(map(bool, cells)) > width and has_number(cells)
        if not comments.marks(number, cells)
    ]
    if lost:
        report.warn(
            f"left out {counted(len(lost), report.unit)} with numbers above the table, the first "
            f"at {report.unit} {lost[0]}; if that is data, give it the table's form"
        )


def _find(
    rows: list[list[str]], marked: list[bool], known: re.Pattern[str], sheet: Sheet
) -> int | None:
    """The row with most known names, or else the last row of words above the numbers."""
    plain = [i for i in range(len(rows)) if not marked[i]]
    data = [i for i in plain if has_number(rows[i])]
    # Positions in one field, or with hemispheres, may leave a table with no plain number.
    data = data or [i for i in plain if any(map(_COORDINATE.search, rows[i][:100]))]
    width = Counter(len(rows[i]) for i in data).most_common(1)[0][0] if data else 1
    usual = [
        sum(bool(known.fullmatch(squashed(cell[:200]))) for cell in cells[:100]) for cells in rows
    ]
    scores = [
        count if not has_number(cells) and 2 * sum(map(bool, cells)) > min(width, 3) else 0
        for count, cells in zip(usual, rows, strict=True)
    ]
    # Some columns may be headed by numbers, such as years.
    top, even = min(plain, default=0), all(len(rows[i]) == width for i in plain)
    if even and usual[top] >= 2 > max(*scores, 0, *usual[top + 1 :]):
        return top
    first = next((i for i in data if len(rows[i]) == width), 1)
    best = max(
        range(len(rows)),
        key=lambda i: (scores[i], len(rows[i]) == width, all(rows[i]) and i < first),
    )
    if scores[best] >= 2 or (scores[best] and best < first and len(rows[best]) == width):
        return best
    # Some programs end each row of data with the delimiter, but not the header.
    trailing = bool(data) and not any(rows[i][-1] for i in data)
    for above in range(first - 1, -1, -1):
        cells = rows[above]
        if not _is_units(cells) or above == 0:
            wide = len(cells) <= width <= len(cells) + (trailing or not marked[above])
            words = not marked[above] or sheet.delimiter != " " or scores[above]
            return above if wide and words and sum(map(bool, cells)) >= min(width, 2) else None
    return None


def _without_header(head: list[Row], report: Report) -> tuple[list[str], int]:
    widest = Counter(len(cells) for _, cells in head).most_common(1)[0][0]
    full = (i for i, (_, cells) in enumerate(head) if len(cells) >= widest)
    start = next((i for i in full if has_number(head[i][1])), 0)
    # Rows of numbers alone are data, however short: the body will refuse or pad them.
    while start and all(map(is_number, filter(None, head[start - 1][1]))):
        start -= 1
    first = head[start][1]
    known = len(first) == 14 and first[0] in ("GSM", "UMTS", "LTE", "NR", "CDMA")
    report.facts.append("OpenCelliD's columns" if known else "no header")
    if start:
        report.facts.append(f"{counted(start, report.unit)} above the data left out")
    return _OPENCELLID.split() if known else [], start


def _unmarked(cells: list[str], sheet: Sheet) -> list[str]:
    """A comment's cells, without its mark or a lead-in such as `Format:`."""
    first = cells[0].lstrip("#%/ ")
    if cells[1:]:
        first = re.sub(r"(?i)^[\w ]{0,20}(format|columns|fields|header) ?: *", "", first)
    return [first, *cells[1:]] if first or sheet.delimiter != " " else cells[1:]


def _is_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(squashed(cell)) for cell in cells)
