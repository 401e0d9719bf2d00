"""Type II feedback, after TS 38.214 §5.2.2.2.3: a few beams, with coarse amplitudes and phases."""

import math

import numpy as np

from netmimo.arrays import Complexes, Floats
from netmimo.jit import ArrayRecord, entry, inline, lean
from netmimo.radio.fading import Draws
from netmimo.radio.precoding import squared
from netmimo.radio.spatial.ports import Panel
from netmimo.scenario.schema import Scenario

_OVERSAMPLING = 4
_AMPLITUDES = 7  # 3 dB apart, from the strongest down; the eighth is zero


def port_grid(scenario: Scenario, antennas: int) -> tuple[int, int, int]:
    """(polarisations, columns, rows). Ports that have no positions count as one line."""
    if scenario.channel.fading != "3gpp" or scenario.channel.replay:
        return 1, antennas, 1
    panel = Panel.of(scenario.network)
    return len(panel.slants_deg), panel.columns, panel.rows


class Codebook(ArrayRecord):
    bases: Complexes  # (rotations, beams, ports of a polarisation) each orthonormal
    beams: int  # that are reported
    phase_step: float
    weights: Complexes  # (polarisations, beams) working space, as is the next
    power: Floats  # (beams,) negative once the beam is chosen

    @classmethod
    def of(cls, scenario: Scenario, antennas: int) -> "Codebook":
        polarisations, columns, rows = port_grid(scenario, antennas)
        size, beams = columns * rows, min(scenario.csi.beams, columns * rows)
        rotations = _OVERSAMPLING if beams < size else 1  # With all beams, any basis holds it all.
        bases = [np.kron(a, b) for a in _dft(columns, rotations) for b in _dft(rows, rotations)]
        return cls(
            bases=np.array(bases),
            beams=beams,
            phase_step=2 * math.pi / 2**scenario.csi.phase_bits,
            weights=np.zeros((polarisations, size), dtype=np.complex128),
            power=np.zeros(size),
        )

    def quantise(self, draws: Draws) -> None:
        """Replace each listed channel by what a station rebuilds from its report."""
        _quantise(self, draws)


def _dft(ports: int, rotations: int) -> list[Complexes]:
    port, step = np.arange(ports), 2j * np.pi / ports
    return [
        np.asarray(
            np.exp(step * np.outer(port + turn / rotations, port)) / math.sqrt(ports), complex
        )
        for turn in range(rotations if ports > 1 else 1)
    ]


@entry
@lean
def _quantise(book: Codebook, draws: Draws) -> None:
    polarisations, size = book.weights.shape
    for k in range(draws.count[0]):
        first, best, most = k * polarisations * size, 0, -1.0
        for rotation in range(len(book.bases) if len(book.bases) > 1 else 0):
            held = _choose_beams(book, draws, first, rotation)
            if held > most:
                best, most = rotation, held
        _choose_beams(book, draws, first, best)
        _round_weights(book)
        for p in range(polarisations):
            for port in range(size):
                total = 0j
                for beam in range(size):
                    total += book.weights[p, beam] * book.bases[best, beam, port]
                at = first + p * size + port
                draws.planes[0, at], draws.planes[1, at] = total.real, total.imag


@lean
def _choose_beams(book: Codebook, draws: Draws, first: int, rotation: int) -> float:
    """The strongest of one basis, which the polarisations share. Returns the power in them."""
    polarisations, size = book.weights.shape
    for beam in range(size):
        book.power[beam] = 0.0
        for p in range(polarisations):
            total = 0j
            for port in range(size):
                at = first + p * size + port
                channel = complex(draws.planes[0, at], draws.planes[1, at])
                total += channel * book.bases[rotation, beam, port].conjugate()
            book.weights[p, beam] = total
            book.power[beam] += squared(total)
    held = 0.0
    for _ in range(book.beams):
        best = 0
        for beam in range(size):
            if book.power[beam] > book.power[best]:
                best = beam
        held += book.power[best]
        book.power[best] = -1.0
    return held


@inline
def _round_weights(book: Codebook) -> None:
    """Each is told against the strongest, whose own phase ties this station to the others."""
    weights, step, strongest = book.weights, book.phase_step, 0j
    for p in range(weights.shape[0]):
        for beam in range(weights.shape[1]):
            if book.power[beam] >= 0:
                weights[p, beam] = 0j
            if squared(weights[p, beam]) > squared(strongest):
                strongest = weights[p, beam]
    most, reference = squared(strongest), math.atan2(strongest.imag, strongest.real)
    for p in range(weights.shape[0]):
        for beam in range(weights.shape[1]):
            weight = weights[p, beam]
            if squared(weight) > 0:
                halvings = np.rint(math.log2(most / squared(weight)))
                size = math.sqrt(most * 0.5**halvings) if halvings < _AMPLITUDES else 0.0
                turn = math.atan2(weight.imag, weight.real) - reference
                phase = step * (np.rint(turn / step) + np.rint(reference / step))
                weights[p, beam] = complex(size * math.cos(phase), size * math.sin(phase))
