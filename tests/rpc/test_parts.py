import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmimo.proto.controller_pb2 import RunEvent
from netmimo.rpc import parts
from netmimo.rpc.parts import PART_BYTES, Joiner, split
from netmimo.rpc.transport import ProtocolError

NEAR_A_BORDER = st.builds(lambda n, k: n * PART_BYTES + k, st.integers(1, 3), st.integers(-6, 1))


@given(st.lists(st.integers(0, 3 * PART_BYTES) | NEAR_A_BORDER, max_size=4))
def test_messages_of_any_length_arrive_whole_in_small_parts(sizes):
    marks = b"\0more\0last" * PART_BYTES  # Within a message they mean nothing.
    sent = [RunEvent(checkpoint=marks[:size]).SerializeToString() for size in sizes]
    carried = [part for message in sent for part in split(message)]

    assert [whole for whole in map(Joiner().add, carried) if whole is not None] == sent
    assert all(len(part) <= PART_BYTES + 5 for part in carried)


def test_a_message_that_breaks_off_or_never_ends_is_refused(monkeypatch):
    monkeypatch.setattr(parts, "MAX_MESSAGE_BYTES", PART_BYTES)
    first = next(split(b"x" * 3 * PART_BYTES))
    for following, text in ((b"small", "before the last one had ended"), (first, "longer than")):
        joiner = Joiner()
        assert joiner.add(first) is None
        with pytest.raises(ProtocolError, match=text):
            joiner.add(following)
