import csv
import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

import netmimo
from netmimo.results.tables import TABLE_NAMES
from tests.gateway.helpers import QUEUE, SITES, SMALL, paced, undisturbed, untimed


def events_of(text):
    blocks = (block.splitlines() for block in text.split("\n\n") if "data: " in block)
    fields = (dict(line.split(": ", 1) for line in block) for block in blocks)
    return [(each["event"], json.loads(each["data"])) for each in fields]


def test_a_run_has_the_result_and_series_of_one_in_this_process(gateway, finished):
    run, expected = gateway.get(finished), undisturbed(SMALL)

    assert (run["slot"], run["slots"], run["error"], run["recoveries"]) == (200, 200, None, [])
    assert untimed(run["result"]) == untimed(expected.to_dict())
    assert run["headline"].pop("saturated") is False
    assert run["headline"].items() <= run["result"].items()
    series = [sample.model_dump() for sample in expected.series]
    assert gateway.get(f"{finished}/metrics") == series
    assert gateway.get(f"{finished}/metrics?after=150") == series[150:]
    assert netmimo.Scenario(**gateway.get(f"{finished}/scenario")) == netmimo.Scenario(**SMALL)
    users = gateway.get(f"{finished}/layout")["users"]
    assert [(u["x_m"], u["y_m"]) for u in users] == [(u.x_m, u.y_m) for u in expected.users]


def test_a_watcher_gets_each_sample_once_and_can_take_up_where_it_left(gateway):
    path = gateway.begin(paced(0.8))

    events = events_of(gateway.http.get(f"{path}/events").text)

    series = gateway.get(f"{path}/metrics")
    assert [data for kind, data in events if kind == "sample"] == series
    assert "running" in [data["state"] for kind, data in events if kind == "run"]
    assert (events[-1][0], events[-1][1]["state"]) == ("end", "succeeded")
    again = events_of(gateway.http.get(f"{path}/events", headers={"Last-Event-ID": "150"}).text)
    assert [data for kind, data in again if kind == "sample"] == series[150:]


def test_downloads_equal_exported_files_and_keep_text_as_text(gateway, tmp_path):
    scenario = {
        "name": "=cmd()'; DROP TABLE jobs; --\r\nX-Evil: 1",
        "slots": 100,
        "network": {"sites": {"content": SITES}},
        "output": {"packet_records": True},
    }
    path = gateway.begin(scenario)
    assert gateway.ended(path)["name"] == scenario["name"]
    undisturbed(scenario).export(tmp_path)

    files = {
        name: gateway.http.get(f"{path}/files/{name}") for name in gateway.get(f"{path}/files")
    }

    assert {f"{name}.csv" for name in TABLE_NAMES if name != "classes"} < files.keys()
    assert all(file.is_success and "x-evil" not in file.headers for file in files.values())
    for name in ("users.csv", "stations.csv", "paths.csv", "series.csv", "packets.csv"):
        assert files[name].content == (tmp_path / name).read_bytes()
    for name in ("summary.csv", "stations.csv"):
        cells = [cell for row in csv.reader(files[name].text.splitlines()) for cell in row]
        assert any(cell.startswith("'=") for cell in cells)
        assert not any(cell.startswith("=") for cell in cells)
    assert gateway.http.get(f"{path}/files/scenario.json").status_code == 404


def test_a_cancelled_run_keeps_what_it_measured_and_can_then_be_deleted(gateway):
    scenario = paced(60, warmup_slots=10)
    running, waiting = gateway.begin(scenario), gateway.begin(SMALL)
    gateway.when(running, lambda run: run["slot"] > 20)
    assert gateway.http.delete(running).status_code == 409

    never, stopped = gateway.cancel(waiting), gateway.cancel(running)

    assert (never["state"], never["result"], never["started_at"]) == ("cancelled", None, None)
    assert (stopped["state"], stopped["result"]["slots_run"]) == ("cancelled", stopped["slot"])
    shorter = undisturbed(scenario | {"slots": stopped["slot"]})
    assert stopped["result"]["mean_queue_packets"] == shorter.mean_queue_packets
    assert gateway.get(f"{running}/metrics")[-1]["slot"] == stopped["slot"]
    assert gateway.cancel(running) == stopped
    assert gateway.http.delete(running).status_code == 204
    for part in ("", "/metrics", "/events", "/layout", "/files"):
        assert gateway.http.get(running + part).status_code == 404


def test_the_queue_is_bounded_under_concurrent_posts_and_keeps_its_order(gateway):
    blocker = gateway.begin(paced(60))
    gateway.when(blocker, lambda run: run["state"] == "running")

    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda seed: gateway.post(SMALL | {"seed": seed}), range(12)))

    accepted = [answer.headers["location"] for answer in answers if answer.status_code == 202]
    refused = [answer for answer in answers if answer.status_code == 429]
    assert (len(accepted), len(refused)) == (QUEUE, 12 - QUEUE)
    assert int(refused[0].headers["retry-after"]) > 0
    gateway.cancel(blocker)
    assert {gateway.ended(path)["state"] for path in accepted} == {"succeeded"}
    starts = [run["started_at"] for run in gateway.get(f"/v1/runs?limit={QUEUE}")]
    assert starts == sorted(starts, reverse=True)


def test_one_idempotency_key_makes_one_run(gateway):
    key = {"Idempotency-Key": "once"}
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda _: gateway.post(SMALL, headers=key), range(6)))

    (path,) = {answer.raise_for_status().headers["location"] for answer in answers}
    ended = gateway.ended(path)
    assert gateway.post(SMALL | {"seed": 1}, headers=key).json() == ended
    assert gateway.post(SMALL | {"seed": 2}, headers=key).status_code == 409


def test_pages_cover_every_run_once_even_while_runs_come_and_go(gateway):
    def add():
        return gateway.ended(gateway.begin(SMALL | {"slots": 4}))["id"]

    added = [add() for _ in range(5)]
    everything = [run["id"] for run in gateway.get("/v1/runs?limit=1000&state=succeeded")]
    assert everything[:5] == added[::-1]

    page = gateway.http.get("/v1/runs?limit=2&state=succeeded&results=false")
    seen = page.json()
    gateway.http.delete(f"/v1/runs/{seen[-1]['id']}").raise_for_status()
    add()
    while "next" in page.links:
        page = gateway.http.get(page.links["next"]["url"])
        seen += page.json()

    assert [run["id"] for run in seen] == everything
    assert all(run["headline"] and run["result"] is None for run in seen)


def test_prometheus_counts_runs_and_follows_the_live_one(gateway, finished):
    path = gateway.begin(paced(60, name="secret"))
    gateway.when(path, lambda run: run["slot"])
    text = gateway.http.get("/metrics").text
    gateway.cancel(path)

    samples = (each for family in text_string_to_metric_families(text) for each in family.samples)
    value = {(each.name, *each.labels.values()): each.value for each in samples}
    assert value["netmimo_runs", "running"] == 1
    assert value["netmimo_runs", "succeeded"] == len(gateway.get("/v1/runs?state=succeeded"))
    assert 0 < value["netmimo_run_slot", "local"] < value["netmimo_run_slots", "local"] == 12_000
    assert value["netmimo_http_responses_total", "start_run", "202"] >= 2
    assert "secret" not in text


def test_health_names_what_is_missing(gateway):
    health = gateway.http.get("/healthz")

    assert (health.status_code, health.json()["missing"]) == (503, ["bsc", "cm", "bs"])
    assert gateway.get("/healthz?engine=local")["ready"]
    assert gateway.get("/v1/services") == []
    assert gateway.post(SMALL, "distributed").json()["problems"][0]["key"] == "engine"


def test_every_preset_and_policy_on_offer_passes_the_check(gateway):
    presets, policies = gateway.get("/v1/presets"), gateway.get("/v1/policies")
    assert presets[0]["name"] == "paper"
    assert all(preset["description"] for preset in presets)
    assert all(policy["summary"] for policy in policies)
    choices = [{"name": policy["name"], "options": policy["options"]} for policy in policies]

    for scenario in [p["scenario"] for p in presets] + [SMALL | {"policy": c} for c in choices]:
        check = gateway.http.post("/v1/check", json={"scenario": scenario})
        assert check.is_success, check.text
        assert check.json()["cells"] == len(check.json()["layout"]["stations"])


@pytest.mark.parametrize("path", ["/", "/docs", "/dashboard/main.js", "/dashboard/plotly.min.js"])
def test_pages_are_served_and_may_load_nothing_from_elsewhere(gateway, path):
    page = gateway.http.get(path)

    assert page.status_code == httpx.codes.OK
    assert page.headers["content-security-policy"].startswith("default-src 'self';")
