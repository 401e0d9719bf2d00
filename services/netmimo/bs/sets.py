"""The base-station role when each user has a serving set of its own, in place of a pattern."""

import math

import numpy as np

from netmimo.arrays import Floats, Ints, State
from netmimo.bs.accounts import Ledger
from netmimo.bs.backhaul import SetBackhaul
from netmimo.bs.overhearing import Audience, gather_overheard, list_overheard_links
from netmimo.bs.roster import Roster
from netmimo.bs.signals import Signals
from netmimo.bs.stations import Stations
from netmimo.jit import ArrayRecord, entry, lean
from netmimo.messages import ClusterReport, Outcome, Powers, SetOutcome, manager_at
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.radio.overlap import Overlap, set_of
from netmimo.radio.streams import mix
from netmimo.results.tally import Station


class _Books(ArrayRecord):
    ledger: Ledger
    peak_w: float
    load_w: Floats  # (stations,) as the managers asked
    power_w: Floats  # (streams,) as asked, and then as sent


class SetRoster(Roster):
    """Every cluster stays a lone station, and the table of sets takes the place of the pattern."""

    def __init__(self, setup: Setup, needs: Needs) -> None:
        super().__init__(setup, needs)
        self._overlap = Overlap.empty(self.serving, setup.links)
        self._sets = self.serving.stations.copy()
        self.audience = Audience.empty(
            setup, self._overlap, manager_at(setup, needs), overhears=not needs.all_channels
        )
        self.audience.refresh()

    def follow(self, pattern: Ints | None) -> Ints:
        if pattern is not None:
            self._sets[...] = pattern
        if self._overlap.follow(self._sets):
            self.audience.refresh()
        return self._sets.copy()

    def gauge(self) -> State:
        sets = self._sets
        if sets.shape[1] == self.pattern.size and (sets >= 0).all():  # One cluster of them all.
            return {"station/pattern": np.zeros_like(self.pattern)}
        return self.state()

    def state(self) -> State:
        return super().state() | {"user/serving": self._sets}


class SetStations(Stations):
    """Where `Stations` takes and reports a pattern, this has the table of sets."""

    _roster_kind, _backhaul_kind = SetRoster, SetBackhaul
    _roster: SetRoster

    def __init__(self, setup: Setup, needs: Needs, stations: Ints) -> None:
        super().__init__(setup, needs, stations)
        self._audience = self._roster.audience
        self._books = _Books(
            ledger=self._accounts.ledger,
            peak_w=setup.peak_w,
            load_w=np.zeros(setup.network.stations),
            power_w=np.zeros_like(self._air.signals.power_w),
        )

    def measure(self, pattern: Ints | None) -> ClusterReport:
        report = super().measure(pattern)
        if report.links is not None:
            return report
        list_overheard_links(self._audience, self._air.signals, self._slot)
        self._air.estimate_listed()
        gather_overheard(self._audience, self._air.signals)
        return report._replace(links=self._audience.channel)

    def respond(self, powers: Powers) -> Floats | Outcome:
        books, signals = self._books, self._air.signals
        books.power_w[...] = powers.power_w
        if books.peak_w < math.inf:
            _back_off(books, signals)
        answer = super().respond(Powers(books.power_w, powers.settled))
        if not isinstance(answer, Outcome):
            return answer
        _count(books, self._audience, signals, self._rounds)
        return SetOutcome(*answer, books.power_w)


@entry
@lean
def _back_off(books: _Books, air: Signals) -> None:
    """Hold each station to the peak, whichever managers use it.

    A whole stream is cut by the factor that its most loaded station needs. Were that station
    to cut only its own part, the stream's nulls would be lost.
    """
    load_w, power_w = books.load_w, books.power_w
    for station in range(load_w.size):
        load_w[station] = 0.0
    for stream in range(power_w.size):
        for j, station in enumerate(set_of(air.serving, air.streams.user[stream])):
            load_w[station] += power_w[stream] * air.norms[stream, j]
    for stream in range(power_w.size):
        most_w = books.peak_w
        for j, station in enumerate(set_of(air.serving, air.streams.user[stream])):
            if air.norms[stream, j] > 0:
                most_w = max(most_w, load_w[station])
        power_w[stream] *= books.peak_w / most_w


@entry
@lean
def _count(books: _Books, audience: Audience, air: Signals, rounds: int) -> None:
    ledger, each_slot = books.ledger, audience.each_slot
    totals = ledger.station_totals
    for row, station in enumerate(ledger.stations):
        for column in range(totals.shape[1]):
            totals[row, column] += each_slot[station, column]
        totals[row, Station.USED_ROUNDS.value] += rounds * each_slot[station, Station.USED_BY.value]
    for number, user in enumerate(air.users):
        row = ledger.station_row[number]
        if air.wanted[user]:
            totals[row, Station.OVERHEARD_LINKS.value] += audience.copies[user]
        for station in air.serving.stations[user]:
            ledger.history[row] = mix(ledger.history[row] + np.uint64(station + 1))
