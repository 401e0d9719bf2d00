"""From the stations' totals to metrics: a point of the time series, or a whole result."""

import hashlib
from typing import Any, Literal

import numpy as np

from netmimo.arrays import Floats, State
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.results.air_figures import air_figures, spectral_efficiencies
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.fields import Approximations, Latency, Rounds, Sample, StationResult
from netmimo.results.groups import Groups, queue_figures
from netmimo.results.intervals import OF_THE_AIR, headline_intervals, power_intervals
from netmimo.results.learned import pack_learned
from netmimo.results.packet_log import packet_records
from netmimo.results.paths import known, wrap_shifts_m
from netmimo.results.result import Result
from netmimo.results.run_warnings import run_warnings
from netmimo.results.signalling import count_signalling
from netmimo.results.stability import Backlogs, judge_backlogs
from netmimo.results.tally import Station, User, delay_slots_of_bins
from netmimo.results.window import EVERYONE, Window, measured_window, queue_count
from netmimo.scenario.loader import as_recorded
from netmimo.version import __version__

_CDF_SHARES = np.r_[0.0, np.arange(1, 50) / 50, 0.99, 0.995, 0.999, 1.0]


def make_sample(setup: Setup, slot: int, gauge: State, potential: Floats | None) -> Sample:
    """`gauge` is the joined gauges of all stations, after `slot` slots."""
    stations = gauge["station/totals"]
    slots = stations[0, Station.SLOTS]
    sets = gauge.get("user/serving")
    return Sample(
        slot=slot,
        **queue_figures(setup, gauge["user/totals"], slots, EVERYONE),
        queue_packets=gauge["user/queued"].tolist(),
        cluster=setup.clusters.stations[gauge["station/pattern"], 0].tolist(),
        power_w=(stations[:, Station.POWER_W] / slots).tolist(),
        multiplier_per_w=gauge["station/multiplier"].tolist(),
        potential=None if potential is None else potential.tolist(),
        serving=None if sets is None else [[b for b in row if b >= 0] for row in sets.tolist()],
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
    window = measured_window(state)
    stations, slots = window.stations, window.slots
    warmed_up = end.slot > setup.scenario.first_measured_slot
    history = state["user/history"].tobytes() + state["station/history"].tobytes()
    stamps = state["user/ring"][:, :1, 0]  # Rings start at their heads.
    oldest_slots = end.slot - 1 - stamps.sum(axis=1)
    queued, level = state["user/queued"], state["user/level"]
    backlogs = judge_backlogs(setup, window, queued, level, oldest_slots)
    groups = Groups.of(setup, state, end.slot, window, backlogs)
    result = Result(
        **_headline(setup, window, groups.figures(EVERYONE) | air_figures(setup, state, window)),
        **_delay_distribution(setup, state, backlogs),
        classes=groups.classes(),
        users=[groups.user(user) for user in range(network.users)],
        stations=_stations(setup, state, window),
        wrap_shifts_m=wrap_shifts_m(network),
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
        scenario=as_recorded(setup.scenario),
        version=__version__,
        warnings=[],
        series=series,
        packet_records=packet_records(setup.scenario, state, end.slot),
        learned=pack_learned(setup, end),
    )
    foreseen = [*setup.inputs.warnings, *network.warnings, *setup.load.warnings, *warnings]
    result.warnings.extend(dict.fromkeys([*foreseen, *run_warnings(result, window, backlogs)]))
    return result


def _headline(setup: Setup, window: Window, figures: dict[str, Any]) -> dict[str, Any]:
    per_queue = window.users.sum(axis=0) / window.slots / queue_count(setup)
    means = figures | {
        "outage_probability": per_queue[User.OUTAGE],
        "mean_cost": per_queue[User.COST],
    }
    # While a backlog grows, no figure of the queues has a long-run value for an interval to hold.
    intervals = {
        key: width if means[key] is not None and (means["stable"] or key in OF_THE_AIR) else None
        for key, width in headline_intervals(setup, window).items()
    }
    return means | {"intervals": intervals}


def _stations(setup: Setup, state: State, window: Window) -> list[StationResult]:
    network, means = setup.network, window.stations / window.slots
    power_ci95_w, bps_per_hz = power_intervals(window), spectral_efficiencies(setup, window)
    return [
        StationResult(
            station=station,
            name=network.station_names[station],
            x_m=network.station_xy_m[station, 0],
            y_m=network.station_xy_m[station, 1],
            mean_power_w=means[station, Station.POWER_W],
            budget_w=network.budget_w[station],
            multiplier_per_w=state["station/multiplier"][station],
            mean_cluster_size=means[station, Station.CLUSTER_SIZE],
            mean_power_ci95_w=power_ci95_w[station],
            site=int(network.site_of_station[station]),
            height_m=known(network.station_height_m[station]),
            azimuth_deg=network.bearing_deg(station),
            utilisation=means[station, Station.SENDING] if window.complete else None,
            spectral_efficiency_bps_per_hz=bps_per_hz[station],
        )
        for station in range(network.stations)
    ]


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
