"""The quick form of `python -m benchmarks.properties`."""

from collections import Counter

import pytest

from benchmarks.properties import keys, laws
from benchmarks.properties.case import Case
from benchmarks.properties.draws import LONG_SLOTS, draw, scenario_of
from benchmarks.properties.search import PROPERTIES, failures
from netmimo.policies.registry import BUILT_IN, find_policy
from netmimo.scenario.problems import section_under
from netmimo.scenario.schema import Scenario, Source

SEEDS = range(len(BUILT_IN), 2 * len(BUILT_IN))  # A short run of each policy.
# Few drawn scenarios have a bound, so the one long run is chosen.
LONG = {"network.cells": 2, "slots": LONG_SLOTS, "output.samples": 5}
LONG_NR = LONG | {"network.cells": 1, "network.users_per_cell": 2, "link.model": "nr"}


def schema_keys(model, prefix=""):
    """A key that all kinds of file share counts once."""
    for name in model.model_fields:
        if inner := section_under(model, name):
            yield from schema_keys(inner, f"{prefix}{name}.")
        yield key_name(model, prefix, name)


def given_keys(section, prefix=""):
    for name in section.model_fields_set:
        value = getattr(section, name)
        for item in value if isinstance(value, list) else [value]:
            if hasattr(item, "model_fields_set"):
                yield from given_keys(item, f"{prefix}{name}.")
        yield key_name(type(section), prefix, name)


def key_name(model, prefix, name):
    if issubclass(model, Source):
        owner = [each for each in model.__mro__ if name in getattr(each, "model_fields", ())][-1]
        return f"{owner.__name__}.{name}"
    return prefix + name


@pytest.mark.slow
def test_every_key_and_every_option_is_drawn():
    missing = set(schema_keys(Scenario))
    missing |= {option for name in BUILT_IN for option in find_policy(name).option_defaults}
    for seed in range(1000):
        scenario = scenario_of(draw(seed))
        missing -= {*given_keys(scenario), *scenario.policy.options}
        if not missing:
            return
    pytest.fail(f"add {sorted(missing)} to benchmarks/properties/draws.py")


@pytest.mark.slow
def test_every_property_holds_in_drawn_scenarios():
    applied = Counter()
    found = {seed: failures(draw(seed), applied, most_keys=2) for seed in SEEDS}
    assert failures(LONG, applied) == failures(LONG_NR, applied) == []
    assert {seed: texts for seed, texts in found.items() if texts} == {}
    assert all(applied[check.__name__] for check in PROPERTIES), applied


SMALL = {"network.cells": 2, "slots": 200}


@pytest.mark.parametrize(
    ("law", "wrong"),
    [
        (laws.numbers_are_finite, {"mean_cost": float("nan")}),
        (laws.littles_law_holds, {"mean_queue_packets": 3.0}),
        (laws.a_resumed_run_is_the_same, {"digest": "0"}),
    ],
)
def test_a_wrong_figure_is_caught(law, wrong):
    case = Case(SMALL)
    law(case)
    case.result = case.result.model_copy(update=wrong)
    with pytest.raises((AssertionError, ValueError)):
        law(case)


def test_an_idle_key_that_is_not_reported_is_caught():
    case = Case(SMALL | {"channel.shadowing": False})
    assert keys.other_keys_change_the_run(case)
    case.roles.idle_keys = []
    with pytest.raises(AssertionError, match="shadowing"):
        keys.other_keys_change_the_run(case)
