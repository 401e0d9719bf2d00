"""What a run will take in memory and time, on the local engine; and the limit on memory.

`python -m benchmarks.estimates` checks the estimates, and with `--fit` finds these prices again.
"""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass

from netmimo.check.work import Amounts, Work, plane_waves, ray_storage
from netmimo.errors import InputError
from netmimo.radio.network import Counts
from netmimo.scenario.schema import Scenario

MAX_MEMORY_GIB = 16
SLOW_RUN_S, SLOW_START_S = 300.0, 30.0
"""Past either of these, a run is announced as slow."""

BYTES = {
    "process": 200e6,
    "gain": 45,
    "station pair": 8,
    "cluster": 400,
    "member": 40,
    "coefficient": 40,
    "wave": 8,
    "ray": 16,
    "sum of rays": 128,
    "replayed coefficient": 16,
    "reported coefficient": 30,
    "beam coefficient": 100,
    "interferer": 16,
    "wmmse row": 8,
    "knot": 90,
    "plotted level": 16,
    "joint entry": 70,
    "level": 60,
    "packet in hand": 40,
    "packet record": 150,
    "sample value": 32,
    "edge": 130,
}
SECONDS = {
    "start": 2.0,
    "start gain": 4e-07,
    "start wave": 9.5e-08,
    "start ray": 1.2e-07,
    "start replay": 6e-08,
    "start record": 6e-07,
    "start station": 0.0023,
    "start cluster": 9.4e-06,
    "start greedy cluster": 2.8e-05,
    "start edge": 2.1e-06,
    "start window": 0.00059,
    "start window, by cluster": 0.00014,
    "start state": 1.8e-07,
    "slot": 7.3e-05,
    "faulty slot": 0.00041,
    "late user": 2.3e-06,
    "outage": 1e-06,
    "user": 2e-06,
    "fading": 2e-08,
    "drawn wave": 2.1e-09,
    "reported link": 1.2e-09,
    "coupling": 3.3e-10,
    "interference": 4.3e-10,
    "round": 2e-06,
    "filled stream": 4.1e-08,
    "stream at a peak": 1.2e-07,
    "channel": 9.6e-09,
    "block": 4e-06,
    "forcing": 9.3e-10,
    "selection": 5e-09,
    "scheduled slot": 0.00016,
    "scheduled forcing": 2.8e-09,
    "paired weight": 2e-09,
    "paired trial": 3.4e-09,
    "priced slot": 2.2e-06,
    "steered weight": 8.5e-09,
    "steered factor": 2.9e-10,
    "wmmse row": 6.3e-09,
    "wmmse matrix": 9.6e-10,
    "wmmse factor": 4.5e-10,
    "neighbour's link": 1.3e-07,
    "summed ray": 6e-10,
    "local product": 1.7e-09,
    "local factor": 3.1e-10,
    "common product": 8.9e-09,
    "common inverse": 2.2e-09,
    "cluster cost": 3e-09,
    "joint cost": 2.5e-07,
    "drift cost": 5e-09,
    "greedy trial": 5.6e-09,
    "greedy station": 7.8e-07,
    "solved level": 1.7e-08,
    "bulletin": 0.0055,
    "exact step": 2.7e-09,
    "window": 1.6e-05,
    "packet": 1.6e-07,
    "user's block": 0.00029,
    "sample": 0.00025,
    "sampled level": 2.8e-08,
}

_CLUSTERS = "lower network.max_cluster_size"
_SMALLER = "use fewer cells, users or antennas"
_REMEDIES = {
    # The first of these words to be in the name of the largest kind of work gives the advice.
    ("window", "cluster", "cost", "member"): _CLUSTERS,
    ("edge", "exact step"): "set policy.pattern_search to windows",
    ("knot", "state"): f"shorten the buffer, raise policy.resolution or {_CLUSTERS}",
    ("level", "joint"): f"shorten the buffer or {_CLUSTERS}",
    ("record",): "turn output.packet_records off",
    ("wave",): f"lower channel.waves, or {_SMALLER}",
    ("replay",): "replay a shorter file",
    ("packet",): "use fewer and larger packets",
    ("sample",): "lower output.samples",
    ("slot", "bulletin", "outage"): "use fewer slots",
}


@dataclass(frozen=True)
class Estimate:
    memory_bytes: int
    """The peak of the whole process."""
    run_s: float
    """From the command to its result, with kernels already compiled."""
    slow: str | None
    """The announcement of a slow run."""


def estimate(work: Work, exact_edges: int | None) -> Estimate:
    scenario = work.setup.scenario
    start, slots = (_priced(part(exact_edges), SECONDS) for part in (work.start, work.slots))
    start_s, slots_s = sum(start.values()), sum(slots.values())
    slow = None
    if start_s > SLOW_START_S or start_s + slots_s > SLOW_RUN_S:
        before = f", {duration(start_s)} of it before the first slot" * (start_s > SLOW_START_S)
        slow = (
            f"this run is slow: it will take about {duration(start_s + slots_s)}{before}; "
            f"to shorten it, {_remedy(start | slots)}"
        )
    if scenario.output.paced:
        slots_s = max(slots_s, scenario.slots * scenario.slot_s)
    memory_bytes = sum(_priced(work.storage(exact_edges or 0), BYTES).values())
    return Estimate(int(float(f"{memory_bytes:.2g}")), float(f"{start_s + slots_s:.2g}"), slow)


def require_room(work: Work) -> None:
    """The search is left out: it has a limit of its own, far below this one."""
    _require_within_limit(work.storage(0), "about")


def require_least_room(scenario: Scenario, counts: Counts, coefficients: int) -> None:
    """For what is known before the network is laid out, which takes seconds if it is large."""
    gains, waves = counts.users * counts.stations, plane_waves(scenario)
    amounts: Amounts = {"gain": gains, "coefficient": coefficients, "wave": coefficients * waves}
    amounts |= ray_storage(scenario, coefficients, counts.antennas)
    _require_within_limit(amounts, "at least")


def _require_within_limit(amounts: Amounts, about: str) -> None:
    parts, limit_gib = _priced(amounts, BYTES), _limit_gib()
    if (needed_gib := sum(parts.values()) / 2**30) > limit_gib:
        raise InputError(
            f"this run would need {about} {needed_gib:,.1f} GiB of memory, over the limit of "
            f"{limit_gib:g} GiB; {_remedy(parts)}. On a larger machine, NETMIMO_MAX_MEMORY_GIB "
            "raises the limit"
        )


def duration(seconds: float) -> str:
    for unit, length_s in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length_s:
            return f"{seconds / length_s:,.0f} {unit}"
    return f"{seconds:.0f} s"


def _limit_gib() -> float:
    text = os.environ.get("NETMIMO_MAX_MEMORY_GIB") or str(MAX_MEMORY_GIB)
    try:
        limit_gib = float(text)
    except ValueError:
        limit_gib = math.nan
    if not limit_gib > 0:
        raise InputError(f"NETMIMO_MAX_MEMORY_GIB should be a number above 0, not {text!r}")
    return limit_gib


def _priced(amounts: Amounts, prices: Mapping[str, float]) -> Amounts:
    return {kind: amount * prices[kind] for kind, amount in amounts.items()}


def _remedy(parts: Amounts) -> str:
    largest = max(parts, key=lambda kind: parts[kind])
    fitting = (text for words, text in _REMEDIES.items() if any(word in largest for word in words))
    return next(fitting, _SMALLER)
