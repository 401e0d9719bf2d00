"""Finding where a criterion stops being met, in few runs.

A few drops climb a coarse ladder until the criterion is missed twice running, and bisect the step
after the last value that met it. All the drops then confirm the place, and go outwards until the
criterion is surely met on one side and surely missed on the other. The search is a generator: it
yields each rung and number of drops that it needs, and is sent the margin there.
"""

from collections.abc import Generator
from dataclasses import dataclass

from netmimo.studies.capacity.axis import Axis
from netmimo.studies.capacity.criterion import Margin

PILOT_DROPS = 2
_MISSES_TO_STOP = 2
Probe = tuple[int, int]


@dataclass(frozen=True)
class Edges:
    """The last rungs that meet the criterion surely, on average, and possibly. Each is one below
    the lowest rung if none does."""

    sure: int
    mean: int
    possible: int


def search(axis: Axis, drops: int) -> Generator[Probe, Margin, Edges]:
    rungs, pilot = axis.rungs, min(PILOT_DROPS, drops)
    margins: dict[Probe, Margin] = {}

    def meets(rung: int, count: int, side: int = 0) -> Generator[Probe, Margin, bool]:
        if (rung, count) not in margins:
            margins[rung, count] = yield rung, count
        return margins[rung, count].at(side) >= 0

    def last_met(
        among: range, start: int, count: int, side: int = 0, stride: int = 1
    ) -> Generator[Probe, Margin, int]:
        """Steps double until the edge is passed, and then the gap is halved."""
        met, missed, rung = among.start - 1, among.stop, start
        while missed - met > 1:
            rung = min(max(rung, met + 1), missed - 1)
            if (yield from meets(rung, count, side)):
                met = rung
            else:
                missed = rung
            if not stride or (met in among and missed in among):
                rung = (met + missed) // 2
            else:
                rung += stride if rung == met else -stride
                stride *= 2
        return met

    # Few users are quick to run. A light load is not, so loads start in the middle.
    marks = axis.landmarks
    top = 0 if axis.whole else len(marks) // 2
    while top >= 0 and not (yield from meets(marks[top], pilot)):
        top -= 1
    for at in range(top + 1, len(marks)):
        if at - top <= _MISSES_TO_STOP and (yield from meets(marks[at], pilot)):
            top = at
    guess = marks[max(top, 0)]
    if 0 <= top < len(marks) - 1:
        step = range(guess + 1, marks[top + 1])
        guess = yield from last_met(step, (guess + step.stop) // 2, pilot, stride=0)

    while True:
        mean = possible = yield from last_met(rungs, guess, drops)
        if drops > 1:
            possible = yield from last_met(range(mean + 1, rungs.stop), mean + 1, drops, 1)
        # A miss may be a dip, as where a cell has as many users as antennas.
        for rung in (possible + 2, *[mark for mark in marks if mark > possible + 1][:1]):
            if rung in rungs and (yield from meets(rung, pilot)):
                yield from meets(rung, drops)
        met = [rung for (rung, count), m in margins.items() if count == drops and m.mean >= 0]
        if (guess := max(met, default=mean)) == mean:
            break

    # These change no figure. They are for the warning that the criterion is not monotone.
    for rung in [rung for (rung, _), m in margins.items() if rung < mean and m.mean < 0]:
        yield from meets(rung, drops)
    if axis.own_rung > max(margins)[0] and (yield from meets(axis.own_rung, pilot)):
        yield from meets(axis.own_rung, drops)

    if drops == 1:
        return Edges(rungs[0] - 1, mean, rungs[-1])
    sure = yield from last_met(range(rungs[0], mean + 1), mean, drops, -1)
    return Edges(sure, mean, possible)
