"""How the air was used: the SINR's distribution, and each station's spectral efficiency."""

import numpy as np

from netmimo.arrays import Floats
from netmimo.policies.interface.setup import Setup
from netmimo.results.record import CDF_PERCENTS, PERCENTS, Spread
from netmimo.results.tally import LOWEST_SINR_DB, SINR_BIN_DB, User
from netmimo.results.totals import Group
from netmimo.results.window import Window


def transmissions(everyone: Group) -> int | None:
    return int(everyone.totals[User.TRANSMISSIONS]) if everyone.window.complete else None


def sinr_spread(everyone: Group) -> Spread | None:
    if not (values_db := sinr_percentiles_db(everyone)):
        return None
    p5, p50, p95 = (values_db[CDF_PERCENTS.index(percent)] for percent in PERCENTS)
    mean_db = everyone.totals[User.SINR_DB] / everyone.totals[User.TRANSMISSIONS]
    return Spread(mean=mean_db, p5=p5, p50=p50, p95=p95)


def spectral_efficiencies(setup: Setup, window: Window) -> Floats:
    """(stations,) a user's bits count for its own station, whichever others helped to send them."""
    network, scenario = setup.network, setup.scenario
    bits = np.bincount(network.station_of_user, window.users[:, User.SENT_BITS], network.stations)
    return bits / (window.slots * scenario.slot_s * scenario.network.bandwidth_hz)


def sinr_percentiles_db(everyone: Group) -> list[float]:
    """Each bin's transmissions are taken as evenly spread over it."""
    if not transmissions(everyone):
        return []
    counts = everyone.state["station/sinr_counts"].sum(axis=0)
    reached = np.cumsum(counts)
    wanted = np.maximum(np.array(CDF_PERCENTS) / 100 * reached[-1], 1e-9)
    bins = reached.searchsorted(wanted)
    places = bins + 1 - (reached[bins] - wanted) / counts[bins]
    return [round(float(value), 3) for value in LOWEST_SINR_DB + SINR_BIN_DB * places]
