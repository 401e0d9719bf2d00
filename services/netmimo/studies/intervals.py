"""95% confidence intervals over independent drops, by Student's t."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

from netmimo.results.intervals import student
from netmimo.results.record import Record

_TAIL = 0.025


class Estimate(Record):
    mean: float
    ci95: float | None
    """Half the width of the 95% confidence interval. Null with a single drop."""
    drops: int

    @property
    def low(self) -> float:
        return -math.inf if self.ci95 is None else self.mean - self.ci95

    @property
    def high(self) -> float:
        return math.inf if self.ci95 is None else self.mean + self.ci95

    def reach(self, tail: float) -> float:
        """Half the width of the interval that leaves this probability on each side."""
        if self.ci95 is None:
            return math.inf
        return self.ci95 * t_quantile(self.drops, tail) / t_quantile(self.drops, _TAIL)

    def text(self, form: str = ".3f", scale: float = 1) -> str:
        spread = "" if self.ci95 is None else f" ± {self.ci95 * scale:{form.lstrip('+')}}"
        return f"{self.mean * scale:{form}}{spread}"


def cell(found: Estimate | None, form: str = ".2f", scale: float = 1, lacking: str = "-") -> str:
    """For a table."""
    return lacking if found is None else found.text(form, scale)


def estimate(values: Sequence[float]) -> Estimate:
    return Estimate(mean=fmean(values), ci95=_half_width(values), drops=len(values))


def paired_difference(values: Sequence[float], references: Sequence[float]) -> Estimate:
    return estimate([value - other for value, other in zip(values, references, strict=True)])


def paired_ratio(values: Sequence[float], references: Sequence[float]) -> Estimate | None:
    """The ratio of the means, with the delta method's interval. None over a mean of zero."""
    below = fmean(references)
    if not below:
        return None
    ratio = fmean(values) / below
    residuals = [(v - ratio * other) / below for v, other in zip(values, references, strict=True)]
    return Estimate(mean=ratio, ci95=_half_width(residuals), drops=len(values))


def t_quantile(drops: int, tail: float) -> float:
    """How many standard errors a mean of so many drops exceeds the truth by, with this chance."""
    return student(drops - 1, tail)


def _half_width(values: Sequence[float]) -> float | None:
    if len(values) < 2:
        return None
    return t_quantile(len(values), _TAIL) * stdev(values) / math.sqrt(len(values))
