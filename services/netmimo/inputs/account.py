"""The account of a file: every column or variable, with what it was taken for."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

_UNUSED = "unused"
_LONGEST_RUN = 8
_MOST_SHOWN = 500


@dataclass(frozen=True)
class Account:
    key: str  # The file's place in the scenario.
    file: str
    facts: tuple[str, ...]
    uses: tuple[tuple[str, str | None], ...]  # Each name, with None if it is unused.

    @property
    def note(self) -> str:
        """All of it in one line."""
        uses = [
            f"{use}: {names}" if use == _UNUSED else f"{use} from {names}"
            for use, names in by_use(self.uses)
        ]
        return f"{self.key}: {self.file}: {'; '.join([*self.facts, *uses])}"


def by_use(uses: Iterable[tuple[str, str | None]]) -> list[tuple[str, str]]:
    """Each use with the names that have it, and the unused last."""
    names: dict[str, list[str]] = {}
    for name, use in sorted(uses, key=lambda pair: pair[1] is None):
        names.setdefault(use or _UNUSED, []).append(name)
    return [(use, every(each)) for use, each in names.items()]


def every(names: Iterable[str], remarks: dict[str, str] | None = None) -> str:
    """All the names. A long series that only counts is given by its ends, and so hides no other."""
    series: dict[str, list[str]] = {}
    for name in names:
        series.setdefault(re.sub(r"[0-9]{1,9}", "0", name), []).append(name)

    def shown(name: str) -> str:
        return f"{name[:300]!r} {(remarks or {}).get(name, '')}".rstrip()

    parts = []
    for run in series.values():
        if len(run) > _LONGEST_RUN and _has_no_gap(run):
            ends = (shown(end(run, key=_numbers)) for end in (min, max))
            parts.append(" to ".join(ends))
        else:
            parts += map(shown, run)
    more = f" and {len(parts) - _MOST_SHOWN:,} more" if len(parts) > _MOST_SHOWN else ""
    return ", ".join(parts[:_MOST_SHOWN]) + more


def _numbers(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"[0-9]{1,9}", name)]


def _has_no_gap(run: list[str]) -> bool:
    places = zip(*map(_numbers, run), strict=True)
    spanned: int = math.prod(max(place) - min(place) + 1 for place in places)
    return spanned == len(set(run)) == len(run)
