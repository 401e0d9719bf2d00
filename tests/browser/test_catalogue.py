"""The dashboard shows figures and choices that only the gateway knows of."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_dashboard import field, finished_run, visit

pytestmark = pytest.mark.browser


def change_answers(page, pattern, change):
    page.route(pattern, lambda route: route.fulfill(json=change(route.fetch().json())))


def test_the_form_offers_the_gateways_choices(page, gateway):
    models = [*gateway.get("/v1/choices").json()["traffic.model"], "voice"]
    change_answers(page, "**/v1/choices", lambda choices: choices | {"traffic.model": models})

    visit(page, gateway, "new")

    expect(field(page, "Traffic model").locator("option")).to_have_text(models)
    expect(field(page, "Path loss").locator("option[value=uma]")).to_have_text("38.901 UMa")


def test_runs_show_the_gateways_figures(page, gateway, look):
    def with_one_more(figures):
        fairness = next(each for each in figures if each["key"] == "fairness")
        return [*figures, fairness | {"key": "slots_run", "title": "Length", "unit": "slots"}]

    change_answers(page, "**/v1/figures", with_one_more)
    small = {"slots": 400, "network": {"cells": 3}}
    runs = [finished_run(gateway, **small, policy={"name": name}) for name in ("static", "fca")]
    indices = [
        f"{gateway.get(f'/v1/runs/{run}').json()['result']['fairness']:#.3g}" for run in runs
    ]

    visit(page, gateway, f"run/{runs[0]}")
    expect(page.locator("dt:text-is('Fairness') + dd")).to_have_text(indices[0])
    expect(page.locator("dt:text-is('Length, slots') + dd")).to_have_text("400")

    visit(page, gateway, f"compare/{','.join(runs)}")
    expect(page.get_by_role("row", name="Fairness").locator("td.number")).to_have_text(indices)
    expect(page.get_by_role("row", name="Length, slots")).to_contain_text("400")
    look("figures")
