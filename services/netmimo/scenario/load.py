"""The offered load and the buffers, with every default of the traffic model settled."""

from dataclasses import dataclass

from netmimo.arrays import Floats


@dataclass(frozen=True)
class Load:
    """Policies see a queue as a level from 0 to `levels`.

    With a buffer in packets a level is a packet, and `level_bits` is the mean packet size.
    With a buffer in bytes the level is the backlog over `level_bits`, rounded up.
    """

    in_bytes: bool
    levels: int
    level_bits: float
    packets_per_s: Floats  # (users,) nominal mean
    offered_bps: Floats  # (users,) nominal mean
    weight: Floats  # (users,) the paper's β
    delay_budget_s: float | None
