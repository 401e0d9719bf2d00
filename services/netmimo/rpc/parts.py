"""Large messages travel in parts, so that a slow link is not taken for a dead process.

gRPC lets a whole message into the network at once, and a ping that waits behind it times out.
Given parts, its flow control keeps at most 64 KiB and one part under way, whatever the link's rate.
"""

from collections.abc import Iterator

from netmimo.rpc.transport import MAX_MESSAGE_BYTES, ProtocolError

PART_BYTES = 2**15
TAKES_PARTS = ("netmimo-parts", "1")
"""A call's metadata. Without it the answers come whole, as generated clients expect."""
_MORE, _LAST = b"\0more", b"\0last"  # No protobuf message begins with a zero.


def split(encoded: bytes) -> Iterator[bytes]:
    """A small message stays as it is."""
    if len(encoded) <= PART_BYTES:
        yield encoded
        return
    for start in range(0, len(encoded), PART_BYTES):
        end = start + PART_BYTES
        yield (_MORE if end < len(encoded) else _LAST) + encoded[start:end]


class Joiner:
    """Takes what one stream receives, in order."""

    def __init__(self) -> None:
        self._begun = bytearray()

    def add(self, data: bytes) -> bytes | None:
        """The whole message, or None while more of it is to come."""
        if not data.startswith((_MORE, _LAST)):
            if self._begun:
                raise ProtocolError("a message began before the last one had ended")
            return data
        self._begun += data[len(_MORE) :]
        if len(self._begun) > MAX_MESSAGE_BYTES:
            raise ProtocolError(f"a message is longer than {MAX_MESSAGE_BYTES:,} bytes")
        if data.startswith(_MORE):
            return None
        whole, self._begun = bytes(self._begun), bytearray()
        return whole
