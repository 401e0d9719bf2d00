"""What cannot run is refused before any role is built, and what is slow is announced."""

import tracemalloc

import pytest

import netmimo
from netmimo import InputError
from netmimo.bsc.cover_graph import count_edges, whole_graph
from netmimo.check.estimate import BYTES
from netmimo.engine.roles import Roles
from netmimo.policies.interface.base import Policy
from netmimo.studies.sweeps.plan import plan_sweep
from tests.helpers import scenario

CELLS, SIZE = "network.cells", "network.max_cluster_size"
LONG_BUFFERS = {"traffic.buffer_packets": 1000, "policy.resolution": 1}
EXACT = {CELLS: 200, "policy.pattern_search": "exact"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({CELLS: 19, SIZE: 7, "network.users_per_cell": 8} | LONG_BUFFERS, "GiB of memory"),
        (EXACT, "policy.pattern_search"),
        ({"policy.name": "queue-aware-joint", "traffic.buffer_packets": 99}, "table entries"),
        ({"policy.start_from": {"content": "no archive"}}, "policy.start_from"),
    ],
)
def test_check_run_and_sweeps_refuse_alike(settings, words):
    said = []
    for way in (lambda chosen: Roles(chosen).describe(), netmimo.run, plan_sweep):
        with pytest.raises(InputError, match=words) as refusal:
            way(scenario(settings))
        said.append(str(refusal.value))
    assert said[0] == said[1] == said[2].removeprefix(scenario(settings).policy.name + ": ")


def test_a_search_that_the_policy_never_makes_is_not_refused():
    result = netmimo.run(scenario(EXACT | {"policy.name": "fca", "slots": 2}))
    assert not result.approximations.windowed_pattern_search


def test_check_finds_learned_state_that_does_not_fit(tmp_path):
    netmimo.run(scenario({"slots": 20})).save_learned(tmp_path / "state.npz")
    warm = {"policy.start_from": str(tmp_path / "state.npz")}
    assert "other channel gains" in Roles(scenario(warm | {"seed": 2})).warnings[0]
    with pytest.raises(InputError, match="does not fit"):
        Roles(scenario(warm | {"policy.resolution": 1})).describe()


def test_check_finds_a_plug_in_that_refuses_as_it_is_built():
    class Choosy(Policy):
        def __init__(self, setup):
            raise InputError("needs eight antennas")

    with pytest.raises(InputError, match="eight antennas"):
        Roles(scenario(), Choosy).describe()


def test_the_memory_limit_can_be_set(monkeypatch):
    monkeypatch.setenv("NETMIMO_MAX_MEMORY_GIB", "0.1")
    with pytest.raises(InputError, match=r"limit of 0\.1 GiB"):
        Roles(scenario())
    monkeypatch.setenv("NETMIMO_MAX_MEMORY_GIB", "lots")
    with pytest.raises(InputError, match="should be a number"):
        Roles(scenario())


def test_the_estimate_of_memory_follows_what_is_allocated():
    chosen = scenario({CELLS: 19, "slots": 4} | LONG_BUFFERS)
    netmimo.run(scenario({"slots": 4}))  # Kernels load first.
    tracemalloc.start()
    netmimo.run(chosen)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 0.5 < (Roles(chosen).estimate.memory_bytes - BYTES["process"]) / peak_bytes < 2


def test_a_slow_run_is_announced_before_anything_is_built():
    def stop(text):
        raise TimeoutError(text)

    slow = scenario({CELLS: 37, SIZE: 7, "network.antennas": 1, "slots": 50})
    with pytest.raises(TimeoutError, match=r"slow.*lower network\.max_cluster_size") as heard:
        netmimo.run(slow, on_slow=stop)
    assert str(heard.value) in plan_sweep(slow).slow
    assert "slow" in Roles(scenario({"slots": 10**8})).describe().warnings[0]
    assert all(
        Roles(netmimo.load_scenario(n)).estimate.slow is None for n in ("paper", "two-cells")
    )


@pytest.mark.parametrize(
    "settings",
    [{CELLS: 1}, {CELLS: 19}, {SIZE: 7}, {CELLS: 19, SIZE: 2, "network.wrap_around": True}],
)
def test_the_quick_count_of_steps_is_the_size_of_the_graph(settings):
    setup = Roles(scenario(settings)).setup
    edges = len(whole_graph(setup.network, setup.clusters, 10**6).edge_cluster)
    assert count_edges(setup.network, setup.clusters, edges) == edges
    assert count_edges(setup.network, setup.clusters, edges - 1) is None


def test_a_roles_shares_clusters_only_where_they_are_the_same():
    first = Roles(scenario())
    for settings, shared in [
        ({"network.power_dbm": 40}, True),
        ({SIZE: 2}, False),
        ({"network.users_per_cell": 2}, False),
        ({"network.wrap_around": True}, False),
    ]:
        clusters = Roles(scenario(settings), like=first).setup.clusters
        assert (clusters is first.setup.clusters) == shared
