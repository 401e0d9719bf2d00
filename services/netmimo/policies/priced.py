"""What `queue-aware-plus`, `max-weight` and `wmmse` share: all but the worth of a nat."""

import numpy as np

from netmimo.arrays import Bools, Complexes, Floats, Ints
from netmimo.errors import InputError
from netmimo.policies.base import Needs, Policy
from netmimo.policies.beams import opening_prices, price_beams, price_stations, regularise, reprice
from netmimo.policies.filling import peak_w
from netmimo.policies.drift import cluster_costs
from netmimo.policies.outlook import Outlook
from netmimo.policies.setup import Setup
from netmimo.policies.views import Bulletin, ControllerView, ManagerView

_PRECODERS = ("regularised", "weighted", "minimum-norm")
_FIRST_MULTIPLIER_STEP = 0.008
_PEAK_STEPS = 6
_RANGES = {
    "interference_price": (0, 100),
    "bulletin_slots": (1, 1_000_000),
    "multiplier_step": (0, 0.1),
    "exponent": (0.01, 4),
    "iterations": (1, 1_000),
}


class PricedPolicy(Policy):
    """Maximises Σ priority · rate - Σ multiplier · power. Subclasses fill `outlook.priority`."""

    option_defaults = {
        "precoder": _PRECODERS[0],
        "interference_price": 0.7,  # Less than 1, because a harmed user makes up for some of it.
        "bulletin_slots": 50,
        "multiplier_step": 0.002,  # The least step. Longer runs keep their budgets with less.
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        network, clusters = setup.network, setup.clusters
        self.outlook = Outlook(setup, self.memory, self.options["interference_price"])
        self._users = np.arange(network.users)
        self._members = (clusters.stations, clusters.member_start, clusters.member_user)
        stations = np.repeat(clusters.stations, np.diff(clusters.member_start), axis=0)
        self._member_gain = network.gain_per_w[clusters.member_user[:, None], stations]
        self._unknown_gain = self._member_gain * setup.scenario.channel.estimation_error
        self._link_gain = np.take_along_axis(network.gain_per_w, setup.links.station, axis=1)
        self._link_gain[setup.links.station == network.station_of_user[:, None]] = 0
        self._most_sinr = np.expm1(self.outlook.most_nats)
        self._peak_w = peak_w(setup)
        self._costs = np.zeros(len(clusters))
        self._station_price, self._price_per_w = np.ones(network.stations), np.ones(network.users)
        shape = (network.users, clusters.stations.shape[1], network.antennas)
        self._precoder = np.zeros(shape, dtype=np.complex128)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        options = cls.read_options(setup)
        if options["precoder"] not in _PRECODERS:
            raise InputError.at("policy.options.precoder", f"should be {' or '.join(_PRECODERS)}")
        for key, (least, most) in _RANGES.items():
            if not least <= options.get(key, least) <= most:
                raise InputError.at(f"policy.options.{key}", f"should be from {least} to {most:,}")
        return Needs(
            bulletin_slots=options["bulletin_slots"],
            multiplier_step=_FIRST_MULTIPLIER_STEP,
            least_multiplier_step=options["multiplier_step"],
        )

    def adapt(self, bulletin: Bulletin, clusters: Ints) -> None:
        self.outlook.absorb(bulletin, self.options["bulletin_slots"])

    def pattern(self, view: ControllerView) -> Ints:
        outlook, network = self.outlook, self.setup.network
        cluster_costs(
            view.level,
            outlook.priority,
            outlook.most_nats,
            outlook.snr_price,
            outlook.floor,
            outlook.multiplier,
            outlook.harm_per_w,
            network.station_of_user,
            self.setup.links.station,
            self._link_gain,
            *self._members,
            self._member_gain,
            network.antennas,
            self._costs,
        )
        return view.cheapest(self._costs)

    def priorities(self, view: ManagerView) -> Floats:
        return self.outlook.priority[self._users, view.level]

    def precoders(self, view: ManagerView) -> Complexes:
        outlook, station_of_user = self.outlook, self.setup.network.station_of_user
        price_stations(
            view.active,
            *self._members,
            self._member_gain,
            station_of_user,
            view.multiplier,
            outlook.harm_per_w,
            outlook.harm_price,
            self.options["interference_price"],
            self._station_price,
        )
        selected, base = view.select_users(), self._station_price
        if self._peak_w == np.inf:
            return self._beams(view, selected, base)
        priority = view.priority * selected
        price = opening_prices(view.active, *self._members, priority, base, self._peak_w)
        for _ in range(_PEAK_STEPS):
            precoder = self._beams(view, selected, price)
            reprice(
                view.channel,
                precoder,
                view.active,
                *self._members,
                priority,
                self._price_per_w,
                outlook.floor,
                self._most_sinr[view.level],
                base,
                self._peak_w,
                price,
            )
        return precoder

    def _beams(self, view: ManagerView, selected: Bools, station_price: Floats) -> Complexes:
        """Precoders at these prices. Sets the price of a watt along each."""
        if self.options["precoder"] == "regularised":
            regularise(
                view.channel,
                view.active,
                *self._members,
                self._unknown_gain,
                selected,
                view.level,
                view.priority,
                self._most_sinr,
                self.outlook.floor,
                station_price,
                self._peak_w < np.inf,
                self._precoder,
                self._price_per_w,
            )
            return self._precoder
        if self.options["precoder"] == "weighted":
            precoder = view.zero_forcing(selected & (view.priority > 0), station_price)
        else:
            precoder = view.zero_forcing(selected)
        price_beams(
            precoder,
            view.users,
            self.setup.network.station_of_user,
            view.pattern,
            self._members[0],
            station_price,
            self._price_per_w,
        )
        return precoder

    def powers(self, view: ManagerView, interference: Floats) -> Floats:
        return view.water_fill(interference, self._price_per_w)
