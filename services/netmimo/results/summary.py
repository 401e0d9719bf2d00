"""From the stations' totals to metrics: a point of the time series, or a whole result."""

import hashlib
from typing import Any, Literal

import numpy as np

from netmimo import __version__
from netmimo.arrays import Floats, State
from netmimo.bs.stations import measured_totals
from netmimo.bs.tally import Station, User, delay_slots_of_bins
from netmimo.policies.base import Needs
from netmimo.policies.setup import Setup
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.learned import pack_learned
from netmimo.results.result import (
    Approximations,
    Latency,
    PacketCounts,
    Result,
    Rounds,
    Sample,
    StationResult,
    UserResult,
)
from netmimo.results.signalling import count_signalling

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
    slots, total = stations[0, Station.SLOTS], users.sum(axis=0)
    warmed_up = end.slot > setup.scenario.first_measured_slot
    history = state["user/history"].tobytes() + state["station/history"].tobytes()
    result = Result(
        **_queue_metrics(setup, total, slots, network.users),
        **_budget_metrics(setup, total, slots, network.users),
        **_delay_distribution(setup, state),
        mean_cost=total[User.COST] / slots / network.users,
        packets=_packet_counts(whole_run.sum(axis=0), state["user/queued"].sum()),
        users=[
            UserResult(
                user=user,
                name=network.user_names[user],
                station=network.station_of_user[user],
                x_m=network.user_xy_m[user, 0],
                y_m=network.user_xy_m[user, 1],
                **_queue_metrics(setup, users[user], slots, 1),
                **_budget_metrics(setup, users[user], slots, 1),
                packets=_packet_counts(whole_run[user], state["user/queued"][user]),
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
    known = [
        *setup.inputs.warnings,
        *network.warnings,
        *setup.load.warnings,
        *warnings,
        *_doubts(result, slots),
    ]
    result.warnings.extend(dict.fromkeys(known))
    return result


def _queue_metrics(setup: Setup, total: Floats, slots: float, users: int) -> dict[str, Any]:
    slot_s, delivered = setup.scenario.slot_s, total[User.DELIVERED]
    return {
        "mean_queue_packets": total[User.QUEUE_PACKETS] / slots / users,
        "mean_delay_s": total[User.DELAY_SLOTS] * slot_s / delivered if delivered else None,
        "drop_rate": total[User.DROPPED] / max(total[User.ARRIVED], 1),
        "throughput_bps": total[User.SENT_BITS] / (slots * slot_s),
    }


def _budget_metrics(setup: Setup, total: Floats, slots: float, users: int) -> dict[str, Any]:
    ended = total[User.DELIVERED] + total[User.DROPPED]
    budgeted = setup.load.delay_budget_s is not None and ended > 0
    return {
        "within_budget_share": total[User.ON_TIME] / ended if budgeted else None,
        "outage_probability": total[User.OUTAGE] / slots / users,
    }


def _packet_counts(total: Floats, queued: int) -> PacketCounts:
    arrived, delivered, dropped = map(int, total[[User.ARRIVED, User.DELIVERED, User.DROPPED]])
    return PacketCounts(arrived=arrived, delivered=delivered, dropped=dropped, queued=int(queued))


def _delay_distribution(setup: Setup, state: State) -> dict[str, Any]:
    reached = np.cumsum(state["station/delay_counts"].sum(axis=0))
    if not reached[-1]:
        return {"p50_delay_s": None, "p95_delay_s": None, "p99_delay_s": None, "delay_cdf": []}
    delay_s = delay_slots_of_bins() * setup.scenario.slot_s
    points = np.unique(reached.searchsorted(np.maximum(_CDF_SHARES * reached[-1], 1)))
    return {
        "delay_cdf": [(delay_s[point], reached[point] / reached[-1]) for point in points],
        **{
            f"p{percent}_delay_s": delay_s[reached.searchsorted(percent * reached[-1] / 100)]
            for percent in (50, 95, 99)
        },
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
    arrival, size_bits, delivery = rows[order].T
    return {
        "user": user[order],
        "arrival_s": (arrival + 1) * slot_s,
        "size_bits": size_bits,
        "delay_s": np.where(delivery >= 0, (delivery - arrival) * slot_s, np.nan),
        "dropped": delivery < 0,
    }


def _doubts(result: Result, slots: float) -> list[str]:
    """Reasons not to take the averages at face value."""
    scenario, doubts = result.scenario, []
    if result.slots_run < scenario.slots:
        early = result.slots_run <= scenario.first_measured_slot
        ending = ", so its averages are of the warm-up" if early else ""
        doubts.append(
            f"The run stopped after {result.slots_run} of {scenario.slots} slots{ending}."
        )
    worst = max(result.stations, key=lambda station: station.mean_power_w / station.budget_w)
    if worst.mean_power_w > 1.05 * worst.budget_w:
        doubts.append(
            f"Station {worst.station} used {worst.mean_power_w / worst.budget_w:.2f} of its power "
            "budget: its multiplier has not settled. Use more slots or a longer warm-up."
        )
    if result.drop_rate > 0.1:
        doubts.append(
            f"{result.drop_rate:.0%} of packets were dropped; delays are of the rest only."
        )
    if result.qsiwfa.unsettled_slots > 0.05 * slots:
        share = result.qsiwfa.unsettled_slots / slots
        doubts.append(f"Powers had not settled at backhaul.max_rounds in {share:.0%} of slots.")
    return doubts
