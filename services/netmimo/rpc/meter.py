"""What a process really sends after warm-up, by kind of link."""

from collections import defaultdict

from netmimo.proto.common_pb2 import Traffic


def as_field(payload: int) -> int:
    """The encoded size of bytes that ride in a message of another kind: tag, length and bytes."""
    return 1 + (max(payload.bit_length(), 1) + 6) // 7 + payload


class Meter:
    def __init__(self, first_measured_slot: int) -> None:
        self._first_slot = first_measured_slot
        self._totals: dict[str, list[int]] = defaultdict(lambda: [0, 0, 0])

    def count(
        self, slot: int, kind: str, encoded: int, payload: int, air: int = 0, messages: int = 1
    ) -> None:
        """Sizes are in bytes. `air` of the payload only emulate the radio, and count as that."""
        if slot < self._first_slot:
            return
        totals = self._totals[kind]
        totals[0] += messages
        totals[1] += payload - air
        totals[2] += encoded - air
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
