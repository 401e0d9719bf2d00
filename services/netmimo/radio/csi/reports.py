"""Estimates from reports, as a pure function of the seed, the link and the slot.

A link is measured when a report of it is first read. Keeping the measurement changes no value.
"""

import numpy as np

from netmimo.arrays import Floats, Ints, Singles
from netmimo.jit import ArrayRecord, entry, lean
from netmimo.radio.channels import Channels
from netmimo.radio.csi.model import CsiModel
from netmimo.radio.fading import BlockFading, Draws
from netmimo.radio.streams import Purpose, stream_keys
from netmimo.scenario.schema import Scenario


class _History(ArrayRecord):
    """The n-th measurement of a link is that of slot n × period, and is kept at n modulo taps."""

    period_slots: int
    delay_slots: int
    weights: Singles  # (grades, phases, taps)
    grade: Ints  # (links,)
    kept: Ints  # (links, taps) which measurements are in `values`
    values: Singles  # (links, taps, real or imaginary, antennas)


class Reports:
    """What stations make of the reports on some users' links."""

    def __init__(
        self,
        scenario: Scenario,
        model: CsiModel,
        channels: Channels,
        users: Ints,
        stations: Ints,
        gain_per_w: Floats,
    ) -> None:
        """`users`, `stations` and `gain_per_w` are those that `channels` was made for."""
        (period, delay, taps), links, antennas = model.timing, stations.size, channels.antennas
        self._channels, self._antennas = channels, antennas
        self._history = _History(
            period_slots=period,
            delay_slots=delay,
            weights=model.weights,
            grade=model.grade[users[:, None], stations].ravel(),
            kept=np.full((links, taps), np.iinfo(np.int64).min),
            values=np.zeros((links, taps, 2, antennas), dtype=np.float32),
        )
        self._new, self._noise = Draws.empty(links * taps, antennas), None
        if (variance := gain_per_w * model.noise(users[:, None], stations)).any():
            indices = users[:, None, None], stations[:, :, None], np.arange(antennas)
            keys = stream_keys(scenario.seed, Purpose.ESTIMATION, *indices).reshape(-1, antennas)
            self._noise = BlockFading.of(keys, np.sqrt(variance).ravel().astype(np.float32))
        self._codebook = model.codebook() if scenario.csi.source == "type-2" else None

    def estimate(self, draws: Draws) -> None:
        """Fill the planes for the listed links, none of which may be listed for two slots."""
        new = self._new
        _list_unmeasured(self._history, draws, new)
        if new.count[0]:
            self._channels.draw(new)
            if self._noise is not None:
                planes = new.planes[:, : new.count[0] * self._antennas]
                true = planes.copy()
                self._noise.draw(new)
                planes += true
        _predict(self._history, draws, new)
        if self._codebook is not None:  # The user predicts, and reports the outcome.
            self._codebook.quantise(draws)


@entry
@lean
def _list_unmeasured(history: _History, draws: Draws, new: Draws) -> None:
    count, taps = 0, history.kept.shape[1]
    for k in range(draws.count[0]):
        link, latest = draws.link[k], (draws.slot[k] - history.delay_slots) // history.period_slots
        for number in range(latest - taps + 1, latest + 1):
            if history.kept[link, number % taps] != number:
                history.kept[link, number % taps] = number
                new.link[count], new.slot[count] = link, number * history.period_slots
                count += 1
    new.count[0] = count


@entry
@lean
def _predict(history: _History, draws: Draws, new: Draws) -> None:
    """Keep the new measurements, and weigh each listed link's latest."""
    values, period = history.values, history.period_slots
    _, taps, _, antennas = values.shape
    for k in range(new.count[0]):
        place = new.slot[k] // period % taps
        for part in range(2):
            for a in range(antennas):
                values[new.link[k], place, part, a] = new.planes[part, k * antennas + a]
    for k in range(draws.count[0]):
        link, arrived = draws.link[k], draws.slot[k] - history.delay_slots
        grade, phase, latest = history.grade[link], arrived % period, arrived // period % taps
        for part in range(2):
            for a in range(antennas):
                total = 0.0
                for tap in range(taps):  # A negative place counts from the end.
                    total += (
                        history.weights[grade, phase, tap] * values[link, latest - tap, part, a]
                    )
                draws.planes[part, k * antennas + a] = total
