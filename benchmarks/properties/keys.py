"""A key that is set either changes the run or is reported, and never both."""

import json
import math
from functools import reduce
from operator import getitem
from typing import Any

import netmimo
from benchmarks.properties.case import Case, figures
from benchmarks.properties.draws import scenario_of
from benchmarks.properties.files import Keys
from netmimo.check.idle.rules import changed_keys

# These act on the clock, a label or the run's length, which the figures of two runs cannot show.
_UNSEEN = {"name", "output.paced", "slots"}
_UNSEEN |= {"policy.name"}  # Two policies may rightly coincide, as when neither learns.

# A cap that a run happens not to reach draws no warning. It must act once it is tight.
_TIGHT = {
    "network.peak_power_dbm": -20,
    "channel.max_bps_per_hz": 1e-4,
    "traffic.buffer_bytes": 100,
    "backhaul.max_rounds": 1,
    "backhaul.bs_to_bsc.delay_slots": 50,  # One slot's news may tip no choice of pattern.
    "link.harq_attempts": 1,  # No block may fail twice.
    "policy.outage_packets": 1,
    "policy.options.interference_price": 100,
    "policy.options.multiplier_step": 0.1,
}
# A link with SINR to spare at its highest rate loses no block, and never calls on its keys.
_FAILING_BLOCKS = {"channel.max_bps_per_hz": None, "channel.estimation_error": 0.3}
_FAILING_BLOCKS |= {"network.power_dbm": 0, "network.noise_figure_db": 9}


def reported_keys_change_nothing(case: Case) -> bool:
    idle = case.roles.idle_keys
    for each in _sample(case, idle):
        if each.warning:
            assert case.warned(each.key.rstrip("0123456789")), f"no warning of {each.key}"
        if (other := _run_without(case.settings, each.key)) is None:
            continue
        ours, theirs = figures(case.result), figures(other)
        compared = ["digest"] if each.why.still_changes else ours
        changed = [key for key in compared if ours[key] != theirs[key]]
        assert not changed, f"{each.key} is idle ({each.why.reason}), yet changes {changed}"
    return bool(idle)


def other_keys_change_the_run(case: Case) -> bool:
    causes = ("No packet arrived", "know no channel", "are always dropped", "can be on time")
    causes += ("Out of coverage",)
    if case.result.throughput_bps == 0 and any(map(case.warned, causes)):
        return False  # Nothing was sent, and that one warning speaks for every key.
    idle = {each.key.rstrip("0123456789").removesuffix(".") for each in case.roles.idle_keys}
    changed = {key for key, _, _ in changed_keys(case.scenario)}
    keys = [
        key
        for key in case.settings
        if (key in changed or key.startswith("policy.options.")) and key not in idle | _UNSEEN
    ]
    dead = [key for key in _sample(case, keys) if not _acts(case, key)]
    assert not dead, f"no effect and no warning: {dead}"
    return bool(keys)


def _acts(case: Case, key: str) -> bool:
    other = _run_without(case.settings, key)
    if other is None or _outcome(other) != _outcome(case.result):
        return True
    if key == "policy.options.interference_price" and case.roles.needs.all_channels:
        return True  # There it sways only patterns, and the best of those may never change.
    prices = [each.multiplier_per_w * each.budget_w for each in case.result.stations]
    if key == "policy.start_from" and all(math.isclose(price, 1) for price in prices):
        return True  # Steady power leaves prices where they start, so the file may hold no news.
    # By chance nothing may have called on the key. Only a scenario that rules it out must say so.
    tries = [{}] * (key in _TIGHT) + [_livelier(case, attempt) for attempt in range(3)]
    if key.startswith("link.") and case.result.bler == 0:
        tries.append(_livelier(case, 1) | _FAILING_BLOCKS)
    if key.startswith("backhaul.cm_to_bsc."):  # A queue may never stand at a knot, to be learned.
        tries.append(_livelier(case, 1) | {"policy.resolution": 1})
    for changes in tries:
        settings = case.settings | changes
        settings[key] = _tight(case, key)
        try:
            result = netmimo.run(scenario_of(settings))
        except netmimo.InputError:
            continue
        other = _run_without(settings, key)
        if other is None or _outcome(other) != _outcome(result):
            return True
    return _waits_for_another_pattern(case, key)


def _tight(case: Case, key: str) -> Any:
    if key == "channel.max_bps_per_hz" and case.scenario.link.model == "nr":
        return 0.24  # The lowest MCS; less is refused.
    if key == "policy.outage_packets" and case.result.outage_probability == 1:
        return case.setup.load.levels  # Queues that are always long pass every lower threshold.
    return _TIGHT.get(key, case.settings[key])


def _waits_for_another_pattern(case: Case, key: str) -> bool:
    """Some gains make one pattern the best at any queues, which no check can foresee. There is
    then no news for the controller's links to carry, and within one cluster no harm to price."""
    of_links = key.startswith(("backhaul.bsc_to_bs.", "backhaul.bs_to_bsc."))
    if not (of_links or key == "policy.options.interference_price"):
        return False
    other = _run_without(case.settings | {"output.samples": min(case.scenario.slots, 300)}, key)
    patterns = {tuple(sample.cluster) for sample in other.series}
    chosen = case.roles.needs.adaptive_pattern and len(case.setup.clusters) > len(other.stations)
    return chosen and len(patterns) == 1 and (of_links or len(set(*patterns)) == 1)


def _livelier(case: Case, attempt: int) -> Keys:
    """The same kind of scenario with other luck, and loads and links that keep queues moving."""
    changes: Keys = {"seed": attempt, "slots": max(case.scenario.slots, 300)}
    if attempt:
        slot_s = case.scenario.slot_s
        changes |= {
            "network.bandwidth_hz": 5e4 / slot_s,
            "network.power_dbm": 30 + 16 * (attempt - 1),
            "traffic.packets_per_s": [0.1, 0.5][attempt - 1] / slot_s,
            "traffic.mean_packet_bytes": 100_000,
            "network.peak_power_dbm": None,
        }
        if classes := case.settings.get("traffic.classes"):  # A class's own rate would win.
            rate = {"packets_per_s": changes["traffic.packets_per_s"]}
            changes["traffic.classes"] = [each | rate for each in classes]
    if attempt == 2 and case.setup.load.delay_budget_s:
        changes["traffic.delay_budget_s"] = 2 * case.scenario.slot_s  # so that some are late
    return changes


def _outcome(result: netmimo.Result) -> Any:
    return figures(result), result.series, result.packet_records is None


def _run_without(settings: Keys, key: str) -> netmimo.Result | None:
    """None if the other keys need it. An item of a list is named by its index."""
    rest = {name: value for name, value in settings.items() if name != key}
    if key.startswith("traffic.classes."):
        _, _, index, *parents, name = key.split(".")
        rest["traffic.classes"] = json.loads(json.dumps(settings["traffic.classes"]))
        del reduce(getitem, parents, rest["traffic.classes"][int(index)])[name]
    elif key not in settings and key != "traffic.model":
        name, _, index = key.rpartition(".")
        rest[name] = [item for at, item in enumerate(settings[name]) if at != int(index)]
    if key == "traffic.model" and "traffic.trace" in rest:
        rest[key] = "poisson"  # Left out, the trace would choose it.
    try:
        return netmimo.run(scenario_of(rest))
    except netmimo.InputError:
        return None


def _sample(case: Case, items: list[Any]) -> list[Any]:
    most = 1 if case.long else case.most_keys or len(items)
    return case.random.sample(items, min(most, len(items)))
