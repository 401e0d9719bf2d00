"""A result as tidy tables: one row for each thing measured, and the unit in each column's name."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from itertools import islice
from typing import Any

from netmimo.errors import InputError
from netmimo.results.csv_file import csv_text
from netmimo.results.fields import MAX_PATHS, ResultFields
from netmimo.results.paths import PATH_COLUMNS, has_paths, path_rows
from netmimo.results.record import CDF_PERCENTS, Record, Spread

_SHOWN_ROWS = 30
_NULLABLE = (float | None, int | None, bool | None, str | None)
_ABSENT = {
    "packets": "set output.packet_records to keep them",
    "paths": f"it needs true positions, and at most {MAX_PATHS:,} users × sites. There are",
}
_SERIES = ("slot", "mean_queue_packets", "mean_delay_s", "drop_rate", "throughput_bps")


class Table(dict[str, list[Any]]):
    """Columns by name, as `pandas.DataFrame` and `polars.DataFrame` take them."""

    @classmethod
    def of_rows(cls, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> "Table":
        table = cls({name: [] for name in header})
        for row in rows:
            for column, value in zip(table.values(), row, strict=True):
                column.append(value)
        return table

    def rows(self) -> Iterator[tuple[Any, ...]]:
        return zip(*self.values(), strict=True)

    def to_csv(self) -> str:
        return csv_text(list(self), self.rows())

    def _repr_html_(self) -> str:
        def line(tag: str, values: Iterable[Any]) -> str:
            texts = (f"{v:.6g}" if isinstance(v, float) else "" if v is None else v for v in values)
            return f"<tr>{''.join(f'<{tag}>{escape(str(text))}</{tag}>' for text in texts)}</tr>"

        body = "".join(line("td", row) for row in islice(self.rows(), _SHOWN_ROWS))
        count = len(next(iter(self.values()), []))
        more = f"<p>First {_SHOWN_ROWS} of {count:,} rows</p>" if count > _SHOWN_ROWS else ""
        return f"<table>{line('th', self)}{body}</table>{more}"


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def table_names(result: ResultFields) -> list[str]:
    """The tables that this result has."""
    optional = {
        "classes": result.classes,
        "sinr_cdf": result.sinr_percentiles_db,
        "packets": result.packet_records,
        "paths": has_paths(result),
    }
    return [name for name in _BUILDERS if optional.get(name, True)]


def make_table(result: ResultFields, name: str) -> Table:
    if name not in table_names(result):
        hint = _ABSENT.get(name, "choose one of")
        raise InputError(f"no table {name!r}; {hint}: {', '.join(table_names(result))}")
    return _BUILDERS[name](result)


def _of_records(records: Iterable[Record]) -> Table:
    rows = [_flat(record) for record in records]
    return Table.of_rows(rows[0], (row.values() for row in rows))


def _flat(record: Record) -> dict[str, Any]:
    """Its plain fields, the parts of its spreads, and last its counts of packets. A figure that
    is null this time keeps its column."""
    row: dict[str, Any] = {}
    counts = {}
    for key, field in type(record).model_fields.items():
        value = getattr(record, key)
        if field.annotation in (Spread, Spread | None):
            row |= {f"{key}.{part}": value and getattr(value, part) for part in Spread.model_fields}
        elif key == "packets":
            counts = {f"{name}_packets": count for name, count in value}
        elif isinstance(value, int | float | str) or field.annotation in _NULLABLE:
            row[key] = value
    return row | counts


def _summary(result: ResultFields) -> Table:
    scenario = result.scenario
    row = {"name": scenario.name, "policy": scenario.policy.name, "seed": scenario.seed}
    row |= _flat(result)
    row |= {f"{key}_ci95": width for key, width in (result.intervals or {}).items()}
    return Table.of_rows(row, [row.values()])


def _series(result: ResultFields) -> Table:
    columns = {name: [getattr(sample, name) for sample in result.series] for name in _SERIES}
    slots = columns.pop("slot")
    return Table(slot=slots, time_s=[slot * result.scenario.slot_s for slot in slots], **columns)


def _over_time(result: ResultFields, index: str, *fields: str) -> Table:
    """A row for each sample and each element of its lists."""
    rows = (
        (sample.slot, number, *values)
        for sample in result.series
        for number, values in enumerate(
            zip(*(getattr(sample, f) or () for f in fields), strict=True)
        )
    )
    return Table.of_rows(("slot", index, *fields), rows)


_BUILDERS: dict[str, Callable[[ResultFields], Table]] = {
    "summary": _summary,
    "users": lambda result: _of_records(result.users),
    "stations": lambda result: _of_records(result.stations),
    "paths": lambda result: Table.of_rows(PATH_COLUMNS, path_rows(result)),
    "classes": lambda result: _of_records(result.classes),
    "series": _series,
    "user_series": lambda result: _over_time(result, "user", "queue_packets"),
    "station_series": lambda result: _over_time(
        result, "station", "cluster", "power_w", "multiplier_per_w"
    ),
    "potentials": lambda result: _over_time(result, "level", "potential"),
    "delay_cdf": lambda result: Table.of_rows(("delay_s", "share"), result.delay_cdf),
    "sinr_cdf": lambda result: Table(
        sinr_db=list(result.sinr_percentiles_db), share=[at / 100 for at in CDF_PERCENTS]
    ),
    "packets": lambda result: Table(
        {name: column.tolist() for name, column in (result.packet_records or {}).items()}
    ),
}
TABLE_NAMES = tuple(_BUILDERS)
