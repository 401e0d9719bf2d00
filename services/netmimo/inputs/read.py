"""Reads the files that a scenario names."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from netmimo.errors import InputError
from netmimo.inputs.contents import Inputs, Replay, Sites, Users
from netmimo.inputs.limits import within_limits
from netmimo.inputs.tables.sheet import Report, counted
from netmimo.scenario.arrays import python_lines
from netmimo.scenario.file_keys import SiteSource
from netmimo.scenario.files import label_of
from netmimo.scenario.schema import NetworkSettings, Scenario, Source

_NAMES_A_WAY = re.compile(r"\s(network|channel|traffic)\.\w+\.\w|In Python")


def read_inputs(
    scenario: Scenario, admit: Callable[[Inputs], object] = lambda inputs: None
) -> Inputs:
    """What the scenario's files say, with an account of how each was read.

    `admit` is shown every count, and may refuse them, before a replay's coefficients are read.
    """

    def read() -> Inputs:
        reports: list[Report] = []
        with _offering_python(reports):
            return _read(scenario, admit, reports)

    network, traffic = scenario.network, scenario.traffic
    sources = {
        "network.sites": network.sites,
        "network.users": network.users,
        "network.gains": network.gains,
        "channel.replay": scenario.channel.replay,
        "traffic.trace": traffic.trace if "trace" in traffic.models else None,
    }
    return within_limits(sources, read)


@contextmanager
def _offering_python(reports: list[Report]) -> Iterator[None]:
    """A file's refusal that names no setting gets the lines that pass an array in its place."""
    try:
        yield
    except InputError as error:
        key, text = error.problems[0] if error.problems else ("", "")
        source = key.removesuffix(".file") if "limit" in text else key
        of_a_file = any(each.key == source and each.label != "array" for each in reports)
        if not of_a_file or _NAMES_A_WAY.search(text):
            raise
        raise InputError.at(key, f"{text}\n{python_lines(source)}") from None


def _read(scenario: Scenario, admit: Callable[[Inputs], object], reports: list[Report]) -> Inputs:
    """Each reader is imported only when there is a file for it, as some need SciPy."""
    network, traffic = scenario.network, scenario.traffic
    sites, users = _read_layout(scenario, reports)
    gain_db = trace = replay = stations = None
    gain_sites: tuple[str, ...] = ()
    gain_users: tuple[str, ...] = ()
    if network.gains:
        from netmimo.inputs.gains.read import read_gains

        report = _report("network.gains", network.gains, reports)
        gains = read_gains(network.gains, report, sites, users.names if users else None)
        sites, stations = gains.masts, gains.stations
        gain_db, gain_sites, gain_users = gains.gain_db, gains.sites, gains.users
        users = users and users.only(gains.kept_users)
    if source := scenario.channel.replay:
        from netmimo.inputs.replay import match_stations, measure_replay, open_replay

        report = _report("channel.replay", source, reports)
        if network.gains and source.quantity == "channel":
            raise report.error("gives the mean gains as a channel, so leave network.gains out")
        replay = open_replay(source, report)
        _doubt_short_loop(replay, scenario, report)
        if source.quantity == "channel":
            gain_db = np.zeros(replay.shape[1:3])  # Until they are measured.
            _require_listed(len(gain_db), users, report)
            replay, stations = match_stations(replay, sites, network.sectors, report)
    if sites and network.sites and not stations:
        _require_apart(sites, network.sites)
    if traffic.trace and "trace" in traffic.models:
        from netmimo.inputs.trace import read_trace

        trace = read_trace(traffic.trace, _report("traffic.trace", traffic.trace, reports))
    inputs = Inputs(
        sites,
        users,
        gain_db,
        trace,
        gain_sites=gain_sites,
        gain_users=gain_users,
        replay=replay,
        gains_key=_gains_key(scenario),
        stations=stations,
    )
    admit(inputs)
    if source and replay:
        replay, mean_db = measure_replay(replay, source, scenario.slots, report)
        inputs = replace(inputs, replay=replay, gain_db=gain_db if mean_db is None else mean_db)
    accounts = tuple(account for report in reports for account in report.accounts())
    warnings = tuple(warning for report in reports for warning in report.warnings)
    return replace(inputs, accounts=accounts, warnings=warnings)


def _gains_key(scenario: Scenario) -> str | None:
    """The key of the file that gives mean gains, and so the users and stations, if one does."""
    if scenario.channel.replay and scenario.channel.replay.quantity == "channel":
        return "channel.replay"
    return "network.gains" if scenario.network.gains else None


def _doubt_short_loop(replay: Replay, scenario: Scenario, report: Report) -> None:
    """A channel that is one whole loop old is the present one, so the delay would cost nothing."""
    links, snapshots = scenario.backhaul, replay.shape[0]
    loop_slots = snapshots * replay.hold_slots
    late_slots = max(
        links.bs_to_cm.delay_slots + links.cm_to_bs.delay_slots,
        links.bs_to_bsc.delay_slots + links.bsc_to_bs.delay_slots,
    )
    if snapshots > 1 and 2 * late_slots > loop_slots:
        report.warn(
            f"loops every {loop_slots:,} slots, so a decision that the backhaul makes {late_slots} "
            "slots late may meet its own channel again, which hides the cost of the delay; use a "
            "longer file"
        )


def _require_listed(count: int, users: Users | None, report: Report) -> None:
    if users and len(users.names) != count:
        raise report.error(
            f"has {counted(count, 'user')}, but network.users gives {len(users.names):,}, to be "
            f"matched in order; check {report.key}.axes, or leave that list out"
        )


def _require_apart(sites: Sites, source: SiteSource) -> None:
    """Each row of an array is a station, unless merging is asked for."""
    if source.is_array and not source.merge_within_m and len(sites.rows.mast) > len(sites.names):
        raise InputError.at(
            "network.sites",
            "two of the array's rows are one position; give each site once, unless the rows are "
            "the sectors in a file of gains or channels",
        )


def _report(key: str, source: Source, reports: list[Report]) -> Report:
    reports.append(Report(key, label_of(source)))
    return reports[-1]


def _read_layout(scenario: Scenario, reports: list[Report]) -> tuple[Sites | None, Users | None]:
    network = scenario.network
    if not (network.sites or network.users):
        return None, None
    from netmimo.inputs.sites import read_site_rows, to_masts
    from netmimo.inputs.users import read_user_rows, to_users

    site_rows = user_rows = masts = users = None
    if network.sites:
        report = _report("network.sites", network.sites, reports)
        site_rows = read_site_rows(network.sites, report)
    if network.users:
        report = _report("network.users", network.users, reports)
        user_rows = read_user_rows(network.users, report)
    if network.sites and site_rows:
        users_lack_degrees = user_rows is not None and user_rows.positions.lat_lon is None
        masts = to_masts(site_rows, network.sites, prefer_xy=users_lack_degrees)
        _warn_of_overridden_power(masts.sites, network, site_rows.report)
    if network.users and user_rows:
        users = to_users(user_rows, network.users, masts, has_gains=bool(_gains_key(scenario)))
    return masts.sites if masts else None, users


def _warn_of_overridden_power(sites: Sites, network: NetworkSettings, report: Report) -> None:
    """A sweep over `network.power_dbm` would otherwise be flat, for no visible reason."""
    from_file = int(np.isfinite(sites.power_dbm).sum())
    if from_file and network.power_dbm != NetworkSettings().power_dbm:
        there = "" if from_file == len(sites.names) else " on those"
        report.warn(
            f"gives the power of {from_file} of {len(sites.names)} masts, in place of "
            f"network.power_dbm, which has no effect{there}; set the column's role to null in "
            f"{report.key}.columns to ignore it"
        )
