"""The paper's second baseline: static clustering."""

import numpy as np

from netmimo.arrays import Ints
from netmimo.policies.builtin.sum_rate import SumRate
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView
from netmimo.radio.reuse import coupling


class Static(SumRate):
    """One fixed pattern of compact clusters, which water-fill for the sum rate."""

    reads = ("mute_empty", "pattern_search")

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        return Needs(queues=setup.scenario.policy.mute_empty, adaptive_pattern=False)

    def pattern(self, view: ControllerView) -> Ints:
        """The pattern that keeps the most coupling between stations inside its clusters."""
        harm = np.pad(coupling(self.setup.network), (0, 1))  # The padding -1 indexes zeros.
        stations = self.setup.clusters.stations
        return view.cheapest(-harm[stations[:, :, None], stations[:, None, :]].sum(axis=(1, 2)))
