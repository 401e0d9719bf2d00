"""Finds the header and the body of a sheet, and picks out columns and rows."""

import re
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from typing import Any

import numpy as np

from netmimo.arrays import Floats
from netmimo.errors import InputError
from netmimo.inputs.account import every
from netmimo.inputs.tables.formats import open_sheet
from netmimo.inputs.tables.header import Comments, has_number, take_header
from netmimo.inputs.tables.names import squashed
from netmimo.inputs.tables.numbers import NumberReader, Scale, is_number, tidy
from netmimo.inputs.tables.sheet import UNSAVED_FORMULA, Report, Row, counted, listed, quoted
from netmimo.scenario.file_keys import TableSource
from netmimo.scenario.problems import suggest

# For each role that a column can play, the pattern of its usual names, once squashed.
Roles = Mapping[str, str]

_HEAD_ROWS = 200
_OF_SEVERAL_COLUMNS = ("latitude", "longitude", "downtilt", "site", "value")
_SUMMARY = re.compile(r"(grand|sub)?(totals?|sum|summe|gesamt|average|mean)")


@dataclass(frozen=True)
class Columns:
    """The cells of some columns, by index, in the rows that were kept."""

    table: "Table"
    rows: list[int]
    cells: dict[int, list[str]]
    matches: list[bool]  # Whether each row passes `where`.

    def numbers(self, column: int, scale: Scale = "any") -> Floats:
        table = self.table
        return table.numbers.read(self.cells[column], self.rows, table.title(column), scale)

    def require(self, column: int, values: Floats, low: float, high: float, hint: str = "") -> None:
        """Refuse the first value outside the range. Missing values pass."""
        for index in np.flatnonzero((values < low) | (values > high))[:1]:
            raise self.table.report.error(
                f"{quoted(self.cells[column][index])} in column {self.table.title(column)} is "
                f"outside the range {low:g} to {high:g}{hint}",
                self.rows[index],
            )


class Table:
    """A sheet with its header found. Its body can be read once, as it streams from the file."""

    def __init__(
        self, source: TableSource, roles: Roles, report: Report, data: bytes | None = None
    ) -> None:
        """`data` stands in for the source's own bytes."""
        self.source, self.report, self._roles = source, report, roles
        sheet = open_sheet(source, report, data)
        self.crs, self._delimiter = sheet.crs, sheet.delimiter
        self._rest = (row for row in sheet.rows if "".join(row[1]).strip())
        head = [(n, [cell.strip() for cell in row]) for n, row in islice(self._rest, _HEAD_ROWS)]
        if not head:
            raise report.error("is empty")
        self._comments = Comments.among(head, sheet, source.comments)
        asked = [*source.where, *chain.from_iterable(map(_as_list, source.columns.values()))]
        names = [re.escape(squashed(name)) for name in asked if isinstance(name, str)]
        known = "|".join(filter(None, [*roles.values(), *names]))
        # The names are empty when there is no header.
        self.names, start = take_header(head, sheet, known, self._comments, report)
        self.preamble = " ".join(cell for _, cells in head[:start] for cell in cells)
        self._head = head[start:]
        self._blanks = {_comparable(str(value)) for value in source.blanks}
        self.sample = [
            self._blanked(row[1]) for row in self._head if not self._comments.marks(*row)
        ]
        if not self.sample:
            marked = f"; set {report.key}.comments to false if its marked lines are data"
            raise report.error("has no rows of data" + marked * bool(self._head))
        self.width = len(self.names) or Counter(map(len, self.sample)).most_common(1)[0][0]
        report.columns = self.names or [""] * self.width
        cells = (cell for row in self.sample for cell in row[:50])
        self.numbers = NumberReader.for_file(report, sheet.delimiter, source.decimal, cells)
        self.named: dict[str, int | None] = {}
        self.parts: dict[str, list[int]] = {}  # For a role that is named as several columns.
        for key, name in source.columns.items():
            role = self._role(key)
            if isinstance(name, list) and (role not in _OF_SEVERAL_COLUMNS or not name):
                problem = "should be one column"
                raise InputError.at(f"{report.key}.columns.{key}", problem)
            found = [self.index(each) for each in _as_list(name) if each is not None]
            self.named[role] = found[0] if found else None
            if len(found) > 1:
                self.parts[role] = found

    def title(self, column: int) -> str:
        """What messages call a column."""
        name = self.names[column] if self.names else ""
        return quoted(name) if name else str(column + 1)

    def sampled(self, column: int) -> list[str]:
        """A column's filled cells in the first rows."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def matching(self, pattern: str) -> list[int]:
        """The columns whose squashed names fit, less those that the scenario gave a role."""
        taken = self.named.values()
        fits = (i for i, name in enumerate(self.names) if re.fullmatch(pattern, squashed(name)))
        return [index for index in fits if index not in taken]

    def find(self, role: str, *preferred: str) -> int | None:
        """The column that plays a role. Names that fit a `preferred` pattern come first."""
        if role in self.named:
            return self.named[role]
        for pattern in (*preferred, self._roles[role]):
            found = self.matching(pattern)
            found = [column for column in found if self.sampled(column)] or found[:1]
            if len(found) > 1:
                raise self.report.error(
                    f"the columns {', '.join(map(self.title, found))} could each be the {role}; "
                    f"set {self.report.key}.columns.{role} to one of them"
                )
            if found:
                return found[0]
        return None

    def lacks(self, what: str, example: str, limit: str = "") -> InputError:
        """`limit` says what cannot be done for a file that has no such column."""
        has = f"the columns are {every(self.names)}" if self.names else "there is no header"
        return self.report.error(
            f"cannot tell which column holds {what}, as {has}; set {self.report.key}.columns, "
            f"by name or by number from 1, such as {example}" + f". {limit}" * bool(limit)
        )

    def select(self, *columns: int | None, filtered: bool = True) -> Columns:
        """Read the body, keeping these columns of the rows that pass `where`."""
        tests = [
            (self.index(name), {_comparable(str(value)) for value in _as_list(wanted)})
            for name, wanted in self.source.where.items()
        ]
        self.report.take("the filter", *(column for column, _ in tests))
        seen: dict[int, Counter[str]] = {column: Counter() for column, _ in tests}
        kept = Columns(self, [], {column: [] for column in columns if column is not None}, [])
        total = 0
        for number, cells in self._body():
            total += 1
            passes = True
            for column, wanted in tests:
                cell = cells[column]
                passes &= _comparable(cell) in wanted
                if total <= 100_000:
                    seen[column][cell.strip()] += 1
            if passes or not filtered:
                kept.rows.append(number)
                kept.matches.append(passes)
                for column, held in kept.cells.items():
                    held.append(cells[column])
        for column, held in kept.cells.items():
            held[:] = self._blanked(held)
            if UNSAVED_FORMULA in held:
                raise self.report.error(
                    f"column {self.title(column)} has a formula with no saved value; open the "
                    "workbook in a spreadsheet program, and save it again",
                    kept.rows[held.index(UNSAVED_FORMULA)],
                )
        matched = sum(kept.matches)
        if not matched:
            raise self.report.error(self._no_match(seen) if tests else "has no rows of data")
        self.report.facts.append(counted(total, "row") + f", {matched:,} kept" * bool(tests))
        return kept

    def _blanked(self, cells: list[str]) -> list[str]:
        if not self._blanks:
            return cells
        return ["" if _comparable(cell) in self._blanks else cell for cell in cells]

    def _no_match(self, seen: dict[int, Counter[str]]) -> str:
        held = "; ".join(
            f"column {self.title(column)} holds {listed([v for v, _ in values.most_common()])}"
            for column, values in seen.items()
        )
        return f"no row passes {self.report.key}.where: {held}"

    def _body(self) -> Iterator[Row]:
        """Rows of data, each as wide as the header."""
        # A row is held back while it could still turn out to be part of a footer.
        held: deque[Row] = deque()
        commented, remarks = [], 0
        for number, cells in chain(self._head, self._rest):
            if self._comments.marks(number, cells):
                # Split at blanks, a sentence is as wide as a row now and then.
                telling = cells[-1:] if self._delimiter == " " else cells[1:]
                if len(cells) == self.width > 1 and has_number(telling):
                    commented.append(number)
                else:
                    remarks += 1
            elif self.names and [cell.strip() for cell in cells[:3]] == self.names[:3]:
                remarks += 1
            else:
                held.append((number, cells))
                if len(held) > 5:
                    yield self._fitted(*held.popleft())
        while len(held) > 1 and self._is_footer(*held[-1]):
            held.pop()
        yield from (self._fitted(*row) for row in held)
        if remarks:
            self.report.facts.append(f"{counted(remarks, 'line')} of comment or header left out")
        if commented:
            self.report.warn(
                f"left out {counted(len(commented), 'row')} marked as a comment, the first at "
                f"{self.report.unit} {commented[0]}; set {self.report.key}.comments to false to "
                "read such rows"
            )

    def _is_footer(self, number: int, cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell.strip()]
        remark = len(filled) == 1 < len(list(filter(None, self.sample[0])))
        if _SUMMARY.fullmatch(squashed(filled[0])) or (remark and not is_number(filled[0])):
            self.report.warn(f"left out {self.report.unit} {number}, {quoted(filled[0])}, a footer")
            return True
        return False

    def _fitted(self, number: int, cells: list[str]) -> Row:
        if len(cells) == self.width:
            return number, cells
        # Blanks cannot mark an empty cell, so a short row might be out of step.
        if "".join(cells[self.width :]).strip() or self._delimiter == " ":
            raise self.report.error(
                f"has {counted(len(cells), 'cell')} where {self.width} are expected; quote any "
                f"cell that holds the delimiter, or set {self.report.key}.delimiter",
                number,
            )
        return number, cells + [""] * (self.width - len(cells))

    def _role(self, role: str) -> str:
        near = suggest(role, self._roles)
        if role.lower() in self._roles or (near and role.lower() in ("lat", "lon")):
            return {"lat": "latitude", "lon": "longitude"}.get(role.lower(), role.lower())
        hint = f"did you mean {near}?" if near else f"the roles are {', '.join(self._roles)}"
        raise InputError.at(f"{self.report.key}.columns.{role}", f"unknown role; {hint}")

    def index(self, name: str | int) -> int:
        """The column that the scenario calls by this name or number."""
        if isinstance(name, str):
            bare = [re.sub(r" \(.*\)$", "", each) for each in self.names]
            for form, names in ((str, self.names), (squashed, self.names), (squashed, bare)):
                found = [index for index, each in enumerate(names) if form(each) == form(name)]
                if len(found) > 1:
                    raise self.report.error(f"has several columns {name!r}; give one's number")
                if found:
                    return found[0]
        if re.fullmatch(r"[0-9]{1,6}", str(name)) and 1 <= int(name) <= self.width:
            return int(name) - 1
        has = every(self.names) if self.names else f"numbered 1 to {self.width}"
        raise self.report.error(f"has no column {name!r}; its columns are {has}")


def _as_list(wanted: Any) -> list[Any]:
    return wanted if isinstance(wanted, list) else [wanted]


@lru_cache(maxsize=4096)
def _comparable(cell: str) -> str | float:
    """A value as `where` compares it: numbers by value, text without case or extra blanks."""
    text = " ".join(tidy(cell).casefold().split())
    return float(text.replace(",", ".")) if re.fullmatch(r"[+-]?\d+([.,]\d*)?", text) else text
