"""Routes and layouts on their own, against `struct` and plain lists."""

import struct
from types import SimpleNamespace

import numpy as np
import pytest

from netmimo.errors import NetmimoError
from netmimo.messages import Update
from netmimo.proto import slot_pb2
from netmimo.radio.clusters import Clusters
from netmimo.radio.serving import Serving, serve_by_pattern
from netmimo.rpc.codec import pack_state, pack_updates, unpack_updates
from netmimo.rpc.packing import LARGEST, Field, Layout, Number
from netmimo.rpc.routes import ALL, Per, Routes
from netmimo.rpc.transport import ProtocolError

STATION_OF_USER = np.array([2, 0, 1, 2])
FIELDS = [
    Field("count", Per.USER, Number.INT32, least=-5, most=9),
    Field("absent", Per.USER, Number.FLOAT64, sent=False),
    Field("price", Per.STATION, Number.FLOAT64),
    Field("gain", Per.SERVING, Number.FLOAT32, (2, 1), least=-LARGEST, complex=True),
]
SENT = SimpleNamespace(
    count=np.array([-5, 1, 2, 9]),
    price=np.array([0.1, 0.2, 0.3]),
    gain=(np.arange(8) - 0.5j).reshape(4, 2, 1),
)
# What the second station process, with stations 1 and 2, has for the first manager.
FORMAT, NUMBERS = "<i2d4f", [2, 0.2, 0.3, 4, -0.5, 5, -0.5]


@pytest.fixture
def routes():
    """Serving sets that overlap, as no partition's do."""
    hosts, managers = [np.array([0]), np.array([1, 2])], [np.array([0, 1]), np.array([2])]
    routes = Routes(hosts, managers, STATION_OF_USER, np.ones(4, dtype=np.int64))
    serving = Serving(np.array([[2, 0], [0, -1], [1, 2], [2, -1]]), STATION_OF_USER)
    routes.follow_sets(serving)
    return routes


def test_a_pattern_fills_the_serving_table():
    stations = [[0, -1], [1, -1], [2, -1], [1, 2]]
    clusters = Clusters(stations, [1, 1, 1, 2], [0, 1, 2, 4, 7], [1, 2, 0, 3, 2, 0, 3], {})
    serving = Serving.empty(4, 2)

    serve_by_pattern(serving, np.array([0, 3, 3]), clusters, STATION_OF_USER)

    assert serving.stations.tolist() == [[1, 2], [0, -1], [1, 2], [1, 2]]
    assert serving.manager.tolist() == [1, 0, 1, 1]


def test_a_shared_station_reports_to_each_manager_that_uses_it(routes):
    layout = Layout(SimpleNamespace, FIELDS, 4, 3)
    layout.load(SENT)

    assert layout.pack(routes.rows(0, 1)) == struct.pack(FORMAT, *NUMBERS)
    assert layout.pack(routes.rows(1, 0)) == struct.pack("<d", 0.1)
    for manager, host in [(0, 0), (0, 1), (1, 0), (1, 1), (1, ALL)]:
        size = layout.size(routes.counts[manager, host])
        assert size == len(layout.pack(routes.rows(manager, host)))


def test_unpacking_fills_only_the_senders_rows_and_clears_their_ends(routes):
    sender, receiver = (Layout(SimpleNamespace, FIELDS, 4, 3) for _ in range(2))
    sender.load(SENT)
    receiver.message.gain[:] = 7

    receiver.unpack(sender.pack(routes.rows(1, 1)), routes.rows(1, 1))

    got = receiver.message
    assert (got.count.tolist(), got.price.tolist()) == ([-5, 0, 0, 9], [0, 0, 0.3])
    assert got.gain[..., 0].tolist() == [[-0.5j, 1 - 0.5j], [7, 7], [7, 7], [6 - 0.5j, 0]]
    assert got.absent is None


@pytest.mark.parametrize(
    ("place", "value", "name"),
    [
        (0, 10, "count"),
        (0, -6, "count"),
        (2, -1, "price"),
        (1, np.nan, "price"),
        (6, -np.inf, "gain"),
    ],
)
def test_a_bad_number_is_refused_by_its_fields_name(routes, place, value, name):
    data = struct.pack(FORMAT, *NUMBERS[:place], value, *NUMBERS[place + 1 :])

    with pytest.raises(ProtocolError, match=f"^{name} holds"):
        Layout(SimpleNamespace, FIELDS, 4, 3).unpack(data, routes.rows(0, 1))


@pytest.mark.parametrize("size", [0, 35, 37])
def test_a_wrong_length_is_refused(routes, size):
    with pytest.raises(ProtocolError, match=f"36 bytes, not {size}"):
        Layout(SimpleNamespace, FIELDS, 4, 3).unpack(bytes(size), routes.rows(0, 1))


def test_an_update_stays_out_of_range_and_whole():
    sent = {4: ([3, 2**32], [0.1, 2]), 7: ([-(2**32)], [3])}
    message = pack_updates({slot: Update(*map(np.array, each)) for slot, each in sent.items()})

    found = unpack_updates(message, range(2, 8))

    found = {slot: tuple(part.tolist() for part in update) for slot, update in found.items()}
    assert found == {4: ([3, 2**31 - 1], [0.1, 2]), 7: ([-1], [3])}
    with pytest.raises(ProtocolError, match="came after slot 6"):
        unpack_updates(message, range(2, 7))
    with pytest.raises(ProtocolError, match="do not fit its counts"):
        unpack_updates(slot_pb2.Update(values=bytes(7)), range(1))


def test_a_state_too_large_for_a_message_is_refused_before_it_is_copied():
    with pytest.raises(NetmimoError, match="takes 1,073,741,824 bytes"):
        pack_state({"memory": np.broadcast_to(0.0, 2**27)})
