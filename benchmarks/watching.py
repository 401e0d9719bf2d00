"""How much watching slows a run: `python -m benchmarks.watching`, after `make install-dev`.

The same run is timed in turn unwatched, with its event stream being read (all that a browser on
another machine asks of this one), and with the dashboard open in a Chromium on these same cores.
"""

import argparse
import shutil
import time
from datetime import datetime
from statistics import median

import httpx
from playwright.sync_api import Page, sync_playwright

from deploy.run_once import free_port, services

SLOTS = {"distributed": 4_000, "local": 300_000}
WAYS = ("unwatched", "stream", "browser")


def duration_s(gateway: httpx.Client, page: Page, engine: str, slots: int, way: str) -> float:
    # As many samples a second as a distributed run of the default scenario gives, or more.
    scenario = {"slots": slots, "output": {"samples": max(1, min(400, slots // 50))}}
    run = gateway.post("/v1/runs", json={"engine": engine, "scenario": scenario}).json()
    if way == "stream":
        gateway.get(f"/v1/runs/{run['id']}/events")
    if way == "browser":
        page.goto(f"{gateway.base_url}/#/run/{run['id']}")
    while not run["finished_at"]:
        time.sleep(1)
        run = gateway.get(f"/v1/runs/{run['id']}").json()
    assert run["state"] == "succeeded", run["error"]
    # An open form costs nothing, and keeps the page's scripts loaded.
    page.goto(f"{gateway.base_url}/#/new")
    page.wait_for_selector(".cell")
    time.sleep(1)
    started, finished = (datetime.fromisoformat(run[key]) for key in ("started_at", "finished_at"))
    return (finished - started).total_seconds()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--engine", choices=SLOTS, action="append")
    options = parser.parse_args()
    with (
        services(free_port()) as url,
        httpx.Client(base_url=url, trust_env=False, timeout=600) as gateway,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1360, "height": 900})
        for engine in options.engine or SLOTS:
            duration_s(gateway, page, engine, SLOTS[engine] // 10, "browser")
            turns = [
                {way: duration_s(gateway, page, engine, SLOTS[engine], way) for way in WAYS}
                for _ in range(options.repeats)
            ]
            print(f"{engine}: {median(turn['unwatched'] for turn in turns):.1f} s unwatched")
            for way in WAYS[1:]:
                extra = [turn[way] / turn["unwatched"] - 1 for turn in turns]
                spread = f"{min(extra):+.1%} to {max(extra):+.1%}"
                print(f"  {way:8} {median(extra):+.1%} ({spread})", flush=True)


if __name__ == "__main__":
    main()
