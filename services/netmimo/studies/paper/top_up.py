"""More drops for the open cases alone, a claim at a time, until the work allowed is spent."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from netmimo.studies.intervals import Estimate, t_quantile
from netmimo.studies.paper.evidence import Collector, Evidence
from netmimo.studies.paper.verdicts import LOOKS, Case, Claim, Finding, judge


def settle(
    collector: Collector,
    state_claims: Callable[[Evidence], list[Claim]],
    on_note: Callable[[str], None],
) -> Evidence:
    size = collector.size
    work_left = size.top_up * size.drops * sum(collector.work.values())
    evidence = collector.collect({})
    while True:
        claims = sorted(state_claims(evidence), key=lambda claim: _rank(collector, claim))
        steps = ((claim, _next_drops(collector, claim, work_left)) for claim in claims)
        step = next(((claim, more) for claim, more in steps if more), None)
        if step is None:
            return evidence
        claim, more = step
        runs = sum(drops - collector.drops[key] for key, drops in more.items())
        on_note(f"{runs} more runs for: {claim.text}")
        work_left -= _work(collector, more)
        evidence = collector.collect(more)


def _rank(collector: Collector, claim: Claim) -> tuple[bool, bool, int]:
    """Open verdicts first; of those, the ones that could be settled; then the cheapest."""
    outlook = {_outlook(claim, case) for case in _open_cases(claim)}
    stuck = "undecided" in outlook and "fails" not in outlook
    work = _work(collector, _next_drops(collector, claim, math.inf))
    return judge(claim).verdict != "undecided", stuck, work


def _next_drops(collector: Collector, claim: Claim, work_left: float) -> dict[str, int]:
    """The next look at as many of the claim's promising cases as the work left allows."""
    more: dict[str, int] = {}
    for case in _open_cases(claim):
        if _outlook(claim, case) != "undecided":
            drops = collector.size.drops << case.look + 1
            wanted = more | {
                key: drops
                for key in sorted(collector.keys(case.sources))
                if drops > more.get(key, collector.drops[key])
            }
            if _work(collector, wanted) <= work_left:
                more = wanted
    return more


def _open_cases(claim: Claim) -> Iterable[Case]:
    """Those nearest to a decision first."""

    def doubt(case: Case) -> float:
        gap = min(abs(case.found.mean - limit) for limit in (claim.above, claim.below))
        return case.found.reach(case.tail) / gap if gap else math.inf

    return sorted((c for c in claim.cases.values() if claim.finding(c) == "undecided"), key=doubt)


def _outlook(claim: Claim, case: Case) -> Finding:
    """What the last look would find, if its mean and its spread stayed as they are."""
    found, growth = case.found, 1 << (LOOKS - 1 - case.look)
    if growth == 1 or found.ci95 is None:
        return "undecided"
    drops = found.drops * growth
    shrink = t_quantile(drops, 0.025) / t_quantile(found.drops, 0.025) / math.sqrt(growth)
    last = Estimate(mean=found.mean, ci95=found.ci95 * shrink, drops=drops)
    return claim.finding(replace(case, found=last, look=LOOKS - 1))


def _work(collector: Collector, more: Mapping[str, int]) -> int:
    return sum((drops - collector.drops[key]) * collector.work[key] for key, drops in more.items())
