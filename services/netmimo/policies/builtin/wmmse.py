"""Queue-weighted WMMSE: one manager that sees every link sets all precoders together."""

from dataclasses import replace

from netmimo.arrays import Complexes
from netmimo.policies.builtin.max_weight import MaxWeight
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.options import Option
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import ManagerView
from netmimo.policies.numerics.wmmse import Streams, list_streams, wmmse

ITERATIONS = Option(8, idle=None, between=(1, 1_000))


class Wmmse(MaxWeight):
    """Queue-weighted WMMSE precoding from every channel in the network: not distributed."""

    _declared_options = MaxWeight._declared_options | {"iterations": ITERATIONS}
    reads = MaxWeight.reads
    unread_options = ("precoder",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._streams = Streams.empty(setup)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        return replace(super().needs(setup), all_channels=True)

    def precoders(self, view: ManagerView) -> Complexes:
        if view.links is None:
            raise ValueError("WMMSE needs Needs.all_channels")
        slot, beams, streams = view._record, self._beams, self._streams
        beams.selected[:] = view.select_users()
        groups = list_streams(slot, beams, streams)
        wmmse(slot, self.outlook, beams, streams, groups, self.options["iterations"])
        return beams.precoder
