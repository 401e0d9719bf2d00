"""Policies as people first write them: each works, or is told what is wrong."""

import pickle
import pydoc
from pathlib import Path

import numpy as np
import pytest

import netmimo
from docs.make_policy_reference import CLASSES, page
from netmimo import Needs, Policy, PolicyError, Update
from netmimo.engine.roles import Roles
from netmimo.policies.builtin.queue_aware import QueueAware
from netmimo.policies.interface.reference import entries
from netmimo.policies.registry import find_policy, load_policy_file
from tests.helpers import engine, scenario

PAPER = {"network.cells": 19, "slots": 200}


def mistake(name):
    return load_policy_file(f"{Path(__file__).with_name('mistakes.py')}:{name}")


def policy(parent=Policy, **members):
    return type("Mine", (parent,), {"trial": False, **members})


def needing(**flags):
    return classmethod(lambda cls, setup: Needs(**flags))


def run(kind, settings=None):
    return netmimo.run(scenario({"slots": 60} | (settings or {})), policy=kind)


@pytest.fixture(scope="module")
def plain():
    """Every case follows this run, which has fixed the kernels' types."""
    return run(policy(), PAPER)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    "name", ["IntegerPriority", "FortranChannel", "NoSuper", "ListInMemory", "NeedsAsMethod"]
)
def test_a_harmless_slip_gives_the_plain_result(plain, name):
    result = run(mistake(name), PAPER)

    assert (result.digest, result.warnings) == (plain.digest, plain.warnings)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("TripledLevels", r"view.level is read-only.*mistakes.py, line \d+: view.level \*= 3"),
        ("LearnsWithoutNeeds", "slot 0: RuntimeError: learn was called"),
    ],
)
def test_an_error_names_the_cause(plain, name, text):
    with pytest.raises(PolicyError, match=text):
        run(mistake(name), PAPER)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Misspelt", "Misspelt.priority is never used; did you mean 'priorities'?"),
        ("TinyPriorities", "priorities"),
        ("FixedPower", "price of power"),
    ],
)
def test_a_warning_names_the_cause(plain, name, text):
    assert text in " ".join(run(mistake(name), PAPER | {"slots": 1000}).warnings)


def test_check_warns_of_a_misspelling_and_not_of_a_helper():
    class Helped(Policy):
        power, learning_rate = 2, 0.1

        def precoder(self, view):
            return view.zero_forcing()

        def print_pattern(self): ...

        def powers(self, view, interference):
            self.precoder(view)

    assert "did you mean" in Roles(scenario(), mistake("Misspelt")).warnings[0]
    assert "'option_defaults'" in Roles(scenario(), policy(options_default={})).warnings[0]
    assert Roles(scenario(), Helped).warnings == []


def write_alias(self, view, power_w, outcome):
    mine = outcome.rate_nats[:3]
    mine[view.users[0]] = view.level[0]


def write_item(self, view, power_w, outcome):
    self.setup.clusters.member_user[view.users] = view.level


@pytest.mark.parametrize(
    ("learn", "name"),
    [
        (write_alias, "outcome.rate_nats"),
        (write_item, "setup.clusters.member_user"),
        (lambda self, view, *_: np.add(view.level, 1, out=view.member), "view.member"),
        (lambda self, view, *_: self.setup.queue_cost.sort(), "setup.queue_cost"),
        (lambda self, view, *_: self.setup.links.station.fill(99), "setup.links.station"),
        (lambda self, view, power_w, _: power_w.fill(0), "power_w"),
        (lambda self, view, *_: self.setup.clusters.index.clear(), "dict"),
    ],
)
def test_a_write_to_an_input_names_it(learn, name):
    with pytest.raises(PolicyError, match=f"{name} is read-only.*test_mistakes.py, line"):
        run(policy(learn=learn))


def test_no_array_that_a_policy_can_reach_is_writable():
    def arrays(value):
        if isinstance(value, np.ndarray):
            yield value
        elif hasattr(value, "__dataclass_fields__"):
            for name in dir(value):
                if not name.startswith("_"):
                    yield from arrays(getattr(value, name))

    roles = Roles(netmimo.load_scenario("city", ["policy.name=fca"]))

    found = [*arrays(roles.setup), *arrays(roles.needs)]
    assert len(found) > 25
    assert not any(array.flags.writeable for array in found)
    assert pickle.loads(pickle.dumps(roles.setup)).clusters.index == roles.setup.clusters.index


def table(self):
    return [0, 0]


@pytest.mark.parametrize(
    ("members", "text"),
    [
        ({"learn": lambda *_: 0.5}, "learn should return None or an Update"),
        ({"learn": lambda *_: Update([0.5], [1])}, "Update.entries from learn should hold whole"),
        ({"learn": lambda *_: Update([True], [1])}, "not True and False"),
        ({"learn": lambda *_: Update([[0, 1]], [[1, 1]])}, "flat list"),
        ({"learn": lambda *_: Update([2], [1])}, "from 0 to 1"),
        ({"adapt": lambda *_: Update([0], [1j])}, "slot 49.*values from adapt should be real"),
        ({"pattern": lambda *_: None}, "pattern should return"),
        ({"pattern": lambda *_: [[0.5], [1, 2]]}, "should hold whole numbers"),
        ({"initial_table": lambda _: None}, "initial_table should be an array"),
        ({"potentials": lambda *_: np.zeros(3)}, "potentials has the shape"),
        ({"needs": classmethod(lambda *_: None)}, "needs should return netmimo.Needs"),
        ({"needs": needing(outcome=True)}, "'outcome'.*test_mistakes.py, line"),
        ({"needs": needing(queues="no")}, "Needs.queues should be True or False"),
        ({"needs": needing(subbands=0)}, "Needs.subbands should be at least 1"),
        ({"needs": needing(bulletin_slots=2.5)}, "Needs.bulletin_slots should be a whole"),
        ({"needs": needing(budget_share=np.nan)}, "Needs.budget_share should be a finite"),
        ({"needs": needing(subband_of_station=[0, 1])}, "Needs.subband_of_station has the shape"),
        ({"needs": needing(subband_of_station=[1] * 7)}, "should be from 0 to"),
        ({"needs": needing(at_controller=["age"])}, "Needs.at_controller should list"),
        ({"priorities": lambda _, view: view.oldest_age_s}, r"Needs\(oldest_age_s=True\)"),
        ({"pattern": lambda _, view: view.backlog_bits}, r"at_controller=\('backlog_bits',\)"),
        ({"__init__": lambda self, _: self.memory.update(a="b")}, r"self.memory\['a'\] should"),
        ({"__init__": lambda self, _: self.user_memory.update(a=[1])}, "each of the 7 users"),
        ({"learn": lambda self, *_: self.user_memory.update(a=1)}, "made in __init__"),
        ({"parent": QueueAware, "__init__": lambda *_: None}, r"call super\(\).__init__"),
    ],
)
def test_what_cannot_be_converted_is_refused_by_name(members, text):
    with pytest.raises(PolicyError, match=text):
        run(policy(**{"initial_table": table} | members))


def test_what_can_be_converted_is():
    loose = policy(
        initial_table=table,
        needs=needing(bulletin_slots=2.0, queues=1),
        pattern=lambda *_: [0.0, 1, 2, 3, 4, 5, 6],
        learn=lambda *_: (0, 3),
        adapt=lambda *_: Update([1.0], np.float32([4])),
    )

    saved = engine(policy=loose, slots=2).checkpoint().controller

    assert (saved["table"].tolist(), saved["previous"].tolist()) == ([3, 4], list(range(7)))


@pytest.mark.parametrize(
    ("flags", "calls"),
    [({}, (100, 4)), ({"outcomes": False}, (0, 4)), ({"bulletin_slots": 0}, (100, 0))],
)
def test_overriding_is_enough_unless_needs_says_no(flags, calls):
    learned, adapted = [], []
    counting = policy(
        needs=needing(**flags),
        learn=lambda *_: learned.append(1),
        adapt=lambda *_: adapted.append(1),
    )

    run(counting, {"slots": 100})

    assert (len(learned), len(adapted)) == calls  # Two bulletins, at two roles.


def test_the_reference_is_current_and_help_shows_it(pytestconfig):
    written = pytestconfig.rootpath / "docs/policy-reference.md"
    assert written.read_text(encoding="utf-8") == page()
    for cls in CLASSES:
        assert getattr(netmimo, cls.__name__) is cls
        shown = " ".join(pydoc.render_doc(cls, renderer=pydoc.plaintext).replace("|", "").split())
        for name, kind, shape, meaning in entries(cls):
            assert meaning, name
            assert shape or not kind.startswith(("Ints", "Floats", "Complexes")), name
            assert meaning.replace("|", "") in shown


def test_state_for_users_that_is_made_too_late_is_refused_at_once():
    class Late(netmimo.Policy):
        trial = False

        def learn(self, view, power_w, outcome):
            self.user_memory.setdefault("count", np.zeros(7))[view.users] += 1

    with pytest.raises(netmimo.PolicyError, match=r"at slot [01]: .*should be made in __init__"):
        netmimo.run(scenario(), policy=Late)


def test_state_learned_by_a_class_starts_the_same_policy_by_name(tmp_path):
    heir = type("Heir", (find_policy("queue-aware"),), {"trial": False})
    netmimo.run(scenario({"slots": 20}), policy=heir).save_learned(path := tmp_path / "state.npz")

    result = netmimo.run(scenario({"slots": 2, "policy.start_from": str(path)}))

    assert any("learned by 'local:Heir'" in warning for warning in result.warnings)
