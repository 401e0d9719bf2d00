"""What the margins of a finished search say of a capacity, and of the ratio of two.

Three things leave a capacity uncertain, and its interval reaches as far as each of them does.

1. The metric has an interval at every rung.
2. Each drop has a capacity of its own. At a cliff the metric hides how these differ, since all
   drops may be perfect at one rung, and the mean is decided by the worst of them.
3. The curve between two rungs is unknown. At a cliff the edge may be anywhere between them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import fmean, stdev

from netmimo.studies.capacity.axis import Axis
from netmimo.studies.capacity.criterion import Margin
from netmimo.studies.capacity.search import Edges
from netmimo.studies.intervals import Estimate, estimate, paired_ratio

_MOST_DEVIATIONS = 2.33  # the worst drop in a hundred


@dataclass(frozen=True)
class Curve:
    axis: Axis
    edges: Edges
    margins: Mapping[int, Margin]  # by rung, over all the drops that were run there

    @property
    def middle(self) -> float | None:
        return crossing(self.axis, self.edges.mean, lambda at: self.margins[at].mean)

    def interval(self) -> tuple[float | None, float | None]:
        """Of the interpolated capacity. An end beyond the values searched is None."""
        axis, edges = self.axis, self.edges
        low = crossing(axis, edges.sure, lambda at: self.margins[at].at(-1))
        high = crossing(axis, edges.possible, lambda at: self.margins[at].at(1))
        if self.middle is None:
            return low, high
        drops, (first, last) = estimate(self._by_drop()), self._between_rungs()
        return (
            None if low is None or drops.low < axis.least else min(low, drops.low, first),
            None if high is None or drops.high > axis.most else max(high, drops.high, last),
        )

    def over(self, reference: "Curve") -> Estimate | None:
        """The ratio of the interpolated capacities, paired drop by drop."""
        above, below = self.middle, reference.middle
        if above is None or not below:
            return None
        found = paired_ratio(self._by_drop(), reference._by_drop())
        if found is None or found.ci95 is None:
            return found
        # Each true edge is taken as equally likely anywhere that the curve's shape allows.
        (first, last), (start, end) = self._between_rungs(), reference._between_rungs()
        spread = math.hypot(last - first, found.mean * (end - start)) / math.sqrt(12) / below
        shift = abs((first + last) / (start + end) - found.mean)
        return found.model_copy(update={"ci95": shift + math.hypot(found.ci95, 1.96 * spread)})

    def _between_rungs(self) -> tuple[float, float]:
        """Where the limit is crossed if the curve goes straight between the two nearest rungs, or
        goes on as it does beside either. On a straight curve all three agree."""
        rung, value, middle = self.edges.mean, self.axis.value, self.middle
        assert middle is not None
        before = max((at for at in self.margins if at < rung), default=None)
        after = min((at for at in self.margins if at > rung + 1), default=None)
        places = [middle]
        for near, beside, far in ((rung, before, rung + 1), (rung + 1, after, rung)):
            slope = 0.0 if beside is None else self._slope(near, beside)
            place = value(near) + self.margins[near].mean / slope if slope else value(far)
            places.append(min(max(place, value(rung)), value(rung + 1)))
        return min(places), max(places)

    def _slope(self, one: int, other: int) -> float:
        """The fall of the margin for each unit, in the drops run at both. 0 if it does not fall."""
        pairs = zip(self.margins[one].by_drop, self.margins[other].by_drop, strict=False)
        falls = [here - there for here, there in pairs]
        slope = sum(falls) / len(falls) / (self.axis.value(other) - self.axis.value(one))
        return slope if 0 < slope < math.inf else 0.0

    def _by_drop(self) -> list[float]:
        """Values whose mean is the capacity, and which scatter as the drops' own capacities do."""
        middle, count = self.middle, len(self.margins[self.edges.mean].by_drop)
        assert middle is not None
        own = [self._of_drop(drop, count) for drop in range(count)]
        if count == 1 or not (deviation := stdev(own)):
            return [middle] * count
        # If the worst drops decide, the capacity is a quantile of theirs, and so less well known
        # than their mean: the variance of m - k s is (1 / n + k² / (2 n - 2)) σ².
        centre = fmean(own)
        k = min(abs(centre - middle) / deviation, _MOST_DEVIATIONS)
        widening = math.sqrt(1 + k**2 * count / (2 * count - 2))
        return [middle + widening * (each - centre) for each in own]

    def _of_drop(self, drop: int, count: int) -> float:
        """Where one drop last meets the criterion, extrapolated if that is beyond the rungs run."""
        edges, value = self.edges, self.axis.value
        margins = {
            at: margin.by_drop[drop]
            for at, margin in sorted(self.margins.items())
            if len(margin.by_drop) == count and edges.sure <= at <= edges.possible + 1
        }
        first, *_, last = margins
        met = max((at for at in margins if margins[at] >= 0), default=None)
        if met is not None and met < last:
            missed = min(at for at in margins if at > met)
            return _zero(value(met), margins[met], value(missed), margins[missed])
        end, slope = first if met is None else last, self._slope(first, last)
        return value(end) + (margins[end] / slope if slope and math.isfinite(margins[end]) else 0)


def crossing(axis: Axis, rung: int, margin: Callable[[int], float]) -> float | None:
    """Where the straight line from this rung's margin to the next one's passes zero."""
    if rung not in axis.rungs or rung + 1 not in axis.rungs:
        return None
    return _zero(axis.value(rung), margin(rung), axis.value(rung + 1), margin(rung + 1))


def _zero(start: float, here: float, end: float, there: float) -> float:
    share = here / (here - there) if math.isfinite(here - there) and here > there else 0.0
    return start + min(max(share, 0), 1) * (end - start)
