"""Chromium on the dashboard of real services. NETMIMO_SCREENSHOTS names a folder for pictures."""

import os
import shutil
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from deploy.run_once import free_port, services

WIDTHS = {"phone": 375, "desktop": 1360}
PATIENCE_MS = 120_000  # A run may have to compile kernels.


@pytest.fixture(scope="session")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # Without a system Chromium, playwright looks for its own.
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def gateway():
    with (
        services(free_port(), "--bs", "1", "--cm", "1") as url,
        httpx.Client(base_url=url, trust_env=False, timeout=120) as client,
    ):
        yield client


@pytest.fixture
def page(browser):
    """Fails its test on any console error, except for statuses put in `page.refusals`."""
    page = browser.new_page(viewport={"width": WIDTHS["desktop"], "height": 900})
    page.set_default_timeout(PATIENCE_MS)
    page.refusals, errors = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    yield page
    page.close()
    assert not [text for text in errors if not any(status in text for status in page.refusals)]


@pytest.fixture
def look(page):
    """Check that the view fits a phone and a desktop and that all its plots get drawn."""

    def look(name):
        folder = os.environ.get("NETMIMO_SCREENSHOTS")
        for device, width in WIDTHS.items():
            page.set_viewport_size({"width": width, "height": 900})
            for chart in page.locator(".chart").all():
                chart.scroll_into_view_if_needed()
                expect(chart.locator(".plot-message")).not_to_have_text("Loading…")
            page.evaluate("scrollTo(0, 0)")
            page.wait_for_timeout(100)
            if folder:
                page.screenshot(path=Path(folder, f"{name}-{device}.png"), full_page=True)
            assert page.evaluate("document.documentElement.scrollWidth") <= width

    return look
