"""Columns that a reading of gains leaves unused, though they may change its meaning."""

import re

import numpy as np

from netmimo.inputs.gains.columns import columns_called, is_other, typical
from netmimo.inputs.gains.readings import Readings
from netmimo.inputs.tables.names import squashed
from netmimo.inputs.tables.numbers import DECIBELS, is_missing, is_number, tidy
from netmimo.inputs.tables.sheet import listed, quoted
from netmimo.inputs.tables.table import Table
from netmimo.scenario.file_keys import GainSource

_DIRECTIONS = {"ul", "dl", "uplink", "downlink", "up", "down"}
_CARRIER = "(dl|serving)?(.{0,2}arfcn|band|freq(uency)?([mg]?hz)?)"
_RAY = "(ray|path|mpc|tap)(id|index|idx|no|number)?"


def doubt_unused(table: Table, readings: Readings, source: GainSource) -> None:
    report, key = table.report, table.report.key
    settled = report.uses.keys() | columns_called(table, source.ignore_columns)
    chosen = readings.vouched or "value" in table.named
    usual = None if chosen else typical(readings.values, source.codes)
    levels = []
    for column in sorted(set(range(len(table.names))) - settled):
        name, cells = table.names[column], table.sampled(column)
        held = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
        if held[1:] and (
            set(map(squashed, held)) <= _DIRECTIONS or re.fullmatch(_CARRIER, squashed(name))
        ):
            report.warn(
                f"column {quoted(name)} holds {listed(held, 4)}, and all are read as the downlink "
                f"of one carrier; {key}.where keeps one, and ignore_columns confirms this"
            )
        elif held[1:] and source.rays is None and re.fullmatch(_RAY, squashed(name)):
            report.warn(
                f"column {quoted(name)} seems to number rays, which are not added up; set "
                f"{key}.rays to true to add a link's rows, or to false to confirm this"
            )
        elif usual and not is_other(name) and _is_like(cells, usual, source.codes):
            levels.append(name)
    if levels:
        others = "list sites and values in pairs as columns.site and value"
        report.warn(
            f"{listed(levels)} went unused, though the numbers are like those taken; "
            f"{others if readings.site_of_row else 'list the sites in site_columns'}, or set "
            f"{key}.ignore_columns to confirm this"
        )


def _is_like(cells: list[str], usual: float, codes: list[float]) -> bool:
    plain = (DECIBELS.sub("", tidy(cell)).replace(",", ".") for cell in cells if is_number(cell))
    numbers = [float(text) for text in plain if re.fullmatch(r"[+-]?\d+\.?\d*([eE].\d+)?", text)]
    own = typical(np.array(numbers), codes) or 0
    return 0 < own < 1e-2 if 0 < usual < 1 else 0.5 < own / usual < 1.6
