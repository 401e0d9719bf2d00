"""A packet trace to times and sizes."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from netmimo.arrays import Floats
from netmimo.inputs.contents import Trace
from netmimo.inputs.tables.names import squashed
from netmimo.inputs.tables.numbers import is_number
from netmimo.inputs.tables.sheet import Report, counted, listed, quoted
from netmimo.inputs.tables.table import Columns, Table
from netmimo.inputs.timestamps import clock_seconds, is_clock
from netmimo.scenario.file_keys import TraceSource

_TIME_UNITS = {
    "ms|msecs?|millis|milliseconds?": "ms",
    "us|usecs?|micros|microseconds?": "us",
    "ns|nsecs?|nanos|nanoseconds?": "ns",
    "s|secs?|seconds?": "s",
}
_SIZE_UNITS = {
    "kbits?|kilobits?": "kilobits",
    "kbytes?|kilobytes?": "kilobytes",
    "bits?": "bits",
    "bytes?|octets?": "bytes",
}
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_BITS = {"bits": 1.0, "bytes": 8.0, "kilobits": 1e3, "kilobytes": 8e3}

_OF = "(packet|pkt|frame|wscol|arrival|send|sent|tx|rx|capture|rel|relative|abs|absolute|unix|utc)?"
_TIME = f"{_OF}(timestamp|time|datetime|epoch|arrival|pts|ts|t|zeit)(relative|epoch|utc|time)?"
_GAP = f"{_OF}(time)?(gap|iat|ipd|interarrival|interval|delta|diff|dt)(time|t|displayed)?"
_SIZE = "(packet|pkt|frame|wscol|ip|udp|tcp|payload|data|total|num|n|burst)?(size|length|len|lange)"
_IN_TIME, _IN_SIZE = (f"(in)?({'|'.join(units)})" for units in (_TIME_UNITS, _SIZE_UNITS))
_NEXT = "(packet|pkt|frame|burst)?(time|gap|delay)?"
_ROLES = {
    "time": f"{_TIME}({_IN_TIME})?|secs?|(milli|micro|nano)?seconds|ms|us|ns",
    "gap": f"{_GAP}({_IN_TIME})?",
    "gap_to_next": f"(time|gap|delay|wait)?(to|until|till)?next{_NEXT}({_IN_TIME})?",
    "size": f"{_SIZE}({_IN_SIZE}|k?b)?|(packet|pkt|frame|payload|num|n|total)?{_IN_SIZE}",
}
_FLOWS = (
    "direction|dir",
    "(wscol|wscoldef|ipv?[46]?)?(source|src)(ip|addr|address)?",
    "(wscol|wscoldef|ipv?[46]?)?(destination|dest|dst)(ip|addr|address)?",
    "imsi|rnti|(ue|user|flow)(id)?",
)
_PORTS = "(tcp|udp)?(source|src|destination|dest|dst)port|[sd]port"
_BOUNDS = (
    f"(t|time)?(start|begin)(time)?({_IN_TIME})?",
    f"(t|time)?(end|stop)(time)?({_IN_TIME})?",
)
_MAX_PACKET_BITS = 8e10
_MAX_DURATION_S = 1e9


def read_trace(source: TraceSource, report: Report) -> Trace:
    table = Table(source, _ROLES, report)
    time, gap, size, standard = _find_columns(table, sized=source.packet_bytes is None)
    clock = time if gap is None else gap
    assert clock is not None
    flows = _flow_columns(table)
    bounds = [] if time is None else _interval_columns(table, time)
    # A gap counts from the row above, even if `where` drops that row.
    body = table.select(clock, size, *flows, *bounds, filtered=gap is None)
    doubts: list[str] = []
    time_s = _seconds(body, clock, source, standard, doubts)
    kind, lasts_s = "times", None  # How long each row lasts, where the file says.
    if gap is not None:
        body.require(gap, time_s, 0, _MAX_DURATION_S)
        gaps_s = np.nan_to_num(time_s)  # The first or last packet often has no gap.
        kind, time_s = "gaps", np.cumsum(gaps_s)
        if _runs_to_next(table, gap):
            kind, time_s, lasts_s = "gaps to the next packet", np.append(0, time_s[:-1]), gaps_s
    elif bounds:
        unit = _SECONDS[_time_unit(body, clock, source, standard, [])]
        lasts_s = (body.numbers(bounds[1]) - body.numbers(bounds[0])) * unit
        body.require(bounds[1], lasts_s, 0, _MAX_DURATION_S, " after its start")
        report.warn(
            f"each row is the total from {table.title(bounds[0])} to {table.title(bounds[1])}, and "
            "is replayed as one packet, so delays are those of such bursts; only a trace of "
            "single packets can mend that"
        )
    if size is None:
        size_bits = np.full(len(time_s), 8.0 * (source.packet_bytes or 0))
        report.facts.append(f"packets of {source.packet_bytes:,g} bytes")
    else:
        size_bits = _bits(body, size, source, standard, doubts)
    kept = np.array(body.matches)
    incomplete = kept & np.isnan(time_s + size_bits)
    if incomplete.any():
        report.warn(
            f"left out {counted(int(incomplete.sum()), 'row')} with no time or size, the first at "
            f"{report.unit} {body.rows[int(incomplete.argmax())]}"
        )
    if empty := int((kept & (size_bits == 0)).sum()):
        report.warn(f"left out {counted(empty, 'packet')} of size zero")
    timed = kept & ~incomplete
    kept = timed & (size_bits > 0)
    trace = _in_order(time_s[kept], size_bits[kept], table, clock)
    if not bounds:
        _doubt_whole_seconds(trace.time_s, table, clock)
    if lasts_s is not None:
        period_s = (time_s + np.nan_to_num(lasts_s))[timed].max() - time_s[timed].min()
        trace = replace(trace, idle_end_s=max(0.0, float(period_s - trace.time_s[-1])))
    elif size is None and 0 < (start_s := time_s[kept].min()) <= np.diff(trace.time_s).max() + 1e-9:
        trace = replace(trace, idle_end_s=float(start_s))  # Mahimahi's loop starts at zero.
    rate = f"{trace.size_bits.sum() / trace.period_s / 1e6:.4f} Mb/s"
    report.take(kind, clock)
    report.take("sizes", size)
    report.take("each row's length", *(column for column in bounds if column != clock))
    report.facts.append(f"{counted(len(trace.time_s), 'packet')} in {trace.period_s:.3f} s, {rate}")
    if doubts:
        report.warn(f"does not state its units; read {' and '.join(doubts)}, which gives {rate}")
    _doubt_mixed_flows(body, flows, np.where(kept, size_bits, 0))
    return trace


def _flow_columns(table: Table) -> list[int]:
    """Columns that tell directions or users apart, unless `where` has chosen by one of them."""
    columns = [column for pattern in _FLOWS for column in table.matching(pattern)]
    if not any(map(table.sampled, columns)):
        columns += table.matching(_PORTS)
    return [] if any(table.index(name) in columns for name in table.source.where) else columns


def _interval_columns(table: Table, time: int) -> list[int]:
    """The start and end of the interval that a row sums up, if the time is one of them."""
    names = list(map(squashed, table.names))
    bounds = [c for bound in _BOUNDS for c, name in enumerate(names) if re.fullmatch(bound, name)]
    numeric = all(is_number(cell) for column in bounds for cell in table.sampled(column)[:1])
    return bounds if len(bounds) == 2 and time in bounds and numeric else []


def _runs_to_next(table: Table, gap: int) -> bool:
    if table.named.get("gap_to_next") is not None:
        return True
    return bool(table.names) and "next" in squashed(table.names[gap])


def _find_columns(table: Table, sized: bool) -> tuple[int | None, int | None, int | None, bool]:
    """The columns of time or gap, and of size, and whether a known program fixes their units."""
    named = {role: column for role, column in table.named.items() if column is not None}
    if len(named.keys() & {"time", "gap", "gap_to_next"}) > 1:
        raise table.report.error(f"{table.report.key}.columns takes a time or a gap, not both")
    if "gap_to_next" in named:
        named["gap"] = named.pop("gap_to_next")
    if table.names:
        time = None if "gap" in named else table.find("time", "frametimerelative", "time")
        gap = named.get("gap")
        for role in ("gap", "gap_to_next"):
            gap = table.find(role) if time is None and gap is None else gap
        size = table.find("size", "framelen", "length")
        names = set(map(squashed, table.names))
        standard = {"time", "length"} <= names and bool(names & {"no", "protocol", "info"})
        standard |= any(name.startswith("frametime") for name in names) and "framelen" in names
    elif not named and table.width == 5 and set(table.sampled(1)) <= set("HIPB"):
        table.report.facts.append("an EvalVid sender trace")
        time, gap, size, standard = 4, None, 2, True
    else:
        (time, gap, size), standard = _by_values(table, named), False
    key = table.report.key
    if time is None and gap is None:
        limit = "Sizes without times cannot be replayed"
        raise table.lacks("the time", "{time: 1, size: 2} or {gap: 1, size: 2}", limit)
    if sized and size is None:
        fixed = f"For times alone, set {key}.packet_bytes, which is 1500 for a trace of Mahimahi's"
        raise table.lacks("the size", "{time: 1, size: 2}", fixed)
    if not sized and size is not None:
        table.report.warn(f"column {table.title(size)} gives way to {key}.packet_bytes")
    return time, gap, size if sized else None, standard


def _by_values(table: Table, named: dict[str, int]) -> tuple[int | None, int | None, int | None]:
    """With no header: time is the one column that rises, and size the one of whole numbers."""
    whole: list[int] = []
    rising, fractional = [], []
    for column in sorted(set(range(table.width)) - set(named.values())):
        cells = table.sampled(column)
        if cells and is_clock(cells[0]):
            rising.append(column)
            fractional.append(column)
        elif cells and is_number(cells[0]):
            cells = list(filter(is_number, cells))
            values = table.numbers.read(cells, range(1, len(cells) + 1), str(column + 1), "any")
            steps = np.diff(values)
            if table.width > 2 and len(steps) and (steps == 1).all():
                continue  # Row numbers.
            if len(steps) and values[-1] > values[0] and (steps >= 0).mean() > 0.9:
                rising.append(column)
            (fractional if (values % 1).any() else whole).append(column)
    time, gap = named.get("time"), named.get("gap")
    if time is None and gap is None:
        rising = [column for column in rising if column in fractional] or rising
        if len(rising) == 1 and not set(fractional) - set(rising):
            time = rising[0]
        elif not set(rising) & set(fractional) and len(fractional) == 1 == len(whole) > len(rising):
            gap = fractional[0]
            table.report.warn(
                f"column {gap + 1} does not rise, so it is read as the gaps between packets; set "
                f"{table.report.key}.columns.gap to confirm this"
            )
    sizes = [column for column in whole if column != time]
    return time, gap, named.get("size", sizes[0] if len(sizes) == 1 else None)


def _unit_in_name(table: Table, column: int, stem: str, units: dict[str, str]) -> str | None:
    name = table.names[column] if table.names else ""
    last_word = squashed(re.split(r"[\W_]+", name.strip(" )]"))[-1])
    for pattern, unit in units.items():
        # A bare s may be a plural, as in `timestamps`.
        attached = re.fullmatch(f"({stem})(in)?({pattern})", squashed(name))
        if re.fullmatch(pattern, last_word) or (attached and attached[attached.re.groups] != "s"):
            return unit
    return None


def _seconds(
    body: Columns, column: int, source: TraceSource, standard: bool, doubts: list[str]
) -> Floats:
    if any(map(is_clock, body.cells[column][:10])):
        return clock_seconds(body, column)
    unit = _time_unit(body, column, source, standard, doubts)
    body.table.report.facts.append(f"time in {unit}")
    return body.numbers(column) * _SECONDS[unit]


def _time_unit(
    body: Columns, column: int, source: TraceSource, standard: bool, doubts: list[str]
) -> str:
    table, key = body.table, body.table.report.key
    values = body.numbers(column)
    stems = f"{_TIME}|{_GAP}|.*next{_NEXT}"
    unit = source.time_unit or _unit_in_name(table, column, stems, _TIME_UNITS)
    start = np.nanmin(values, initial=np.inf)
    for name, seconds in _SECONDS.items():
        if unit is None and 9e8 < start * seconds < 4e9 and (name != "s" or (values % 1 > 0).any()):
            unit = name  # Counted from 1970.
    if unit is None and not standard:
        if not (values % 1 > 0).any():
            raise table.report.error(
                f"column {table.title(column)} holds whole numbers and states no unit; set "
                f"{key}.time_unit to s, ms, us or ns"
            )
        doubts.append(f"column {table.title(column)} as seconds (set {key}.time_unit)")
    return unit or "s"


def _bits(
    body: Columns, column: int, source: TraceSource, standard: bool, doubts: list[str]
) -> Floats:
    table, key = body.table, body.table.report.key
    unit = source.size_unit or _unit_in_name(table, column, r"\w*?", _SIZE_UNITS)
    name = table.names[column] if table.names else ""
    if source.size_unit is None and re.search(r"(?i)bit_?rate|bps\b|(b|bits?|bytes?)/s", name):
        raise table.report.error(
            f"column {table.title(column)} is a rate, and a trace needs each packet's size; "
            f"multiply it by each row's duration, or set {key}.size_unit if it is a size after all"
        )
    if unit is None and re.search(r"[\W_][kK]?B\W*$", name):
        unit = "kilobytes" if squashed(name).endswith("kb") else "bytes"
    values = body.numbers(column, "any" if unit and unit.startswith("kilo") else "whole")
    if unit is None and not standard:
        if (values % 1 > 0).any() or squashed(name).endswith("kb"):
            raise table.report.error(
                f"the unit of column {table.title(column)} is unclear; set {key}.size_unit to "
                f"one of {', '.join(_BITS)}"
            )
        doubts.append(f"column {table.title(column)} as bytes (set {key}.size_unit)")
    bits_per_unit = _BITS[unit or "bytes"]
    body.require(column, values, 0, _MAX_PACKET_BITS / bits_per_unit)
    table.report.facts.append(f"size in {unit or 'bytes'}")
    return values * bits_per_unit


def _in_order(time_s: Floats, size_bits: Floats, table: Table, column: int) -> Trace:
    report = table.report
    if len(time_s) < 2 or not 1e-9 <= np.ptp(time_s) < _MAX_DURATION_S:
        raise report.error(
            f"needs two packets at different times, under 30 years apart; if column "
            f"{table.title(column)} holds gaps, name it as {report.key}.columns.gap"
        )
    order = np.argsort(time_s, kind="stable")
    if backward := int((np.diff(time_s) < 0).sum()):
        trend = abs(np.corrcoef(order, np.arange(len(order)))[0, 1])
        if trend < 0.9 and backward > len(order) / 5 and "time" not in table.named:
            raise report.error(
                f"column {table.title(column)} goes backwards {counted(backward, 'time')}; name "
                f"it as {report.key}.columns.gap if it holds gaps, or as time to have it sorted"
            )
        report.warn(f"time goes backwards {counted(backward, 'time')}; the packets were sorted")
    return Trace(time_s[order] - time_s[order[0]], size_bits[order])


def _doubt_whole_seconds(time_s: Floats, table: Table, column: int) -> None:
    """A logger that drops the fractions turns a smooth flow into one burst a second."""
    if not (time_s % 1).any() and (most := np.unique(time_s, return_counts=True)[1].max()) > 1:
        table.report.warn(
            f"column {table.title(column)} gives whole seconds, so up to {most:,} packets arrive "
            "at once, and delays are those of such bursts; only finer times can mend that"
        )


def _doubt_mixed_flows(body: Columns, columns: list[int], size_bits: Floats) -> None:
    table = body.table
    for column in columns:
        bits: defaultdict[str, float] = defaultdict(float)
        for cell, size in zip(body.cells[column], size_bits, strict=True):
            if size and cell.strip():
                bits[cell.strip()] += size
        if len(bits) > 1:
            flows = sorted(bits, key=bits.__getitem__, reverse=True)
            table.report.warn(
                f"column {table.title(column)} holds {listed(flows, 4)}, and all are replayed as "
                f"one user's downlink; {table.report.key}.where keeps one direction, such as "
                f"{{{table.title(column)}: {quoted(flows[0])}}}, which has most bytes"
            )
            return
