"""The exact solver's policy, for the simulator to play."""

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.policies.interface.base import Needs, Policy
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ControllerView, ManagerView
from netmimo.radio.streams import Purpose, stream_keys, uniform
from netmimo.studies.optimum.exact import Optimum


def optimal_policy(optimum: Optimum) -> type[Policy]:
    """It keeps to the solver's multipliers, so the powers that it uses are a check on them."""
    network = optimum.network
    problems = network.power_problems(optimum.solution.potential)
    thresholds = np.cumsum(optimum.solution.rule.pattern_share, axis=1)[:, :-1]
    stride = np.array([np.prod(network.shape[u + 1 :]) for u in range(len(network.shape))], int)

    class Optimal(Policy):
        def __init__(self, setup: Setup) -> None:
            super().__init__(setup)
            self._key = stream_keys(setup.scenario.seed, Purpose.POLICY)[0]
            self._users = np.arange(setup.network.users)[:, None]
            self._power_w = np.zeros(setup.network.users)

        @classmethod
        def needs(cls, setup: Setup) -> Needs:
            return Needs(all_channels=True)

        def pattern(self, view: ControllerView) -> Ints:
            draw = uniform(self._key, view.slot)
            return network.patterns[int(thresholds[view.level @ stride].searchsorted(draw))]

        def priorities(self, view: ManagerView) -> Floats:
            return view.level.astype(np.float64)

        def precoders(self, view: ManagerView) -> Complexes:
            assert view.links is not None
            setup, precoder = self.setup, view.zero_forcing()
            # Padding (station -1) has a precoder of zero.
            stations = setup.clusters.stations[view.pattern[setup.network.station_of_user]]
            channel = view.links[self._users, setup.links.of_station][:, stations]
            coupling = np.abs((channel * precoder).sum(axis=(2, 3))) ** 2
            sent = (np.abs(precoder) ** 2).sum(axis=2)
            price = (sent * optimum.multiplier_per_w[stations]).sum(axis=1)
            self._power_w = problems[view.level @ stride].solve(coupling[None], price[None])[0][0]
            return precoder

        def powers(self, view: ManagerView, interference: Floats) -> Floats:
            return self._power_w

    return Optimal
