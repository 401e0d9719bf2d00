"""The paper's claims, each tested on the evidence. Comparisons are paired, drop by drop."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from netmimo.studies.intervals import Estimate, estimate, paired_difference, paired_ratio
from netmimo.studies.paper.design import (
    ANTENNAS,
    AS_PRINTED,
    BASELINES,
    CLUSTER_SIZE,
    FIXED_CLUSTERS,
    POWER,
    PROPOSED,
    describe,
)
from netmimo.studies.paper.evidence import Evidence
from netmimo.studies.paper.probes import PAPERS_SLOT
from netmimo.studies.paper.verdicts import Verdict, judge
from netmimo.studies.sweep_result import Row

QUEUE = "mean_queue_packets"
# The paper gives no numbers for "high probability" and "quite close", so these are ours.
_HIGH_PROBABILITY, _CLOSE = 0.9, 0.1
# From the paper: its table of CPU times, and its delay at slot 500.
_PAPERS_CPU_RATIO, _PAPERS_QUEUE_PACKETS = 0.0094 / 0.0012, 2.4069

Cases = dict[str, Estimate]


def judge_claims(evidence: Evidence) -> list[Verdict]:
    return [
        *_trends(evidence),
        *_rankings(evidence),
        *_sources_of_gain(evidence),
        *_convergence(evidence),
        _contraction(evidence),
        _cpu_time(evidence),
        _example(evidence),
    ]


def settings(evidence: Evidence) -> Iterator[tuple[str, Row]]:
    """Each setting on the curves, once: (curve, values of its keys)."""
    for curve in ("antennas", "cluster_size", "load"):
        for point in evidence.curves[curve].points:
            if point.policy == PROPOSED and point.values.get(CLUSTER_SIZE) != 3:
                yield curve, point.values


def drops(
    evidence: Evidence, curve: str, policy: str, values: Row, metric: str = QUEUE
) -> list[float]:
    wanted = {"policy": policy, **values}.items()
    return [row[metric] for row in evidence.curves[curve].rows if wanted <= row.items()]


def ratio(values: list[float], references: list[float]) -> Estimate:
    return paired_ratio(values, references) or Estimate(mean=0, ci95=None, drops=0)


def span(cases: Mapping[str, Estimate], form: str = ".2f") -> str:
    means = [found.mean for found in cases.values()]
    if len(means) == 1:
        return next(iter(cases.values())).text(form)
    return f"{min(means):{form}} to {max(means):{form}}"


def _shorter(claim: str, cases: Cases, of_what: str) -> Verdict:
    return judge(claim, cases, f"{span(cases)} of {of_what}", below=1)


def _trends(evidence: Evidence) -> Iterator[Verdict]:
    def queue(policy: str, power_dbm: int, antennas: int) -> list[float]:
        return drops(evidence, "antennas", policy, {POWER: power_dbm, ANTENNAS: antennas})

    schemes, powers_dbm = (*BASELINES, PROPOSED), evidence.size.powers_dbm
    more_power = {
        f"{policy}, {describe({POWER: high, ANTENNAS: antennas})}": ratio(
            queue(policy, high, antennas), queue(policy, low, antennas)
        )
        for policy in schemes
        for antennas in (2, 4)
        for low, high in pairwise(powers_dbm)
    }
    yield _shorter("Delay falls as power rises", more_power, "the queue at the power below")
    more_antennas = {
        f"{policy}, {power} dBm": ratio(queue(policy, power, 4), queue(policy, power, 2))
        for policy in schemes
        for power in powers_dbm
    }
    yield _shorter("Delay falls with more antennas", more_antennas, "the queue with 2 antennas")


def _rankings(evidence: Evidence) -> Iterator[Verdict]:
    def against(policy: str, rivals: tuple[str, ...], curves: tuple[str, ...]) -> Cases:
        """At each setting, the policy over the rival that it is least sure to beat."""
        return {
            describe(at): max(
                (
                    ratio(drops(evidence, curve, policy, at), drops(evidence, curve, rival, at))
                    for rival in rivals
                ),
                key=lambda found: (found.low > 1, found.high >= 1, found.mean),
            )
            for curve, at in settings(evidence)
            if curve in curves
        }

    by_power, everywhere = ("antennas", "cluster_size"), ("antennas", "cluster_size", "load")
    yield _shorter(
        "Cooperation beats frequency reuse", against("static", ("fca",), everywhere), "fca's queue"
    )
    yield _shorter(
        "Greedy clustering beats static",
        against("greedy", ("static",), everywhere),
        "static's queue",
    )
    for where, curves in (("power", by_power), ("load", ("load",))):
        yield _shorter(
            f"The proposed policy beats all three baselines at every {where}",
            against(PROPOSED, BASELINES, curves),
            "the closest baseline's queue",
        )


def _sources_of_gain(evidence: Evidence) -> Iterator[Verdict]:
    for claim, policy, rival, of_what in (
        ("Queue-aware power control adds gain", FIXED_CLUSTERS, "static", "static's queue"),
        ("Queue-aware clustering adds gain", PROPOSED, FIXED_CLUSTERS, "that on fixed clusters"),
        ("The update, as printed, learns a good policy", AS_PRINTED, "greedy", "greedy's queue"),
    ):
        found = ratio(*(drops(evidence, "default", name, {}) for name in (policy, rival)))
        yield _shorter(claim, {"the default scenario": found}, of_what)


def _convergence(evidence: Evidence) -> Iterator[Verdict]:
    def at(column: str, power: int, policy: str = PROPOSED, slot: int = PAPERS_SLOT) -> list[float]:
        return evidence.drops("convergence", column, {"policy": policy, POWER: power, "slot": slot})

    powers = {f"{power} dBm": power for power in evidence.values("convergence", POWER)}
    last = evidence.size.slots

    errors = {name: estimate(at("potential_error", power)) for name, power in powers.items()}
    yield judge(
        f"The potentials converge fast (to within {_CLOSE:.0%} by slot {PAPERS_SLOT})",
        errors,
        f"{span(errors, '.0%')} away from their values at slot {last:,}",
        below=_CLOSE,
    )
    early = {
        name: ratio(at(QUEUE, power), at("recent_queue_packets", power, slot=last))
        for name, power in powers.items()
    }
    queues = ", ".join(
        f"{estimate(at(QUEUE, power)).text('.2f')} packets at {name}"
        for name, power in powers.items()
    )
    shares = {name: estimate(at("power_share", power)) for name, power in powers.items()}
    yield judge(
        f"By slot {PAPERS_SLOT} the delay is close to its final value (at most {_CLOSE:.0%} above)",
        early,
        f"{queues} (the paper: {_PAPERS_QUEUE_PACKETS}), which is {span(early)} of the final "
        f"queue, on {span(shares)} of the power budget",
        below=1 + _CLOSE,
    )
    ahead = {
        f"{rival} at {name}": ratio(at(QUEUE, power), at(QUEUE, power, rival))
        for name, power in powers.items()
        for rival in BASELINES
    }
    yield _shorter(f"By slot {PAPERS_SLOT} it beats the baselines", ahead, "their queues")


def _contraction(evidence: Evidence) -> Verdict:
    def shares(column: str) -> Cases:
        return {
            f"users at {distance_m} m": evidence.mean(
                "contraction", column, {"distance_m": distance_m}
            )
            for distance_m in evidence.size.distances_m
        }

    met = shares("best_weights")
    return judge(
        f"QSIWFA's contraction condition is very likely met (over {_HIGH_PROBABILITY:.0%})",
        met,
        f"met in {span(met, '.0%')} of slots; the powers settled in "
        f"{span(shares('settled'), '.1%')}",
        above=_HIGH_PROBABILITY,
    )


def _cpu_time(evidence: Evidence) -> Verdict:
    times_s = (
        evidence.drops("cpu_time", "cpu_s_per_slot", {"policy": p}) for p in (PROPOSED, "greedy")
    )
    cases = {"the default scenario": ratio(*times_s)}
    return judge(
        f"Its CPU time is reasonable (the paper: {_PAPERS_CPU_RATIO:.1f} times greedy's)",
        cases,
        f"{span(cases)} times greedy's, for a whole slot",
        below=_PAPERS_CPU_RATIO,
    )


def _example(evidence: Evidence) -> Verdict:
    def swing(policy: str) -> Estimate:
        ahead, behind = [], []
        for seed in evidence.values("example", "seed"):
            rows = evidence.rows("example", {"policy": policy, "seed": seed})
            sides = [[row for row in rows if sign * row["lead_packets"] > 0] for sign in (1, -1)]
            if all(sides):
                ahead.append(_first_pattern_share(sides[0]))
                behind.append(_first_pattern_share(sides[1]))
        return paired_difference(ahead, behind) if ahead else Estimate(mean=0, ci95=None, drops=0)

    found = swing(PROPOSED)
    return judge(
        "The pattern follows the queues",
        {"the four-cell example": found},
        f"pattern 1 is chosen {found.text('.0f', 100)} points more often when its users have the "
        f"longer queues (greedy: {swing('greedy').text('.0f', 100)})",
        above=0,
    )


def _first_pattern_share(rows: list[Row]) -> float:
    chosen = sum(row["first_pattern"] * row["slots"] for row in rows)
    return float(chosen / sum(row["slots"] for row in rows))
