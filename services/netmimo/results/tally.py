"""The running totals that stations keep, from which every metric is derived.

Add columns at the end: an older checkpoint then opens with zeros in them.
"""

from enum import IntEnum

import numpy as np

from netmimo.arrays import Floats, State
from netmimo.policies.interface.views import UserMean

# Delays are counted exactly up to this many slots, and within 0.6% beyond.
EXACT_DELAY_SLOTS = 1024
BINS_PER_OCTAVE = 64
DELAY_BINS = EXACT_DELAY_SLOTS + 18 * BINS_PER_OCTAVE

# SINRs are counted in bins of equal width, from the lowest. The outer bins take all beyond.
LOWEST_SINR_DB, SINR_BIN_DB, SINR_BINS = -60.0, 0.25, 800

# A packet's record: its stamp, its size, its slot of delivery or -1, its last slot, and bits sent.
RECORD_COLUMNS = 5

# Totals are kept from slot 0. Copies of them mark where each kind of average starts.
MARKS = 4
NOW, WARMED_UP, SAMPLED, BULLETINED = range(MARKS)


class User(IntEnum):
    """Columns of a user's totals. Counts are exact: doubles hold integers up to 2⁵³."""

    # These columns also make the bulletin.
    ARRIVALS = UserMean.ARRIVALS
    LEVEL = UserMean.LEVEL
    BUSY = UserMean.BUSY
    PRECODED = UserMean.PRECODED
    INTERFERENCE = UserMean.INTERFERENCE
    RATE_NATS = UserMean.RATE_NATS
    HARM = UserMean.HARM
    LEVEL_HARM = UserMean.LEVEL_HARM

    QUEUE_PACKETS = len(UserMean)
    ARRIVED = len(UserMean) + 1
    DELIVERED = len(UserMean) + 2
    DROPPED = len(UserMean) + 3
    ON_TIME = len(UserMean) + 4
    DELAY_SLOTS = len(UserMean) + 5
    SENT_BITS = len(UserMean) + 6
    COST = len(UserMean) + 7
    OUTAGE = len(UserMean) + 8
    OVERDUE = len(UserMean) + 9  # queued past their budget; it falls as they leave
    DISCARDED = len(UserMean) + 10  # for being late; they count as dropped too
    # Over packets delivered or discarded: the bits received, over the slots since the arrival.
    PERCEIVED_BITS_PER_SLOT = len(UserMean) + 11
    TRANSMISSIONS = len(UserMean) + 12  # slots in which it had bits queued, and was sent to
    SINR_DB = len(UserMean) + 13  # over those
    BLOCKS = len(UserMean) + 14  # first transmissions of the NR link
    BLOCK_ERRORS = len(UserMean) + 15  # among those
    RETRANSMISSIONS = len(UserMean) + 16
    UNTIMED = len(UserMean) + 17  # packets delivered or dropped that had no deadline
    OUT_OF_RANGE = len(UserMean) + 18  # slots with bits to send, which the NR link could not carry


class Station(IntEnum):
    """Columns of a station's totals."""

    SLOTS = 0
    POWER_W = 1
    CLUSTER_SIZE = 2
    ROUNDS = 3
    UNSETTLED = 4
    LEADS = 5  # slots as the first station of its cluster
    LEAD_ROUNDS = 6
    PATTERNS = 7
    BULLETINS = 8
    SENDING = 9  # slots with any power
    SHARED_BITS = 10  # its users' bits, once for each other site that sent them
    # The rest count only under serving sets.
    POSITIONS = 11  # stations that serve its users, summed over those
    LISTENERS = 12  # other managers that hear of its users, likewise
    OVERHEARD_LINKS = 13  # of its users, once for each manager that overhears one
    USED_BY = 14  # managers that it serves users for, its own included
    USED_ROUNDS = 15
    HEARD_BY = 16  # managers that it reports to


BATCHED: tuple[User | Station | None, ...] = (
    Station.SLOTS,
    Station.POWER_W,
    None,  # the multiplier, which is no total
    User.QUEUE_PACKETS,
    User.ARRIVED,
    User.DELIVERED,
    User.DROPPED,
    User.ON_TIME,
    User.OVERDUE,
    User.DELAY_SLOTS,
    User.SENT_BITS,
    User.COST,
    User.OUTAGE,
    Station.SENDING,
    User.UNTIMED,
    User.BLOCKS,
    User.BLOCK_ERRORS,
    User.PERCEIVED_BITS_PER_SLOT,
)
"""What is also kept batch by batch. A ratio of these has an interval, and is null in a run that
resumed from a checkpoint without them. Add at the end."""


def delay_slots_of_bins() -> Floats:
    """The delay that each bin of the histogram stands for."""
    octaves = (np.arange(DELAY_BINS - EXACT_DELAY_SLOTS) + 0.5) / BINS_PER_OCTAVE
    return np.concatenate([np.arange(EXACT_DELAY_SLOTS), EXACT_DELAY_SLOTS * 2**octaves])


def measured_totals(whole: State) -> tuple[Floats, Floats, Floats]:
    """Users' and stations' totals since warm-up (all, if it never ended), and users' in all."""
    users, stations = whole["user/marks"], whole["station/marks"]
    since = [marks[:, NOW] - marks[:, WARMED_UP] for marks in (users, stations)]
    return since[0], since[1], users[:, NOW]
