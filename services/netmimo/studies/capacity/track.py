"""One policy's search: the runs that it has made, and what they come to."""

import math
from dataclasses import replace

from netmimo.errors import InputError
from netmimo.studies.capacity.axis import Axis
from netmimo.studies.capacity.criterion import Criterion, Margin
from netmimo.studies.capacity.curve import Curve
from netmimo.studies.capacity.fields import Capacity
from netmimo.studies.capacity.search import Edges, Probe, search
from netmimo.studies.sweeps.fields import Row
from netmimo.studies.sweeps.plan import Run
from netmimo.studies.sweeps.point import Point
from netmimo.studies.sweeps.result import summarise_point


class Track:
    """Give `rows` a row for each run that `wanted` returns, until it returns none."""

    def __init__(self, base: Point, axis: Axis, criterion: Criterion, seeds: list[int]) -> None:
        self.policy = base.entrant.label
        self.points: dict[int, Point] = {}
        self.rows: dict[int, list[Row]] = {}
        self._base, self._axis, self._criterion, self._seeds = base, axis, criterion, seeds
        self._search = search(axis, len(seeds))
        self._probe: Probe | None = next(self._search)
        self._edges = Edges(0, 0, 0)
        self._margins: dict[Probe, Margin] = {}

    def wanted(self) -> list[tuple[int, Run]]:
        """The runs that the next step needs, each with its rung."""
        while self._probe is not None:
            rung, drops = self._probe
            if missing := self._seeds[len(self.rows.setdefault(rung, [])) : drops]:
                return [(rung, Run(self._point(rung), seed)) for seed in missing]
            if rung >= self._axis.own_rung:
                self._require_measured(rung)
            try:
                self._probe = self._search.send(self._margin(rung))
            except StopIteration as end:
                self._probe, self._edges = None, end.value
                if self._edges.mean in self.rows:
                    self._require_measured(self._edges.mean)
        return []

    @property
    def telling_rows(self) -> list[Row]:
        """Those at the capacity. Runs beyond it are overloaded on purpose."""
        return self.rows[max(self._edges.mean, self._axis.rungs[0])]

    @property
    def curve(self) -> Curve:
        return Curve(self._axis, self._edges, {rung: self._margin(rung) for rung in self.rows})

    def capacity(self, reference: "Track") -> Capacity:
        curve, edges, axis = self.curve, self._edges, self._axis
        middle, (low, high) = curve.middle, curve.interval()
        most = axis.value(edges.mean) if edges.mean in axis.rungs else 0
        least = most if edges.sure == axis.rungs[-1] else 0
        greatest: float | None = 0 if edges.possible < axis.rungs[0] else None
        if low is not None:
            least = math.floor(low) if axis.whole else low
        if high is not None:
            greatest = max(math.ceil(high) - 1, edges.possible) if axis.whole else high
        return Capacity(
            policy=self.policy,
            capacity=most if axis.whole or middle is None else middle,
            low=least,
            high=greatest,
            interpolated=middle,
            interpolated_low=low,
            interpolated_high=high,
            ratio=None if self is reference else curve.over(reference.curve),
            runs=sum(map(len, self.rows.values())),
        )

    def doubts(self) -> list[str]:
        edges, axis, rungs, curve = self._edges, self._axis, self._axis.rungs, self.curve

        def named(*some: int) -> str:
            return f"{axis.name}={', '.join(f'{axis.value(rung):g}' for rung in sorted(some))}"

        doubts = []
        if edges.mean < rungs[0]:
            doubts.append(
                f"the criterion is missed even at {named(rungs[0])}, the least that was tried"
            )
        elif edges.mean == rungs[-1]:
            doubts.append(
                f"the criterion is still met at {named(rungs[-1])}, so the capacity may be higher"
            )
        elif len(self._seeds) > 1 and None in curve.interval():
            doubts.append("the interval is open at one end; use more seeds, or more cells")
        confirmed = {r: m for r, m in curve.margins.items() if len(m.by_drop) == len(self._seeds)}
        # A miss by chance within the interval is what the interval is for.
        dips = [
            rung
            for rung, margin in confirmed.items()
            if rung < edges.mean and margin.at(rung > edges.sure and len(self._seeds) > 1) < 0
        ]
        uneven = f"the criterion does not simply get harder as {axis.name} rises"
        if dips:
            doubts.append(f"{uneven}: it is missed at {named(*dips)}, below the capacity")
        if beyond := [r for r, m in confirmed.items() if r > edges.mean and m.mean >= 0]:
            doubts.append(
                f"{uneven}: it is met again at {named(*beyond)}, far above the capacity; "
                "give `between` to search there"
            )
        return [f"{self.policy}: {text}." for text in doubts]

    def _point(self, rung: int) -> Point:
        if rung not in self.points:
            value = self._axis.value(rung)
            scenario = self._base.scenario.with_settings(self._axis.settings(value))
            self.points[rung] = replace(
                self._base, values={self._axis.name: value}, scenario=scenario
            )
        return self.points[rung]

    def _margin(self, rung: int) -> Margin:
        probe = rung, len(self.rows[rung])
        if probe not in self._margins:
            point, rows = self.points[rung], self.rows[rung]
            margin = self._criterion.margin(summarise_point(point, rows, {}), rows)
            below = [found.mean for (at, _), found in self._margins.items() if at < rung]
            if margin.mean == math.inf and min(below, default=math.inf) < math.inf:
                # A lighter load was measured, so this one is not too light.
                margin = Margin(-math.inf, 0.0, (-math.inf,) * len(rows))
            self._margins[probe] = margin
        return self._margins[probe]

    def _require_measured(self, rung: int) -> None:
        """A light load may leave nothing to measure. The search passes it, but cannot end there."""
        if self._margin(rung).mean == math.inf:
            raise InputError(
                f"{self.points[rung].label}: no run measured {self._criterion.metric}; "
                "use more slots, or start from a higher load"
            )
