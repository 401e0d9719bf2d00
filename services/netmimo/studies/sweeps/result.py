"""A sweep's rows, and their means and paired differences over the drops."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netmimo.arguments import checked
from netmimo.errors import InputError
from netmimo.results.record import CDF_PERCENTS
from netmimo.results.tables import Table
from netmimo.scenario.loader import as_recorded
from netmimo.studies.folder import claim_folder, write_text
from netmimo.studies.intervals import estimate, paired_difference, paired_ratio
from netmimo.studies.sweeps.fields import BOUND, DISTRIBUTIONS, PointSummary, Row, SweepFields
from netmimo.studies.sweeps.idle_keys import is_on_an_idle_key
from netmimo.studies.sweeps.metrics import (
    METRICS,
    columns_of,
    figure_of,
    require_metric,
    split_column,
)
from netmimo.studies.sweeps.plan import Plan
from netmimo.studies.sweeps.point import Point, point_label, value_text
from netmimo.studies.sweeps.pooling import pooled_ratios, pooled_spreads, pools_of
from netmimo.version import __version__

if TYPE_CHECKING:
    from netmimo.results.plots import Picture

TABLES = ("runs", "points", "per_user", "cdfs")
SWEEP_FILES = ("sweep.json", *(f"{name}.csv" for name in TABLES), "sweep.png", "cdfs.png")

QUEUE = "mean_queue_packets"

_PARTICULARS = re.compile(r" \((user \d|\d+ of ).*\)|[\d.]+(e[+-]\d+)?")


class _NoSuchPoint(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError's would quote the message.


class SweepResult(SweepFields):
    @checked
    def point(self, policy: str, values: Mapping[str, Any] | None = None) -> PointSummary:
        """The summary of a policy at these values of all the varied keys."""
        for point in self.points:
            if point.policy == policy and point.values == dict(values or {}):
                return point
        raise _NoSuchPoint(
            f"no point of {policy!r} at {dict(values or {})}; the policies are "
            f"{', '.join(self.policies)}, and the values are {value_text(self.vary)[:500]}"
        )

    def summary_rows(self) -> list[Row]:
        """A tidy table, with one row for each point and metric."""
        rows = []
        for point in self.points:
            extra = {"over_bound": point.over_bound} if point.over_bound else {}
            for metric, found in (point.metrics | extra).items():
                row = {"policy": point.policy, **point.values, "metric": metric}
                row |= {"drops": found.drops, "mean": found.mean, "ci95": found.ci95}
                row["reference"] = self.reference
                for name, paired in (("difference", point.difference), ("ratio", point.ratio)):
                    pair = paired.get(metric)
                    row |= {name: pair and pair.mean, f"{name}_ci95": pair and pair.ci95}
                row["unstable_drops"] = point.unstable_drops
                for name, pooled in (
                    ("pooled", point.pooled),
                    ("pooled_ratio", point.pooled_ratio),
                ):
                    whole = pooled.get(metric)
                    row |= {name: whole and whole.mean, f"{name}_ci95": whole and whole.ci95}
                rows.append(row)
        return rows

    def _user_rows(self) -> Iterator[Row]:
        for row in self.rows:
            run = {key: row[key] for key in ("policy", *self.vary, "seed")}
            users = Table(row.get(DISTRIBUTIONS, {}).get("users", {}))
            for user, values in enumerate(users.rows()):
                yield {**run, "user": user, **dict(zip(users, values, strict=True))}

    def _cdf_rows(self) -> Iterator[Row]:
        for point in self.points:
            for metric, values in point.cdfs.items():
                start = {"policy": point.policy, **point.values, "metric": metric}
                for percent, value in zip(CDF_PERCENTS, values, strict=True):
                    yield start | {"share": percent / 100, "value": value}

    @checked
    def measured(self, metric: str | None = None) -> str:
        """The metric, if some point could have it. None is the mean queue or, under full buffers,
        the mean user's throughput."""
        columns = dict.fromkeys(name for row in self.rows for name in row if "." in name)
        if metric is None:
            saturated = self.points and not any(QUEUE in point.metrics for point in self.points)
            return "user_throughput_bps.mean" if saturated else QUEUE
        require_metric(metric, [*METRICS, *(name for name in columns if split_column(name)[0])])
        if self.rows and not any(metric in row for row in self.rows):
            raise InputError(f"netmimo {self.version} did not measure {metric}; sweep again")
        return metric

    @checked
    def table(self, name: str = "runs") -> Table:
        """`runs`, `points`, `per_user` or `cdfs`, as columns that `pandas.DataFrame` takes."""
        if name not in TABLES:
            raise InputError(f"no table {name!r}; choose one of {', '.join(TABLES)}")
        makers = (lambda: self.rows, self.summary_rows, self._user_rows, self._cdf_rows)
        return as_table(list(makers[TABLES.index(name)]()))

    @checked
    def plot(self, metric: str | None = None) -> "Picture":
        """The metric with its confidence intervals, beside the drop rate and the power used."""
        from netmimo.studies.sweeps.plot import plot_sweep

        return plot_sweep(self, self.measured(metric))

    def plot_cdfs(self) -> "Picture":
        """The SINR and the users' throughputs, pooled over the drops."""
        from netmimo.studies.sweeps.cdf_plot import plot_cdfs

        return plot_cdfs(self)

    @checked
    def save(self, folder: str | Path, metric: str | None = None) -> None:
        """Write sweep.json, each table as CSV, sweep.png and cdfs.png."""
        metric = self.measured(metric)
        folder = claim_folder(folder, SWEEP_FILES)
        write_text(folder / "sweep.json", json.dumps(self.to_dict(), indent=1) + "\n")
        for name in TABLES:
            write_text(folder / f"{name}.csv", self.table(name).to_csv())
        self.plot(metric).save(folder / "sweep.png")
        if any(point.cdfs for point in self.points):
            self.plot_cdfs().save(folder / "cdfs.png")
        else:
            (folder / "cdfs.png").unlink(missing_ok=True)  # It would be another sweep's.


def as_table(rows: Sequence[Mapping[str, Any]]) -> Table:
    """Every key of a row but its distributions is a column. Lists and mappings become text."""

    def cell(name: str, value: Any) -> Any:
        if name == "warnings":
            return " ".join(value or ())
        return value_text(value) if isinstance(value, list | dict) else value

    names = dict.fromkeys(name for row in rows for name in row if name != DISTRIBUTIONS)
    return Table({name: [cell(name, row.get(name)) for row in rows] for name in names})


def summarise(plan: Plan, rows: Iterable[Row]) -> SweepResult:
    """The rows may come in any order, and those of an unfinished sweep will do."""

    def place(values: Mapping[str, Any]) -> str:
        return json.dumps([values[key] for key in plan.vary], sort_keys=True)

    found: defaultdict[tuple[str, str], dict[int, Row]] = defaultdict(dict)
    for row in rows:
        found[row["policy"], place(row)][row["seed"]] = row

    points, ordered = [], []
    for point in plan.points:
        policy, where = point.entrant.label, place(point.values)
        own = [found[policy, where][seed] for seed in plan.seeds if seed in found[policy, where]]
        references = {} if policy == plan.reference else found[plan.reference, where]
        if own:
            points.append(summarise_point(point, own, references))
            ordered += own
    return SweepResult(
        policies=plan.policies,
        reference=plan.reference,
        vary=plan.vary,
        seeds=plan.seeds,
        points=points,
        rows=ordered,
        scenario=as_recorded(plan.scenario),
        version=__version__,
        warnings=[*plan.warnings, *_doubts(plan, points), *gather_warnings(plan, ordered)],
    )


def summarise_point(point: Point, rows: list[Row], references: dict[int, Row]) -> PointSummary:
    """`references` are the reference policy's rows, by their seeds."""
    metrics, difference, ratio = {}, {}, {}
    for metric in (*columns_of([point.scenario]), BOUND):
        if _unbounded(rows, metric) or (metric in METRICS and any(metric not in r for r in rows)):
            continue
        own = {row["seed"]: row[metric] for row in rows if row.get(metric) is not None}
        if own:
            metrics[metric] = estimate(list(own.values()))
        paired = [seed for seed in own if references.get(seed, {}).get(metric) is not None]
        if paired and metric != BOUND and not _unbounded(references.values(), metric):
            pair = [own[seed] for seed in paired], [references[seed][metric] for seed in paired]
            difference[metric] = paired_difference(*pair)
            if (quotient := paired_ratio(*pair)) is not None:
                ratio[metric] = quotient
    bounded = [row for row in rows if row.get(BOUND) is not None]
    queues, bounds = ([row[key] for row in bounded] for key in ("mean_queue_packets", BOUND))
    pools = pools_of(rows)
    shared = [row for row in rows if row["seed"] in references]
    others = pools_of([references[row["seed"]] for row in shared])
    return PointSummary(
        policy=point.entrant.label,
        values=point.values,
        metrics=metrics,
        difference=difference,
        ratio=ratio,
        over_bound=paired_ratio(queues, bounds) if bounded else None,
        unstable_drops=sum(not row["stable"] for row in rows) if _tested(rows) else None,
        pooled=pooled_spreads(pools),
        pooled_ratio=pooled_ratios(pools if len(shared) == len(rows) else pools_of(shared), others),
        cdfs={name: pool.percentiles.tolist() for name, pool in pools.items()},
    )


def _tested(rows: list[Row]) -> bool:
    return all(row.get("stable") is not None for row in rows)


def _unbounded(rows: Iterable[Row], metric: str) -> bool:
    return (
        metric != BOUND
        and figure_of(metric).of == "delays"
        and any(
            row.get(metric) is None and (row.get("stable") is False or row.get("starved_users"))
            for row in rows
        )
    )


def _doubts(plan: Plan, points: list[PointSummary]) -> list[str]:
    doubts = []
    if len(plan.seeds) == 1:
        doubts.append("One seed gives no confidence intervals.")
    elif any(p.scenario.network.users or p.scenario.network.gains for p in plan.points):
        doubts.append(
            "The users come from a file, so every seed keeps them in place: "
            "the intervals hold for these users, not for others in the same network."
        )
    if len(plan.seeds) > 1 and any(p.scenario.channel.replay for p in plan.points):
        doubts.append(
            "The channels come from a file, so every seed meets the same ones: "
            "the intervals hold for these channels, not for others in the same network."
        )
    if any(point.unstable_drops is None for point in points):
        doubts.append(
            "Some runs were made by an earlier netmimo, which did not test for growing backlogs "
            "or count queued packets as late. Run the sweep again before relying on its delays."
        )
    for point in points:
        drops, delay = point.metrics["drop_rate"].drops, point.metrics.get("mean_delay_s")
        if point.unstable_drops:
            doubts.append(
                f"{point_label(point.policy, point.values)}: {point.unstable_drops} of {drops} "
                "drops are not stable, so it has no delays, and its mean queue grows with slots."
            )
        elif delay and delay.drops < drops:
            doubts.append(
                f"{point_label(point.policy, point.values)}: delays are of the {delay.drops} "
                f"drops out of {drops} in which a packet was delivered."
            )
    return doubts


def gather_warnings(plan: Plan, rows: list[Row]) -> list[str]:
    """One line for each kind of warning, whatever numbers and lists of users it holds."""
    kinds = defaultdict(list)
    for row in rows:
        for text in row["warnings"]:
            if not is_on_an_idle_key(text):
                kinds[_PARTICULARS.sub("", text)].append((row, text))
    gathered = []
    for (row, text), *more in kinds.values():
        label = point_label(row["policy"], {key: row[key] for key in plan.vary})
        policies = ", ".join(dict.fromkeys(other["policy"] for other, _ in more))
        others = f" (Likewise in {len(more)} more of the runs: {policies}.)" if more else ""
        gathered.append(f"{label}, seed {row['seed']}: {text}{others}")
    return gathered + _changed_choices(rows)


def _changed_choices(rows: list[Row]) -> list[str]:
    choices: defaultdict[str, defaultdict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for row in rows:
        for option, value in (row.get("chosen_options") or {}).items():
            choices[row["policy"]][option].add(value)
    return [
        f"{policy} chose {', '.join(changed)} differently from run to run, so more differs than "
        "what was varied. State each to hold it; a row's chosen_options has its own."
        for policy, options in choices.items()
        if (
            changed := [
                f"policy.options.{key} ({' or '.join(sorted(values))})"
                for key, values in options.items()
                if len(values) > 1
            ]
        )
    ]
