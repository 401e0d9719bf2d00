"""Dates and times of day to seconds."""

import re
from datetime import date, datetime

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.tables.numbers import is_missing, tidy
from netmimo.inputs.tables.table import Columns

_DAY_S = 86_400
_CLOCK = re.compile(
    r"(?:(?P<date>.{6,30}?)[ T_]+)?(?P<h>\d{1,2}):(?P<m>\d\d):(?P<s>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?:(?P<zone_h>[+-]\d\d):?(?P<zone_m>\d\d)?|[A-Z][A-Z. ]{0,40})?",
    re.IGNORECASE,
)
# Loggers that put the time in file names too write it with dots or dashes, after the date.
_DOTTED = re.compile(r"^(\d{4}[-./]\d\d[-./]\d\d[ T_])(\d\d)([.-])(\d\d)\3(?=\d\d)")
_DATE_FORMS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%b %d, %Y", "%d %b %Y", "%d.%m.%Y")


def is_clock(cell: str) -> bool:
    return _clock(cell) is not None


def _clock(cell: str) -> re.Match[str] | None:
    return _CLOCK.fullmatch(_DOTTED.sub(r"\1\2:\4:", tidy(cell)))


def clock_seconds(body: Columns, column: int) -> Floats:
    """Seconds from the first day's midnight; NaN where a cell is empty."""
    table, cells = body.table, body.cells[column]
    seconds = np.full(len(cells), np.nan)
    days: dict[str | None, int] = {}
    for index, cell in enumerate(cells):
        if is_missing(cell):
            continue
        match = _clock(cell)
        if match and match["date"] not in days:
            # While a trace stays on one date, the order of day and month does not matter.
            first = _date(next(iter(days), None))
            day = _date(match["date"])
            if not days or (first and day):
                days[match["date"]] = (day - first).days if first and day else 0
        if not match or match["date"] not in days:
            wanted = "a time that can be read in only one way, such as 2024-01-31 13:05:09.25"
            raise table.report.not_read(cell, table.title(column), wanted, body.rows[index])
        seconds[index] = days[match["date"]] * _DAY_S + _time_of_day_s(match)
    known = ~np.isnan(seconds)
    if list(days) == [None]:  # A bare time of day starts again at midnight.
        seconds[known] = np.unwrap(seconds[known], period=_DAY_S)
    return seconds


def _date(text: str | None) -> date | None:
    for form in _DATE_FORMS:
        try:
            return datetime.strptime(text or "", form).date()
        except ValueError:
            continue
    return None


def _time_of_day_s(match: re.Match[str]) -> float:
    hours = int(match["h"])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "PM")
    zone = match["zone_h"] or "+00"
    zone_minutes = int(zone) * 60 + int(zone[0] + (match["zone_m"] or "0"))
    return (hours * 60 + int(match["m"]) - zone_minutes) * 60 + float(match["s"].replace(",", "."))
