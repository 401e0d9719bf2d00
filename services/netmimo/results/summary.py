"""From the stations' totals to metrics: a point of the time series, or a whole result."""

import hashlib
from typing import Any, Literal

import numpy as np

from netmimo.arrays import Floats, State
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.fields import (
    Approximations,
    Latency,
    PacketCounts,
    Rounds,
    Sample,
    StationResult,
    UserResult,
)
from netmimo.results.intervals import headline_intervals, power_intervals
from netmimo.results.learned import pack_learned
from netmimo.results.result import Result
from netmimo.results.run_warnings import run_warnings
from netmimo.results.signalling import count_signalling
from netmimo.results.stability import Backlogs, judge_backlogs
from netmimo.results.tally import Station, User, delay_slots_of_bins, measured_totals
from netmimo.results.window import Window, decided_packets, measured_window
from netmimo.version import __version__

_CDF_SHARES = np.r_[0.0, np.arange(1, 50) / 50, 0.99, 0.995, 0.999, 1.0]


def make_sample(setup: Setup, slot: int, gauge: State, potential: Floats | None) -> Sample:
    """`gauge` is the joined gauges of all stations, after `slot` slots."""
    stations = gauge["station/totals"]
    slots = stations[0, Station.SLOTS]
    users = gauge["user/totals"]
    return Sample(
        slot=slot,
        **_queue_metrics(setup, users.sum(axis=0), slots, len(users)),
        queue_packets=gauge["user/queued"].tolist(),
        cluster=setup.clusters.stations[gauge["station/pattern"], 0].tolist(),
        power_w=(stations[:, Station.POWER_W] / slots).tolist(),
        multiplier_per_w=gauge["station/multiplier"].tolist(),
        potential=None if potential is None else potential.tolist(),
    )


def make_result(
    setup: Setup,
    needs: Needs,
    end: Checkpoint,
    *,
    engine: Literal["local", "distributed"],
    slots_per_s: float,
    latency: Latency | None,
    series: list[Sample],
    warnings: list[str],
) -> Result:
    """The result of a run that has done at least one slot."""
    network, state = setup.network, end.stations
    users, stations, whole_run = measured_totals(state)
    slots = stations[0, Station.SLOTS]
    warmed_up = end.slot > setup.scenario.first_measured_slot
    history = state["user/history"].tobytes() + state["station/history"].tobytes()
    window = measured_window(state)
    queued, stamps = (
        state["user/queued"],
        state["user/ring"][:, :1, 0],
    )  # Rings start at their heads.
    oldest_slots = end.slot - 1 - stamps.sum(axis=1)
    backlogs = judge_backlogs(setup, window, queued, state["user/level"], oldest_slots)
    power_ci95_w = power_intervals(window)
    result = Result(
        **_headline(setup, window, backlogs),
        **_delay_distribution(setup, state, backlogs),
        packets=_packet_counts(whole_run.sum(axis=0), state["user/queued"].sum()),
        users=[
            UserResult(
                user=user,
                name=network.user_names[user],
                station=network.station_of_user[user],
                x_m=network.user_xy_m[user, 0],
                y_m=network.user_xy_m[user, 1],
                **_queue_metrics(setup, users[user], slots, 1, not backlogs.growing[user]),
                **_budget_metrics(setup, users[user], slots, 1),
                packets=_packet_counts(whole_run[user], state["user/queued"][user]),
                stable=not backlogs.growing[user],
                starved=bool(backlogs.starved[user]),
            )
            for user in range(network.users)
        ],
        stations=[
            StationResult(
                station=station,
                name=network.station_names[station],
                x_m=network.station_xy_m[station, 0],
                y_m=network.station_xy_m[station, 1],
                mean_power_w=stations[station, Station.POWER_W] / slots,
                budget_w=network.budget_w[station],
                multiplier_per_w=state["station/multiplier"][station],
                mean_cluster_size=stations[station, Station.CLUSTER_SIZE] / slots,
                mean_power_ci95_w=power_ci95_w[station],
            )
            for station in range(network.stations)
        ],
        signalling=count_signalling(
            setup, needs, stations, int(end.controller["entries"][int(warmed_up)])
        ),
        qsiwfa=Rounds(
            mean_rounds=stations[0, Station.ROUNDS] / slots,
            unsettled_slots=int(stations[0, Station.UNSETTLED]),
        ),
        rank_deficient_users=int(end.managers["deficient"].sum()),
        approximations=Approximations(
            sparse_interference=setup.links.sparse,
            windowed_pattern_search=not end.controller["exact_search"][0],
        ),
        slots_run=end.slot,
        digest=hashlib.sha256(history).hexdigest()[:32],
        engine=engine,
        slots_per_s=slots_per_s,
        latency=latency,
        scenario=setup.scenario,
        version=__version__,
        warnings=[],
        series=series,
        packet_records=_packet_records(setup, state),
        learned=pack_learned(setup, end),
    )
    known = [*setup.inputs.warnings, *network.warnings, *setup.load.warnings, *warnings]
    result.warnings.extend(dict.fromkeys([*known, *run_warnings(result, window, backlogs)]))
    return result


def _headline(setup: Setup, window: Window, backlogs: Backlogs) -> dict[str, Any]:
    total, slots, users = window.users.sum(axis=0), window.slots, setup.network.users
    has_delay = backlogs.stable and not backlogs.stuck_packets
    means = {
        **_queue_metrics(setup, total, slots, users, has_delay),
        **_budget_metrics(setup, total, slots, users),
        "mean_cost": total[User.COST] / slots / users,
    }
    # While a backlog grows, only the throughput has a long-run value for an interval to hold.
    intervals = {
        key: width
        if means[key] is not None and (backlogs.stable or key == "throughput_bps")
        else None
        for key, width in headline_intervals(setup, window).items()
    }
    starved = int(backlogs.starved.sum())
    return means | {"intervals": intervals, "stable": backlogs.stable, "starved_users": starved}


def _queue_metrics(
    setup: Setup, total: Floats, slots: float, users: int, has_delay: bool = True
) -> dict[str, Any]:
    slot_s, delivered = setup.scenario.slot_s, total[User.DELIVERED] if has_delay else 0
    return {
        "mean_queue_packets": total[User.QUEUE_PACKETS] / slots / users,
        "mean_delay_s": total[User.DELAY_SLOTS] * slot_s / delivered if delivered else None,
        "drop_rate": total[User.DROPPED] / max(total[User.ARRIVED], 1),
        "throughput_bps": total[User.SENT_BITS] / (slots * slot_s),
    }


def _budget_metrics(setup: Setup, total: Floats, slots: float, users: int) -> dict[str, Any]:
    decided = decided_packets(total)
    budgeted = setup.load.delay_budget_s is not None and decided > 0
    return {
        "within_budget_share": total[User.ON_TIME] / decided if budgeted else None,
        "outage_probability": total[User.OUTAGE] / slots / users,
    }


def _packet_counts(total: Floats, queued: int) -> PacketCounts:
    arrived, delivered, dropped = map(int, total[[User.ARRIVED, User.DELIVERED, User.DROPPED]])
    return PacketCounts(arrived=arrived, delivered=delivered, dropped=dropped, queued=int(queued))


def _delay_distribution(setup: Setup, state: State, backlogs: Backlogs) -> dict[str, Any]:
    """Stuck packets rank after all others, so a percentile that falls among them is null."""
    reached = np.cumsum(state["station/delay_counts"].sum(axis=0))
    if not (reached[-1] and backlogs.stable):
        return {"p50_delay_s": None, "p95_delay_s": None, "p99_delay_s": None, "delay_cdf": []}
    delay_s = delay_slots_of_bins() * setup.scenario.slot_s
    points = np.unique(reached.searchsorted(np.maximum(_CDF_SHARES * reached[-1], 1)))
    packets = reached[-1] + backlogs.stuck_packets
    bins = {percent: reached.searchsorted(percent * packets / 100) for percent in (50, 95, 99)}
    return {
        "delay_cdf": [(delay_s[point], reached[point] / packets) for point in points],
        **{f"p{p}_delay_s": delay_s[at] if at < delay_s.size else None for p, at in bins.items()},
    }


def _packet_records(setup: Setup, state: State) -> dict[str, Any] | None:
    """Every packet of the run, warm-up included, by user and then by arrival."""
    if not setup.scenario.output.packet_records:
        return None
    log, ring, slot_s = state["user/records"], state["user/ring"], setup.scenario.slot_s
    ended = np.arange(log.shape[1]) < state["user/recorded"][:, None]
    waiting = np.arange(ring.shape[1]) < state["user/queued"][:, None]
    user = np.r_[ended.nonzero()[0], waiting.nonzero()[0]]
    rows = np.r_[log[ended], np.c_[ring[waiting], np.full(waiting.sum(), np.nan)]]
    order = np.lexsort((rows[:, 0], user))
    stamp, size_bits, delivery = rows[order].T
    arrival = np.ceil(stamp)
    return {
        "user": user[order],
        "arrival_s": (arrival + 1) * slot_s,
        "size_bits": size_bits,
        "delay_s": np.where(delivery >= 0, (delivery - arrival) * slot_s, np.nan),
        "dropped": delivery < 0,
        "instant_s": (stamp + 1) * slot_s,
    }
