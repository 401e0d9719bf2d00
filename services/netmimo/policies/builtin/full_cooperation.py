"""The upper reference: the whole network as one transmitter."""

from dataclasses import replace
from typing import cast

import numpy as np

from netmimo.arrays import Complexes, Ints
from netmimo.errors import InputError
from netmimo.policies.builtin.user_centric import UserCentric
from netmimo.policies.builtin.wmmse import ITERATIONS
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.set_view import SetView, common_set
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ManagerView
from netmimo.policies.numerics.joint_beams import JointBeams, steer_jointly


class FullCooperation(UserCentric):
    """All stations serve all users, by WMMSE with solved priorities: not distributed."""

    _declared_options = UserCentric._declared_options | {"iterations": ITERATIONS}
    reads = UserCentric.reads
    unread_options = UserCentric.unread_options
    full_cooperation = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._joint = replace(JointBeams.empty(setup), price_per_w=self._local.price_per_w)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        if setup.scenario.network.cooperation == "site" and setup.network.sites > 1:
            raise InputError.at(
                "network.cooperation",
                "full-cooperation joins all sites; use `any`, or the policy user-centric",
            )
        return replace(super().needs(setup), adaptive_pattern=False)

    def precoders(self, view: ManagerView) -> Complexes:
        if not common_set(view._record, cast(SetView, view)._overlap):  # An outage has split them.
            return super().precoders(view)
        steer_jointly(view._record, self.outlook, self._joint, self.options["iterations"])
        return self._joint.precoder

    def _best_sets(self) -> Ints:
        network = self.setup.network
        return np.tile(np.arange(network.stations), (network.users, 1))
