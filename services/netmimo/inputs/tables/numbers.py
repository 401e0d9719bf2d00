"""Cells to numbers, whichever decimal mark and digit grouping a file uses."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.tables.sheet import Report, quoted

# What a column is known to hold: values below 1,000, or whole numbers.
Scale = Literal["small", "whole", "any"]

_MISSING = {"", "-", "--", "?", "na", "n/a", "nan", "null", "none", "nil", "#n/a", "\\n"}
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_FORMS = {
    ".": re.compile(rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:,\d{{3}})+|\d+)(?:\.\d*)?|\.\d+){_EXPONENT}"),
    ",": re.compile(rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:\.\d{{3}})+|\d+)(?:,\d*)?|,\d+){_EXPONENT}"),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED_BY_BLANKS = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ '’]\d{3})+(?:[.,]\d*)?")
DECIBELS = re.compile(r"(?<=\d) ?dBm?$")
_DASHES = str.maketrans("−–—", "---")


def tidy(cell: str) -> str:
    """A cell with typographic digits, blanks and minus signs made plain."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    return cell.strip()


def is_missing(cell: str) -> bool:
    return tidy(cell).lower() in _MISSING


def is_number(cell: str) -> bool:
    """A level with its unit counts as one, though only the reader of gains takes it."""
    text = _ungrouped(DECIBELS.sub("", cell) if cell[-1:] in ("B", "m") else cell)
    return any(form.fullmatch(text) for form in _FORMS.values())


def as_cell(value: object) -> str:
    """A typed value as a cell that reads back the same under either decimal mark."""
    if value is None:
        return ""
    text = str(value)
    return f"{text}0" if isinstance(value, float) and _EITHER_WAY.fullmatch(text) else text


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves to be in use."""
    marks = set()
    for text in map(_ungrouped, cells):
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(fitting) == 1 and fitting[0] in text:
            marks.add(fitting[0])
    return marks


@dataclass(frozen=True)
class NumberReader:
    report: Report
    delimiter: str | None
    stated_mark: str | None  # By the scenario.
    file_mark: str | None  # Shown by the file's first rows.

    @classmethod
    def for_file(
        cls, report: Report, delimiter: str | None, decimal: str | None, sample: Iterable[str]
    ) -> "NumberReader":
        stated = {"point": ".", "comma": ",", None: None}[decimal]
        shown = marks_shown(sample)
        file_mark = "." if "." in shown else "," if shown else None
        if (stated or file_mark) == ",":
            report.facts.append("decimal commas")
        return cls(report, delimiter, stated, file_mark)

    def read(self, cells: Sequence[str], rows: Sequence[int], name: str, scale: Scale) -> Floats:
        """One column, NaN where a value is missing. `rows` number the cells for messages."""
        mark = self.stated_mark or self.file_mark
        if mark == "." or (mark is None and self.delimiter != ";"):
            try:
                values = np.array(cells, dtype=np.float64)
            except ValueError:
                pass
            else:
                if not np.isinf(values).any() and "_" not in "".join(cells):
                    return values
        texts = [_ungrouped(cell) for cell in cells]
        mark = self.stated_mark or self._mark_of(texts, rows, name, scale)
        marks = [mark] if self.stated_mark else [mark, *(_FORMS.keys() - {mark})]
        values = np.full(len(texts), np.nan)
        for index, text in enumerate(texts):
            if text.lower() not in _MISSING:
                values[index] = _value(text, marks)
                if not np.isfinite(values[index]):
                    raise self.report.not_read(cells[index], name, "a finite number", rows[index])
        return values

    def _mark_of(self, texts: list[str], rows: Sequence[int], name: str, scale: Scale) -> str:
        """The decimal mark by which to read cells such as 1,234 and 1.234."""
        doubtful = next((i for i, text in enumerate(texts) if _EITHER_WAY.fullmatch(text)), None)
        if doubtful is None:
            return self.file_mark or "."
        seen = texts[doubtful][-4]
        if scale == "small":
            return seen
        shown = marks_shown(texts)
        if len(shown) == 1:
            return shown.pop()
        if not shown:
            if self.file_mark:
                return self.file_mark
            if self.delimiter != ";" and (seen == "." or scale == "whole"):
                return "."
            if self.delimiter == ";" and scale != "whole" and all(seen in t for t in texts if t):
                return seen
        raise self.report.error(
            f"{quoted(texts[doubtful])} in column {name} may have a decimal mark or a thousands "
            f"mark; set {self.report.key}.decimal to point or comma",
            rows[doubtful],
        )


def _ungrouped(cell: str) -> str:
    text = tidy(cell)
    return re.sub("[ '’]", "", text) if _GROUPED_BY_BLANKS.fullmatch(text) else text


def _value(text: str, marks: list[str]) -> float:
    for mark in marks:
        if _FORMS[mark].fullmatch(text):
            return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return np.nan
