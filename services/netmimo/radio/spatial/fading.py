"""The sum over a link's rays (step 11), as a pure function of the link and the slot.

A slow channel is summed only at *knots*, some slots apart, and a polynomial through six of them
gives the slots between. Knots are summed when first read and then kept, which changes no value.
"""

from collections.abc import Sequence

import numpy as np

from netmimo.arrays import Ints, Singles
from netmimo.jit import ArrayRecord, entry, lean, unsigned
from netmimo.radio.fading import Draws, phasor, turns_per_slot
from netmimo.radio.spatial.ports import VERTICAL, UserAntenna
from netmimo.radio.spatial.rays import MOST_RAYS
from netmimo.radio.spatial.scatter import Scatter
from netmimo.radio.spatial.waves import LANES, Waves, find_waves
from netmimo.radio.streams import mix

_KNOTS, _BEFORE = 6, 2  # of one polynomial, and how many of them precede the slot's own
_KEPT = 16  # knots of a link: a power of two, with room for reports that are ten knots old
_KNOT_TURNS = 0.125  # at most, of the fastest ray; its error is then under 0.11%
_FEWEST_SLOTS, _MOST_SLOTS = 3, 256  # between knots; fewer would save nothing
_UNIT = 2.0**24  # Rays are summed as whole numbers, so that vectors may add them in any order.
_f = np.float32


class RayFading(ArrayRecord):
    """A link's coefficients are (subbands, user's antennas, ports), flattened."""

    waves: Waves
    amplitude: Singles  # (links,)
    subbands: int
    moving: bool
    afresh: bool  # every slot has new phases
    shares: Singles  # (slots from one knot to the next, 6) Lagrange's weights
    kept: Ints  # (links, 16) which knots are in `values`
    values: Singles  # (links, 16, real or imaginary, coefficients)
    scratch: Singles

    @classmethod
    def of(
        cls,
        scatter: Scatter,
        users: Ints,
        stations: Ints,
        amplitude: Singles,
        subbands: int = 1,
        subband_hz: float = 0.0,
        receivers: Sequence[UserAntenna] = VERTICAL,
    ) -> "RayFading":
        """`stations` is (users, links). The subbands' centres lie evenly about the carrier."""
        turns = turns_per_slot(scatter.scenario)
        coefficients = subbands * len(receivers) * scatter.scenario.network.antennas
        return cls(
            waves=find_waves(scatter, users, stations, turns, subband_hz, receivers),
            amplitude=amplitude,
            subbands=subbands,
            moving=turns != 0,
            afresh=turns is None,
            shares=_lagrange(knot_slots(turns)),
            kept=np.full((stations.size, _KEPT), np.iinfo(np.int64).min),
            values=np.zeros((stations.size, _KEPT, 2, coefficients), dtype=np.float32),
            scratch=np.zeros((6, MOST_RAYS + LANES), dtype=np.float32),
        )

    def draw(self, draws: Draws) -> None:
        _draw_rays(self, draws)


def knot_slots(turns: float | None) -> int:
    """From one knot to the next, for a Doppler shift of so many turns a slot."""
    slots = int(min(_KNOT_TURNS / turns, _MOST_SLOTS)) if turns else 1
    return slots if slots >= _FEWEST_SLOTS else 1


def _lagrange(slots: int) -> Singles:
    at, knots = np.arange(slots) / slots, np.arange(_KNOTS) - _BEFORE
    shares = [
        np.prod([(at - other) / (knot - other) for other in knots if other != knot], axis=0)
        for knot in knots
    ]
    return np.column_stack(shares).astype(np.float32)


@entry
@lean
def _draw_rays(fading: RayFading, draws: Draws) -> None:
    shares, kept, values, planes = fading.shares, fading.kept, fading.values, draws.planes
    slots, width = shares.shape[0], values.shape[3]
    for k in range(draws.count[0]):
        link, slot = unsigned(draws.link[k]), draws.slot[k] if fading.moving else 0
        first, part = slot // slots - _BEFORE, unsigned(slot % slots)
        for j in range(_KNOTS):
            knot = first + j
            place = unsigned(knot & (_KEPT - 1))
            if kept[link, place] != knot and shares[part, j] != 0:
                kept[link, place] = knot
                time = np.int32(mix(np.uint64(knot))) | 1 if fading.afresh else knot * slots
                _sum_rays(fading, link, np.int32(time), values[link, place])
        for i in range(width):
            real = imaginary = _f(0)
            for j in range(_KNOTS):
                place = unsigned((first + j) & (_KEPT - 1))
                real += shares[part, j] * values[link, place, 0, i]
                imaginary += shares[part, j] * values[link, place, 1, i]
            planes[0, unsigned(k * width + i)], planes[1, unsigned(k * width + i)] = real, imaginary


@lean
def _sum_rays(fading: RayFading, link: int, time: np.int32, out: Singles) -> None:
    """Loops over the rays are innermost. One product takes a ray from a column to the next."""
    waves, scratch = fading.waves, fading.scratch
    count, shared, own = waves.count[link], waves.first_shared[link], waves.first[link]
    padded, scale = (count + LANES - 1) & -LANES, fading.amplitude[link] * _f(1 / _UNIT)
    per_slot, per_band = waves.per_slot[shared:], waves.per_half_subband[shared:]
    per_row, per_column = waves.per_half_row[shared:], waves.per_half_column[own:]
    size, fields, rows, columns = (
        waves.size[own:],
        waves.coupling.shape[0],
        waves.rows,
        waves.columns,
    )
    turn_re, turn_im, sent_re, sent_im = scratch[0], scratch[1], scratch[2], scratch[3]
    ray_re, ray_im = scratch[4], scratch[5]
    for r in range(padded):
        turn_re[r], turn_im[r] = phasor(np.int32(2 * per_column[r]))
    for band in range(fading.subbands):
        for row in range(rows):
            band_at, row_at = np.int32(2 * band + 1 - fading.subbands), np.int32(2 * row + 1 - rows)
            column_at = np.int32(1 - columns)
            for r in range(padded):
                phase = per_slot[r] * time + per_band[r] * band_at
                phase += per_row[r] * row_at + per_column[r] * column_at
                cosine, sine = phasor(np.int32(phase))
                sent_re[r], sent_im[r] = _f(_UNIT) * size[r] * cosine, _f(_UNIT) * size[r] * sine
            for r in range(count, padded):
                sent_re[r] = sent_im[r] = 0
            for field in range(fields):
                real, imaginary = (
                    waves.coupling[field, 0, shared:],
                    waves.coupling[field, 1, shared:],
                )
                for r in range(padded):
                    a, b, c, d = sent_re[r], sent_im[r], real[r], imaginary[r]
                    ray_re[r], ray_im[r] = a * c - b * d, a * d + b * c
                for column in range(columns):
                    sum_re = sum_im = np.int32(0)
                    for r in range(padded):
                        a, b, c, d = ray_re[r], ray_im[r], turn_re[r], turn_im[r]
                        sum_re = np.int32(sum_re + np.int32(a))
                        sum_im = np.int32(sum_im + np.int32(b))
                        ray_re[r], ray_im[r] = a * c - b * d, a * d + b * c
                    at = ((band * fields + field) * columns + column) * rows + row
                    out[0, at], out[1, at] = scale * _f(sum_re), scale * _f(sum_im)
