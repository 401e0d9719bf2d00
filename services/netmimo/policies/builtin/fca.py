"""The paper's first baseline: fixed channel assignment."""

import numpy as np

from netmimo.arrays import Ints
from netmimo.policies.builtin.sum_rate import SumRate
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView
from netmimo.radio.reuse import BANDS, reuse_seven


class Fca(SumRate):
    """No cooperation: every station water-fills alone on a seventh of the band."""

    reads = ("mute_empty",)
    cooperates = False

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        return Needs(
            queues=setup.scenario.policy.mute_empty,
            adaptive_pattern=False,
            subbands=BANDS,
            subband_of_station=reuse_seven(setup.network),
        )

    def pattern(self, view: ControllerView) -> Ints:
        return np.arange(self.setup.network.stations)
