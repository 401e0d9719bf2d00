"""What a scenario amounts to, worked out without running it."""

from typing import Any

import numpy as np

from netmimo.arrays import Floats, Ints
from netmimo.bsc.cover_graph import count_patterns
from netmimo.check.estimate import Estimate
from netmimo.check.radio_doubts import unused_site_columns
from netmimo.policies.interface.setup import Setup
from netmimo.radio.network import Network, calibration_metrics_db
from netmimo.radio.spatial.spreads import link_spreads
from netmimo.results.fields import Record, Spread

_HOPELESS_SNR_DB = -10.0
_HEAVY_LOAD = 1.5
_FEW_PACKETS = 20
_USUAL_WALLED_SHARE = 0.05


class Extent(Record):
    """Over the users."""

    min: float
    median: float
    max: float


class Column(Record):
    """A column or a variable."""

    name: str
    taken_for: str | None
    """Null if it is unused."""


class FileAccount(Record):
    key: str
    """The file's place in the scenario. A set of files has one more account for each member."""
    file: str
    facts: list[str]
    columns: list[Column]
    """Every one that the file holds."""


class Description(Record):
    cells: int
    """One for each station, so three for a site of three sectors."""
    sites: int
    users: int
    indoor_users: int
    unreached_users: int
    """Those with no path to any station. The figures in dB leave them out."""
    clusters: int
    patterns: int | None
    """Null when there are too many to count."""
    serving_stations: int | None = None
    """The most in a user's serving set. Null for a policy of clusters."""
    median_site_distance_m: float | None
    """To the nearest other site. Null for one site, or where only gains are given."""
    offered_bps_per_user: float
    empty_cells: int
    most_users_in_a_cell: int
    snr_db: Extent
    """Mean SNR from one antenna of the user's own station, sending its whole budget."""
    sinr_db: Extent
    """The same while every other station that has users sends its budget too."""
    coupling_gain_db: Spread
    """From one port of the user's own station, with its antenna and shadowing but no fading."""
    geometry_sinr_db: Spread
    """From that port at full power while every other station's sends too, as 3GPP calibrates."""
    delay_spread_s: Spread | None = None
    """Over the rays from each user's own station, without antenna patterns. Null unless
    `channel.fading` is `3gpp`, as are the next four."""
    asd_deg: Spread | None = None
    """The circular spread of their azimuths of departure."""
    zsd_deg: Spread | None = None
    """Of their zeniths of departure."""
    asa_deg: Spread | None = None
    """Of their azimuths of arrival."""
    zsa_deg: Spread | None = None
    """Of their zeniths of arrival."""
    rough_rate_bps: Extent
    """With zero forcing in the cell, and the strongest interferers silenced by clustering."""
    median_load: float
    """A user's offered rate over its rough rate. Queues fill well above 1."""
    buffer: str
    estimated_memory_bytes: int
    """The peak of a run on the local engine, within a factor of three."""
    estimated_run_s: float
    """Likewise its time, on one core of about 2 GHz."""
    files: list[str]
    """How each file was read, in one line."""
    file_accounts: list[FileAccount] = []
    """The same in parts."""
    warnings: list[str]


def describe(setup: Setup, estimate: Estimate, warnings: list[str]) -> Description:
    network, load = setup.network, setup.load
    crowd = np.bincount(network.station_of_user, minlength=network.stations)
    own = np.arange(network.users), network.station_of_user
    heard = network.gain_per_w * network.budget_w
    interference = heard * (crowd > 0)
    interference[own] = 0
    rate_bps = _rough_rate_bps(setup, heard[own], interference, crowd[network.station_of_user])
    coupling_db, geometry_db = calibration_metrics_db(network, setup.scenario.network)
    reached = heard.any(axis=1)
    offered_bps = np.where(load.saturated, 0, load.offered_bps)
    median_load = float(np.median(offered_bps / np.maximum(rate_bps, 1)))
    buffer_bytes = round(load.levels * load.level_bits / 8)
    return Description(
        cells=network.stations,
        sites=network.sites,
        users=network.users,
        indoor_users=int(network.indoor.sum()),
        unreached_users=int((~reached).sum()),
        clusters=len(setup.clusters),
        patterns=count_patterns(network, setup.clusters),
        serving_stations=setup.positions if setup.serving_sets else None,
        median_site_distance_m=_median_site_distance_m(setup),
        offered_bps_per_user=float(offered_bps.mean()),
        empty_cells=int((crowd == 0).sum()),
        most_users_in_a_cell=int(crowd.max()),
        snr_db=_extent(_db(heard[own])[reached]),
        sinr_db=_extent(_db(heard[own] / (1 + interference.sum(axis=1)))[reached]),
        coupling_gain_db=Spread.of(coupling_db[reached]),
        geometry_sinr_db=Spread.of(geometry_db[reached]),
        **_ray_spreads(network),
        rough_rate_bps=_extent(rate_bps),
        median_load=median_load,
        buffer=f"{buffer_bytes:,} bytes in {load.levels} levels"
        if load.in_bytes
        else f"{load.levels} packets",
        estimated_memory_bytes=estimate.memory_bytes,
        estimated_run_s=estimate.run_s,
        files=list(setup.inputs.notes),
        file_accounts=[
            FileAccount(
                key=each.key,
                file=each.file,
                facts=list(each.facts),
                columns=[Column(name=name, taken_for=use) for name, use in each.uses],
            )
            for each in setup.inputs.accounts
        ],
        warnings=list(
            dict.fromkeys(
                [
                    *filter(None, [estimate.slow]),
                    *warnings,
                    *unused_site_columns(setup),
                    *_doubts(setup, heard, offered_bps, median_load),
                ]
            )
        ),
    )


def _ray_spreads(network: Network) -> dict[str, Any]:
    if network.scatter is None:
        return {}
    spreads = link_spreads(network.scatter, network.station_of_user)
    return {name: Spread.of(values) for name, values in spreads._asdict().items()}


def _db(ratio: Floats) -> Floats:
    return 10 * np.log10(np.maximum(ratio, 1e-30))


def _extent(values: Floats) -> Extent:
    return Extent(min=values.min(), median=float(np.median(values)), max=values.max())


def _median_site_distance_m(setup: Setup) -> float | None:
    network = setup.network
    if network.sites == 1 or network.sketched:
        return None
    first = np.searchsorted(network.site_of_station, range(network.sites))
    distances_m = network.station_distances_m()[np.ix_(first, first)]
    np.fill_diagonal(distances_m, np.inf)
    return float(np.median(distances_m.min(axis=1)))


def _rate_bps(setup: Setup, sinr: Floats) -> Floats:
    nats = np.minimum(np.log1p(sinr / setup.snr_gap), setup.most_nats)
    return np.asarray(nats * setup.bits_per_nat / setup.scenario.slot_s)


def _rough_rate_bps(setup: Setup, snr: Floats, interference: Floats, sharers: Ints) -> Floats:
    """Each user's rate if its station serves the best number of its users at a time, in turns."""
    antennas, partners = setup.network.antennas, setup.positions - 1
    outside = np.sort(interference, axis=1)[:, ::-1][:, partners:].sum(axis=1)
    best_bps = np.zeros(len(snr))
    for most in range(1, antennas + 1):
        streams = np.minimum(sharers, most)
        sinr = (antennas - streams + 1) * snr / streams / (1 + outside)
        best_bps = np.maximum(best_bps, streams / sharers * _rate_bps(setup, sinr))
    return best_bps


def _doubts(setup: Setup, heard: Floats, offered_bps: Floats, median_load: float) -> list[str]:
    scenario, network, load = setup.scenario, setup.network, setup.load
    # At best, a whole cluster of the strongest stations beams its budgets at one user.
    strongest = np.sort(heard, axis=1)[:, -setup.positions :]
    best_snr = network.antennas * np.sqrt(strongest).sum(axis=1) ** 2
    ceiling_bps = _rate_bps(setup, best_snr)
    doubts = []
    weak, short = _db(best_snr) < _HOPELESS_SNR_DB, offered_bps > ceiling_bps
    if (unreached := ~heard.any(axis=1)).any():
        weak, short = weak & ~unreached, short & ~unreached
        doubts.append(
            f"SNR, SINR and coupling gain leave out the {unreached.sum()} of {network.users} users "
            "with no path"
        )
    # Every drop of 3GPP's has a few such users, which are no sign of a mistake.
    walled = (weak | short) & network.indoor
    if 0 < walled.sum() <= _USUAL_WALLED_SHARE * network.users:
        weak, short = weak & ~walled, short & ~walled
        doubts.append(
            f"{walled.sum()} of {network.users} users are too deep indoors to be served well, even "
            "by a cluster of their own; they may dominate mean queues and drops"
        )
    if faint := np.count_nonzero(weak):
        worst = int(np.where(weak, best_snr, np.inf).argmin())
        doubts.append(
            f"hopeless link budget: {faint} of {network.users} users stay below "
            f"{_HOPELESS_SNR_DB:g} dB of SNR even with a cluster to themselves (user {worst}: "
            f"{_db(best_snr)[worst]:.0f} dB); raise network.power_dbm, or check positions and units"
        )
    if swamped := np.count_nonzero(short):
        worst = int((short * (offered_bps - ceiling_bps)).argmax())
        doubts.append(
            f"hopeless load: {swamped} of {network.users} users are offered more than a cluster "
            f"could send them with no interference (user {worst}: "
            f"{offered_bps[worst] / 1e6:,.3g} against {ceiling_bps[worst] / 1e6:,.3g} Mb/s); "
            "lower the traffic, or raise network.power_dbm or network.bandwidth_hz"
        )
    if median_load > _HEAVY_LOAD and swamped < network.users / 2:
        doubts.append(
            f"heavy load: the median user is offered {median_load:,.1f} times its rough rate, so "
            "expect full buffers and many drops; lower the traffic or the number of users"
        )
    measured_s = (scenario.slots - scenario.first_measured_slot) * scenario.slot_s
    packets_per_s = load.packets_per_s[~load.saturated]
    if packets_per_s.size and (packets := float(packets_per_s.mean()) * measured_s) < _FEW_PACKETS:
        doubts.append(
            f"a user sees only about {packets:.2g} packets after the warm-up, too few for steady "
            "averages; raise slots or the traffic"
        )
    return doubts
