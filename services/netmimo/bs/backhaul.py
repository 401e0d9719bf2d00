"""Emulated backhaul faults, as stations experience them: seeded, and counted in slots."""

from enum import IntEnum

import numpy as np

from netmimo.arrays import Bools, Floats, Ints, State
from netmimo.messages import manager_at, one_manager, pattern_shape
from netmimo.policies.interface.base import Needs
from netmimo.policies.interface.setup import Setup
from netmimo.radio.overlap import in_order
from netmimo.radio.streams import Purpose, uniforms
from netmimo.scenario.schema import LinkSettings


class _Stream(IntEnum):
    BS_TO_BSC = 0
    BSC_TO_BS = 1
    BS_TO_CM = 2
    CM_TO_BS = 3


_FIRST = np.zeros(1, dtype=np.int64)


class DelayLine:
    """What a receiver holds of values that are sent each slot, arrive late and may be lost."""

    def __init__(self, shape: tuple[int, int], delay_slots: int) -> None:
        self.sent = np.zeros((shape[0], delay_slots + 1, shape[1]))
        self.held = np.zeros(shape)

    def carry(self, slot: int, values: Floats, arrives: Bools) -> Floats:
        """Slot 0 always arrives at once, so that the receiver has something to act on."""
        width = self.sent.shape[1]
        self.sent[:, slot % width] = values
        if slot == 0:
            self.held[:] = values
        elif slot >= width:
            self.held[arrives] = self.sent[arrives, (slot + 1) % width]
        return self.held


class ReportLink:
    """The reports of some stations to one kind of receiver."""

    def __init__(
        self, station_row: Ints, stations: int, delay_slots: int, readings: tuple[str, ...]
    ) -> None:
        self._station_row = station_row
        # The backlog has its column whether or not it is reported, as checkpoints do.
        self.readings = tuple(dict.fromkeys(("backlog_bits", *readings)))
        self.users = DelayLine((station_row.size, 2 + len(self.readings)), delay_slots)
        self.stations = DelayLine((stations, 1), delay_slots)

    def complete(self, saved: Floats, readings: dict[str, Floats]) -> Floats:
        """Saved reports, with these values in the columns of any readings that they lack."""
        lacking = [readings[name] for name in self.readings[saved.shape[-1] - 2 :]]
        columns = [np.broadcast_to(values, saved.T.shape[1:]) for values in lacking]
        return np.array([*saved.T, *columns]).T

    def carry(
        self, slot: int, columns: list[Floats], multiplier: Floats, arrives: Bools, on_site: Bools
    ) -> tuple[Ints, list[Floats], Floats]:
        """`columns` are the users' levels, then their `readings`. Returns the slot that each
        user's held report dates from, then the held values.

        The receiver of a station that is `on_site` has this slot's, whatever the link does.
        """
        sent = np.column_stack([np.full(self._station_row.size, slot), *columns])
        held = self.users.carry(slot, sent, arrives[self._station_row])
        dated, *columns = np.where(on_site[self._station_row, None], sent, held).T
        held_multiplier = self.stations.carry(slot, multiplier[:, None], arrives)[:, 0]
        return dated.astype(np.int64), columns, np.where(on_site, multiplier, held_multiplier)


class PatternLink:
    """The controller's patterns on their way. Each is one broadcast, so stations never disagree."""

    def __init__(self, setup: Setup) -> None:
        self._seed, backhaul = setup.scenario.seed, setup.scenario.backhaul
        self._link, self._shape = backhaul.bsc_to_bs, pattern_shape(setup)
        self._outages = [outage for outage in backhaul.outages if outage.role == "bsc"]
        self._row = "user" if setup.serving_sets else "station"
        # Each slot's (whether a pattern was sent, the pattern), for the whole network.
        rows, width, *_ = *self._shape, 1
        self._sent = np.zeros((rows, self._link.delay_slots + 1, 1 + width))
        self._held = np.zeros((rows, 1 + width))

    def carry(self, slot: int, pattern: Ints | None) -> Ints:
        """Send this slot's pattern, if there is one. Returns the last to arrive."""
        sent, width = self._sent, self._sent.shape[1]
        if sent.item(0, slot % width, 0):
            sent[:, slot % width] = 0
        if pattern is not None:
            self.send(slot, pattern)
        if slot == 0:
            self._held[...] = sent[:, 0]
        elif slot >= width and sent.item(0, (slot + 1) % width, 0):
            self._held[...] = sent[:, (slot + 1) % width]
        return self._held[:, 1:].astype(np.int64).reshape(self._shape)

    def send(self, slot: int, pattern: Ints) -> None:
        """This may follow `carry` of that slot, and of any other before the one of its arrival."""
        lost = any(0 <= slot - outage.start_slot < outage.slots for outage in self._outages)
        lost |= not _survives(self._seed, _Stream.BSC_TO_BS, self._link.loss, slot, _FIRST)[0]
        if slot == 0 or not lost:
            place = self._sent[:, slot % self._sent.shape[1]]
            place[:, 0], place[:, 1:] = 1, pattern.reshape(len(place), -1)

    def state(self) -> State:
        return {f"{self._row}/patterns_sent": self._sent, f"{self._row}/pattern_held": self._held}


class Backhaul:
    """The other faults that a scenario schedules, for a shard of stations."""

    def __init__(self, setup: Setup, needs: Needs, stations: Ints, station_row: Ints) -> None:
        self._seed, self._clusters = setup.scenario.seed, setup.clusters
        # A cluster within one site has its manager there, unless one manages the whole network.
        self._on_site = setup.network.within_one_site(setup.clusters.stations)
        self._on_site &= not needs.all_channels
        self._settings = settings = setup.scenario.backhaul
        self._stations, self._everyone = stations, np.arange(setup.network.stations)
        self.to_controller = ReportLink(
            station_row, stations.size, settings.bs_to_bsc.delay_slots, needs.at_controller
        )
        # A plan that takes time to come back is a plan made from a report older by that much.
        round_trip_slots = settings.bs_to_cm.delay_slots + settings.cm_to_bs.delay_slots
        self.to_managers = ReportLink(
            station_row, stations.size, round_trip_slots, needs.at_managers
        )
        self.report_links = {"bsc": self.to_controller, "cm": self.to_managers}

    def reaches_controller(self, slot: int) -> Bools:
        return self._survives(_Stream.BS_TO_BSC, self._settings.bs_to_bsc.loss, slot)[
            self._stations
        ]

    def reaches_manager(self, slot: int) -> Bools:
        return self._survives(_Stream.BS_TO_CM, self._settings.bs_to_cm.loss, slot)[self._stations]

    def pattern_in_force(self, slot: int, pattern: Ints) -> Ints:
        """The last pattern to arrive, less the clusters that have lost a station or a manager.

        The stations of a broken cluster each work alone, which needs no manager but their own.
        """
        partners = self._clusters.stations[pattern]
        broken = (self.down("bs", slot)[partners] & (partners >= 0)).any(axis=1)
        broken |= self.down("cm", slot)[partners[:, 0]]
        return np.where(broken, self._everyone, pattern)

    def managed_on_site(self, pattern: Ints) -> Bools:
        """(stations,) those whose reports and plans cross no backhaul."""
        return np.asarray(self._on_site[pattern])

    def on_air(self, slot: int, pattern: Ints) -> Bools:
        planned = self._survives(_Stream.CM_TO_BS, self._settings.cm_to_bs.loss, slot)
        return (planned | self.managed_on_site(pattern)) & ~self.down("bs", slot)

    def down(self, role: str, slot: int) -> Bools:
        down = np.zeros(self._everyone.size, dtype=np.bool_)
        for outage in self._settings.outages:
            if outage.role == role and 0 <= slot - outage.start_slot < outage.slots:
                down[slice(None) if outage.station is None else outage.station] = True
        return down

    def _survives(self, stream: _Stream, loss: float, slot: int) -> Bools:
        return _survives(self._seed, stream, loss, slot, self._everyone)


class SetBackhaul(Backhaul):
    """The same faults under serving sets."""

    def __init__(self, setup: Setup, needs: Needs, stations: Ints, station_row: Ints) -> None:
        super().__init__(setup, needs, stations, station_row)
        self._home, self._site = setup.network.station_of_user, setup.network.site_of_station
        self._manager = manager_at(setup, needs)[self._home]
        self._one_manager = one_manager(setup, needs)

    def pattern_in_force(self, slot: int, pattern: Ints) -> Ints:
        """The last sets to arrive, less the stations that are down.

        A user left with no station or no manager is served by its own station alone. If that is
        down, so is the user's queue.
        """
        sets, down = pattern, self.down("bs", slot)
        alone = self.down("cm", slot)[self._manager]
        if not (down.any() or alone.any()):
            return sets
        left = in_order(np.where(down[sets], -1, sets))
        alone |= (sets[:, 0] >= 0) & (left[:, 0] < 0)
        left[alone] = -1
        left[alone, 0] = self._home[alone]
        left[down[self._home]] = -1
        return left

    def managed_on_site(self, pattern: Ints) -> Bools:
        """Those of a site that neither serves another's users nor has its own served by another."""
        site, own = self._site[pattern], self._site[self._home, None]
        crosses = (pattern >= 0) & (site != own)
        involved = np.full(self._site[-1] + 1, self._one_manager)
        involved[site[crosses]] = involved[own[crosses.any(axis=1)]] = True
        return np.asarray(~involved[self._site])


def has_faults(setup: Setup) -> bool:
    """Whether stations need a PatternLink. The controller emulates the fifth link itself."""
    return _is_faulty(setup.scenario.backhaul.bsc_to_bs) or has_other_faults(setup)


def has_other_faults(setup: Setup) -> bool:
    """Whether they need a Backhaul too, which takes time in every slot."""
    settings = setup.scenario.backhaul
    links = (settings.bs_to_bsc, settings.bs_to_cm, settings.cm_to_bs)
    return bool(settings.outages) or any(map(_is_faulty, links))


def _is_faulty(link: LinkSettings) -> bool:
    return bool(link.delay_slots or link.loss)


def _survives(seed: int, stream: _Stream, loss: float, slot: int, stations: Ints) -> Bools:
    if not loss:
        return np.ones(stations.size, dtype=np.bool_)
    return uniforms(seed, Purpose.BACKHAUL, int(stream), slot, stations) >= loss
