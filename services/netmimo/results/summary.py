"""From the stations' totals to metrics: a point of the time series, or a whole result."""

import hashlib
from contextlib import suppress
from typing import Any, Literal

from netmimo.arrays import Floats, State
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.results.air_figures import sinr_percentiles_db, spectral_efficiencies, transmissions
from netmimo.results.checkpoint import Checkpoint
from netmimo.results.delays import delay_cdf
from netmimo.results.fields import Approximations, Latency, Rounds, Sample, StationResult
from netmimo.results.figures import FIGURES, figures_in
from netmimo.results.groups import Groups
from netmimo.results.intervals import is_eventful, power_intervals, queue_memory, ratio_interval
from netmimo.results.learned import pack_learned
from netmimo.results.packet_log import packet_records
from netmimo.results.paths import known, wrap_shifts_m
from netmimo.results.result import Result
from netmimo.results.run_warnings import run_warnings
from netmimo.results.signalling import count_signalling
from netmimo.results.stability import judge_backlogs
from netmimo.results.tally import Station, User
from netmimo.results.totals import NotBatchedError, Totals
from netmimo.results.window import EVERYONE, Window, measured_window, queue_count
from netmimo.scenario.loader import as_recorded
from netmimo.version import __version__

_SAMPLED = figures_in(Sample)


def make_sample(setup: Setup, slot: int, gauge: State, potential: Floats | None) -> Sample:
    """`gauge` is the joined gauges of all stations, after `slot` slots."""
    stations = gauge["station/totals"]
    slots = stations[0, Station.SLOTS]
    sets = gauge.get("user/serving")
    totals = Totals(setup, slots, queue_count(setup), gauge["user/totals"].sum(axis=0), stations)
    figures: dict[str, Any] = {name: each.of_totals(totals) for name, each in _SAMPLED.items()}
    return Sample(
        slot=slot,
        **figures | {"drop_rate": totals.drop_rate},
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
    users = [groups.user(user) for user in range(network.users)]
    everyone = groups.group(EVERYONE, users)
    figures, by_batch = groups.figures(everyone, FIGURES), Totals.by_batch(setup, window)
    result = Result(
        **figures,
        intervals=_intervals(figures, window, by_batch),
        delay_cdf=delay_cdf(everyone),
        transmissions=transmissions(everyone),
        sinr_percentiles_db=sinr_percentiles_db(everyone),
        classes=groups.classes(users),
        users=users,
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
    found = run_warnings(result, window, backlogs, by_batch)
    result.warnings.extend(dict.fromkeys([*foreseen, *found]))
    return result


def _intervals(figures: dict[str, Any], window: Window, totals: Totals) -> dict[str, float | None]:
    """For every ratio whose totals are kept batch by batch, whether or not it has a value."""
    memory, intervals = queue_memory(totals[User.QUEUE_PACKETS]), {}
    for name, figure in FIGURES.items():
        if not figure.ratio:
            continue
        with suppress(NotBatchedError):
            above, below = figure.by_batch(totals)
            # While a backlog grows, no figure of packets has a long-run value for one to hold.
            exists = figures[name] is not None and (figures["stable"] or not figure.needs_packets)
            # Near 100% on time, the rare events are the late packets.
            told = exists and (figure.of != "deadlines" or is_eventful(below - above))
            slowest = None if figure.quick else memory
            intervals[name] = ratio_interval(window, above, below, slowest) if told else None
    return intervals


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
