"""Delimited text to rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice, tee

from netmimo.inputs.tables.numbers import is_number
from netmimo.inputs.tables.sheet import MAX_ROWS, Report, Row, Sheet

COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//|```")  # Not a spreadsheet's error value.

_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}
_SAMPLE_LINES = 200
_MAX_LINE_CHARACTERS = 2**20


def read_delimited(text: str, delimiter: str | None, report: Report) -> Sheet:
    if text.count("\n") > MAX_ROWS:
        raise report.error(f"has more than the limit of {MAX_ROWS:,} lines")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    data = text.encode()
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # A polygon is a long cell.
    if delimiter is None:
        lines = (line for line in _lines(data, report) if line.strip() and not COMMENT.match(line))
        delimiter = _standard_delimiter(text) or _detect(list(islice(lines, _SAMPLE_LINES)))
    elif delimiter in '"\n\r':
        raise report.error(f"{report.key}.delimiter cannot be {delimiter!r}")
    report.facts.append(f"cells split at {_NAMES.get(delimiter, repr(delimiter))}")
    literal: set[int] = set()
    return Sheet(_rows(data, delimiter, literal, report), delimiter, literal=literal)


def _record(delimiter: str) -> str:
    """The pattern of one row as RFC 4180 quotes it."""
    between = re.escape(delimiter)
    cell = rf'(?: *"(?:[^"]++|"")*+"|[^"\n{between}]*+)'
    return rf"(?>{cell}(?:{between}{cell})*+(?:\n|\Z))"


def _standard_delimiter(text: str) -> str | None:
    """The only one under which the first rows are valid CSV, each as wide as a header of words."""
    fitting = []
    for delimiter in ",;\t|":
        record, at = re.compile(_record(delimiter)), 0
        rows: list[str] = []
        while at < len(text) and len(rows) < _SAMPLE_LINES:
            if not (match := record.match(text, at, at + _MAX_LINE_CHARACTERS)):
                break
            at = match.end()
            rows += [match[0]] * bool(match[0].strip())
        else:
            widths = {len(cells) for cells in _split(rows, delimiter)}
            if len(widths) == 1 < min(widths, default=0) and not re.search(r"\d,\d", rows[0]):
                fitting.append(delimiter)
    return fitting[0] if len(fitting) == 1 else None


def _lines(data: bytes, report: Report) -> Iterator[str]:
    for number, line in enumerate(io.BytesIO(data), 1):
        if len(line) > _MAX_LINE_CHARACTERS:
            raise report.error("is longer than the limit of 1 MiB for a line", number)
        yield line.decode()


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(data: bytes, delimiter: str, literal: set[int], report: Report) -> Iterator[Row]:
    @cache
    def is_valid() -> bool:
        return re.fullmatch(f"{_record(delimiter)}*+".encode(), data) is not None

    number, warned = 1, False
    lines, copies = tee(_lines(data, report))
    reader = _split(lines, delimiter)
    try:
        for cells in reader:
            last: int = reader.line_num  # type: ignore[attr-defined]
            first, *_ = islice(copies, last - number + 1)
            if first.startswith('"') and COMMENT.match(cells[0].strip()):
                literal.add(number)
            # A stray quote would otherwise swallow the rows that follow it.
            if last > number and not warned and _swallows_a_row(cells, delimiter):
                if not is_valid():
                    raise report.error("a quote opens here and is not closed on this row", number)
                warned = True
                report.warn(
                    f"lines {number} to {last} are one row, as a quoted cell spans them; if they "
                    "are several, remove the quotes"
                )
            yield number, cells
            number = last + 1
    except csv.Error as error:
        raise report.error(f"cannot be split into cells ({error})", number) from None


def _swallows_a_row(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines completes its own row, and goes on to one like it."""
    width = max(len(cells), 2)
    for index, cell in enumerate(cells):
        first, *later = (line.split(delimiter) for line in cell.split("\n"))
        if not later or index + len(first) < width:
            continue
        numeric = [column for column in range(index) if is_number(cells[column])]
        for parts in later:
            alike = len(parts) >= width and all(is_number(parts[column]) for column in numeric)
            if alike and any(map(is_number, parts)):
                return True
    return False


def _detect(lines: list[str]) -> str:
    """The delimiter that gives rows of one width and leaves numbers whole."""
    fits = {delimiter: _fit(lines, delimiter) for delimiter in _NAMES}
    evenness, numeric = fits.pop(" ")
    best = max(fits, key=lambda delimiter: sum(fits[delimiter]))
    # Commas and blanks often lie inside cells, as in a pair of coordinates. The rest seldom do.
    for rare in ";|\t":
        if fits[rare][0] > 0.5 and _widths(lines, rare) > _widths(lines, ","):
            if rare != "\t" and fits[rare][0] >= fits[best][0]:
                return rare
            best = rare if best == "," else best
    # Blanks also lie inside names, and hide empty cells, so they must do strictly better.
    # Commas alone can tie with them by accident, as decimal marks.
    rival_evenness, rival_numeric = fits[best]
    by_accident = best == "," and evenness == rival_evenness and numeric == 1 > rival_numeric
    if numeric > 0 and (by_accident or (evenness > rival_evenness and numeric >= rival_numeric)):
        return " "
    return best if rival_evenness else ","


def _widths(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many rows have the usual width, and that width."""
    try:
        widths = Counter(len(row) for row in _split(lines, delimiter) if len(row) > 1)
    except csv.Error:
        return 0, 0
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    return count, width


def _fit(lines: list[str], delimiter: str) -> tuple[float, float]:
    """The share of rows that have the usual width, and of their cells that are numbers."""
    count, width = _widths(lines, delimiter)
    if not count:
        return 0, 0
    usual = [row for row in _split(lines, delimiter) if len(row) == width]
    cells = [cell.strip() for row in usual[-20:][count > 1 :] for cell in row[:50] if cell.strip()]
    numbers = sum(is_number(cell) and " " not in cell for cell in cells)
    return count / sum(1 for _ in _split(lines, delimiter)), numbers / max(len(cells), 1)
