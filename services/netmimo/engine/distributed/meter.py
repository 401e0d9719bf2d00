"""What a process really sends after warm-up, by kind of link."""

from collections import defaultdict

from google.protobuf.message import Message

from netmimo.proto import slot_pb2 as wire
from netmimo.proto.common_pb2 import Traffic

_FIELD_BYTES: dict[type[Message], dict[str, int]] = {
    wire.QueueReport: {"level": 4, "multiplier": 8, "links": 4},
    wire.ClusterReport: {
        **{"pattern": 4, "level": 4, "channel": 4, "links": 4},
        **{"backlog_bits": 8, "multiplier": 8},
    },
    wire.Powers: {"precoder": 8, "power_w": 8},
    wire.Interference: {"over_noise": 8},
    wire.Outcome: {"rate_nats": 8, "next_level": 4, "mean_arrivals": 8},
    wire.Bulletin: {"users": 8, "power_w": 8, "multiplier": 8},
    wire.Update: {"entries": 4, "values": 8},
}


def payload_bytes(message: Message) -> int:
    """The numbers alone."""
    return sum(len(getattr(message, f)) * size for f, size in _FIELD_BYTES[type(message)].items())


class Meter:
    def __init__(self, first_measured_slot: int) -> None:
        self._first_slot = first_measured_slot
        self._totals: dict[str, list[int]] = defaultdict(lambda: [0, 0, 0])

    def count(self, slot: int, kind: str, message: Message, payload: int, air: int = 0) -> None:
        """`air` bytes of the payload only emulate the radio, and count as that kind."""
        if slot < self._first_slot:
            return
        totals = self._totals[kind]
        totals[0] += 1
        totals[1] += payload - air
        totals[2] += message.ByteSize() - air
        if air:
            totals = self._totals["air"]
            totals[1] += air
            totals[2] += air

    def add(self, kind: str, other: Traffic) -> None:
        for column, more in enumerate((other.messages, other.payload_bytes, other.encoded_bytes)):
            self._totals[kind][column] += more

    def sent(self) -> dict[str, Traffic]:
        return {
            kind: Traffic(messages=messages, payload_bytes=payload, encoded_bytes=encoded)
            for kind, (messages, payload, encoded) in self._totals.items()
        }
