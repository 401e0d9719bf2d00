"""A file as numbered rows of text, and the record of how it was read."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from netmimo.errors import InputError
from netmimo.inputs.account import Account

MAX_UNZIPPED_BYTES = 128 * 2**20
MAX_ROWS = 2_000_000
MAX_SHEET_CELLS = 30_000_000
TOO_LARGE = f"unzips to more than the limit of {MAX_UNZIPPED_BYTES >> 20} MiB"
TOO_MANY_CELLS = f"is past the limits of {MAX_ROWS:,} rows and {MAX_SHEET_CELLS:,} cells"
UNSAVED_FORMULA = "=(no saved value)"  # Stands in a workbook's cell for such a formula.

Row = tuple[int, list[str]]  # Its number in the file, and its cells.


@dataclass
class Report:
    """What the user is told about one file. `key` is the file's place in the scenario."""

    key: str
    label: str
    unit: str = "line"  # What the numbers of rows count.
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Whoever opens a file enters all that it holds, so what no reader takes shows as unused.
    variables: dict[str, str | None] = field(default_factory=dict)  # Each with its use.
    columns: list[str] = field(default_factory=list)  # Empty for one with no name.
    uses: dict[int, str] = field(default_factory=dict)  # By column.
    members: list["Report"] = field(default_factory=list)  # The files of a set.

    def take(self, use: str, *columns: int | None) -> None:
        for column in columns:
            if column is not None:
                earlier = self.uses.get(column)
                self.uses[column] = f"{earlier} and {use}" if earlier else use

    def leave_out(self, names: list[str]) -> None:
        """Columns that were taken, and then dropped."""
        dropped = set(names)
        self.uses = {c: use for c, use in self.uses.items() if self.columns[c] not in dropped}

    def accounts(self) -> list[Account]:
        """This file's, and then each member's."""
        counts = Counter(self.columns)
        uses = {name or "the array": use for name, use in self.variables.items()}
        for column, name in enumerate(self.columns):
            place = f"column {column + 1}"
            distinct = f"{name} ({place})" if counts[name] > 1 else name
            uses[distinct if name else place] = self.uses.get(column)
        own = Account(self.key, self.label, tuple(self.facts), tuple(uses.items()))
        return [own, *(account for member in self.members for account in member.accounts())]

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.label}: {text}")

    def error(self, text: str, row: int | None = None) -> InputError:
        place = self.label if row is None else f"{self.label}, {self.unit} {row}"
        return InputError.at(self.key, f"{place}: {text}")

    def not_read(self, cell: str, column: str, wanted: str, row: int) -> InputError:
        return self.error(
            f"{quoted(cell)} in column {column} is not {wanted}; list it in {self.key}.missing if "
            f"it stands for no value, or name another column in {self.key}.columns",
            row,
        )


@dataclass
class Sheet:
    rows: Iterator[Row]
    delimiter: str | None = None  # " " stands for any run of blanks.
    has_header: bool = False  # Whether the format itself makes the first row the header.
    crs: str | None = None  # The coordinate system that the file declares.
    literal: set[int] = field(default_factory=set)  # Rows so far whose comment mark is in quotes.


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: str, most: int = 40) -> str:
    return repr(text if len(text) <= most else f"{text[:most]}…")


def listed(texts: list[str], most: int = 12) -> str:
    """Names, whole so that they can be pasted into a setting."""
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(quoted(text, 300) for text in texts[:most]) + more
