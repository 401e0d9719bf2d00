"""Users whom the NR link cannot serve."""

import numpy as np
import pytest
from scipy.stats import gamma

import netmimo
from netmimo.engine.callbacks import Callbacks
from netmimo.engine.local import LocalEngine
from netmimo.engine.roles import Roles
from netmimo.policies.registry import BUILT_IN
from netmimo.results.checkpoint import Checkpoint

NEAR = [[-100], [-105], [-110]]  # SNRs of 25, 20 and 15 dB
CELL = {"slots": 400, "slot_s": 0.001, "link.model": "nr", "output.samples": 4}
CELL |= {"network.max_cluster_size": 1, "network.peak_power_dbm": 30}
CELL |= {"traffic.model": "full-buffer"}
FILES = {"traffic.model": "ftp3", "traffic.packets_per_s": 40, "traffic.ftp3.file_bytes": 50_000}


def cell(gains_db, policy="proportional-fair", **settings):
    gains = {"network.gains": {"content": gains_db, "quantity": "gain_db"}}
    return netmimo.load_scenario("paper", CELL | gains | {"policy.name": policy} | settings)


def near_bps(result, figure="throughput_bps"):
    return sum(getattr(user, figure) for user in result.users[:3])


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("policy", [name for name in BUILT_IN if name != "joint"])
def test_a_user_out_of_coverage_costs_the_others_nothing_and_is_named(policy):
    alone, result = (netmimo.run(cell(gains, policy)) for gains in (NEAR, [*NEAR, [-155]]))

    assert near_bps(result) > 0.95 * near_bps(alone)
    assert [user.out_of_coverage for user in result.users] == [False, False, False, True]
    assert (result.out_of_coverage_users, alone.out_of_coverage_users) == (1, 0)
    assert any(text.startswith("Out of coverage: 1 of 4 users (user 3") for text in result.warnings)


@pytest.mark.parametrize("policy", ["proportional-fair", "m-lwdf", "queue-aware-plus"])
def test_nor_does_it_slow_their_files(policy):
    alone, result = (netmimo.run(cell(g, policy, **FILES)) for g in (NEAR, [*NEAR, [-155]]))
    perceived = "perceived_throughput_bps"
    assert near_bps(result, perceived) > 0.95 * near_bps(alone, perceived)


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("gain_db", [-148, -144, -141, -138])
@pytest.mark.parametrize(
    "settings", [{}, {"network.peak_power_dbm": None}, {"channel.estimation_error": 0.1}], ids=str
)
def test_a_user_on_the_edge_takes_no_more_than_its_turn(gain_db, settings):
    alone, result = (netmimo.run(cell(g, **settings)) for g in (NEAR, [*NEAR, [gain_db]]))
    assert near_bps(result) > 0.68 * near_bps(alone)


@pytest.mark.parametrize("attempts", [1, 4])
def test_the_share_of_slots_out_of_range_is_that_of_the_fading(attempts):
    snr_db = -10.6 - 10 * np.log10(attempts)
    scenario = cell([[snr_db - 125]], slots=3000, **{"link.harq_attempts": attempts})
    least_fade = 10 ** ((-4.6 - snr_db) / 10) / attempts
    share = netmimo.run(scenario).users[0].out_of_range_share
    assert share == pytest.approx(gamma.cdf(least_fade, 4), abs=0.03)


def drowned(**settings):
    """The fourth user hears two stations well, and its receiver needs an SINR of 15 dB."""
    gains_db = [[-85, -180], [-85, -180], [-85, -180], [-90, -90.1], [-180, -85]]
    poor = {"network.antennas": 1, "link.threshold_shift_db": 20, "link.harq_attempts": 1}
    quick = {"backhaul.max_rounds": 1, "policy.options.window_slots": 20}
    return cell(gains_db, **poor | quick | settings)


def test_a_user_drowned_by_interference_is_tried_rarely_and_served_once_that_ends():
    result = netmimo.run(drowned(slots=1000))
    assert result.users[3].out_of_coverage
    assert result.users[3].out_of_range_share > 0.9

    outage = [{"role": "bs", "station": 1, "start_slot": 500, "slots": 500}]
    freed = netmimo.run(drowned(slots=800, warmup_slots=565, **{"backhaul.outages": outage}))
    assert freed.users[3].out_of_range_share < 0.02
    assert freed.users[3].throughput_bps > 5e6


def test_a_pause_lasts_through_a_checkpoint():
    scenario = drowned()
    first = LocalEngine(Roles(scenario))
    for _ in range(200):
        first.step()
    saved = Checkpoint.from_bytes(first.checkpoint().to_bytes())
    assert saved.stations["user/link_resume_slot"][3] > 200

    resumed, whole = LocalEngine(Roles(scenario), saved).run(Callbacks()), netmimo.run(scenario)
    assert resumed.users == whole.users


def test_a_plug_in_keeps_the_channel_of_a_user_out_of_range():
    class Matched(netmimo.Policy):
        trial = False

        def precoders(self, view):
            return view.channel.conj() / np.linalg.norm(view.channel, axis=2, keepdims=True)

    result = netmimo.run(cell([*NEAR, [-155]]), policy=Matched)
    assert result.out_of_coverage_users == 1
    assert result.users[3].sinr_db is None


@pytest.mark.slow
def test_m_lwdf_does_not_give_a_cell_to_a_user_offered_more_than_it_can_take():
    def delay_s(slots):
        settings = FILES | {"slots": slots, "warmup_slots": slots - 600}
        return netmimo.run(cell([*NEAR, [-135]], "m-lwdf", **settings)).users[0].mean_delay_s

    assert delay_s(4000) < 1.5 * delay_s(1200)


def test_shannons_link_has_no_range():
    result = netmimo.run(cell([*NEAR, [-155]], "round-robin", **{"link.model": "shannon"}))
    assert result.out_of_coverage_users is result.users[3].out_of_range_share is None
    assert result.users[3].throughput_bps > 0
