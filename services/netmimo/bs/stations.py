"""The base-station role: one slot of a set of stations, from queue report to service.

This file only puts the parts in order. Each part keeps its own state, and names it in `state`.
"""

from netmimo.arrays import Floats, Ints, State, copy_state
from netmimo.bs.accounts import Accounts, Ledger, count_slot
from netmimo.bs.air import Air
from netmimo.bs.backhaul import Backhaul, PatternLink, has_faults, has_other_faults
from netmimo.bs.link import NrLink
from netmimo.bs.multipliers import Multipliers, update_multipliers
from netmimo.bs.queues import Queues
from netmimo.bs.readings import Readings
from netmimo.bs.reports import Reports
from netmimo.bs.roster import Roster
from netmimo.bs.share import Share
from netmimo.bs.signals import Signals
from netmimo.jit import entry, lean
from netmimo.messages import Bulletin, ClusterReport, Outcome, Plan, Powers, QueueReport, Timetable
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup


class Stations:
    """Serves a set of stations and their users.

    In a slot: `begin`, `measure`, `hear`, then `respond` until it returns the Outcome.
    Between slots: `bulletin`, `gauge`, `snapshot` and `restore`.
    """

    _roster_kind, _backhaul_kind = Roster, Backhaul

    def __init__(self, setup: Setup, needs: Needs, stations: Ints) -> None:
        """`stations` is ascending and not empty."""
        self._share = share = Share(setup.network, stations)
        self.stations, self.users = stations, share.users
        self._roster = roster = self._roster_kind(setup, needs)
        self._accounts = accounts = Accounts(setup, share, roster.duties)
        self._air = air = Air(setup, needs, share.users, roster.serving, roster.streams)
        self._queues = queues = Queues(setup, share.users, accounts.ledger)
        self._link, level, backlog_bits = None, queues.level, queues.backlog_bits
        if setup.scenario.link.model == "nr":
            self._link = NrLink(setup, needs, queues.buffers, air.signals)
            level, backlog_bits = self._link.level, self._link.backlog_bits
        self._prices = prices = Multipliers.start(
            setup, needs, stations, queues.level, accounts.ledger.station_totals
        )
        self._readings = readings = Readings(setup, needs, queues, backlog_bits, air.signals)
        self.patterns = PatternLink(setup) if has_faults(setup) else None
        """An engine may leave a delayed pattern out of `measure`, and send it here in time."""
        self._backhaul = None
        if has_other_faults(setup):
            self._backhaul = self._backhaul_kind(setup, needs, stations, share.station_row)
        self._reports = Reports(
            setup,
            needs,
            share,
            level=level,
            price_per_w=prices.per_w,
            readings=readings,
            air=air,
            link=self._link,
            backhaul=self._backhaul,
        )
        self._parts = roster, accounts, air, self._link, prices, readings, self.patterns
        self._outcome = Outcome(air.signals.rate_nats, queues.level, queues.mean_arrivals)
        self._timetable = Timetable(setup, needs)
        self._max_rounds = setup.scenario.backhaul.max_rounds
        self._slot = self._rounds = 0

    def begin(self, slot: int) -> QueueReport | None:
        """Start a slot. Returns the report to the controller, if a pattern is due."""
        self._slot, self._rounds, self._pattern_due = slot, 0, self._timetable.pattern_due(slot)
        if self._accounts.batch_due(slot):
            self._accounts.open_batch(slot, self._prices.per_w, self._queues.packets)
        self._air.begin(slot)
        return self._reports.to_controller(slot, self._pattern_due)

    def measure(self, pattern: Ints | None) -> ClusterReport:
        """Take the controller's pattern, if one was due, and report to the managers."""
        slot, backhaul = self._slot, self._backhaul
        if self.patterns is not None:
            pattern = self.patterns.carry(slot, pattern)
            if backhaul is not None:
                pattern = backhaul.pattern_in_force(slot, pattern)
                self._air.signals.on_air[...] = backhaul.on_air(slot, pattern)
                self._prices.working[...] = ~backhaul.down("bs", slot)
        return self._reports.to_managers(slot, self._roster.follow(pattern))

    def hear(self, plan: Plan) -> Floats | Outcome:
        """Take every cluster's precoders, and `respond` to the first powers."""
        self._air.couple(plan.precoder)
        return self.respond(plan.powers)

    def respond(self, powers: Powers) -> Floats | Outcome:
        """Return the interference that these powers cause or, if they are final, end the slot."""
        air, link, slot = self._air, self._link, self._slot
        self._rounds = rounds = self._rounds + 1
        if not powers.settled and rounds < self._max_rounds:
            return air.interfere(powers.power_w)
        if link is None:
            air.receive(powers.power_w)
            self._queues.advance(slot, air.signals)
        else:
            link.expect(measured=rounds > 1)
            air.receive(powers.power_w)
            link.transmit(slot)
            self._queues.advance(slot, air.signals)
            link.prepare(slot + 1)
        if self._readings.averages_rates:
            self._readings.advance()
        ledger = self._accounts.ledger
        _close(ledger, self._prices, air.signals, rounds, powers.settled, self._pattern_due)
        return self._outcome

    def bulletin(self) -> Bulletin:
        return self._accounts.bulletin(self._prices.per_w)

    def gauge(self) -> State:
        """A point of the time series: totals since the last one, and how things stand."""
        state = {"user/queued": self._queues.packets, "station/multiplier": self._prices.per_w}
        return self._own_copy(state | self._accounts.gauge() | self._roster.gauge())

    def snapshot(self) -> State:
        """The rows of these users and stations; `join_shards` makes them whole."""
        return self._own_copy(self._state() | self._queues.snapshot() | self._reports.state())

    def restore(self, whole: State) -> None:
        """Carry on from the joined snapshots of any sharding. Raises ValueError."""
        own = self._share.own_rows(whole)
        self._queues.restore(own)
        self._share.fill(self._state(), whole)
        self._roster.resume()
        slot = self._accounts.resume()
        if self._link is not None:
            self._link.resume(slot)
        self._reports.restore(slot, own)

    def _state(self) -> State:
        """The arrays that keep their shape, and so are restored in place."""
        return {name: array for part in self._parts if part for name, array in part.state().items()}

    def _own_copy(self, state: State) -> State:
        return copy_state(self._share.ids | self._share.own_rows(state))


@entry
@lean
def _close(
    ledger: Ledger, prices: Multipliers, air: Signals, rounds: int, settled: bool, pattern_due: bool
) -> None:
    update_multipliers(prices, air)
    count_slot(ledger, air, rounds, settled, pattern_due)
