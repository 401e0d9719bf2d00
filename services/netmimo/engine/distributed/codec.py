"""Between the roles' arrays and the wire. All that arrives is checked, as kernels do not."""

import math
from collections.abc import Sequence

import numpy as np

from netmimo.arrays import AnyArray, Complexes, Floats, Ints, State
from netmimo.engine.cast import Cast
from netmimo.engine.distributed.routes import Rows
from netmimo.engine.distributed.transport import ProtocolError
from netmimo.jit import lean
from netmimo.messages import Bulletin, ClusterReport, Outcome, QueueReport, Update
from netmimo.policies.views import UserMean
from netmimo.proto import common_pb2
from netmimo.proto import slot_pb2 as wire

_LARGEST = 1e300
_STATE_TYPES = {np.dtype(code).str for code in "?bBhHiIqQefdFD"}


def reals(field: Sequence[float], count: int, name: str, least: float = 0.0) -> Floats:
    return _checked(np.array(field, np.float64), count, name, least, _LARGEST)


def integers(field: Sequence[int], count: int, name: str, most: int) -> Ints:
    return _checked(np.array(field, np.int64), count, name, 0, most)


def complexes(field: Sequence[float], rows: int, antennas: int, name: str) -> Complexes:
    pairs = reals(field, 2 * rows * antennas, name, -_LARGEST)
    return pairs.view(np.complex128).reshape(rows, antennas)


def flat(values: Complexes) -> list[float]:
    return values.view(np.float64).ravel().tolist()


def by_position(array: Complexes) -> Complexes:
    """A view with one row for each user and cluster position, or for each user and link."""
    return array.reshape(-1, array.shape[2])


def _checked(values: AnyArray, count: int, name: str, least: float, most: float) -> AnyArray:
    if values.size != count:
        raise ProtocolError(f"{name} has {values.size} numbers, not {count}")
    if not _within(values, float(least), float(most)):
        raise ProtocolError(f"{name} holds a number that is out of range or not finite")
    return values


@lean
def _within(values: AnyArray, least: float, most: float) -> bool:
    sound = True
    for value in values:
        sound &= least <= value <= most
    return sound


class Codec:
    """`pack_x` takes some rows of a message. `fill_x` writes them into the whole message `x`."""

    def __init__(self, cast: Cast) -> None:
        setup, needs = cast.setup, cast.needs
        network = setup.network
        users, stations, self._antennas = network.users, network.stations, network.antennas
        self._has_levels, self._levels = needs.queues, setup.load.levels
        self._has_outcomes = cast.timetable.outcomes
        self._in_reach = np.arange(setup.links.station.shape[1]) < setup.links.reach[:, None]

        def levels() -> Ints:
            return np.zeros(users, dtype=np.int64)

        def channels(width: int) -> Complexes:
            return np.zeros((users, width, self._antennas), dtype=np.complex128)

        links, positions = self._in_reach.shape[1], setup.clusters.stations.shape[1]
        self.queues = QueueReport(levels(), None, None)
        if needs.controller_channels:
            self.queues = QueueReport(levels(), 1 / network.budget_w, channels(links))
        self.report = ClusterReport(
            np.arange(stations),
            levels(),
            np.zeros(users) if needs.queues and setup.load.in_bytes else None,
            1 / network.budget_w,
            channels(positions),
            channels(links) if needs.all_channels else None,
        )
        self.outcome = Outcome(np.zeros(users), levels(), np.zeros(users))
        means = np.zeros((users, len(UserMean)))
        self.bulletin = Bulletin(means, np.zeros(stations), np.zeros(stations))

    def pack_queues(self, report: QueueReport, stations: Ints, users: Ints) -> wire.QueueReport:
        out = wire.QueueReport(level=report.level[users].tolist() if self._has_levels else ())
        if report.multiplier is not None and report.links is not None:
            out.multiplier.extend(report.multiplier[stations].tolist())
            out.links.extend(flat(report.links[users][self._in_reach[users]]))
        return out

    def fill_queues(self, message: wire.QueueReport, stations: Ints, users: Ints) -> None:
        level, multiplier, links = self.queues
        self._fill_levels(level, message.level, users)
        if multiplier is not None and links is not None:
            multiplier[stations] = _prices(message.multiplier, stations)
            row, link = self._in_reach[users].nonzero()
            links[users[row], link] = complexes(message.links, row.size, self._antennas, "links")

    def pack_report(self, report: ClusterReport, rows: Rows, out: wire.ClusterReport) -> None:
        out.multiplier.extend(report.multiplier[rows.stations].tolist())
        out.channel.extend(flat(by_position(report.channel)[rows.positions]))
        if self._has_levels:
            out.level.extend(report.level[rows.users].tolist())
        if report.backlog_bits is not None:
            out.backlog_bits.extend(report.backlog_bits[rows.users].tolist())
        if report.links is not None:
            out.links.extend(flat(report.links[rows.users]))

    def fill_report(self, message: wire.ClusterReport, rows: Rows) -> None:
        _, level, backlog_bits, multiplier, channel, links = self.report
        users, antennas = rows.users, self._antennas
        self._fill_levels(level, message.level, users)
        multiplier[rows.stations] = _prices(message.multiplier, rows.stations)
        channel[users] = 0
        values = complexes(message.channel, rows.positions.size, antennas, "channel")
        by_position(channel)[rows.positions] = values
        if backlog_bits is not None:
            backlog_bits[users] = reals(message.backlog_bits, users.size, "backlog_bits")
        if links is not None:
            values = complexes(message.links, users.size * links.shape[1], antennas, "links")
            links[users] = values.reshape(users.size, *links.shape[1:])

    def pack_outcome(self, outcome: Outcome, users: Ints) -> wire.Outcome:
        if not self._has_outcomes:
            return wire.Outcome()
        return wire.Outcome(
            rate_nats=outcome.rate_nats[users].tolist(),
            next_level=outcome.next_level[users].tolist(),
            mean_arrivals=outcome.mean_arrivals[users].tolist(),
        )

    def fill_outcome(self, message: wire.Outcome, users: Ints) -> None:
        if self._has_outcomes:
            rate_nats, level, arrivals = self.outcome
            rate_nats[users] = reals(message.rate_nats, users.size, "rate_nats")
            level[users] = integers(message.next_level, users.size, "next_level", self._levels)
            arrivals[users] = reals(message.mean_arrivals, users.size, "mean_arrivals")

    def pack_bulletin(self, bulletin: Bulletin, stations: Ints, users: Ints) -> wire.Bulletin:
        return wire.Bulletin(
            users=bulletin.users[users].ravel().tolist(),
            power_w=bulletin.power_w[stations].tolist(),
            multiplier=bulletin.multiplier[stations].tolist(),
        )

    def fill_bulletin(self, message: wire.Bulletin, stations: Ints, users: Ints) -> None:
        means, power_w, multiplier = self.bulletin
        values = reals(message.users, users.size * len(UserMean), "users")
        means[users] = values.reshape(users.size, len(UserMean))
        power_w[stations] = reals(message.power_w, stations.size, "power_w")
        multiplier[stations] = _prices(message.multiplier, stations)

    def _fill_levels(self, level: Ints, field: Sequence[int], users: Ints) -> None:
        if self._has_levels:
            level[users] = integers(field, users.size, "level", self._levels)


def _prices(field: Sequence[float], stations: Ints) -> Floats:
    return reals(field, stations.size, "multiplier", 1 / _LARGEST)


def warm_up() -> None:
    reals([], 0, "")
    integers([], 0, "", 0)


def pack_update(update: Update) -> wire.Update:
    return wire.Update(
        entries=np.asarray(update.entries, np.int64).clip(-1, 2**31 - 1).ravel().tolist(),
        values=np.asarray(update.values, np.float64).ravel().tolist(),
    )


def unpack_update(message: wire.Update) -> Update:
    """The controller checks it, as it does on the local engine."""
    return Update(np.array(message.entries, np.int64), np.array(message.values, np.float64))


def pack_state(state: State) -> common_pb2.State:
    return common_pb2.State(
        arrays={
            name: common_pb2.State.Array(type=a.dtype.str, shape=a.shape, data=a.tobytes())
            for name, a in state.items()
        }
    )


def unpack_state(message: common_pb2.State) -> State:
    state = {}
    for name, array in message.arrays.items():
        known = array.type in _STATE_TYPES and len(array.shape) <= 16
        if not known or math.prod(array.shape) * np.dtype(array.type).itemsize != len(array.data):
            raise ProtocolError(f"the array {name[:80]!r} does not fit its type and shape")
        state[name] = np.frombuffer(array.data, array.type).reshape(array.shape).copy()
    return state
