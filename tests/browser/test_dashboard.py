import csv
import re
import time

import numpy as np
import pytest
from playwright.sync_api import expect

import netmimo

pytestmark = pytest.mark.browser

MARKUP = '<script>alert(1)</script><a href="/x"><b>bold</b></a>'
FORMULA = "=1+1"
SITES = "name;lat;lon;owner\n" + "".join(
    f"{name};{52.2 + north / 250};{0.12 + east / 150};{owner}\n"
    for name, north, east, owner in [
        ("<i>mast</i>", 0, 0, "A"),
        (FORMULA, 1.2, 0.3, "A"),
        ("c", 0.4, 1.5, "A"),
        ("d", -0.9, 0.8, "A"),
        ("e", 2, 2, "B"),
    ]
)


def visit(page, gateway, view):
    page.goto(f"{gateway.base_url}/#/{view}")


def field(page, label):
    return page.get_by_label(label, exact=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def expect_state(page, state):
    expect(page.locator(".byline .badge")).to_have_text(state)


def shown_id(page):
    return page.url.rpartition("/")[2]


def cell_colours(page):
    return page.locator(".cell").evaluate_all("cells => cells.map(c => c.getAttribute('fill'))")


def finished_run(gateway, **scenario):
    run = gateway.post("/v1/runs", json={"scenario": scenario, "engine": "local"}).json()
    while not run["finished_at"]:
        time.sleep(0.1)
        run = gateway.get(f"/v1/runs/{run['id']}").json()
    return run["id"]


def test_a_newcomer_starts_a_distributed_run_watches_it_and_cancels(page, gateway, look):
    for run in gateway.get("/v1/runs").json():
        gateway.delete(f"/v1/runs/{run['id']}")
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    visit(page, gateway, "runs")
    expect(page.get_by_text("No runs yet")).to_be_visible()
    look("empty")
    page.get_by_role("link", name="Watch").click()
    expect(page.locator(".cell")).to_have_count(19)
    look("welcome")

    press(page, "Watch a minute of the paper's network")
    expect(page.locator(".byline")).to_contain_text("distributed engine")
    pictures, caption = set(), page.locator(".caption")
    expect(caption).to_contain_text("Slot")
    for _ in range(5):
        pictures.add(tuple(cell_colours(page)))
        expect(caption).not_to_have_text(caption.inner_text())
    assert len(pictures) > 1
    expect_state(page, "running")
    look("live")

    press(page, "Cancel run")
    expect_state(page, "cancelled")
    expect(page.get_by_text("The run stopped after")).to_be_visible()
    assert all(url.startswith(str(gateway.base_url)) for url in requested)


def test_two_runs_are_compared_and_their_names_stay_text(page, gateway, look):
    results = []
    for name, policy in [(MARKUP, "static"), (FORMULA, "queue-aware")]:
        visit(page, gateway, "new")
        field(page, "Name").fill(name)
        field(page, "Policy").select_option(policy)
        field(page, "Slots").fill("400")
        press(page, "Start run")
        expect_state(page, "succeeded")
        expect(page.locator("h1")).to_have_text(name)
        results.append(gateway.get(f"/v1/runs/{shown_id(page)}").json()["result"])
        # The form changes nothing but what was typed.
        expected = netmimo.run(netmimo.Scenario(slots=400, policy={"name": policy}))
        assert (results[-1]["engine"], results[-1]["digest"]) == ("distributed", expected.digest)

    with page.expect_download() as download:
        press(page, "summary.csv")
    text = download.value.path().read_text("utf-8-sig")
    cells = [cell for row in csv.reader(text.splitlines()) for cell in row]
    assert f"'{FORMULA}" in cells
    assert FORMULA not in cells

    page.get_by_role("link", name="Runs", exact=True).click()
    for name in (MARKUP, FORMULA):
        field(page, f"Compare {name}").check()
    look("runs")
    press(page, "Compare")
    expect(page.locator(".maps h3")).to_have_text([MARKUP, FORMULA])
    expect(page.get_by_role("row", name="Mean queue").locator("td.number")).to_have_text(
        [f"{result['mean_queue_packets']:#.3g}" for result in results]
    )
    expect(page.get_by_role("region", name="Differences").locator("td")).to_have_text(
        ["policy.name", "static", "queue-aware"]
    )
    look("compare")
    expect(page.locator(".chart").first.locator(".legendtext")).to_have_text([MARKUP, FORMULA])
    assert page.locator("main script, main b, main svg a").count() == 0

    page.get_by_role("link", name="Services").click()
    expect(page.get_by_text("1 live")).to_have_count(3)
    expect(page.get_by_role("region", name="Signalling")).to_contain_text("Bytes sent")
    look("services")


def test_the_replay_shows_each_sample_and_works_by_keyboard(page, gateway, look):
    run_id = finished_run(gateway, slots=4_000)
    samples = gateway.get(f"/v1/runs/{run_id}/metrics").json()
    visit(page, gateway, f"run/{run_id}")

    page.get_by_role("slider", name="Time").press("Home")
    for sample in samples[:8]:
        expect(page.locator(".caption")).to_contain_text(f"Slot {sample['slot']} ")
        numbers = page.locator(".map text").all_text_contents()
        assert [int(text or 0) for text in numbers] == sample["queue_packets"]
        colours, leaders = cell_colours(page), sample["cluster"]
        assert colours == [colours[leader] for leader in leaders]
        assert [c == "#e6eaef" for c in colours] == [leaders.count(b) == 1 for b in leaders]
        page.keyboard.press("ArrowRight")
    look("replay")
    page.get_by_role("button", name="Play", exact=True).press("Enter")
    expect(page.locator(".caption")).not_to_contain_text(f"Slot {samples[8]['slot']} ")

    page.on("dialog", lambda dialog: dialog.accept())
    press(page, "Delete")
    expect(page.locator("h1")).to_have_text("Runs")
    page.refusals.append("404")
    page.go_back()
    expect(page.get_by_text("This page could not be shown")).to_be_visible()
    look("missing")


def test_problems_appear_beside_their_fields(page, gateway, look):
    page.refusals.append("422")
    visit(page, gateway, "new")
    expect(page.locator(".cell")).to_have_count(19)
    look("new")
    antennas, more, sites = (field(page, x) for x in ("Antennas", "Any other settings", "Sites"))

    antennas.fill("-4")
    more.fill("network.antenas = 2")
    press(page, "Start run")
    expect(antennas).to_be_focused()
    expect(antennas).to_have_accessible_description(re.compile("1"))
    expect(more).to_have_accessible_description(re.compile("network.antenas.*antennas"))
    look("problems")

    antennas.fill("4")
    more.fill("")
    sites.set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": b"colour\nred\n"})
    expect(sites).to_have_accessible_description(re.compile("a.csv"))
    expect(page.locator("[aria-invalid]")).to_have_count(1)


def test_uploaded_files_make_the_network(page, gateway, look, tmp_path):
    files = {
        "Sites": SITES,
        "Users": "lat,lon\n52.201,0.121\n52.204,0.123\n52.2,0.129\n52.197,0.124\n52.199,0.12\n",
        "Traffic trace": "time_s,bytes\n" + "".join(f"{n / 100},1400\n" for n in range(300)),
    }
    visit(page, gateway, "new")
    for label, text in files.items():
        (tmp_path / f"{label}.csv").write_text(text, encoding="utf-16")
        field(page, label).set_input_files(tmp_path / f"{label}.csv")
    field(page, "Only rows where").first.fill("owner = A")
    field(page, "Engine").select_option("local")
    field(page, "Seed").fill(str(2**62 + 1))
    field(page, "Slots").fill("500")
    expect(page.locator(".cell")).to_have_count(4)
    look("upload")
    press(page, "Start run")
    expect_state(page, "succeeded")
    expect(page.locator(".map .user")).to_have_count(5)
    page.locator(".cell").first.dispatch_event("pointerenter")
    expect(page.locator(".cell title").first).to_contain_text("<i>mast</i>")
    first = gateway.get(f"/v1/runs/{shown_id(page)}").json()["result"]
    assert (first["scenario"]["traffic"]["model"], first["scenario"]["seed"]) == (
        "trace",
        2**62 + 1,
    )

    page.get_by_role("link", name="Change and run again").click()
    field(page, "Engine").select_option("local")
    press(page, "Start run")
    expect_state(page, "succeeded")
    assert gateway.get(f"/v1/runs/{shown_id(page)}").json()["result"]["digest"] == first["digest"]


def test_sweeps_are_started_and_put_side_by_side(page, gateway, look):
    for name, antennas in [("Two antennas", "2"), ("Four antennas", "4")]:
        visit(page, gateway, "new/sweep")
        typed = {"Name": name, "Antennas": antennas, "Slots": "600", "Seeds": "3"}
        for label, text in (
            typed | {"Policies": "static", "Vary": "network.power_dbm = 25, 35"}
        ).items():
            field(page, label).fill(text)
        press(page, "Start sweep")
        expect_state(page, "succeeded")
        expect(page.get_by_role("region", name="Points").locator("tbody tr")).to_have_count(2)
    expect(page.get_by_role("region", name="Points")).to_contain_text("±")
    look("sweep")

    page.get_by_role("link", name="All sweeps").click()
    for name in ("Two antennas", "Four antennas"):
        field(page, f"Compare {name}").check()
    look("sweeps")
    press(page, "Compare")
    expect(page.locator(".chart").first.locator(".errorbar")).to_have_count(4)
    look("sweeps-compared")


@pytest.mark.parametrize(
    "sites",
    [np.random.default_rng(1).normal(0, 1000, (60, 2)), np.c_[:5, :5] * 100.0, np.zeros((1, 2))],
    ids=["scattered", "collinear", "lone"],
)
def test_cells_hold_the_points_nearest_to_their_sites(page, gateway, sites):
    users = np.random.default_rng(2).normal(0, 1500, (200, 2))
    visit(page, gateway, "runs")

    cells = page.evaluate(
        """async ([sites, users]) =>
            (await import("/dashboard/voronoi.js")).voronoi(sites, users, null).cells""",
        [[{"x": x, "y": y} for x, y in points.tolist()] for points in (sites, users)],
    )

    nearest = np.linalg.norm(users[:, None] - sites, axis=2).argmin(axis=1)
    for site, cell in enumerate(cells):
        corners = np.array([corner["x"] + 1j * corner["y"] for corner in cell])
        edges, offsets = np.roll(corners, -1) - corners, (users @ [1, 1j])[:, None] - corners
        inside = ((edges.conj() * offsets).imag >= -1e-6).all(axis=1)
        assert np.array_equal(inside, nearest == site)
