import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import netmimo
from netmimo.client import GatewayError
from tests.gateway.helpers import QUEUE, SITES, SMALL, paced, undisturbed, untimed


@pytest.fixture
def client(gateway):
    with netmimo.Client(gateway.url) as client:
        yield client


def test_a_result_comes_back_whole_and_files_go_by_content(client, tmp_path):
    (tmp_path / "sites.csv").write_text(SITES, encoding="utf-16")
    scenario = netmimo.Scenario(
        slots=300, network={"sites": tmp_path / "sites.csv"}, output={"packet_records": True}
    )
    slots = []

    result, expected = client.run(scenario, "local", slots.append), netmimo.run(scenario)

    assert untimed(result.to_dict()) == untimed(expected.to_dict())
    assert (result.scenario, result.series) == (expected.scenario, expected.series)
    np.testing.assert_equal(result.packet_records, expected.packet_records)
    assert slots[-1] == 300
    result.save_learned(tmp_path / "learned.npz")
    warm = netmimo.Scenario(
        slots=50, network=scenario.network, policy={"start_from": tmp_path / "learned.npz"}
    )
    assert client.run(warm, "local").digest == netmimo.run(warm).digest


@pytest.mark.slow
def test_a_sweep_has_the_rows_of_runs_in_this_process(client, gateway):
    scenario = netmimo.Scenario(**SMALL)
    vary = {"network.power_dbm": np.array([25, 35])}

    sweep = client.sweep(scenario, vary, policies=["static", "queue-aware"], seeds=range(3, 5))

    assert len(sweep.rows) == 8
    for row in sweep.rows:
        network = SMALL["network"] | {"power_dbm": row["network.power_dbm"]}
        changed = {"seed": row["seed"], "network": network, "policy": {"name": row["policy"]}}
        assert row["digest"] == undisturbed(SMALL | changed).digest
    (listed,) = gateway.get("/v1/sweeps?limit=1")
    path = f"/v1/sweeps/{listed['id']}"
    assert sorted(map(str, gateway.get(f"{path}/rows"))) == sorted(map(str, sweep.rows))
    assert gateway.http.get(f"{path}/files/points.csv").text == sweep.table("points").to_csv()
    assert gateway.http.get(f"/v1/runs/{listed['id']}").status_code == 404
    assert gateway.http.delete(path).status_code == 204


def test_bad_input_raises_input_error_with_its_keys(client):
    with pytest.raises(netmimo.InputError) as caught:
        client.submit(netmimo.Scenario(policy={"name": "nobody"}), "local")
    assert [key for key, _ in caught.value.problems] == ["policy.name"]
    with pytest.raises(netmimo.InputError, match="limit of 2,000 runs"):
        client.sweep(vary={"slots": range(10, 1000)})
    with pytest.raises(GatewayError, match="there is no run"):
        client.get("..")


@pytest.mark.slow
def test_a_full_queue_is_waited_out(client, gateway):
    blocker = client.submit(netmimo.Scenario(**paced(60)), "local")
    gateway.when(f"/v1/runs/{blocker.id}", lambda run: run["state"] == "running")
    small = netmimo.Scenario(**SMALL)
    for _ in range(QUEUE):
        client.submit(small, "local")
    with pytest.raises(TimeoutError):
        client.wait(blocker.id, timeout_s=0)
    with netmimo.Client(gateway.url, patience_s=0) as hasty, pytest.raises(GatewayError) as caught:
        hasty.submit(small, "local")
    assert caught.value.status == 429

    with ThreadPoolExecutor(1) as pool:
        patient = pool.submit(client.run, small, "local")
        with pytest.raises(TimeoutError):
            patient.result(0.3)
        client.cancel(blocker.id)
        assert patient.result().digest == undisturbed(SMALL).digest


def test_an_interrupt_cancels_the_run(client):
    def interrupt(slot):
        if slot:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        client.run(netmimo.Scenario(**paced(60)), "local", interrupt)

    run = client.wait(next(client.runs()).id)
    assert run.state == "cancelled"
    assert 0 < client.result(run.id).slots_run < 12_000
    client.delete(run.id)
    assert run.id not in [each.id for each in client.runs("cancelled")]


def test_a_missing_gateway_is_reported_at_once(gateway):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(GatewayError, match=r"cannot reach a gateway.*netmimo up"):
            netmimo.Client(f"127.0.0.1:{deaf.getsockname()[1]}").run()
    with pytest.raises(GatewayError, match="404"):
        netmimo.Client(f"{gateway.url}/elsewhere").run()
    with pytest.raises(netmimo.InputError, match="not a gateway's URL"):
        netmimo.Client("ftp://127.0.0.1")
