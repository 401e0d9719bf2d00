import pytest
from playwright.sync_api import expect

import netmimo
from tests.browser.test_dashboard import field, finished_run, visit

pytestmark = pytest.mark.browser


def test_the_form_sends_the_keys_of_reports(page, gateway, look):
    visit(page, gateway, "new")
    field(page, "Source of reports").select_option(label="Type II feedback")
    field(page, "Predictor taps").fill("4")
    field(page, "Predictor taps").blur()

    expect(page.locator("body")).to_contain_text("csi.predictor_taps has no effect", timeout=15_000)
    look("csi")


def test_a_run_over_rest_keeps_its_reports(gateway):
    settings = {"slots": 40, "network": {"cells": 3}, "csi": {"source": "srs", "period_slots": 2}}

    result = gateway.get(f"/v1/runs/{finished_run(gateway, **settings)}").json()["result"]

    assert result["digest"] == netmimo.run(netmimo.Scenario(**settings)).digest
