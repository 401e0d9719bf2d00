"""The base-station role: one slot of a set of stations, from queue report to service."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netmimo.arrays import (
    Bools,
    Floats,
    Ints,
    Keys,
    State,
    copy_state,
    fill_state,
)
from netmimo.bs.air import Air
from netmimo.bs.backhaul import Backhaul, PatternLink, ReportLink, has_faults, has_other_faults
from netmimo.bs.link import NrLink
from netmimo.bs.multipliers import Multipliers, update_multipliers
from netmimo.bs.queues import Queues
from netmimo.bs.readings import Readings
from netmimo.bs.signals import Signals
from netmimo.jit import ArrayRecord, entry, lean
from netmimo.messages import (
    Bulletin,
    ClusterReport,
    Outcome,
    Plan,
    Powers,
    QueueReport,
    Timetable,
    manager_readings,
)
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import UserMean
from netmimo.radio.clusters import Clusters, is_pattern
from netmimo.radio.serving import Serving, serve_by_pattern
from netmimo.radio.streams import mix
from netmimo.results.batches import Batches
from netmimo.results.tally import BULLETINED, MARKS, NOW, SAMPLED, WARMED_UP, Station, User


class _Roster(ArrayRecord):
    """The pattern in force, who serves whom under it, and these stations' running totals."""

    stations: Ints
    clusters: Clusters
    station_of_user: Ints
    pattern: Ints
    serving: Serving
    totals: Floats
    history: Keys  # a hash of every slot's cluster, for the digest
    site_of_station: Ints
    station_row: Ints  # of each of these stations' users, as are the next two
    user_totals: Floats
    counted_bits: Floats  # of those sent, towards the data that sites share


class Stations:
    """Serves a set of stations and their users.

    In a slot: `begin`, `measure`, `hear`, then `respond` until it returns the Outcome.
    Between slots: `bulletin`, `gauge`, `snapshot` and `restore`.
    """

    _backhaul_kind = Backhaul

    def __init__(self, setup: Setup, needs: Needs, stations: Ints) -> None:
        """`stations` is ascending and not empty."""
        network, scenario = setup.network, setup.scenario
        self.stations = stations
        self.users = users = np.flatnonzero(np.isin(network.station_of_user, stations))
        station_row = stations.searchsorted(network.station_of_user[users])
        self._setup, self._needs, self._timetable = setup, needs, Timetable(setup, needs)
        self.patterns = PatternLink(setup) if has_faults(setup) else None
        """An engine may leave a delayed pattern out of `measure`, and send it here in time."""
        self._backhaul = None
        if has_other_faults(setup):
            self._backhaul = self._backhaul_kind(setup, needs, stations, station_row)
        self._max_rounds = scenario.backhaul.max_rounds
        self._first_measured_slot = scenario.first_measured_slot

        self._user_marks = np.zeros((MARKS, users.size, len(User)))
        self._station_marks = np.zeros((MARKS, stations.size, len(Station)))
        self._user_totals, self._station_totals = self._user_marks[NOW], self._station_marks[NOW]
        self._batches = Batches(station_row, stations.size, scenario.first_measured_slot)
        self._pattern = np.arange(network.stations)
        self._roster = _Roster(
            stations=stations,
            clusters=setup.clusters,
            station_of_user=network.station_of_user,
            pattern=self._pattern,
            serving=Serving.empty(network.users, setup.clusters.stations.shape[1]),
            totals=self._station_totals,
            history=np.zeros(stations.size, dtype=np.uint64),
            site_of_station=network.site_of_station,
            station_row=station_row,
            user_totals=self._user_totals,
            counted_bits=np.zeros(users.size),
        )
        self._air = Air(setup, needs, users, self._roster.serving)
        self._queues = queues = Queues(setup, users, stations, self._user_totals)
        self._link, self._level, backlog_bits = None, queues.level, queues.backlog_bits
        if scenario.link.model == "nr":
            self._link = NrLink(setup, needs, queues.buffers, self._air.signals)
            self._level, backlog_bits = self._link.level, self._link.backlog_bits
        self._multipliers = Multipliers.start(
            setup, needs, stations, queues.level, self._station_totals
        )
        self._readings = Readings(setup, needs, queues, backlog_bits, self._air.signals)
        self._for_managers = manager_readings(setup, needs)
        self._averages_rates = "mean_rate_bps" in needs.at_managers + needs.at_controller
        self._slot = self._rounds = 0
        # Without faults or readings, a report holds the same arrays in every slot.
        self._reports_vary = bool(self._backhaul or self._for_managers or needs.at_controller)
        self._queue_report: QueueReport | None = None
        self._cluster_report: ClusterReport | None = None
        self._outcome = Outcome(self._air.signals.rate_nats, queues.level, queues.mean_arrivals)

    def begin(self, slot: int) -> QueueReport | None:
        """Start a slot. Returns the report to the controller, if a pattern is due."""
        self._slot, self._rounds = slot, 0
        if slot == self._first_measured_slot:
            self._mark(WARMED_UP)
            for counts in self._queues.histograms.values():
                counts[:] = 0
        if self._batches.due(slot):
            totals = self._user_totals, self._station_totals
            price_per_w = self._multipliers.per_w[self.stations]
            self._batches.record(slot, *totals, price_per_w, self._queues.packets)
        self._air.begin(slot)
        level, multiplier, needs = self._level, self._multipliers.per_w, self._needs
        self._pattern_due = self._timetable.pattern_due(slot)
        held = dated = None
        if (backhaul := self._backhaul) is not None:
            arrives = backhaul.reaches_controller(slot) & self._pattern_due
            nowhere = np.zeros_like(arrives)
            dated, level, held, multiplier = self._carry(backhaul.to_controller, arrives, nowhere)
        if not self._pattern_due:
            return None
        links = self._air.links(dated, within_reach=True) if needs.controller_channels else None
        if self._queue_report is None or self._reports_vary:
            self._queue_report = QueueReport(
                level if needs.queues else np.zeros_like(level),
                None if links is None else multiplier,
                links,
                **self._report(needs.at_controller, held),
            )
        return self._queue_report

    def measure(self, pattern: Ints | None) -> ClusterReport:
        """Take the controller's pattern, if one was due, and report to the managers."""
        slot, needs, held, dated = self._slot, self._needs, None, None
        level, multiplier = self._level, self._multipliers.per_w
        if self.patterns is not None:
            pattern = self.patterns.carry(slot, pattern)
        if (backhaul := self._backhaul) is not None and pattern is not None:
            pattern = backhaul.pattern_in_force(slot, pattern)
            self._air.signals.on_air[...] = backhaul.on_air(slot, pattern)
            self._multipliers.working[:] = ~backhaul.down("bs", slot)
            dated, level, held, multiplier = self._carry(
                backhaul.to_managers,
                backhaul.reaches_manager(slot),
                backhaul.managed_on_site(pattern)[self.stations],
            )
        pattern, channel = self._follow(pattern), self._air.from_serving(level, dated)
        if self._link is not None:
            level = self._link.screen(slot, level, held)
        links = self._air.links(dated, within_reach=False) if needs.all_channels else None
        report = self._cluster_report
        if report is None or self._reports_vary or report.pattern is not pattern:
            self._cluster_report = report = ClusterReport(
                pattern,
                level if needs.queues else np.zeros_like(level),
                multiplier,
                channel,
                links,
                **self._report(self._for_managers, held),
            )
        return report

    def _follow(self, pattern: Ints | None) -> Ints:
        """Set who serves whom. Returns the pattern in force."""
        if pattern is not None:
            self._pattern[...] = pattern
        _serve(self._roster)
        return self._pattern

    def hear(self, plan: Plan) -> Floats | Outcome:
        """Take every cluster's precoders, and `respond` to the first powers."""
        self._air.couple(plan.precoder)
        return self.respond(plan.powers)

    def respond(self, powers: Powers) -> Floats | Outcome:
        """Return the interference that these powers cause or, if they are final, end the slot."""
        air, queues, link = self._air, self._queues, self._link
        self._rounds += 1
        if not powers.settled and self._rounds < self._max_rounds:
            return air.interfere(powers.power_w)
        if link is None:
            air.receive(powers.power_w)
            queues.advance(self._slot, air.signals)
        else:
            link.expect(measured=self._rounds > 1)
            air.receive(powers.power_w)
            link.transmit(self._slot)
            queues.advance(self._slot, air.signals)
            link.prepare(self._slot + 1)
        if self._averages_rates:
            self._readings.advance()
        _close(
            self._roster,
            self._multipliers,
            air.signals,
            self._rounds,
            powers.settled,
            self._pattern_due,
        )
        return self._outcome

    def bulletin(self) -> Bulletin:
        users, stations = self._mark(BULLETINED)
        self._station_totals[:, Station.BULLETINS] += 1
        slots = stations[0, Station.SLOTS]
        power_w = np.zeros(self._pattern.size)
        power_w[self.stations] = stations[:, Station.POWER_W] / slots
        means = self._by_user(users[:, : len(UserMean)] / slots)
        return Bulletin(means, power_w, self._multipliers.per_w.copy())

    def gauge(self) -> State:
        """A point of the time series: totals since the last one, and how things stand."""
        users, stations = self._mark(SAMPLED)
        return {
            "user/id": self.users,
            "user/totals": users,
            "user/queued": self._queues.packets.copy(),
            "station/id": self.stations,
            "station/totals": stations,
            "station/pattern": self._pattern[self.stations],
            "station/multiplier": self._multipliers.per_w[self.stations],
        }

    def snapshot(self) -> State:
        """The rows of these users and stations; `join_shards` makes them whole."""
        state = {"user/id": self.users, "station/id": self.stations, **self._own_state()}
        state |= self._own_rows(self._network_state())
        state["user/mean_interference"] = self._air.signals.mean_interference[self.users]
        state |= {f"user/{name}": array for name, array in self._queues.snapshot().items()}
        return copy_state(state)

    def restore(self, whole: State) -> None:
        """Carry on from the joined snapshots of any sharding."""
        own = self._own_rows(whole)
        self._air.signals.mean_interference[self.users] = own["user/mean_interference"]
        self._queues.restore({name.removeprefix("user/"): own[name] for name in own})
        fill_state(self._own_state(), own | self._completed_reports(own))
        fill_state(self._network_state(), whole)
        self._roster.counted_bits[...] = self._user_totals[:, User.SENT_BITS]
        if not is_pattern(self._pattern, self._setup.clusters.stations):
            raise ValueError("the saved pattern is no partition into clusters")
        if self._link is not None:
            self._link.resume(int(self._station_totals[0, Station.SLOTS]))

    def _completed_reports(self, own: State) -> State:
        """A policy may have come to ask for readings since a checkpoint was saved. The reports
        that are on their way then take those as they stand."""
        completed = {}
        for name, link in self._backhaul.report_links.items() if self._backhaul else ():
            slot = int(own["station/marks"][0, NOW, Station.SLOTS])
            readings = self._readings.measure(slot, link.readings)
            for key in (f"user/sent_to_{name}", f"user/held_by_{name}"):
                completed[key] = link.complete(own[key], readings)
        return completed

    def _own_rows(self, whole: State) -> State:
        return {
            name: array[self.users if name.startswith("user/") else self.stations]
            for name, array in whole.items()
        }

    def _own_state(self) -> State:
        state: State = {
            "user/marks": self._user_marks.swapaxes(0, 1),
            "user/far": self._air.signals.far,
            "station/marks": self._station_marks.swapaxes(0, 1),
            "user/batches": self._batches.queued,
            "user/batch_bits": self._batches.sent_bits,
            "station/batches": self._batches.stations,
            "station/history": self._roster.history,
            **self._queues.histograms,
            "station/owed": self._multipliers.owed,
            "station/age_slots": self._multipliers.age_slots,
        }
        if self._link is not None:
            state |= self._link.state()
        if self._averages_rates:
            state |= self._readings.state()
        if (backhaul := self._backhaul) is not None:
            for name, link in backhaul.report_links.items():
                for kind, line in (("user", link.users), ("station", link.stations)):
                    state[f"{kind}/sent_to_{name}"] = line.sent
                    state[f"{kind}/held_by_{name}"] = line.held
        return state

    def _network_state(self) -> State:
        """Arrays with a row for everyone, of which a snapshot holds only this shard's."""
        state: State = {
            "station/pattern": self._pattern,
            "station/multiplier": self._multipliers.per_w,
            "station/recent_w": self._air.signals.recent_w,
        }
        return state | (self.patterns.state() if self.patterns else {})

    def _mark(self, mark: int) -> tuple[Floats, Floats]:
        """The totals since the mark, which moves to the present."""
        users = self._user_totals - self._user_marks[mark]
        stations = self._station_totals - self._station_marks[mark]
        self._user_marks[mark], self._station_marks[mark] = self._user_totals, self._station_totals
        return users, stations

    def _carry(
        self, link: ReportLink, arrives: Bools, on_site: Bools
    ) -> tuple[Ints, Ints, dict[str, Floats], Floats]:
        multiplier = self._multipliers.per_w.copy()
        readings = self._readings.measure(self._slot, link.readings)
        sent = [self._level[self.users].astype(np.float64), *readings.values()]
        dated, (level, *held), multiplier[self.stations] = link.carry(
            self._slot, sent, multiplier[self.stations], arrives, on_site
        )
        readings = dict(zip(readings, held, strict=True))
        return dated, self._by_user(level.astype(np.int64)), readings, multiplier

    def _report(self, names: tuple[str, ...], held: dict[str, Floats] | None) -> dict[str, Floats]:
        """The readings as a faulty backhaul has left them, or else as they stand."""
        readings = self._readings.measure(self._slot, names) | (held or {})
        return {name: self._by_user(readings[name]) for name in names}

    def _by_user(self, rows: NDArray[Any]) -> NDArray[Any]:
        whole = np.zeros_like(rows, shape=(self._setup.network.users, *rows.shape[1:]), order="C")
        whole[self.users] = rows
        return whole


@entry
@lean
def _serve(roster: _Roster) -> None:
    serve_by_pattern(roster.serving, roster.pattern, roster.clusters, roster.station_of_user)


@entry
@lean
def _close(
    roster: _Roster,
    prices: Multipliers,
    air: Signals,
    rounds: int,
    settled: bool,
    pattern_due: bool,
) -> None:
    update_multipliers(prices, air)
    _count(roster, air, rounds, settled, pattern_due)


@lean
def _count(roster: _Roster, air: Signals, rounds: int, settled: bool, pattern_due: bool) -> None:
    totals = roster.totals
    for row, station in enumerate(roster.stations):
        cluster = roster.pattern[station]
        leads = roster.clusters.stations[cluster, 0] == station
        roster.history[row] = mix(roster.history[row] + np.uint64(cluster))
        totals[row, Station.CLUSTER_SIZE.value] += roster.clusters.size[cluster]
        totals[row, Station.SLOTS.value] += 1
        totals[row, Station.POWER_W.value] += air.station_w[station]
        totals[row, Station.SENDING.value] += air.station_w[station] > 0
        totals[row, Station.ROUNDS.value] += rounds
        totals[row, Station.UNSETTLED.value] += not settled
        totals[row, Station.LEADS.value] += leads
        totals[row, Station.LEAD_ROUNDS.value] += leads * rounds
        totals[row, Station.PATTERNS.value] += pattern_due
    for row, user in enumerate(air.users):
        sent_bits = roster.user_totals[row, User.SENT_BITS.value]
        if sent_bits > roster.counted_bits[row]:
            shared_bits = (sent_bits - roster.counted_bits[row]) * _other_sites(roster, air, user)
            roster.counted_bits[row] = sent_bits
            totals[roster.station_row[row], Station.SHARED_BITS.value] += shared_bits


@lean
def _other_sites(roster: _Roster, air: Signals, user: int) -> int:
    """That send to a user. Its stations are ascending, and so are their sites."""
    count, last, own = 0, -1, roster.site_of_station[roster.station_of_user[user]]
    for j in range(air.norms.shape[1]):
        if air.norms[user, j] > 0:
            site = roster.site_of_station[air.serving.stations[user, j]]
            count, last = count + (site != own and site != last), site
    return count
