"""Keys without effect in a sweep, each said once however many runs share it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from netmimo.check.idle.notices import idle_warnings
from netmimo.check.idle.rules import changed_keys
from netmimo.studies.sweeps.point import Point

_MOST_NAMED = 8


def is_on_an_idle_key(warning: str) -> bool:
    return warning.partition(" ")[2].startswith("has no effect ")


def sweep_warnings(every_point: list[Point], vary: Iterable[str], rivals: int) -> list[str]:
    """A key that is given to all policies, and matters to one of them, has done its job."""
    varied = [key for keys in vary for key in keys.split(",")]
    where: defaultdict[str, list[Point]] = defaultdict(list)
    for first in range(0, len(every_point), rivals):
        group = every_point[first : first + rivals]
        idle = [{each.key for each in point.idle_keys} for point in group]
        for point in group:
            aimed = [f"{key.lower()}." for key in (*varied, *point.entrant.settings)]
            worth_saying = []
            for each in point.idle_keys:
                if f"{each.key}.".startswith(tuple(aimed)):  # even at the preset's own value
                    worth_saying.append(replace(each, inherited=False))
                elif all(
                    each.key in keys or not _has(other, each.key)
                    for other, keys in zip(group, idle, strict=True)
                ):
                    worth_saying.append(each)
            for text in idle_warnings(worth_saying):
                where[text].append(point)

    by_key: defaultdict[str, list[str]] = defaultdict(list)
    for text in where:
        by_key[text.partition(" ")[0]].append(text)
    warnings = []
    for key, texts in by_key.items():
        points = [point for text in texts for point in where[text]]
        text = texts[0]
        if len(texts) > 1:
            names = dict.fromkeys(point.entrant.label for point in points)
            text = f"{key} has no effect under {', '.join(names)}" if len(names) > 1 else text
        everywhere = len(points) == sum(_has(point, key) for point in every_point)
        warnings.append(text if everywhere else f"{text} (at {_some(points)})")
    return warnings + [
        f"{key} has no effect in a sweep, which keeps only each run's averages"
        for key in dict.fromkeys(
            key
            for point in every_point
            for key, _, _ in changed_keys(point.scenario.output, "output.")
        )
    ]


def _has(point: Point, key: str) -> bool:
    """Whether the point sets the key. An option goes only to the policies that have it."""
    if key.startswith("policy.options."):
        return key.removeprefix("policy.options.") in point.scenario.policy.options
    return any(f"{key}.".startswith(f"{name}.") for name, _, _ in changed_keys(point.scenario))


def _some(points: list[Point]) -> str:
    more = len(points) - _MOST_NAMED
    named = "; ".join(point.label[:100] for point in points[:_MOST_NAMED])
    return f"{named}; and {more:,} more" if more > 0 else named
