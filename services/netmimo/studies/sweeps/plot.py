"""A sweep as a picture: a metric, and always beside it the drop rate and the power used."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import islice, product
from math import nan, prod
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, PercentFormatter

from netmimo.results.figure import BPS, DB, SHARE
from netmimo.results.plots import PALETTE, Picture
from netmimo.studies.intervals import Estimate
from netmimo.studies.sweeps.fields import BOUND, PointSummary, SweepFields
from netmimo.studies.sweeps.metrics import figure_of, title_of
from netmimo.studies.sweeps.point import value_text

MOST_ROWS = 8
_NOTE: dict[str, Any] = {"fontsize": 7, "ha": "center"}
_MARKERS = "osD^vP*X"
# A built-in policy keeps its colour from one figure to the next.
_USUAL_COLOUR = {
    "queue-aware": 0,
    "greedy": 1,
    "static": 2,
    "max-weight": 3,
    "wmmse": 4,
    "queue-aware-joint": 5,
    "queue-aware-plus": 6,
    "fca": 7,
}

Styles = dict[str, dict[str, Any]]


def plot_sweep(result: SweepFields, metric: str) -> Picture:
    """The first varied key runs along the x axis; each value of the others has a row."""
    queues = any("mean_queue_packets" in point.metrics for point in result.points)
    beside = "drop_rate" if queues else "user_throughput_bps.p5"
    metrics = list(dict.fromkeys([metric, beside, "power_share"]))
    styles = policy_styles(result.policies)
    if not result.vary:
        picture = Picture(figsize=(11, 1.3 + 0.36 * len(styles)), layout="constrained")
        for axes, name in zip(picture.subplots(1, len(metrics), sharey=True), metrics, strict=True):
            draw_bars(axes, result, name, styles)
        return picture

    key, *others = result.vary
    varied = {other: result.vary[other] for other in others}
    rows = first_combinations(varied)
    picture = Picture(figsize=(11, 0.8 + 2.7 * len(rows)), layout="constrained")
    grid = picture.subplots(len(rows), len(metrics), squeeze=False)
    for row, fixed in zip(grid, rows, strict=True):
        for axes, name in zip(row, metrics, strict=True):
            draw_curves(axes, result, name, key, fixed, styles)
    title_rows(picture, grid[:, 0], varied)
    if any(BOUND in point.metrics for point in result.points) and metric == "mean_queue_packets":
        styles = {**styles, "lower bound": {"color": "black", "linestyle": ":"}}
    add_legend(picture, styles)
    return picture


def first_combinations(vary: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """As many as a picture has rows for."""
    first = islice(product(*vary.values()), MOST_ROWS)
    return [dict(zip(vary, values, strict=True)) for values in first]


def title_rows(picture: Picture, rows: Iterable[Axes], vary: Mapping[str, Sequence[Any]]) -> None:
    for axes, values in zip(rows, first_combinations(vary), strict=False):
        title = ", ".join(f"{key} = {value_text(value)}" for key, value in values.items())
        axes.set_title(plain_text(title, 120), loc="left", fontsize=10)
    if (total := prod(map(len, vary.values()))) > MOST_ROWS:
        picture.suptitle(f"The first {MOST_ROWS} of {total} combinations; the tables have all")


def policy_styles(policies: Sequence[str]) -> Styles:
    """A baseline that mutes empty queues is its plain form, dashed and hollow."""
    plain = list(dict.fromkeys(policy.removesuffix("+mute") for policy in policies))
    taken = {_USUAL_COLOUR.get(name) for name in plain}
    spare = [index for index in range(len(PALETTE)) if index not in taken] or [0]
    styles = {}
    for policy in policies:
        name = policy.removesuffix("+mute")
        count = sum(other not in _USUAL_COLOUR for other in plain[: plain.index(name)])
        colour = PALETTE[_USUAL_COLOUR.get(name, spare[count % len(spare)])]
        styles[policy] = {
            "color": colour,
            "marker": _MARKERS[plain.index(name) % len(_MARKERS)],
            "markersize": 4.5,
            "linewidth": 1.3,
            "linestyle": "-" if name == policy else "--",
            "markerfacecolor": colour if name == policy else "white",
        }
    return styles


def add_legend(picture: Picture, styles: Styles) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    labels = ["\n".join(map(plain_text, label.split("\n"))) for label in styles]
    columns = max(1, min(len(labels), 110 // (max(map(len, labels)) + 6)))
    picture.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def draw_estimates(
    axes: Axes,
    xs: Iterable[float],
    estimates: Collection[Estimate | None],
    style: Mapping[str, Any],
    scale: float = 1,
) -> None:
    means = [scale * found.mean if found else nan for found in estimates]
    spreads = [scale * (found.ci95 or 0) if found else 0 for found in estimates]
    axes.errorbar(list(xs), means, spreads, elinewidth=0.8, capsize=2, **style)
    axes.grid(color="0.92")


def draw_curves(
    axes: Axes,
    result: SweepFields,
    metric: str,
    key: str,
    fixed: Mapping[str, Any],
    styles: Styles,
) -> None:
    values = result.vary[key]
    if all(type(value) in (int, float) for value in values):
        values = xs = sorted(values)
        if values[0] > 0 and values[-1] >= 50 * values[0]:
            axes.set_xscale("log")
        if len(values) <= 8:
            axes.set_xticks(xs, [f"{value:g}" for value in values])
            axes.set_xticks([], minor=True)
    else:
        xs = list(range(len(values)))
        axes.set_xticks(xs, [plain_text(value_text(value), 18) for value in values])

    def along(policy: str) -> list[PointSummary | None]:
        points = [point for point in result.points if point.policy == policy]
        return [next((p for p in points if p.values == {**fixed, key: v}), None) for v in values]

    def curve(policy: str, name: str) -> list[Estimate | None]:
        return [point.metrics.get(name) if point else None for point in along(policy)]

    for policy, style in styles.items():
        draw_estimates(axes, xs, curve(policy, metric), style)
        for x, point in zip(xs, along(policy), strict=True):
            if (
                point
                and point.unstable_drops
                and metric in point.metrics
                and figure_of(metric).grows
            ):
                place = x, point.metrics[metric].mean
                axes.annotate("unstable", place, (0, 5), textcoords="offset points", **_NOTE)
    if metric == "mean_queue_packets":
        each = zip(*(curve(policy, BOUND) for policy in styles), strict=True)
        bounds = [min((found.mean for found in at if found), default=nan) for at in each]
        axes.plot(xs, bounds, color="black", linestyle=":")
    axes.set(xlabel=plain_text(key), ylabel=title_of(metric))
    label_metric(axes, metric)


def label_metric(axes: Axes, metric: str) -> None:
    if figure_of(metric).unit != DB:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.15) if metric == "power_share" else None)
    _format_ticks(axes.yaxis, metric)


def _format_ticks(axis: Axis, column: str) -> None:
    unit = figure_of(column).unit
    if unit == SHARE:
        axis.set_major_formatter(PercentFormatter(1))
    elif unit == BPS:
        axis.set_major_formatter(EngFormatter(sep=""))


def draw_bars(axes: Axes, result: SweepFields, metric: str, styles: Styles) -> None:
    for place, point in enumerate(result.points):
        style, found = styles[point.policy], point.metrics.get(metric)
        if found is not None:
            fill = {"color": style["markerfacecolor"], "edgecolor": style["color"]}
            axes.barh(place, found.mean, 0.65, xerr=found.ci95, ecolor="0.35", capsize=2, **fill)
        if point.unstable_drops and (found is None or figure_of(metric).grows):
            axes.annotate(" unstable", (found.mean if found else 0, place - 0.1), fontsize=8)
    bounds = [point.metrics[BOUND] for point in result.points if BOUND in point.metrics]
    bound = min(bounds, key=lambda found: found.mean, default=None)
    if bound and metric == "mean_queue_packets":
        axes.axvline(bound.mean, color="0.35", linestyle=":")
        axes.annotate("lower bound", (bound.mean, 1.02), xycoords=("data", "axes fraction"))
    axes.set_yticks(
        range(len(result.points)), [plain_text(point.policy) for point in result.points]
    )
    axes.set(xlabel=title_of(metric), ylim=(len(result.points) - 0.4, -0.6))
    if figure_of(metric).unit != DB:
        axes.set_xlim(0, None)
    _format_ticks(axes.xaxis, metric)


def plain_text(text: str, most: int = 48) -> str:
    """Never read as mathematics. The end of a long path says the most."""
    return (text if len(text) <= most else "…" + text[1 - most :]).replace("$", r"\$")
