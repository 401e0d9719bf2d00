"""The columns of a sweep's rows, and what they are called in tables and plots."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

from netmimo.errors import InputError
from netmimo.results.fields import ResultFields
from netmimo.results.figure import SHARE, Figure, Unit
from netmimo.results.figures import FIGURES, SPREADS, ClassResult, figures_in
from netmimo.results.record import Record, Spread
from netmimo.scenario.problems import suggest
from netmimo.scenario.schema import Scenario

_PARTS = dict(zip(Spread.model_fields, ("mean", "5%", "median", "95%"), strict=True))
_BYTES = Unit("bytes per slot")
_cost = partial(Figure, better="lower", summary=False)


def _power_shares(result: ResultFields) -> list[float]:
    return [station.mean_power_w / station.budget_w for station in result.stations]


def _signalling_bytes(result: ResultFields) -> float:
    return sum(load.bytes_per_slot for kind, load in result.signalling.items() if kind != "air")


_DERIVED: dict[str, tuple[Figure, Callable[[ResultFields], float]]] = {
    "mean_power_w": (
        _cost("Power per station", Unit("W")),
        lambda result: fmean(station.mean_power_w for station in result.stations),
    ),
    "power_share": (
        Figure("Power used / budget"),
        lambda result: fmean(_power_shares(result)),
    ),
    "max_power_share": (
        _cost("Highest station's power / budget"),
        lambda result: max(_power_shares(result)),
    ),
    "worst_user_queue_packets": (
        _cost("Worst user's mean queue", Unit("packets"), of="queues"),
        lambda result: max(user.mean_queue_packets for user in result.users),
    ),
    "worst_user_drop_rate": (
        _cost("Worst user's packets dropped", SHARE, of="packets"),
        lambda result: max(user.drop_rate for user in result.users),
    ),
    "signalling_bytes_per_slot": (_cost("Signalling", _BYTES), _signalling_bytes),
    "mean_rounds": (_cost("QSIWFA rounds per slot"), lambda result: result.qsiwfa.mean_rounds),
    "backhaul_bytes_per_slot": (
        _cost("Backhaul", _BYTES),
        lambda r: _signalling_bytes(r) + (r.shared_data_bps or 0) * r.scenario.slot_s / 8,
    ),
}
"""What only a sweep's rows hold, each with the way to it from a result."""


def _columns(figures: dict[str, Figure]) -> dict[str, Figure]:
    """A spread has a column for each of its parts."""
    columns = {}
    for name, figure in figures.items():
        if name not in SPREADS:
            columns[name] = figure
            continue
        for part, word in _PARTS.items():
            shown = figure.summary
            summary = part in shown if isinstance(shown, tuple) else shown and part == "p50"
            title = f"{figure.title}, {word}"
            columns[f"{name}.{part}"] = replace(figure, title=title, summary=summary)
    return columns


def _in_order() -> dict[str, Figure]:
    """Readers of stored tables rely on this order. New figures come last."""
    *early, late = _DERIVED
    after = {"mean_cost": early, "shared_data_bps": [late]}
    figures = FIGURES | {name: figure for name, (figure, _) in _DERIVED.items()}
    return {name: figures[name] for each in FIGURES for name in (each, *after.get(each, ()))}


METRICS = _columns(_in_order())
"""The columns that every row has."""
CLASS_METRICS = tuple(_columns(figures_in(ClassResult)))
"""Those that a row also has for each traffic class, as `classes.NAME.METRIC`."""


def metrics_of(result: ResultFields) -> dict[str, float | None]:
    """A run's value of every column. Full buffers hold no packets, and so have no queues."""
    metrics = {
        name: _DERIVED[name][1](result) if name in _DERIVED else _read(result, name)
        for name in METRICS
    }
    if result.saturated:
        metrics |= {name: None for name, figure in METRICS.items() if figure.of == "queues"}
    for each in result.classes:
        metrics |= {f"classes.{each.name}.{name}": _read(each, name) for name in CLASS_METRICS}
    return metrics


def _read(record: Record, column: str) -> Any:
    name, _, part = column.partition(".")
    value = getattr(record, name)
    return getattr(value, part) if part and value is not None else value


def class_columns(names: Iterable[str]) -> list[str]:
    return [f"classes.{name}.{metric}" for name in names for metric in CLASS_METRICS]


def columns_of(scenarios: Iterable[Scenario]) -> list[str]:
    names = dict.fromkeys(each.name for scenario in scenarios for each in scenario.traffic.classes)
    return [*METRICS, *class_columns(names)]


def split_column(column: str) -> tuple[str | None, str]:
    """The class that a column is about, if any, and the metric."""
    if not column.startswith("classes."):
        return None, column
    name, _, metric = column.removeprefix("classes.").partition(".")
    return name, metric


def figure_of(column: str) -> Figure:
    """Of a column or a whole spread, be it a class's or not."""
    return (METRICS | SPREADS)[split_column(column)[1]]


def title_of(column: str, printed: bool = False) -> str:
    """With the unit, or with its printed multiple."""
    name, figure = split_column(column)[0], figure_of(column)
    unit = (printed and figure.unit.printed) or figure.unit.symbol
    title = f"{figure.title} ({unit})" if unit else figure.title
    return title if name is None else f"{name}: {title}"


def require_metric(metric: str, columns: Iterable[str] = METRICS) -> None:
    known = list(columns)
    if metric not in known:
        near = suggest(metric, known)
        advice = f"did you mean {near}? There" if near else "there"
        raise InputError(f"there is no metric {metric[:100]!r}; {advice} are: {', '.join(known)}")
