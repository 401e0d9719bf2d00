"""How a figure is declared. `figures.py` holds the declarations."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import reduce
from operator import truediv
from typing import Literal

from netmimo.arrays import Floats
from netmimo.results.record import Record, Spread
from netmimo.results.totals import Amount, Group, Totals

Subject = Literal["air", "blocks", "packets", "queues", "delays", "deadlines"]
"""What a figure measures, which decides when it is missing or misleads.

- `air`: exists in every run, and keeps its interval while a backlog grows.
- `blocks`: likewise, but only under the NR link.
- `packets`: means nothing under full buffers, and has no interval while a backlog grows. So do:
- `queues`: which grows with an unstable run's length, unless it is a share;
- `delays`: which is null while a backlog grows or packets are stuck;
- `deadlines`: which needs a delay budget.
"""
Better = Literal["higher", "lower"]


@dataclass(frozen=True)
class Unit:
    symbol: str
    printed: str = ""  # the multiple that people read, if another
    scale: float = 1  # from the unit to that multiple
    bounded: bool = False  # from 0 to 1


SHARE = Unit("", "%", 100, bounded=True)
INDEX = Unit("", bounded=True)
NUMBER = Unit("")
SECONDS = Unit("s", "ms", 1e3)
BPS = Unit("b/s", "Mb/s", 1e-6)
DB = Unit("dB")


@dataclass(frozen=True)
class Figure:
    title: str
    unit: Unit = NUMBER
    form: str = ".3g"
    """How the terminal prints it, in the unit's printed multiple."""
    _: KW_ONLY
    better: Better | None = None
    of: Subject = "air"
    label: str = ""
    """For the terminal, if the title is too long."""
    note: str = ""
    """What follows the number there, such as "of packets"."""
    summary: bool | tuple[str, ...] = True
    """Whether the terminal and the dashboard show it unasked. For a spread, which of its parts
    the dashboard compares."""

    ratio: Callable[[Totals], tuple[Amount, ...]] | None = None
    """A numerator, and what it is divided by. It gives the value and, if `tally.BATCHED` has its
    totals, the interval."""
    spread_of: str | None = None
    """The field of `UserResult` of which this is the spread. Sweeps pool it over their drops."""
    value: Callable[[Group], float | Spread | None] | None = None
    """Any other way to the value. It wins over `ratio`, which then gives only the interval."""
    quick: bool = False
    """The ratio does not share the queues' long memory, so its interval can be narrower."""
    drift: float | None = None
    """A run warns if the ratio changes between its halves by more than this share."""

    @property
    def needs_packets(self) -> bool:
        return self.of not in ("air", "blocks")

    @property
    def grows(self) -> bool:
        """With the length of a run that is not stable."""
        return self.of == "queues" and not self.unit.bounded

    def of_group(self, group: Group) -> float | Spread | None:
        if self.value:
            return self.value(group)
        if self.spread_of:
            values = group.each(self.spread_of)
            return Spread.of(values) if values.size else None
        return None if self.of == "delays" and not group.has_delay else self.of_totals(group.totals)

    def of_totals(self, totals: Totals) -> float | None:
        """Null over a denominator of zero, or if a total was not measured."""
        assert self.ratio, f"{self.title} needs a ratio, a spread_of or a value"
        above, *below = map(float, self.ratio(totals))
        found = reduce(truediv, below, above) if all(below) else math.nan
        return None if math.isnan(found) else found

    def by_batch(self, totals: Totals) -> tuple[Floats, Floats]:
        """Each batch's part of the numerator and of the denominator."""
        assert self.ratio, f"{self.title} has no ratio"
        above, *below = self.ratio(totals)
        return above, math.prod(below, start=totals.slots * 0 + 1)


def declared_in(model: type[Record]) -> dict[str, Figure]:
    """The figures with which a record's fields are annotated, in their order."""
    fields = model.model_fields.items()
    return {name: f for name, field in fields for f in field.metadata if isinstance(f, Figure)}
