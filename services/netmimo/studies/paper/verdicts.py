"""From confidence intervals to a verdict that is wrong with a chance of at most 5%.

A case may be looked at `LOOKS` times, with twice the drops each time. The first look has half of
the 5%, which makes its interval the usual one, and the others share the rest. By the union bound
that covers any rule for going on. A claim holds only if all its cases do, which needs no further
allowance. It fails if any one does, so for failing the chance is also split among the cases.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from netmimo.results.fields import Record
from netmimo.studies.intervals import Estimate
from netmimo.studies.paper.evidence import Source

LOOKS = 4
_ERROR = 0.05
_MOST_NAMED = 3

Finding = Literal["holds", "fails", "undecided"]


@dataclass(frozen=True)
class Case:
    """A claim's quantity at one setting."""

    found: Estimate
    look: int = 0
    """How many times its drops have been doubled."""
    sources: tuple[Source, ...] = ()

    @property
    def tail(self) -> float:
        """This look's share of the chance of error."""
        return _ERROR / 2 / (LOOKS - 1 if self.look else 1)


@dataclass(frozen=True)
class Claim:
    """That a quantity lies between two limits in every case."""

    text: str
    cases: Mapping[str, Case]
    measured: str
    above: float = -math.inf
    below: float = math.inf

    def finding(self, case: Case) -> Finding:
        mean, reach = case.found.mean, case.found.reach(case.tail)
        if self.above < mean - reach and mean + reach < self.below:
            return "holds"
        ways = len(self.cases) * (math.isfinite(self.above) + math.isfinite(self.below))
        reach = case.found.reach(case.tail / ways)
        return "fails" if mean + reach < self.above or self.below < mean - reach else "undecided"


class JudgedCase(Record):
    case: str
    finding: Finding
    drops: int
    mean: float
    reach: float | None
    """Half the width of the interval that must lie between the claim's limits."""


class Verdict(Record):
    claim: str
    verdict: str
    """`holds` in every case; `fails` in some and holds in none; `holds only in part`, if it holds
    in some and fails in others; or else `undecided`."""
    measured: str
    holds_for: list[str]
    fails_for: list[str]
    undecided_for: list[str]
    cases: list[JudgedCase]

    @property
    def text(self) -> str:
        kinds = {"shown": self.holds_for, "false": self.fails_for, "open": self.undecided_for}
        if sum(map(bool, kinds.values())) < 2:
            return self.verdict
        parts = (
            f"{word} for {'; '.join(names)}"
            if len(names) <= _MOST_NAMED
            else f"{word} in {len(names)} of {len(self.cases)} cases"
            for word, names in kinds.items()
            if names
        )
        return f"{self.verdict} ({' / '.join(parts)})"


def judge(claim: Claim) -> Verdict:
    cases = [
        JudgedCase(
            case=name,
            finding=claim.finding(case),
            drops=case.found.drops,
            mean=case.found.mean,
            reach=None if case.found.ci95 is None else case.found.reach(case.tail),
        )
        for name, case in claim.cases.items()
    ]
    holds, fails, undecided = (
        [case.case for case in cases if case.finding == finding]
        for finding in ("holds", "fails", "undecided")
    )
    if fails:
        verdict = "holds only in part" if holds else "fails"
    else:
        verdict = "holds" if holds and not undecided else "undecided"
    return Verdict(
        claim=claim.text,
        verdict=verdict,
        measured=claim.measured,
        holds_for=holds,
        fails_for=fails,
        undecided_for=undecided,
        cases=cases,
    )
