"""What `queue-aware-plus`, `max-weight` and `wmmse` share: all but the worth of a nat."""

import math

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.policies.building import is_plug_in
from netmimo.policies.interface.base import Needs, Policy
from netmimo.policies.interface.options import FROZEN, NO_BULLETIN, Option, no_partners
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import Bulletin, ControllerView, ManagerView
from netmimo.policies.numerics.beams import Beams, price_beams, price_stations, regularise
from netmimo.policies.numerics.drift import Forecast, cluster_costs
from netmimo.policies.numerics.outlook import Outlook
from netmimo.policies.numerics.peak import PEAK_STEPS, open_prices, reprice

_FIRST_MULTIPLIER_STEP = 0.008


def _nothing_to_price(setup: Setup, needs: Needs) -> str | None:
    policy = setup.scenario.policy
    if not policy.start_from:
        # The price scales harm, which only bulletins or an earlier run can tell of.
        if policy.frozen:
            return FROZEN
        if needs.bulletin_slots > setup.scenario.slots:
            return NO_BULLETIN
    if policy.frozen and no_partners(setup):
        return FROZEN  # The learned harm is then rescaled only within a cluster.
    if setup.network.stations == 1:
        return "on a single cell"
    # With all channels, harm is priced exactly in precoders, and by this only in patterns.
    return no_partners(setup) if needs.all_channels else None


def _frozen(setup: Setup, needs: Needs) -> str | None:
    return FROZEN if setup.scenario.policy.frozen else None


class PricedPolicy(Policy):
    """Maximises Σ priority · rate - Σ multiplier · power. Subclasses fill `outlook.priority`."""

    _declared_options = {
        "precoder": Option(
            "regularised", idle=None, choices=("regularised", "weighted", "minimum-norm")
        ),
        # Less than 1, because a harmed user makes up for some of it.
        "interference_price": Option(0.7, idle=_nothing_to_price, between=(0, 100)),
        "bulletin_slots": Option(50, idle=_frozen, between=(1, 1_000_000)),
        # The least step. Longer runs keep their budgets with less.
        "multiplier_step": Option(0.002, idle=None, between=(0, 0.1)),
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.outlook = Outlook.start(setup, self.memory, self.options["interference_price"])
        self._users = np.arange(setup.network.users)
        self._forecast = Forecast.empty(setup)
        self._beams = Beams.empty(setup, self.outlook.member_gain)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        options = cls.read_options(setup)
        # A plug-in that builds on this class may read any channel.
        reads_idle = is_plug_in(cls) or options["precoder"] == "minimum-norm"
        return Needs(
            idle_channels=reads_idle,
            bulletin_slots=options["bulletin_slots"],
            multiplier_step=_FIRST_MULTIPLIER_STEP,
            least_multiplier_step=options["multiplier_step"],
        )

    def adapt(self, bulletin: Bulletin, clusters: Ints) -> None:
        self.outlook.absorb(bulletin, self.options["bulletin_slots"], self.outlook.priority)

    def worth(self, view: ControllerView | ManagerView) -> Floats:
        """(users,) of a nat."""
        return self.outlook.priority[self._users, view.level]

    def pattern(self, view: ControllerView) -> Ints:
        self._forecast.worth[:] = self.worth(view)
        cluster_costs(view._record, self.outlook, self._forecast)
        return view.cheapest(self._forecast.costs)

    def priorities(self, view: ManagerView) -> Floats:
        return self.worth(view)

    def precoders(self, view: ManagerView) -> Complexes:
        slot, beams = view._record, self._beams
        price_stations(slot, self.outlook, beams)
        beams.selected[...] = self._select(view)
        if slot.peak_w == math.inf:
            self._steer(view)
        else:
            open_prices(slot, beams)
            for _ in range(PEAK_STEPS):
                self._steer(view)
                reprice(slot, self.outlook, beams)
        return beams.precoder

    def _select(self, view: ManagerView) -> Bools:
        return view.select_users()

    def _steer(self, view: ManagerView) -> None:
        """Set the precoders for the stations' prices, and the price of a watt along each."""
        beams, kind = self._beams, self.options["precoder"]
        if kind == "regularised":
            regularise(view._record, self.outlook, beams)
            return
        if kind == "weighted":
            busy = beams.selected & (view.priority > 0)
            beams.precoder[...] = view.zero_forcing(busy, beams.station_price)
        else:
            beams.precoder[...] = view.zero_forcing(beams.selected)
        price_beams(view._record, beams)

    def powers(self, view: ManagerView, interference: Floats) -> Floats:
        return view.water_fill(interference, self._beams.price_per_w)
