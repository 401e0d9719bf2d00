"""What must hold in any run. Each law raises AssertionError, or says whether it applied."""

import json
import math

import numpy as np

import netmimo
from benchmarks.properties.case import Case, figures
from benchmarks.properties.files import Keys
from netmimo.policies.interface.slots import MOST_BUDGETS_IN_A_SLOT
from netmimo.studies.capacity.axis import make_axis
from netmimo.studies.optimum.bound import lower_bound

_ROUNDING = 1 + 1e-6
_RUNAWAY_BUDGETS = 2.0
# Thousands of cases are tried, so chance is allowed two half-widths of a 95% interval.
_WIDTHS = 2
_UNSETTLED = ("not stable", "Still drifting", "rose markedly", "too short to tell")
_UNSETTLED += ("multiplier has not settled", "multipliers have not settled")
# How far each mean may move beyond chance: a share of itself, and an amount.
_STEADY = {
    "throughput_bps": (0.05, 0),
    "mean_queue_packets": (0.2, 0.05),
    "mean_delay_s": (0.2, 0),
    "drop_rate": (0.2, 0.02),
}


def numbers_are_finite(case: Case) -> bool:
    result = case.result
    # Not the JSON mode, in which a NaN could pass as null.
    plain = [result.model_dump(), *(sample.model_dump() for sample in result.series)]
    json.dumps(plain, allow_nan=False)
    for each in (result, *result.users):
        shares = (each.drop_rate, each.outage_probability, each.within_budget_share or 0)
        assert all(0 <= share <= 1 for share in shares), f"shares of {shares}"
        assert min(each.mean_queue_packets, each.throughput_bps, each.mean_delay_s or 0) >= 0
    for share in (result.utilisation, result.satisfied_share or 0, result.bler or 0):
        assert 0 <= share <= 1, f"a share of {share}"
    for spread in filter(None, [result.sinr_db, result.user_throughput_bps]):
        assert spread.p5 <= spread.p50 <= spread.p95, spread
    assert all((width or 0) >= 0 for width in result.intervals.values()), result.intervals
    assert result.stable or result.mean_delay_s is None, "a delay for a growing backlog"
    return True


def packets_balance(case: Case) -> bool:
    result, records = case.result, case.resumed[0].packet_records
    for counts in (result.packets, *(user.packets for user in result.users)):
        assert counts.arrived == counts.delivered + counts.dropped + counts.queued, counts
    delivered = np.isfinite(records["delay_s"])
    recorded = (delivered.size, delivered.sum(), records["dropped"].sum())
    counts = result.packets
    assert recorded == (counts.arrived, counts.delivered, counts.dropped), f"{recorded}, {counts}"
    if not case.setup.load.in_bytes:
        assert max(user.packets.queued for user in result.users) <= case.setup.load.levels
    return True


def records_give_the_perceived_throughput(case: Case) -> bool:
    result, records, scenario = case.result, case.resumed[0].packet_records, case.scenario
    left_s = np.nan_to_num(records["left_s"], nan=scenario.slots * scenario.slot_s)
    bps = records["sent_bits"] / np.maximum(left_s - records["instant_s"], 1e-300)
    for user in result.users:
        own = bps[(records["user"] == user.user) & ~records["warmup"]]
        found = user.perceived_throughput_bps
        same = math.isclose(own.mean(), found, rel_tol=1e-6) if own.size else found is None
        assert same, f"user {user.user} perceives {found}, and its records {own.mean()}"
    return bool(bps.size)


def budgets_are_kept_or_flagged(case: Case) -> bool:
    for station in case.result.stations:
        width_w, budget_w = station.mean_power_ci95_w, station.budget_w
        chance_w = 0.45 * budget_w if width_w is None else min(_WIDTHS * width_w, 0.45 * budget_w)
        kept = station.mean_power_w <= 1.05 * budget_w + chance_w
        assert kept or case.warned("power budget"), f"unflagged: {station}"
    return True


def the_peak_is_never_passed(case: Case) -> bool:
    # The peak is exact. The guard against runaway is met only by iterating, to a part in 10,000.
    guard_w = 1.0001 * MOST_BUDGETS_IN_A_SLOT * case.setup.network.budget_w
    limit_w = np.minimum(case.setup.peak_w, guard_w)
    power_w = np.vstack([case.resumed[1], *(sample.power_w for sample in case.result.series)])
    assert (power_w <= limit_w * _ROUNDING).all(), f"{(power_w / limit_w).max():.6g} of the limit"
    return True


def power_does_not_run_away(case: Case) -> bool:
    """Flagged or not, once the multipliers have had a warm-up."""
    if not case.long or case.scenario.first_measured_slot == 0:
        return False
    share = max(station.mean_power_w / station.budget_w for station in case.result.stations)
    assert share < _RUNAWAY_BUDGETS, f"{share:.3g} budgets"
    return True


def littles_law_holds(case: Case) -> bool:
    """Exactly, for the time that packets spent within the measured slots; and within the
    intervals, for the mean delay as printed."""
    result, records, scenario = case.result, case.resumed[0].packet_records, case.scenario
    start, end = scenario.first_measured_slot, scenario.slots
    kept = records["left_s"] != records["arrival_s"]
    joined = np.rint(records["arrival_s"][kept] / scenario.slot_s)
    left = np.nan_to_num(np.rint(records["left_s"][kept] / scenario.slot_s), nan=end)
    user_slots = (end - start) * max(sum(not user.saturated for user in result.users), 1)
    queue = result.mean_queue_packets
    held = (np.clip(left, start, end) - np.clip(joined, start, end)).sum() / user_slots
    assert math.isclose(held, queue, rel_tol=1e-9), f"records give {held}, not {queue}"

    widths = result.intervals["mean_queue_packets"], result.intervals["mean_delay_s"]
    flagged = case.warned("rose markedly") or case.warned("Little's law")
    # A discarded packet has waited, but has no delay.
    if None in widths or flagged or case.setup.load.discard_late.any():
        return False
    rate_per_s = (joined > start).sum() / user_slots / scenario.slot_s
    implied = rate_per_s * result.mean_delay_s
    allowed = 0.1 * queue + _WIDTHS * (widths[0] + rate_per_s * widths[1])
    assert abs(implied - queue) <= allowed, f"rate × delay is {implied:.4g}, the queue {queue:.4g}"
    return True


def no_policy_beats_the_bound(case: Case) -> bool:
    result, width = case.result, case.result.intervals["mean_queue_packets"]
    if not case.long or width is None:
        return False
    # The bound is for the nominal load. With a hundred packets a run may draw a fifth less.
    if result.throughput_bps < 0.9 * (1 - result.drop_rate) * case.setup.load.offered_bps.sum():
        return False
    try:
        bound = lower_bound(case.scenario)
    except netmimo.InputError:
        return False
    # By duality, the bound falls by its price for each watt really spent past a budget.
    over_w = [station.mean_power_w - station.budget_w for station in result.stations]
    bought = max(np.dot(bound.multiplier_per_w, over_w), 0) / len(result.users)
    least = bound.mean_queue_packets - bought - 2 * _WIDTHS * bound.standard_error_packets
    queue = result.mean_queue_packets
    assert queue + _WIDTHS * width >= least, f"{queue:.4g} ± {width:.2g} is under {least:.4g}"
    return True


def more_power_is_not_much_worse(case: Case) -> bool:
    network = case.scenario.network
    more = {"network.power_dbm": np.add(network.power_dbm, 5).tolist()}
    if isinstance(network.peak_power_dbm, float):
        more["network.peak_power_dbm"] = network.peak_power_dbm + 5
    return _not_much_worse(case, more)


def less_load_is_not_much_worse(case: Case) -> bool:
    try:
        load = make_axis(case.scenario, "load", None)
    except netmimo.InputError:
        return False
    return _not_much_worse(case, load.settings(load.own / 2))


def _not_much_worse(case: Case, easier: Keys) -> bool:
    # The update as printed collapses at a slot that chance decides, whatever the power or load.
    if not case.long or (case.scenario.policy.literal_update and case.roles.needs.outcomes):
        return False
    before, after = case.result, case.run_with(easier)

    def rose(key: str, slack: float) -> bool:
        # Without an interval, a mean is taken to be known to within a quarter.
        chance = sum(run.intervals[key] or getattr(run, key) / 4 for run in (before, after))
        return bool(getattr(after, key) > 1.25 * getattr(before, key) + chance + slack)

    # Packets that are no longer dropped may rightly wait instead.
    longer = rose("mean_queue_packets", 0.1) and after.drop_rate >= before.drop_rate - 0.02
    worse = longer or rose("drop_rate", 0.03)
    assert not worse, (
        f"with {easier} the queue goes from {before.mean_queue_packets:.3g} to "
        f"{after.mean_queue_packets:.3g}, and drops from {before.drop_rate:.3g} to "
        f"{after.drop_rate:.3g}"
    )
    return True


def doubling_a_run_does_not_move_its_means(case: Case) -> bool:
    """Unless the run says that it has not settled, or a script changes it as it goes."""
    scenario, before = case.scenario, case.result
    scripted = scenario.traffic.profile or scenario.backhaul.outages
    scripted = scripted or "trace" in scenario.traffic.models
    if not case.long or scripted or any(map(case.warned, _UNSETTLED)):
        return False
    twice = {"slots": 2 * scenario.slots, "warmup_slots": 2 * scenario.first_measured_slot}
    after, moved = case.run_with(twice), []
    for key, (share, slack) in _STEADY.items():
        first, second, width = getattr(before, key), getattr(after, key), before.intervals[key]
        if width is None and key == "throughput_bps" and before.saturated:
            width = 0.05 * first  # Full buffers have no rare event to wait for.
        if None in (first, second, width):
            continue  # By giving no interval, the run says that it is too short to tell.
        # A wider interval in the longer run is a sign of drift, and no excuse for it.
        chance = _WIDTHS * math.hypot(width, min(after.intervals[key] or width, width))
        if abs(second - first) > share * max(first, second) + chance + slack:
            moved.append(f"{key} from {first:.3g} ± {width:.2g} to {second:.3g}")
    if before.saturated:
        # The slowest users have no interval, and one of them may sit in a long fade.
        edges = [run.user_throughput_bps.p5 for run in (before, after)]
        if max(edges) > 2 * min(edges) + 0.02 * before.user_throughput_bps.mean:
            moved.append(f"the 5th percentile from {edges[0]:.3g} to {edges[1]:.3g}")
    assert not moved, f"twice the slots move {' and '.join(moved)}"
    return True


def a_resumed_run_is_the_same(case: Case) -> bool:
    whole, resumed = figures(case.result), figures(case.resumed[0])
    assert whole == resumed, f"{[key for key in whole if whole[key] != resumed[key]]} differ"
    return True
