"""A matrix of gains: which of its columns hold them, and which hold something else."""

import re

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.gains.columns import CORNER, columns_called, is_other, typical
from netmimo.inputs.gains.links import find_parts, require_one_column_a_site
from netmimo.inputs.gains.readings import (
    INFINITE,
    SITE,
    SITE_NAME,
    USER,
    VALUE,
    Readings,
    is_coded,
    require_size,
    values_of,
)
from netmimo.inputs.tables.names import squashed, words
from netmimo.inputs.tables.numbers import is_missing, is_number, tidy
from netmimo.inputs.tables.sheet import listed
from netmimo.inputs.tables.table import Columns, Table
from netmimo.scenario.file_keys import GainSource

# Words that may be part of a site's name, so that the values decide.
_SUSPECT_WORD = re.compile(
    "[xyz]|pos|.*position|.*id|identity|pci|index|idx|floor|freq|frequency|band|height|angle|count|los|sf"
    "|label|time|delay|phase|range|accuracy|speed"
)
_CHANGING_CELL = "(?!serving|best).*(cell(id|identity)|pci)"
_TRANSMITTER = f"{SITE_NAME}|(ap|accesspoint|gateway|sector)(id|name)?|bssid|(ap)?mac(addr(ess)?)?"


def read_grid(table: Table, source: GainSource) -> Readings:
    report = table.report
    require_size(1, table.width, report)
    label = table.named.get("user")
    body = table.select(*range(table.width))
    names = table.names = table.names or _take_numbered_header(body, source.codes)
    report.columns = names or report.columns
    chosen = columns_called(table, source.site_columns)
    if (value := table.named.get("value")) is not None:
        chosen.update(table.parts.get("value", [value]))
    ignored = columns_called(table, source.ignore_columns)
    numeric = []
    for column, cells in body.cells.items():
        name = names[column] if names else ""
        filled = [cell for cell in cells if not is_missing(cell) and not INFINITE.fullmatch(cell)]
        text = bool(filled) and not any(map(is_number, filled))
        unnamed = bool(names) and not name and (column == 0 or not filled)
        if column in chosen:
            numeric.append(column)
        elif column == label or text or unnamed or is_other(name):
            if label is None and filled and (text or _names_rows(name)):
                label = column
        elif name or "".join(cells).strip() or 0 < column < table.width - 1:
            numeric.append(column)
    kept = [c for c in numeric if c not in ignored and (c in chosen or not chosen)]
    values = {column: values_of(body, column) for column in kept}
    if not chosen:
        if (
            kept[:1] == [0]
            and kept[1:]
            and _is_numbering(values[0], [values[c] for c in kept[1:]], source.codes)
        ):
            label = table.named.get("user", 0)
            del values[0]
        _leave_out_other_quantities(values, table, source)
    if not values:
        raise report.error(
            f"has no column of gains, as its rows start with {listed(table.sample[0], 5)}; write "
            f"plain numbers, or name the columns in {report.key}.site_columns"
        )
    report.take("names", label)
    report.take("gains", *values)
    readings = Readings(
        report,
        np.column_stack(list(values.values())),
        body.rows,
        [table.title(column) for column in values],
        f"{table.preamble} {report.label}",
        users=[] if label is None else [tidy(cell) for cell in body.cells[label]],
        site_of_column=[names[column] for column in values] if names else [],
        vouched=bool(chosen),
    )
    readings.transposed = source.rows == "sites" or (
        source.rows is None and _sites_down(table, readings)
    )
    find_parts(readings, source)
    if names and not chosen:
        _doubt_log(body, [c for c in range(table.width) if c not in values], label, readings)
        if not (readings.transposed or readings.in_parts):
            require_one_column_a_site(readings)
    return readings


def _doubt_log(body: Columns, others: list[int], label: int | None, readings: Readings) -> None:
    """Where each row names its own cell, a column of levels is no one site's."""
    table = body.table
    for column in others:
        name, cells = squashed(table.names[column]), set(body.cells[column])
        if column == table.named.get("user"):
            continue
        if column == label and readings.transposed:
            logged = len(cells) < len(body.rows) and not readings.in_parts
        elif re.fullmatch(_TRANSMITTER, name):
            logged = len(cells) > 1 or (len(readings.titles) > 1 and not readings.in_parts)
        else:
            logged = len(cells) > 1 and bool(re.fullmatch(_CHANGING_CELL, name))
        if logged:
            table.report.warn(
                f"column {table.title(column)} seems to name each row's cell, but each column of "
                f"gains is read as one {'user' if readings.transposed else 'site'}; for a log, set "
                f"{table.report.key}.columns.site and value, and for a matrix, site_columns"
            )
            return


def _leave_out_other_quantities(
    values: dict[int, Floats], table: Table, source: GainSource
) -> None:
    """Columns that their name and their values both show to be no gains."""
    report, names = table.report, table.names
    if not names:
        return
    # A column that is called just `RSRP` stands among other measurements of one link.
    plain = [c for c in values if re.fullmatch(VALUE, squashed(names[c]))]
    if len(plain) == 1 and typical(values[plain[0]], source.codes) is not None:
        for column in set(values) - set(plain):
            del values[column]
        return
    suspects = [c for c in values if any(map(_SUSPECT_WORD.fullmatch, words(names[c])))]
    rest = [values[c] for c in values if c not in suspects]
    usual = typical(np.concatenate(rest), source.codes) if rest else None
    if usual is None:
        return
    odd = {c for c in suspects if not _resembles(values[c], usual, source.codes)}
    stems = {_stem(names[c]) for c in odd}  # A coordinate takes its partners along.
    for column in suspects:
        if _stem(names[column]) in stems:
            del values[column]
    if doubtful := [names[c] for c in suspects if c in values and names[c] != _stem(names[c])]:
        report.warn(
            f"{listed(doubtful)} may be coordinates, but are read as sites; list such columns in "
            f"{report.key}.ignore_columns, or the sites in site_columns"
        )


def _stem(name: str) -> str:
    """What the names of a position's coordinates share."""
    parts = words(name)
    rest = [part for part in parts if part not in ("x", "y", "z")]
    return name if rest == parts else " ".join(rest)


def _resembles(values: Floats, usual: float, missing: list[float]) -> bool:
    own = typical(values, missing)
    if own is None:
        return True
    return 0 <= own < 1 if 0 <= usual < 1 else 20 < own * np.sign(usual) <= 1000


def _sites_down(table: Table, readings: Readings) -> bool:
    corner = squashed(table.names[0]) if table.names else ""
    columns = readings.site_of_column
    if columns and all(re.fullmatch(rf"{USER}\d+", squashed(name)) for name in columns):
        return True
    return re.fullmatch(f"{SITE_NAME}|{SITE}{USER}", corner) is not None


def _names_rows(name: str) -> bool:
    return re.fullmatch(f"|id|name|unnamed0|{CORNER}", squashed(name)) is not None


def _take_numbered_header(body: Columns, missing: list[float]) -> list[str]:
    """Remove and return the first row, if its numbers name sites and are not gains."""
    first = [cells[0].strip() for cells in body.cells.values()]
    ids = [cell for cell in first[1:] if cell]
    if len(body.rows) < 2 or not ids or not all(re.fullmatch(r"[0-9]{1,15}", cell) for cell in ids):
        return []
    numbers = np.array(ids, dtype=np.float64)
    if is_coded(numbers, missing).all():
        return []
    later = [values_of(body, column)[1:] for column in list(body.cells)[1 : len(ids) + 1]]
    corner = not is_number(first[0]) and _names_rows(first[0]) and bool(first[0])
    if corner or _is_numbering(numbers, later, missing, starts=(0, 1, 2)):
        del body.rows[0]
        for cells in body.cells.values():
            del cells[0]
        body.table.report.facts.append("the first row numbers the sites")
        return first
    if len(ids) > 1 and np.mean(np.modf(np.concatenate(later))[0] ** 2 > 0) > 0.8:
        raise body.table.report.error(
            "the first row may be site numbers or values; head a first column of user names "
            "with `user`, or write the values with decimals",
            body.rows[0],
        )
    return []


def _is_numbering(
    line: Floats, rest: list[Floats], missing: list[float], starts: tuple[int, ...] = (0, 1)
) -> bool:
    """Whether a row or column counts 1, 2, 3…, or has whole numbers unlike the gains beside it."""
    if not np.isfinite(line).all() or not ((line >= 0) & (line % 1 == 0)).all():
        return False
    counts = line[0] in starts and (np.diff(line) == 1).all()
    others = np.concatenate(rest)
    levels = others[np.isfinite(others) & ~is_coded(others, missing)]
    return bool(counts or (line.any() and len(levels) and not (levels >= 1).any()))
