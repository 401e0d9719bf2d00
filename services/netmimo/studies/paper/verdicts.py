"""From confidence intervals to a verdict."""

from collections.abc import Mapping

from netmimo.results.result import Record
from netmimo.studies.intervals import Estimate


class Verdict(Record):
    claim: str
    verdict: str
    """`holds`, `holds only in part`, `fails` or `undecided`."""
    measured: str
    holds_for: list[str]
    fails_for: list[str]
    undecided_for: list[str]
    """Cases whose confidence interval reaches both sides."""

    @property
    def text(self) -> str:
        text = self.verdict
        if self.holds_for and self.fails_for:
            shorter = len(self.holds_for) <= len(self.fails_for)
            cases = "; ".join(self.holds_for if shorter else self.fails_for)
            text = f"holds only for {cases}" if shorter else f"holds except for {cases}"
        if (unclear := self.undecided_for) and self.verdict != "undecided":
            total = len(unclear) + len(self.holds_for) + len(self.fails_for)
            cases = "; ".join(unclear) if len(unclear) <= 3 else f"{len(unclear)} of {total} cases"
            text += f" (too close to call: {cases})"
        return text


def judge(
    claim: str,
    cases: Mapping[str, Estimate],
    measured: str,
    *,
    above: float = float("-inf"),
    below: float = float("inf"),
) -> Verdict:
    """A case holds if its whole interval lies between the limits, and fails if none of it does."""
    holds = [name for name, found in cases.items() if above < found.low and found.high < below]
    fails = [name for name, found in cases.items() if found.high < above or below < found.low]
    if holds:
        verdict = "holds only in part" if fails else "holds"
    else:
        verdict = "fails" if fails else "undecided"
    return Verdict(
        claim=claim,
        verdict=verdict,
        measured=measured,
        holds_for=holds,
        fails_for=fails,
        undecided_for=[name for name in cases if name not in holds and name not in fails],
    )
