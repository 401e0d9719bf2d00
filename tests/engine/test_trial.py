"""State for each user, and the trial that holds a plug-in to the rules of many managers."""

import numpy as np
import pytest

import netmimo
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.engine.trial.verdict import Verdict, judge_by_trial
from netmimo.policies.registry import BUILT_IN, find_policy, load_policy_file
from netmimo.results.checkpoint import Checkpoint
from tests.helpers import engine, scenario

BUSY = {"traffic.packets_per_s": 60, "slots": 100}


class Moving(netmimo.Policy):
    def pattern(self, view):
        size = self.setup.clusters.size
        return view.cheapest(-(size**2) * self.random(view.slot).random(size.size))


class Replacing(Moving):
    """Whole-array arithmetic, which spoils the rows of users that it does not serve."""

    def __init__(self, setup):
        super().__init__(setup)
        self.user_memory = {"mean": [1.0] * 7, "served": np.zeros((7, 2), dtype=np.int16)}

    def priorities(self, view):
        self.scratch = view.level / self.user_memory["mean"]
        return self.scratch

    def learn(self, view, power_w, outcome):
        self.user_memory["mean"] = 0.9 * self.user_memory["mean"] + 0.1 * outcome.rate_nats
        self.user_memory["served"][:, 0] += power_w > 0


class Normalising(Moving):
    def priorities(self, view):
        return view.level / max(view.level.max(), 1)


class Transposed(Moving):
    def __init__(self, setup):
        super().__init__(setup)
        self.memory["sum"] = np.zeros((2, 7))

    def learn(self, view, power_w, outcome):
        self.memory["sum"][0, view.users] += outcome.rate_nats[view.users]


class Sharing(netmimo.Policy):
    boost = np.ones(7)

    def pattern(self, view):
        self.boost[:] = 1 + view.level
        return super().pattern(view)

    def priorities(self, view):
        return self.boost * view.level


class Unseeded(netmimo.Policy):
    def priorities(self, view):
        return view.level * np.random.random(7)


class Counting(netmimo.Policy):
    """Its state changes no decision within the trial."""

    count = 0

    def priorities(self, view):
        self.count += 1
        self.scratch = view.level * (1 + self.count // 1000)
        return self.scratch


class Widening(netmimo.Policy):
    def __init__(self, setup):
        super().__init__(setup)
        self.memory["slot"] = 0

    def pattern(self, view):
        self.memory["slot"] = view.slot / 2
        return super().pattern(view)


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("policy", "text", "refused"),
    [
        (Normalising, "rows of its own users", True),
        (Transposed, "self.memory['sum'] differently", True),
        (Sharing, "share Sharing.boost", True),
        (Unseeded, "self.random(view.slot)", False),
        (Counting, "keeps state in self.count, which", False),
        (Widening, "self.memory['slot'] began as int64", False),
    ],
)
def test_what_would_break_on_the_services_is_named_locally(policy, text, refused):
    local = engine(BUSY, policy)

    assert text in local.run(Callbacks()).warnings[0]
    assert bool(local.verdict.refusal) == refused


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_policy_passes_as_a_plug_in(name):
    heir = type("Heir", (find_policy(name),), {})

    assert (
        judge_by_trial(Roles(scenario(BUSY | {"network.max_cluster_size": 2}), heir)) == Verdict()
    )


@pytest.mark.slow
def test_the_examples_and_replaced_arrays_pass(pytestconfig):
    files = (pytestconfig.rootpath / "examples/plugin").glob("*.py")
    for policy in (Replacing, *map(load_policy_file, files)):
        assert judge_by_trial(Roles(scenario(BUSY), policy)) == Verdict()


def test_the_trial_leaves_no_trace(tmp_path, capfd):
    slots = []

    class Logging(netmimo.Policy):
        def priorities(self, view):
            slots.append(view.slot)
            print(view.slot)
            if view.slot == 30:
                with (tmp_path / "log").open("a") as file:
                    file.write("once")
            return view.level

    netmimo.run(scenario(BUSY), policy=Logging)

    assert slots == list(range(100)) == list(map(int, capfd.readouterr().out.split()))
    assert (tmp_path / "log").read_text() == "once"


@pytest.mark.slow
def test_users_state_passes_through_checkpoints_and_learned_state(tmp_path):
    whole = netmimo.run(scenario(BUSY), policy=Replacing)
    saved = Checkpoint.from_bytes(engine(BUSY, Replacing, slots=37).checkpoint().to_bytes())

    resumed = LocalEngine(Roles(scenario(BUSY), Replacing), saved)

    assert resumed.run(Callbacks()).digest == whole.digest
    assert whole.signalling["bsc_to_cm"].bytes_per_slot == 7 * (8 + 2 * 2)
    whole.save_learned(tmp_path / "state.npz")
    warm = engine(BUSY | {"policy.start_from.file": str(tmp_path / "state.npz")}, Replacing)
    np.testing.assert_equal(warm.manager.policy.user_memory, resumed.manager.policy.user_memory)


def test_the_controller_reads_users_state_and_cannot_change_it():
    class Meddling(Replacing):
        def pattern(self, view):
            self.user_memory["mean"][self.user_memory["served"][:, 0] > 2] = 5
            return super().pattern(view)

    with pytest.raises(netmimo.PolicyError, match=r"pattern changed self.user_memory\['mean'\]"):
        netmimo.run(scenario(BUSY), policy=Meddling)
