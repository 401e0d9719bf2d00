"""What `queue-aware-plus`, `max-weight` and `wmmse` share: all but the worth of a nat."""

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints
from netmimo.policies.base import Needs, Policy
from netmimo.policies.beams import price_beams, price_stations, regularise
from netmimo.policies.drift import cluster_costs
from netmimo.policies.outlook import Outlook
from netmimo.policies.setup import Setup
from netmimo.policies.views import Bulletin, ControllerView, ManagerView


class PricedPolicy(Policy):
    """Maximises Σ priority · rate - Σ multiplier · power. Subclasses fill `outlook.priority`."""

    option_defaults = {
        "precoder": "regularised",
        "bulletin_slots": 50,
        "step": 0.02,
        "least": 5e-4,
        "t_arr": 4000.0,
        "t_floor": 1000.0,
        "t_harm": 200.0,
        "t_slow": 2000.0,
        "t_bias": 2000.0,
        "t_mult": 50.0,
        "calibrate": 1.0,
        "kappa": 1.0,
        "price": 1.0,
        "mix": 0.5,
        "suffered": 0.5,
        "caused": 0.5,
        "nulling": 1.0,
        "shrink": 1.0,
        "passes": 2,
        "keen": 1.0,
    }

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        network, clusters = setup.network, setup.clusters
        self.outlook = Outlook(setup, self.memory, self.options)
        self._users = np.arange(network.users)
        self._members = (clusters.stations, clusters.member_start, clusters.member_user)
        stations = np.repeat(clusters.stations, np.diff(clusters.member_start), axis=0)
        self._member_gain = network.gain_per_w[clusters.member_user[:, None], stations]
        self._unknown_gain = self._member_gain * setup.scenario.channel.estimation_error
        self._link_gain = np.take_along_axis(network.gain_per_w, setup.links.station, axis=1)
        self._link_gain[setup.links.station == network.station_of_user[:, None]] = 0
        self._most_sinr = np.expm1(self.outlook.most_nats)
        self._costs = np.zeros(len(clusters))
        self._station_price, self._price_per_w = np.ones(network.stations), np.ones(network.users)
        shape = (network.users, clusters.stations.shape[1], network.antennas)
        self._precoder = np.zeros(shape, dtype=np.complex128)

    @classmethod
    def needs(cls, setup: Setup) -> Needs:
        options = cls.read_options(setup)
        return Needs(
            bulletin_slots=options["bulletin_slots"],
            multiplier_step=options["step"],
            least_multiplier_step=options["least"],
        )

    def adapt(self, bulletin: Bulletin, clusters: Ints) -> None:
        self.outlook.absorb(bulletin, self.options["bulletin_slots"])

    def pattern(self, view: ControllerView) -> Ints:
        outlook, network, o = self.outlook, self.setup.network, self.options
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
            o["suffered"],
            o["caused"],
            o["nulling"],
            o["shrink"],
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
            self.options["price"],
            self._station_price,
        )
        selected = view.select_users()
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
                outlook.floor,
                self._station_price,
                self.options["passes"],
                self.options["keen"],
                self._precoder,
                self._price_per_w,
            )
            return self._precoder
        if self.options["precoder"] == "weighted":
            precoder = view.zero_forcing(selected & (view.priority > 0), self._station_price)
        else:
            precoder = view.zero_forcing(selected)
        price_beams(
            precoder,
            view.users,
            station_of_user,
            view.pattern,
            self._members[0],
            self._station_price,
            self._price_per_w,
        )
        return precoder

    def powers(self, view: ManagerView, interference: Floats) -> Floats:
        return view.water_fill(interference, self._price_per_w)
