"""NR's modulation and coding schemes (MCS), and what a link model can make of an SINR."""

import math
from dataclasses import dataclass

import numpy as np

from netmimo.arrays import Floats
from netmimo.errors import InputError
from netmimo.scenario.schema import Scenario

# TS 38.214, table 5.1.3.1-2: for each number of bits a symbol, the code rates times 1024.
_CODE_RATES = {
    2: (120, 193, 308, 449, 602),
    4: (378, 434, 490, 553, 616, 658),
    6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
    8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
}
BPS_PER_HZ = np.array([bits * rate / 1024 for bits, rates in _CODE_RATES.items() for rate in rates])
# The SINR at which a tenth of the blocks fail. These are the thresholds of the scheduler in
# NVIDIA's Aerial, which states no error rate for them.
THRESHOLD_DB = np.array(
    [
        *(-4.6, -3.0, -0.6, 1.3, 2.9),
        *(4.9, 5.9, 6.7, 7.7, 8.4, 9.4),
        *(10.6, 11.7, 12.6, 13.2, 14.2, 15.2, 16.1, 16.7, 17.8),
        *(19.2, 19.6, 20.9, 21.8, 22.6, 23.9, 24.4, 26.0),
    ]
)
# The error rate is logistic in dB, and falls from 90% to 10% over this width, as for large blocks.
WATERFALL_DB = 0.45
# Power is not cut to the very SINR that an MCS needs, since the outer loop backs off from it.
_MARGIN = 2.0


@dataclass(frozen=True)
class Rates:
    """A link as policies model it: min(ln(1 + SINR / gap), most_nats)."""

    gap: float
    most_nats: float
    most_sinr: float  # over the gap, as is the next: more is of no use
    least_sinr: float  # what the smallest backlog takes
    margin: float  # a backlog takes this many times the SINR that the model says


def mcs_table(scenario: Scenario) -> tuple[Floats, Floats]:
    """The spectral efficiencies that the scenario allows, and their thresholds in dB."""
    # A cap of 7.4 means the highest MCS, which carries 7.406.
    allowed = 1.001 * (scenario.channel.max_bps_per_hz or math.inf) >= BPS_PER_HZ
    if not allowed.any():
        problem = f"should be at least {BPS_PER_HZ[0]:.3g}, the lowest MCS of link.model nr"
        raise InputError.at("channel.max_bps_per_hz", problem)
    return BPS_PER_HZ[allowed], THRESHOLD_DB[allowed] + scenario.link.threshold_shift_db


def least_decodable_sinr(scenario: Scenario) -> float:
    """At which the lowest MCS gets through, once all of its HARQ attempts are combined."""
    return float(10 ** (mcs_table(scenario)[1][0] / 10) / scenario.link.harq_attempts)


def offset_step_db(scenario: Scenario) -> float:
    """Large steps that act late make the outer loop swing, which would pass for a cost of HARQ."""
    return scenario.link.offset_step_db or min(1.0, 4 / scenario.link.harq_delay_slots)


def link_rates(scenario: Scenario) -> Rates:
    if scenario.link.model == "shannon":
        cap = scenario.channel.max_bps_per_hz or math.inf
        return Rates(1.0, cap * math.log(2), 2**cap - 1, least_sinr=0.01, margin=1.0)
    bps_per_hz, threshold_db = mcs_table(scenario)
    # On average an SINR lies half a step above the threshold of its MCS.
    gap_db = np.mean(THRESHOLD_DB - 10 * np.log10(2**BPS_PER_HZ - 1))
    gap_db += np.diff(THRESHOLD_DB).mean() / 2 + scenario.link.threshold_shift_db
    least, most = _MARGIN * 10 ** ((threshold_db[[0, -1]] - gap_db) / 10)
    return Rates(10 ** (gap_db / 10), bps_per_hz[-1] * math.log(2), most, least, _MARGIN)
