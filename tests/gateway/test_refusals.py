import http.client
import json
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmimo.errors import InputError, NetmimoError
from netmimo.gateway.admission import parse_request
from netmimo.gateway.server import serve
from netmimo.rest import MAX_BODY_BYTES, RunRequest
from tests.gateway.helpers import SITES, SMALL, GatewayProcess

ROUTES = ("/v1/runs", "/v1/sweeps", "/v1/check")


@pytest.mark.parametrize(
    ("scenario", "key", "words"),
    [
        ({"network": {"antenas": 2}}, "network.antenas", "antennas"),
        ({"network": {"power_dbm": -500}}, "network.power_dbm", "-50"),
        ({"network": {"power_dbm": float("nan")}}, "network.power_dbm", "finite"),
        ({"slots": 10**12}, "slots", "100"),
        ({"network": {"cells": 10**9}}, "network.cells", "2"),
        ({"network": {"cells": 2000, "users_per_cell": 200}}, "network.users_per_cell", "10,000"),
        ({"slots": 10, "warmup_slots": 10}, "warmup_slots", "less than"),
        ({"policy": {"name": "gready"}}, "policy.name", "greedy"),
        ({"network": {"sites": {"content": "colour\nred\n"}}}, "network.sites", "colour"),
    ],
)
def test_a_bad_scenario_gets_422_naming_its_key(gateway, scenario, key, words):
    before = gateway.get("/v1/runs?results=false&limit=1")

    for route in ROUTES:
        answer = gateway.http.post(route, content=json.dumps({"scenario": scenario}))
        assert answer.status_code == 422
        (problem,) = answer.json()["problems"]
        assert problem["key"].startswith(key), route
        assert words in problem["message"]

    assert gateway.get("/v1/runs?results=false&limit=1") == before


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b'{"scenario": ', "not valid JSON"),
        (b"[]", "JSON object"),
        (b'{"slots": 5}', "scenario"),
        (b'{"engine": "gpu"}', "engine"),
        (b'{"scenario": {"seed": 1, "seed": 2}}', "twice"),
        (b'{"scenario": {"name": "\xff"}}', "Unicode"),
        (rb'{"scenario": {"name": "\ud800"}}', "Unicode"),
        (b'{"scenario": {"name": "\xed\xa0\x80"}}', "Unicode"),
        (b'{"scenario": {"seed": %b}}' % (b"9" * 5000), "digits"),
        (b"[" * 100_000, "nested"),
        (b'{"a": [%b]}' % (b"0," * 300_000), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_body_gets_422(gateway, body, words):
    answer = gateway.http.post("/v1/runs", content=body)

    assert answer.status_code == 422
    assert words in answer.json()["detail"]
    assert len(answer.content) < 2000


@pytest.mark.slow
@given(st.text(max_size=40))
def test_marks_inside_strings_do_not_count_as_nesting(text):
    name = text + '\\"[{' * 30
    body = json.dumps({"scenario": {"name": name}}).encode()

    assert parse_request(body, RunRequest).scenario.name == name


def test_a_large_body_is_refused_whether_announced_or_not(gateway):
    connection = http.client.HTTPConnection(gateway.url.removeprefix("http://"), timeout=60)
    connection.request("POST", "/v1/runs", headers={"Content-Length": MAX_BODY_BYTES + 1})
    assert connection.getresponse().status == 413  # before a byte of it was sent
    connection.close()

    chunks = (b" " * 2**20 for _ in range(MAX_BODY_BYTES // 2**20 + 1))
    assert gateway.http.post("/v1/runs", content=chunks).status_code == 413


@pytest.mark.parametrize(
    "key", ["network.sites", "network.users", "network.gains", "traffic.trace", "policy.start_from"]
)
def test_no_path_in_a_request_is_opened(gateway, tmp_path, key):
    (tmp_path / "sites.csv").write_text(SITES)
    path, (section, name) = str(tmp_path / "sites.csv"), key.split(".")
    rest = {"traffic": {"model": "trace"}} if section == "traffic" else {}
    scenarios = [{section: rest.get(section, {}) | {name: s}} for s in (path, {"file": path})]
    requests = [(route, {"scenario": scenario}) for route in ROUTES for scenario in scenarios]
    requests += [("/v1/sweeps", {"vary": {each: [path]}}) for each in (key, f"{key}.file")]
    if section == "policy":
        requests.append(("/v1/sweeps", {"policies": [f"queue-aware+{name}={path}"]}))

    for route, body in requests:
        answer = gateway.http.post(route, json=body)
        assert answer.status_code == 422
        assert "opens no paths" in answer.json()["detail"]


def test_no_name_in_a_request_is_imported(gateway, tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")

    for name in (f"{tmp_path}/mine.py", "netmimo.policies.builtin.fca:Fca"):
        answers = [
            gateway.post({"policy": {"name": name}}),
            gateway.http.post("/v1/sweeps", json={"policies": [name]}),
            gateway.http.post("/v1/sweeps", json={"vary": {"policy.name": [name]}}),
        ]
        assert [answer.status_code for answer in answers] == [422] * 3

    assert not (tmp_path / "imported").exists()


def test_only_the_dashboards_own_files_are_served(gateway):
    assert gateway.http.get("/dashboard/%2e%2e/app.py").status_code == 404


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),  # another port of this machine
        ({"Origin": "https://elsewhere.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "rebound.test", "Sec-Fetch-Site": "same-origin"}, 403),
        ({"Host": "localhost.rebound.test"}, 403),
        ({"Sec-Fetch-Site": "same-origin"}, 422),
        ({"Host": "localhost:8", "Origin": "http://localhost:8"}, 422),
        ({"Host": "[::1]:8"}, 422),
        ({"Host": "lab.test:8"}, 422),
    ],
)
def test_other_websites_cannot_post(gateway, headers, status):
    answer = gateway.post({"slots": 0}, headers=headers | {"Content-Type": "text/plain"})

    assert answer.status_code == status
    assert "access-control-allow-origin" not in answer.headers


def test_a_token_guards_every_route_but_health_and_pages(tmp_path):
    with GatewayProcess(tmp_path, token="sésame") as gateway:
        for path, methods in gateway.get("/openapi.json")["paths"].items():
            for method in methods:
                expected = 503 if path == "/healthz" else 401
                assert gateway.http.request(method, path).status_code == expected, path
        for given_, status in [("Bearer sésam", 401), ("sésame", 401), ("bearer sésame", 200)]:
            headers = {b"Authorization": given_.encode(), b"Host": b"any-name.test"}
            assert gateway.http.get("/v1/runs", headers=headers).status_code == status
        assert gateway.http.get("/dashboard/main.js").is_success
        assert gateway.post(SMALL).headers["www-authenticate"] == "Bearer"


def test_serving_beyond_loopback_needs_a_token_or_consent(tmp_path):
    with pytest.raises(InputError, match=r"NETMIMO_TOKEN.*--insecure"):
        serve(host="0.0.0.0", port=0, data_dir=tmp_path)


def test_a_taken_port_or_folder_is_named(gateway, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(NetmimoError, match=f"cannot listen on 127.0.0.1:{port}"):
            serve(port=port, data_dir=tmp_path)
    with pytest.raises(NetmimoError, match="another gateway is using"):
        serve(port=0, data_dir=gateway.folder)


def test_a_sweep_may_vary_a_flag(gateway):
    scenario = {"slots": 20, "network": {"cells": 2}, "policy": {"name": "static"}}
    body = {"scenario": scenario, "vary": {"policy.mute_empty": [False, True]}, "seeds": 1}

    posted = gateway.http.post("/v1/sweeps", json=body)

    assert (posted.status_code, posted.json()["vary"]) == (202, body["vary"])
