"""The paper's claims, each stated on the evidence. Comparisons are paired, drop by drop."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from netmimo.studies.intervals import Estimate, estimate, paired_ratio
from netmimo.studies.paper.design import (
    ALL_ROUNDS,
    ANTENNAS,
    BASELINES,
    CLUSTER_SIZE,
    FIRST_STEP,
    FIRST_STEPS,
    FIXED_CLUSTERS,
    POWER,
    PRINTED_UPDATE,
    PROPOSED,
    ROUND_SETTINGS,
    ROUNDS,
    describe,
)
from netmimo.studies.paper.evidence import Drops, Evidence, Source
from netmimo.studies.paper.probes import PAPERS_SLOT
from netmimo.studies.paper.verdicts import Case, Claim
from netmimo.studies.sweeps.fields import Row

QUEUE = "mean_queue_packets"
# The paper gives no numbers for "high probability" and "quite close", so these are ours.
_HIGH_PROBABILITY, _CLOSE = 0.9, 0.1
_SAME_QUEUE = 0.05
# From the paper: its table of CPU times, and its delay at slot 500.
_PAPERS_CPU_RATIO, _PAPERS_QUEUE_PACKETS = 0.0094 / 0.0012, 2.4069
_UNKNOWN = Estimate(mean=0, ci95=None, drops=0)

Cases = dict[str, Case]


def state_claims(evidence: Evidence) -> list[Claim]:
    return [
        *_trends(evidence),
        *_rankings(evidence),
        *_sources_of_gain(evidence),
        _printed_update(evidence),
        *_convergence(evidence),
        _contraction(evidence),
        _rounds(evidence),
        _cpu_time(evidence),
        _example(evidence),
    ]


def settings(evidence: Evidence) -> Iterator[tuple[str, Row]]:
    """Each setting on the curves, once: (curve, values of its keys)."""
    for curve in ("antennas", "cluster_size", "load"):
        for point in evidence.curves[curve].points:
            if point.policy == PROPOSED and point.values.get(CLUSTER_SIZE) != 3:
                yield curve, point.values


def ratio_case(evidence: Evidence, values: Drops, references: Drops) -> Case:
    """On the drops that both have."""
    seeds = sorted(values.by_seed.keys() & references.by_seed.keys())
    found = paired_ratio(*([side.by_seed[n] for n in seeds] for side in (values, references)))
    return Case(found or _UNKNOWN, _look(evidence, len(seeds)), (values.source, references.source))


def one_round_case(evidence: Evidence, policy: str, setting: str) -> Case:
    """The mean queue with one round of QSIWFA, over that with as many as it takes."""
    one, every = (
        _queues(evidence, "rounds", policy, {"setting": setting, ROUNDS: rounds})
        for rounds in (1, ALL_ROUNDS)
    )
    return ratio_case(evidence, one, every)


def _mean_case(evidence: Evidence, values: Drops) -> Case:
    return Case(values.mean, _look(evidence, len(values.by_seed)), (values.source,))


def _look(evidence: Evidence, drops: int) -> int:
    return (drops // evidence.size.drops).bit_length() - 1


def _queues(evidence: Evidence, table: str, policy: str, values: Row) -> Drops:
    return evidence.drops(table, QUEUE, {"policy": policy, **values})


def _versus(evidence: Evidence, table: str, policy: str, rival: str, values: Row) -> Case:
    return ratio_case(evidence, *(_queues(evidence, table, p, values) for p in (policy, rival)))


def _span(cases: Iterable[Case], form: str = ".2f") -> str:
    found = [case.found for case in cases]
    if len(found) == 1:
        return found[0].text(form)
    return f"{min(f.mean for f in found):{form}} to {max(f.mean for f in found):{form}}"


def _shorter(claim: str, cases: Cases, of_what: str) -> Claim:
    return Claim(claim, cases, f"{_span(cases.values())} of {of_what}", below=1)


def _trends(evidence: Evidence) -> Iterator[Claim]:
    def queue(policy: str, power_dbm: int, antennas: int) -> Drops:
        return _queues(evidence, "antennas", policy, {POWER: power_dbm, ANTENNAS: antennas})

    schemes, powers_dbm = (*BASELINES, PROPOSED), evidence.size.powers_dbm
    more_power = {
        f"{policy}, {describe({POWER: high, ANTENNAS: antennas})}": ratio_case(
            evidence, queue(policy, high, antennas), queue(policy, low, antennas)
        )
        for policy in schemes
        for antennas in (2, 4)
        for low, high in pairwise(powers_dbm)
    }
    yield _shorter("Delay falls as power rises", more_power, "the queue at the power below")
    more_antennas = {
        f"{policy}, {power} dBm": ratio_case(
            evidence, queue(policy, power, 4), queue(policy, power, 2)
        )
        for policy in schemes
        for power in powers_dbm
    }
    yield _shorter("Delay falls with more antennas", more_antennas, "the queue with 2 antennas")


def _rankings(evidence: Evidence) -> Iterator[Claim]:
    def against(policy: str, rival: str, curves: tuple[str, ...]) -> Cases:
        return {
            describe(at): _versus(evidence, curve, policy, rival, at)
            for curve, at in settings(evidence)
            if curve in curves
        }

    by_power, everywhere = ("antennas", "cluster_size"), ("antennas", "cluster_size", "load")
    for claim, policy, rival in (
        ("Cooperation beats frequency reuse", "static", "fca"),
        ("Greedy clustering beats static", "greedy", "static"),
    ):
        yield _shorter(claim, against(policy, rival, everywhere), f"{rival}'s queue")
    for where, curves in (("power", by_power), ("load", ("load",))):
        rivals = {rival: against(PROPOSED, rival, curves) for rival in BASELINES}
        closest = (
            max((cases[at] for cases in rivals.values()), key=lambda case: case.found.mean)
            for at in rivals["fca"]
        )
        yield Claim(
            f"The proposed policy beats all three baselines at every {where}",
            {f"{rival} at {at}": c for rival, cases in rivals.items() for at, c in cases.items()},
            f"{_span(closest)} of the closest baseline's queue",
            below=1,
        )


def _sources_of_gain(evidence: Evidence) -> Iterator[Claim]:
    for claim, policy, rival, of_what in (
        ("Queue-aware power control adds gain", FIXED_CLUSTERS, "static", "static's queue"),
        ("Queue-aware clustering adds gain", PROPOSED, FIXED_CLUSTERS, "that on fixed clusters"),
    ):
        case = _versus(evidence, "default", policy, rival, {})
        yield _shorter(claim, {"the default scenario": case}, of_what)


def _printed_update(evidence: Evidence) -> Claim:
    cases, dropped = {}, []
    for step in FIRST_STEPS:
        at: Row = {FIRST_STEP: step}
        cases[f"a first step of {step}"] = _versus(evidence, "steps", PRINTED_UPDATE, "greedy", at)
        share = evidence.first_drops().mean("steps", "drop_rate", {"policy": PRINTED_UPDATE, **at})
        dropped.append(f"{share.mean:.0%} with a first step of {step}")
    return Claim(
        "The update, as printed, learns a policy that beats greedy",
        cases,
        f"{_span(cases.values())} of greedy's queue; it drops {', '.join(dropped)}",
        below=1,
    )


def _convergence(evidence: Evidence) -> Iterator[Claim]:
    def at(column: str, power: int, slot: int = PAPERS_SLOT) -> Drops:
        where = {"policy": PROPOSED, POWER: power, "slot": slot}
        return evidence.drops("convergence", column, where)

    powers = {f"{power} dBm": power for power in evidence.values("convergence", POWER)}
    last = evidence.size.slots

    errors = {name: _mean_case(evidence, at("potential_error", p)) for name, p in powers.items()}
    yield Claim(
        f"The potentials converge fast (to within {_CLOSE:.0%} by slot {PAPERS_SLOT})",
        errors,
        f"{_span(errors.values(), '.0%')} away from their values at slot {last:,}",
        below=_CLOSE,  # Of a distance, so either side counts.
    )
    early = {
        name: ratio_case(evidence, at(QUEUE, power), at("recent_queue_packets", power, last))
        for name, power in powers.items()
    }
    queues = ", ".join(
        f"{at(QUEUE, power).mean.text('.2f')} packets at {name}" for name, power in powers.items()
    )
    shares = (_mean_case(evidence, at("power_share", power)) for power in powers.values())
    yield Claim(
        f"By slot {PAPERS_SLOT} the delay is close to its final value (within {_CLOSE:.0%})",
        early,
        f"{queues} (the paper: {_PAPERS_QUEUE_PACKETS}), which is {_span(early.values())} of the "
        f"final queue, on {_span(shares)} of the power budget",
        above=1 - _CLOSE,
        below=1 + _CLOSE,
    )
    ahead = {
        f"{rival} at {name}": _versus(evidence, "start", PROPOSED, rival, {POWER: power})
        for name, power in powers.items()
        for rival in BASELINES
    }
    yield _shorter(f"By slot {PAPERS_SLOT} it beats the baselines", ahead, "their queues")


def _contraction(evidence: Evidence) -> Claim:
    def shares(column: str) -> Cases:
        return {
            f"users at {distance_m} m": _mean_case(
                evidence, evidence.drops("contraction", column, {"distance_m": distance_m})
            )
            for distance_m in evidence.size.distances_m
        }

    met = shares("best_weights")
    return Claim(
        f"QSIWFA's contraction condition is very likely met (over {_HIGH_PROBABILITY:.0%})",
        met,
        f"met in {_span(met.values(), '.0%')} of slots; the powers settled in "
        f"{_span(shares('settled').values(), '.1%')}",
        above=_HIGH_PROBABILITY,
    )


def _rounds(evidence: Evidence) -> Claim:
    by_setting = {
        setting: {
            f"{policy}, {setting}": one_round_case(evidence, policy, setting)
            for policy in evidence.size.round_policies
        }
        for setting in ROUND_SETTINGS
    }
    spans = (f"{_span(cases.values())} ({name})" for name, cases in by_setting.items())
    return Claim(
        f"QSIWFA's later rounds can be left out (the queue stays within {_SAME_QUEUE:.0%})",
        {name: case for cases in by_setting.values() for name, case in cases.items()},
        f"with one round, the queue is multiplied by {', '.join(spans)}",
        above=1 - _SAME_QUEUE,
        below=1 + _SAME_QUEUE,
    )


def _cpu_time(evidence: Evidence) -> Claim:
    times_s = (
        evidence.drops("cpu_time", "cpu_s_per_slot", {"policy": p}) for p in (PROPOSED, "greedy")
    )
    case = ratio_case(evidence, *times_s)
    return Claim(
        f"Its CPU time is reasonable (the paper: {_PAPERS_CPU_RATIO:.1f} times greedy's)",
        {"the default scenario": case},
        f"{_span([case])} times greedy's, for a whole slot",
        below=_PAPERS_CPU_RATIO,
    )


def _example(evidence: Evidence) -> Claim:
    def swing(policy: str) -> Case:
        source, swings = Source("example", {"policy": policy}), []
        seeds = sorted({row["seed"] for row in evidence.rows(*source)})
        for seed in seeds:
            rows = evidence.rows("example", {"policy": policy, "seed": seed})
            sides = [[row for row in rows if sign * row["lead_packets"] > 0] for sign in (1, -1)]
            if all(sides):
                swings.append(_first_pattern_share(sides[0]) - _first_pattern_share(sides[1]))
        found = estimate(swings) if swings else _UNKNOWN
        return Case(found, _look(evidence, len(seeds)), (source,))

    case = swing(PROPOSED)
    return Claim(
        "The pattern follows the queues",
        {"the four-cell example": case},
        f"pattern 1 is chosen {case.found.text('.0f', 100)} points more often when its users have "
        f"the longer queues (greedy: {swing('greedy').found.text('.0f', 100)})",
        above=0,
    )


def _first_pattern_share(rows: list[Row]) -> float:
    chosen = sum(row["first_pattern"] * row["slots"] for row in rows)
    return float(chosen / sum(row["slots"] for row in rows))
