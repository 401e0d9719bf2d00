"""What must hold for a load to count as carried, such as `satisfied_share>=0.9`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from netmimo.errors import InputError
from netmimo.results.figure import SHARE
from netmimo.scenario.schema import Scenario
from netmimo.studies.intervals import Estimate
from netmimo.studies.sweeps.fields import DISTRIBUTIONS, PointSummary, Row
from netmimo.studies.sweeps.metrics import columns_of, figure_of, require_metric, split_column
from netmimo.traffic.load import budget_of
from netmimo.traffic.models import FULL_BUFFER

DEFAULT_CRITERION = "satisfied_share>=0.9"
_FORM = re.compile(r"\s*([^<>=]*[^<>=\s])\s*([<>])=?\s*([^<>=%]+?)\s*(%?)\s*")


@dataclass(frozen=True)
class Margin:
    """By how much a criterion is met: negative if it is not. A metric that is lacking gives -inf
    if an overload explains that, and +inf if there was nothing to measure."""

    mean: float
    ci95: float  # infinite if unknown
    by_drop: tuple[float, ...] = ()

    def at(self, side: int) -> float:
        """The mean, or with `side` -1 or 1 an end of its interval."""
        return self.mean + side * self.ci95 if side else self.mean


@dataclass(frozen=True)
class Criterion:
    metric: str
    at_least: bool
    limit: float

    def __str__(self) -> str:
        return f"{self.metric}{'>=' if self.at_least else '<='}{self.limit:g}"

    def estimate(self, point: PointSummary) -> Estimate | None:
        return point.pooled.get(self.metric) or point.metrics.get(self.metric)

    def margin(self, point: PointSummary, rows: Sequence[Row]) -> Margin:
        sign = 1 if self.at_least else -1
        overloaded = [row["stable"] is False or row["starved_users"] for row in rows]
        lacking = [-math.inf if each else math.inf for each in overloaded]
        by_drop = tuple(
            otherwise if (value := row.get(self.metric)) is None else sign * (value - self.limit)
            for row, otherwise in zip(rows, lacking, strict=True)
        )
        if (found := self.estimate(point)) is None:
            return Margin(min(lacking), 0.0, by_drop)
        ci95 = math.inf if found.ci95 is None else max(found.ci95, self._least_ci95(rows))
        # 90 users of 100 meet 0.9, however the mean over the drops was rounded.
        mean = sign * (found.mean - self.limit) + 1e-12 * abs(self.limit)
        return Margin(mean, ci95, by_drop)

    def _least_ci95(self, rows: Sequence[Row]) -> float:
        """A few drops can all have the same share of satisfied users, and so no variance. The
        interval is never narrower than the score test's, for as many independent users."""
        name, metric = split_column(self.metric)
        if metric != "satisfied_share":
            return 0.0
        tables = [row[DISTRIBUTIONS]["users"] for row in rows]
        users = sum(
            satisfied is not None and name in (None, own)
            for table in tables
            for satisfied, own in zip(table["satisfied"], table["traffic_class"], strict=True)
        )
        return 1.96 * math.sqrt(self.limit * (1 - self.limit) / users)


def read_criterion(text: str, scenario: Scenario) -> Criterion:
    match = _FORM.fullmatch(text[:300])
    try:
        limit = float(match[3]) / (100 if match[4] else 1) if match else math.nan
    except ValueError:
        limit = math.nan
    if not (match and math.isfinite(limit)):
        raise InputError.at(
            "criterion",
            f"write METRIC>=LIMIT or METRIC<=LIMIT, such as {DEFAULT_CRITERION!r} or "
            f"'p95_delay_s<=0.05', not {text[:100]!r}",
        )
    require_metric(match[1], columns_of([scenario]))
    name, metric = split_column(match[1])
    unit = figure_of(metric).unit
    if unit.bounded and not 0 <= limit <= 1:
        kind = "is a share," if unit == SHARE else "goes"
        raise InputError.at("criterion", f"{metric} {kind} from 0 to 1, and never {limit:g}")
    if lacking := _lacking(metric, name, scenario):
        raise InputError.at("criterion", f"there is no {match[1]} {lacking}")
    return Criterion(match[1], match[2] == ">", limit)


def _lacking(metric: str, name: str | None, scenario: Scenario) -> str | None:
    """Why no run of this scenario can have the metric, if none can."""
    traffic = scenario.traffic
    names = [each.name for each in traffic.classes] or [""]
    named = zip(names, traffic.by_class(), strict=True)
    kinds = [kind for own, kind in named if name in (None, own)]
    figure = figure_of(metric)
    if figure.needs_packets and all(kind.model == FULL_BUFFER for kind in kinds):
        return "under full buffers; try a criterion such as 'user_throughput_bps.p5>=1e6'"
    if figure.of == "deadlines" and all(budget_of(kind) == math.inf for kind in kinds):
        return (
            "without a deadline; set traffic.delay_budget_s, or give a criterion such as "
            "'p95_delay_s<=0.5'"
        )
    if figure.of == "blocks" and scenario.link.model == "shannon":
        return "under link.model shannon"
    return None
