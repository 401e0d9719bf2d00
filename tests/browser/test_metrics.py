import json

import pytest
from playwright.sync_api import expect

import netmimo
from tests.browser.test_dashboard import expect_state, field, press, shown_id, visit

pytestmark = pytest.mark.browser

CLASSES = json.dumps(
    [
        {"name": "video", "model": "xr", "discard_late": True},
        {"name": "bulk", "model": "full-buffer"},
    ]
)
SMALL = {"Hexagonal cells": "3", "Users a cell": "2", "Slots": "400"}


def start(page, gateway, view, typed):
    visit(page, gateway, view)
    for label, text in (SMALL | typed).items():
        field(page, label).fill(text)


def test_classes_are_shown_and_both_engines_agree_on_them(page, gateway, look):
    start(page, gateway, "new", {"Any other settings": f"traffic.classes = {CLASSES}"})
    field(page, "Link model").select_option("nr")
    look("form")
    press(page, "Start run")
    expect_state(page, "succeeded")

    result = gateway.get(f"/v1/runs/{shown_id(page)}").json()["result"]
    local = netmimo.run(result["scenario"]).to_dict()
    assert result["engine"] == "distributed"
    for key in ("digest", "classes", "sinr_db", "perceived_throughput_bps", "utilisation", "bler"):
        assert result[key] == local[key]
    classes = page.get_by_role("region", name="Traffic classes")
    expect(classes.locator("th")).to_have_text(["Class", "video", "bulk"])
    expect(classes.get_by_role("row", name="Fairness").locator("td.number")).to_have_text(
        [f"{each['fairness']:#.3g}" for each in result["classes"]]
    )
    expect(page.get_by_role("region", name="Percentiles")).to_contain_text(
        f"{result['sinr_db']['p50']:.1f} dB"
    )
    look("classes")


def test_full_buffers_show_throughputs_and_no_queues(page, gateway, look):
    sweep = {"Policies": "static, fca", "Vary": "network.power_dbm = 35", "Seeds": "2"}
    for kind, view, typed in (("run", "new", {}), ("sweep", "new/sweep", sweep)):
        start(page, gateway, view, typed)
        field(page, "Traffic model").select_option("full-buffer")
        press(page, f"Start {kind}")
        expect_state(page, "succeeded")

        expect(page.locator("main")).to_contain_text("User throughput, 5%")
        expect(page.locator("main")).not_to_contain_text("Mean queue")
        look(f"full-buffer-{kind}")
