"""A sweep laid out as runs: policies × values of scenario keys × seeds, all checked at once."""

import itertools
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from netmimo.arguments import require
from netmimo.check.estimate import duration
from netmimo.engine.roles import Roles
from netmimo.errors import InputError
from netmimo.scenario.file_keys import ReplaySource
from netmimo.scenario.held_files import sha256_of
from netmimo.scenario.loader import hold_files, pin_replay, require_embedded, with_settings
from netmimo.scenario.schema import Scenario
from netmimo.studies.sweeps.entrants import Entrant, PolicyChoice, read_entrant
from netmimo.studies.sweeps.idle_keys import sweep_warnings
from netmimo.studies.sweeps.point import Point, point_label, value_text

DEFAULT_SEEDS = 5
MAX_RUNS = 100_000


@dataclass(frozen=True)
class Run:
    point: Point
    seed: int

    @property
    def scenario(self) -> Scenario:
        return self.point.scenario.model_copy(update={"seed": self.seed})

    @property
    def label(self) -> str:
        return f"{self.point.label}, seed {self.seed}"


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    vary: dict[str, list[Any]]
    seeds: list[int]
    policies: list[str]
    reference: str
    """The policy that the others are paired with."""
    points: list[Point]
    warnings: tuple[str, ...] = ()
    """On keys without effect."""

    @property
    def slow(self) -> str | None:
        """The announcement of a sweep whose runs are slow."""
        known = [(point.estimate, point) for point in self.points if point.estimate]
        slow = [(estimate, point) for estimate, point in known if estimate.slow]
        if not slow:
            return None
        estimate, point = max(slow, key=lambda pair: pair[0].run_s)
        total_s = len(self.seeds) * sum(estimate.run_s for estimate, _ in known)
        return (
            f"{point.label}: {estimate.slow}. All the runs together take about "
            f"{duration(total_s)} of one core."
        )

    @property
    def runs(self) -> list[Run]:
        """Seed by seed, so that an unfinished sweep has drops of every point."""
        return [Run(point, seed) for seed in self.seeds for point in self.points]


def plan_sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | Iterable[int] = DEFAULT_SEEDS,
    policies: Sequence[PolicyChoice] | PolicyChoice = (),
    *,
    against: str | None = None,
    local_files: bool = False,
    max_runs: int = MAX_RUNS,
    check: bool = True,
) -> Plan:
    """Raises InputError, naming the point, unless every point can run.

    A number of `seeds` counts up from the scenario's. Keys joined by commas move together.
    Without `local_files` no path is opened, so the arguments may come from a request.
    `check=False` lays out again, quickly and without warnings, a sweep that has been checked.
    """
    axes = _read_axes(vary or {})
    choices = [policies] if isinstance(policies, str | os.PathLike | type) else list(policies)
    if "policy.name" in axes and choices:
        raise InputError("give policies, or vary policy.name, not both")
    choices = axes.pop("policy.name", choices) or [scenario.policy.name]
    points_wanted = len(choices) * math.prod(map(len, axes.values()))
    seed_list = _read_seeds(seeds, scenario.seed, points_wanted, max_runs)

    entrants = [read_entrant(choice, local_files) for choice in choices]
    labels = [entrant.label for entrant in entrants]
    _require_distinct("policies", labels)
    if against is not None and against not in labels:
        raise InputError(f"against: {against!r} is not among the policies: {', '.join(labels)}")
    own = scenario.policy.name if scenario.policy.name in labels else labels[0]

    scenario = _self_contained(scenario, local_files)
    known_options = {option for entrant in entrants for option in entrant.policy.option_defaults}
    points = [
        _make_point(
            scenario,
            entrant,
            dict(zip(axes, values, strict=True)),
            seed_list[0],
            known_options,
            local_files,
        )
        for values in itertools.product(*axes.values())
        for entrant in entrants
    ]
    hashes: dict[tuple[str | None, ...], str] = {}

    def hashed_once(source: ReplaySource) -> str:
        origin = source.file, source.content_base64
        return hashes.get(origin) or hashes.setdefault(origin, sha256_of(source))

    points = [replace(each, scenario=pin_replay(each.scenario, hashed_once)) for each in points]
    plan = Plan(pin_replay(scenario, hashed_once), axes, seed_list, labels, against or own, points)
    if not check:
        return plan
    plan = replace(plan, points=list(_checked(points, seed_list)))
    return replace(plan, warnings=tuple(sweep_warnings(plan.points, axes, len(labels))))


def _make_point(
    base: Scenario,
    entrant: Entrant,
    values: dict[str, Any],
    seed: int,
    known_options: set[str],
    local_files: bool,
) -> Point:
    settings = {key: value for keys, value in values.items() for key in keys.split(",")}
    with _naming(point_label(entrant.label, values)):
        if both := sorted(settings.keys() & {key.lower() for key in entrant.settings}):
            raise InputError.at(both[0], "is varied, so the policy cannot also set it")
        shared = with_settings(base, {**settings, "seed": seed})
        if shared.policy.name != base.policy.name:
            raise InputError.at("policy.name", "can only be varied by itself")
        # An option goes to the policies that have it. If none does, validation says so.
        others = known_options - entrant.policy.option_defaults.keys()
        options = {key: value for key, value in shared.policy.options.items() if key not in others}
        scenario = with_settings(shared, {"policy.options": options, **entrant.settings})
        scenario = _self_contained(scenario, local_files)
    return Point(entrant, values, scenario)


def _checked(points: list[Point], seeds: list[int]) -> Iterator[Point]:
    roles, tried = None, set()
    for point in points:
        entrant, settings = point.entrant, point.scenario.policy
        policy = entrant.policy if entrant.code else None
        with _naming(point.label):
            roles = Roles(point.scenario, policy, like=roles)
            if entrant.label not in tried:
                tried.add(entrant.label)
                roles.try_policy()
        # These hang on which station each user joins, which may change from drop to drop.
        if settings.start_from or settings.name == "queue-aware-joint":
            for run in (Run(point, seed) for seed in seeds[1:]):
                with _naming(run.label):
                    Roles(run.scenario, policy, like=roles)
        yield replace(point, idle_keys=tuple(roles.idle_keys), estimate=roles.estimate)


@contextmanager
def _naming(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        located = InputError(f"{label[:300]}: {error}")
        located.problems = error.problems
        raise located from None


def _self_contained(scenario: Scenario, local_files: bool) -> Scenario:
    if not local_files:
        require_embedded(scenario)
    return hold_files(scenario)


def _read_axes(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    axes = {}
    names = ["".join(str(name).lower().split()) for name in vary]
    keys = [key for name in names for key in name.split(",")]
    _require_distinct("varied keys", keys)
    if "seed" in keys:
        raise InputError.at("seed", "cannot be varied like other keys; give the seeds instead")
    for name, given in zip(names, vary.values(), strict=True):
        scalar = getattr(given, "shape", None) == ()
        if scalar or isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
            raise InputError.at(name, "should have a list of values to vary over")
        values = list(itertools.islice(given, MAX_RUNS + 1))
        if not values:
            raise InputError.at(name, "has no values to vary over")
        try:
            axes[name] = json.loads(json.dumps(values, default=_plain))
        except (TypeError, ValueError) as error:
            raise InputError.at(name, f"values should be plain data: {error}") from None
        whole = (int(v) if isinstance(v, float) and v.is_integer() else v for v in axes[name])
        _require_distinct(name, [value_text(value) for value in whole])
    return axes


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value)


def _read_seeds(seeds: int | Iterable[int], first: int, points: int, max_runs: int) -> list[int]:
    try:
        given = seeds if isinstance(seeds, Iterable) else range(first, first + seeds)
        chosen = [require("each seed", seed, int) for seed in itertools.islice(given, max_runs + 1)]
    except TypeError:
        raise InputError.at("seeds", "should be a count, or a list of whole numbers") from None
    if not chosen:
        raise InputError.at("seeds", "there should be at least one")
    if points * len(chosen) > max_runs:
        raise InputError(f"{points:,} points × the seeds is over the limit of {max_runs:,} runs")
    if not 0 <= min(chosen) <= max(chosen) < 2**63:
        raise InputError.at("seeds", "should be from 0 to 2^63 - 1")
    # A repeated drop would narrow the confidence intervals for nothing.
    _require_distinct("seeds", [str(seed) for seed in chosen])
    return chosen


def _require_distinct(what: str, texts: list[str]) -> None:
    seen = set()
    for text in texts:
        if text in seen:
            raise InputError(f"{what}: {text[:100]} is given twice")
        seen.add(text)
