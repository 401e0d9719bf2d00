"""Policies with state for each user, on three station and two manager processes."""

import io
import shutil

import numpy as np
import pytest

import netmimo
from netmimo.engine.callbacks import Callbacks
from tests.helpers import scenario

POLICIES = """
import netmimo
from fair_share import FairShare

NAMES = ("backlog_bits", "oldest_age_s", "time_to_deadline_s", "mean_rate_bps")

class Urgent(FairShare):
    @classmethod
    def needs(cls, setup):
        flags = dict.fromkeys(NAMES, True)
        return netmimo.Needs(**flags, at_controller=NAMES[1:3], bulletin_slots=4)

    def pattern(self, view):
        view.level = view.level * (view.oldest_age_s < view.time_to_deadline_s)
        return super().pattern(view)

    def priorities(self, view):
        late = 1 + (view.time_to_deadline_s < 0) + (view.backlog_bits > 1e5)
        return super().priorities(view) * late * (1 + view.oldest_age_s * 1e9 / view.mean_rate_bps)

    def adapt(self, bulletin, clusters):
        self.user_memory["mean_nats"] += 0.01 * bulletin.users[:, netmimo.UserMean.BUSY]

class TakesTurns(netmimo.Policy):
    def __init__(self, setup):
        super().__init__(setup)
        self.user_memory["turn"] = setup.network.station_of_user % 3

    def pattern(self, view):
        return view.cheapest(self.random(view.slot).random(len(self.setup.clusters)))

    def priorities(self, view):
        self.user_memory["turn"][view.users] += 1
        return view.level * (self.user_memory["turn"] % 3)

class Normalising(netmimo.Policy):
    def priorities(self, view):
        return view.level / max(view.level.max(), 1)
"""
ENTRY_POINTS = """[netmimo.policies]
fair-share = fair_share:FairShare
in-memory = mistakes:FairWithMovingClusters
urgent = more:Urgent
takes-turns = more:TakesTurns
normalising = more:Normalising
"""
LINKS = ("bs_to_bsc", "bsc_to_bs", "bs_to_cm", "cm_to_bs", "cm_to_bsc")
BUSY = {"slots": 60, "traffic.packets_per_s": 60}
FAULTY = {
    "traffic.model": "xr",
    "policy.pattern_period_slots": 3,
    "backhaul.outages": [{"role": "cm", "station": 0, "start_slot": 25, "slots": 9}],
    **{f"backhaul.{link}": {"delay_slots": 1, "loss": 0.2} for link in LINKS},
}


@pytest.fixture(scope="module")
def plug_ins(tmp_path_factory, pytestconfig):
    folder = tmp_path_factory.mktemp("site")
    for file in ("examples/plugin/fair_share.py", "tests/policies/mistakes.py"):
        shutil.copy(pytestconfig.rootpath / file, folder)
    (folder / "more.py").write_text(POLICIES)
    (info := folder / "more-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: more\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield folder


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("fair-share", {}),
        ("in-memory", {}),
        ("takes-turns", {}),
        ("urgent", {}),
        ("urgent", FAULTY),
        ("fair-share", {"policy.pattern_period_slots": 7, "backhaul.bsc_to_bs.delay_slots": 3}),
    ],
)
def test_the_result_is_the_local_one_and_signalling_is_what_was_sent(stack, name, settings):
    chosen = scenario(BUSY | settings | {"policy.name": name})

    result, local = stack.client.run(chosen), netmimo.run(chosen)

    for key in ("digest", "signalling", "warnings"):
        assert getattr(result, key) == getattr(local, key)
    np.testing.assert_equal(*(dict(np.load(io.BytesIO(each.learned))) for each in (result, local)))
    assert len({tuple(sample.cluster) for sample in result.series}) > 1
    for link in (*LINKS, "bsc_to_cm"):
        sent = result.wire[link].payload_bytes_per_slot
        assert sent == pytest.approx(result.signalling[link].bytes_per_slot), link


def test_a_policy_that_reads_others_rows_is_refused(stack):
    with pytest.raises(netmimo.PolicyError, match="two managers decide otherwise than one"):
        stack.client.run(scenario(BUSY | {"policy.name": "normalising"}))


@pytest.mark.slow
def test_users_state_outlives_its_manager(stack):
    chosen, victim = (
        scenario(BUSY | {"policy.name": "fair-share", "slots": 150}),
        stack.live("cm")[0],
    )

    def kill(checkpoint):
        if checkpoint.slot > 20:
            victim.kill()

    result = stack.client.run(
        chosen, callbacks=Callbacks(on_checkpoint=kill, checkpoint_every_s=0.01)
    )

    assert result.recoveries[0].role == "cm"
    assert result.recoveries[0].resumed_slot > 20
    assert result.digest == netmimo.run(chosen).digest
