import pytest
from playwright.sync_api import expect

from tests.browser.test_dashboard import field, visit
from tests.gateway.helpers import GatewayProcess

pytestmark = pytest.mark.browser


@pytest.fixture
def gateway(tmp_path):
    """A check needs no other service."""
    with GatewayProcess(tmp_path / "store") as process:
        yield process.http


def test_the_check_lists_every_column_and_a_refusal_keeps_its_lines(page, gateway, look, tmp_path):
    text = "cell,x_m,y_m,az,<b>hTx</b>,EIRP\nA1,0,0,0,30,58\nA2,0,0,180,30,58\nB1,600,0,270,25,58\n"
    (tmp_path / "cells.csv").write_text(text)
    (tmp_path / "gains.csv").write_text("user,A1,A2,B1\nu,-85,-110,-118\nv,-113,-111,-86\n")
    (tmp_path / "users.parquet").write_bytes(b"PAR1")
    page.refusals += ["422", "503"]  # With no controller, the gateway is not ready.
    visit(page, gateway, "new")

    field(page, "Sites").set_input_files(tmp_path / "cells.csv")
    field(page, "Path gains").set_input_files(tmp_path / "gains.csv")

    expect(page.locator(".account")).to_have_count(2)
    sites = page.locator(".account").first
    expect(sites.locator("dt")).to_have_text(["names", "x", "y", "azimuth", "unused"])
    expect(sites.locator("dd").last.locator("span")).to_have_text(["<b>hTx</b>", "EIRP"])
    look("accounts")
    field(page, "Users").set_input_files(tmp_path / "users.parquet")
    refusal = page.locator(".problem:visible")
    expect(refusal).to_contain_text("Parquet")
    assert refusal.inner_text().endswith("\n    result = netmimo.run(scenario)")
    look("refusal")
