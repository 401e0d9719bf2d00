"""Overlapping serving sets in place of a partition, with the priorities of `queue-aware-plus`."""

from dataclasses import replace
from typing import ClassVar, cast

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.policies.building import is_plug_in
from netmimo.policies.builtin.plus import HARM, QueueAwarePlus
from netmimo.policies.builtin.priced import PricedPolicy
from netmimo.policies.interface.base import Needs, Policy
from netmimo.policies.interface.set_view import SetView
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import Bulletin, ControllerView, ManagerView
from netmimo.policies.numerics.local_beams import LocalBeams, steer_locally
from netmimo.radio.overlap import in_order


class UserCentric(QueueAwarePlus):
    """Each user has its own serving stations, and a precoder from its neighbours' channels."""

    reads: ClassVar[tuple[str, ...]] = ("cost", "drop_penalty")  # type: ignore[assignment]
    _declared_options = PricedPolicy._declared_options | {"harm": HARM}
    unread_options = ("precoder",)
    pattern = Policy.pattern  # type: ignore[assignment]

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._local = LocalBeams.empty(setup)
        self.memory["sets"] = self._best_sets()

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        return replace(super().needs(setup), idle_channels=is_plug_in(cls), at_controller=())

    def adapt(self, bulletin: Bulletin, clusters: Ints) -> None:
        super().adapt(bulletin, clusters)
        self.memory["sets"][...] = self._best_sets()

    def serving_sets(self, view: ControllerView) -> Ints:
        return self.memory["sets"]

    def precoders(self, view: ManagerView) -> Complexes:
        steer_locally(view._record, cast(SetView, view)._overlap, self.outlook, self._local)
        return self._local.precoder

    def powers(self, view: ManagerView, interference: Floats) -> Floats:
        return view.water_fill(interference, self._local.price_per_w)

    def _best_sets(self) -> Ints:
        """The stations within reach with the most mean gain for the price of a watt."""
        outlook, links = self.outlook, self.setup.links
        gain_per_w = np.take_along_axis(self.setup.network.gain_per_w, links.station, axis=1)
        # The root keeps sets from chasing the prices, which they move themselves.
        price = np.sqrt(outlook.multiplier + outlook.harm_per_w)
        in_reach = np.arange(links.station.shape[1]) < links.reach[:, None]
        worth = np.where(in_reach, gain_per_w / price[links.station], 0)
        best = np.argsort(-worth, axis=1, kind="stable")[:, : self.setup.positions]
        chosen = np.take_along_axis(np.where(worth > 0, links.station, -1), best, axis=1)
        return in_order(chosen)
