"""A file's fading in place of ours, looped. A few blocks of its snapshots are held at a time."""

import math

import numpy as np

from netmimo.arrays import Complexes, Floats, Ints, Singles
from netmimo.errors import InputError
from netmimo.inputs.contents import Replay
from netmimo.inputs.snapshots import MAX_COEFFICIENTS
from netmimo.jit import ArrayRecord, entry, lean
from netmimo.radio.fading import Draws

_NONE = -1


class _Blocks(ArrayRecord):
    held: Complexes  # (places, snapshots of a block, users × stations, antennas)
    place: Ints  # (blocks,) where each of the file's blocks is held, if it is
    pair: Ints  # (links,) each one's place along users × stations
    factor: Floats  # (links,) from the file's numbers to fading
    amplitude: Singles  # (links,)
    snapshots: int
    hold_slots: int


def held_shape(replay: Replay) -> tuple[int, ...]:
    """(places, snapshots of a block, ...). Late decisions look back, so there are several."""
    snapshots, block = replay.shape[0], (replay.file.block, *replay.shape[1:])
    return min(-(-snapshots // block[0]), max(MAX_COEFFICIENTS // math.prod(block), 2)), *block


class Replayed:
    def __init__(self, replay: Replay, users: Ints, stations: Ints, amplitude: Singles) -> None:
        snapshots, _, width, antennas = replay.shape
        pair = (users[:, None] * width + replay.station[stations]).ravel()
        places, block, *_ = shape = held_shape(replay)
        self._file, self._block_shape, self._loads = replay.file, shape[1:], 0
        self._blocks = _Blocks(
            held=np.empty(shape, np.complex128).reshape(places, block, -1, antennas),
            place=np.full(-(-snapshots // block), _NONE),
            pair=pair,
            factor=replay.factor.ravel()[pair],
            amplitude=amplitude,
            snapshots=snapshots,
            hold_slots=replay.hold_slots,
        )

    def draw(self, draws: Draws) -> None:
        """Blocks are fetched in rising order, so that one draw never fetches one twice."""
        block = 0
        while (block := _draw_held(self._blocks, draws, block)) != _NONE:
            held, places = self._blocks.held, self._blocks.place
            place = self._loads % len(held)  # That of the block fetched longest ago.
            places[places == place] = _NONE
            self._file.read(block * self._file.block, held[place].reshape(self._block_shape))
            places[block], self._loads = place, self._loads + 1


def require_fit(replay: Replay, users: int, stations: int, antennas: int) -> None:
    """The kernel checks no bounds, so the file must have the network's shape."""
    if (held := replay.shape[1:]) != (users, stations, antennas):
        raise InputError.at(
            "channel.replay",
            "has {:,} users, {:,} stations and {} antennas, but the network has ".format(*held)
            + f"{users:,}, {stations:,} and {antennas}; check channel.replay.axes, or set "
            "network.cells, users_per_cell and antennas to match. If the file includes path "
            "gain, set channel.replay.quantity to channel",
        )


@entry
@lean
def _draw_held(blocks: _Blocks, draws: Draws, first_block: int) -> int:
    """Fill in the links from this block on. Returns the first block that it lacked, if any.

    The product is rounded once, so that our own saved fading comes back to the bit.
    """
    _, length, _, antennas = blocks.held.shape
    lacking, slot, block, within = _NONE, -1, 0, 0
    for k in range(draws.count[0]):
        if k == 0 or draws.slot[k] != slot:
            slot = draws.slot[k]
            snapshot = slot // blocks.hold_slots % blocks.snapshots
            block, within = snapshot // length, snapshot % length
        if block < first_block:
            continue
        place = blocks.place[block]
        if place == _NONE:
            lacking = block if lacking == _NONE else min(lacking, block)
            continue
        link = draws.link[k]
        factor, amplitude = blocks.factor[link], np.float64(blocks.amplitude[link])
        for a in range(antennas):
            coefficient = blocks.held[place, within, blocks.pair[link], a]
            draws.planes[0, k * antennas + a] = amplitude * (factor * coefficient.real)
            draws.planes[1, k * antennas + a] = amplitude * (factor * coefficient.imag)
    return lacking
