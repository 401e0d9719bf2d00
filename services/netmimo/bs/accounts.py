"""The running totals of some stations and their users, and what is read off them.

`results/tally.py` names the columns. Those of users are counted as queues move, in `buffers.py`.
"""

import numpy as np

from netmimo.arrays import Floats, Ints, Keys, State
from netmimo.bs.roster import Duties
from netmimo.bs.share import Share
from netmimo.bs.signals import Signals, takes_part
from netmimo.jit import ArrayRecord, lean
from netmimo.messages import Bulletin
from netmimo.policies.interface.setup import Setup
from netmimo.policies.interface.views import UserMean
from netmimo.radio.streams import mix
from netmimo.results import tally
from netmimo.results.batches import Batches
from netmimo.results.tally import BULLETINED, MARKS, NOW, SAMPLED, WARMED_UP, Station, User


class Ledger(ArrayRecord):
    """What a slot adds to. A *row* is one of this share's stations, or of its users."""

    duties: Duties
    site_of_station: Ints  # (stations,)
    stations: Ints  # (station rows,) as are the next four
    station_totals: Floats
    history: Keys  # a hash of every slot's cluster, for the digest
    delay_counts: Ints  # since the warm-up, as is the next
    sinr_counts: Ints
    station_row: Ints  # (user rows,) as are the next two
    user_totals: Floats
    counted_bits: Floats  # of those sent, towards the data that sites share


class Accounts:
    def __init__(self, setup: Setup, share: Share, duties: Duties) -> None:
        users, stations = share.users.size, share.stations.size
        self._share, self._first_measured_slot = share, setup.scenario.first_measured_slot
        self._user_marks = np.zeros((MARKS, users, len(User)))
        self._station_marks = np.zeros((MARKS, stations, len(Station)))
        self._batches = Batches(share.station_row, stations, self._first_measured_slot)
        self.batch_due = self._batches.due
        self.ledger = Ledger(
            duties=duties,
            site_of_station=setup.network.site_of_station,
            stations=share.stations,
            station_totals=self._station_marks[NOW],
            history=np.zeros(stations, dtype=np.uint64),
            delay_counts=np.zeros((stations, tally.DELAY_BINS), dtype=np.int64),
            sinr_counts=np.zeros((stations, tally.SINR_BINS), dtype=np.int64),
            station_row=share.station_row,
            user_totals=self._user_marks[NOW],
            counted_bits=np.zeros(users),
        )

    def open_batch(self, slot: int, price_per_w: Floats, queued: Ints) -> None:
        """At the start of a slot in which one is due, as it is when the warm-up ends."""
        ledger = self.ledger
        if slot == self._first_measured_slot:
            self._mark(WARMED_UP)
            ledger.delay_counts[:] = ledger.sinr_counts[:] = 0
        totals = ledger.user_totals, ledger.station_totals
        self._batches.record(slot, *totals, price_per_w[ledger.stations], queued)

    def bulletin(self, price_per_w: Floats) -> Bulletin:
        users, stations = self._mark(BULLETINED)
        self.ledger.station_totals[:, Station.BULLETINS] += 1
        slots = stations[0, Station.SLOTS]
        power_w = np.zeros(price_per_w.size)
        power_w[self.ledger.stations] = stations[:, Station.POWER_W] / slots
        means = self._share.by_user(users[:, : len(UserMean)] / slots)
        return Bulletin(means, power_w, price_per_w.copy())

    def gauge(self) -> State:
        """The totals since the last call."""
        users, stations = self._mark(SAMPLED)
        return {"user/totals": users, "station/totals": stations}

    def state(self) -> State:
        return {
            "user/marks": self._user_marks.swapaxes(0, 1),
            "user/batches": self._batches.queued,
            "user/batch_bits": self._batches.sent_bits,
            "station/marks": self._station_marks.swapaxes(0, 1),
            "station/batches": self._batches.stations,
            "station/history": self.ledger.history,
            "station/delay_counts": self.ledger.delay_counts,
            "station/sinr_counts": self.ledger.sinr_counts,
        }

    def resume(self) -> int:
        """Once `state` has been restored. Returns the next slot."""
        self.ledger.counted_bits[...] = self.ledger.user_totals[:, User.SENT_BITS]
        return int(self.ledger.station_totals[0, Station.SLOTS])

    def _mark(self, mark: int) -> tuple[Floats, Floats]:
        """The totals since the mark, which moves to the present."""
        users, stations = self._user_marks, self._station_marks
        since = users[NOW] - users[mark], stations[NOW] - stations[mark]
        users[mark], stations[mark] = users[NOW], stations[NOW]
        return since


@lean
def count_slot(ledger: Ledger, air: Signals, rounds: int, settled: bool, pattern_due: bool) -> None:
    totals, clusters = ledger.station_totals, ledger.duties.clusters
    for row, station in enumerate(ledger.stations):
        cluster = ledger.duties.pattern[station]
        leads = clusters.stations[cluster, 0] == station
        ledger.history[row] = mix(ledger.history[row] + np.uint64(cluster))
        totals[row, Station.CLUSTER_SIZE.value] += clusters.size[cluster]
        totals[row, Station.SLOTS.value] += 1
        totals[row, Station.POWER_W.value] += air.station_w[station]
        totals[row, Station.SENDING.value] += air.station_w[station] > 0
        totals[row, Station.ROUNDS.value] += rounds
        totals[row, Station.UNSETTLED.value] += not settled
        totals[row, Station.LEADS.value] += leads
        totals[row, Station.LEAD_ROUNDS.value] += leads * rounds
        totals[row, Station.PATTERNS.value] += pattern_due
    for row, user in enumerate(air.users):
        sent_bits = ledger.user_totals[row, User.SENT_BITS.value]
        if sent_bits > ledger.counted_bits[row]:
            shared_bits = (sent_bits - ledger.counted_bits[row]) * _other_sites(ledger, air, user)
            ledger.counted_bits[row] = sent_bits
            totals[ledger.station_row[row], Station.SHARED_BITS.value] += shared_bits


@lean
def _other_sites(ledger: Ledger, air: Signals, user: int) -> int:
    """That send to a user. Its stations are ascending, and so are their sites."""
    count, last, own = 0, -1, ledger.site_of_station[ledger.duties.station_of_user[user]]
    for j in range(air.serving.stations.shape[1]):
        if takes_part(air, user, j):
            site = ledger.site_of_station[air.serving.stations[user, j]]
            count, last = count + (site != own and site != last), site
    return count
