import pytest
from playwright.sync_api import expect

from deploy.run_once import free_port, services

pytestmark = pytest.mark.browser

TOKEN = "a-token-for-this-test-only"


def test_the_page_asks_for_the_token_and_notices_when_the_gateway_goes(page, look, monkeypatch):
    monkeypatch.setenv("NETMIMO_TOKEN", TOKEN)
    page.refusals += ["401", "503", "net::ERR_"]
    with services(free_port(), "--bs", "1", "--cm", "1") as url:
        page.goto(f"{url}/#/services")
        page.get_by_label("NETMIMO_TOKEN").fill("wrong")
        page.keyboard.press("Enter")
        expect(page.get_by_text("That token was refused.")).to_be_visible()
        look("token")
        page.get_by_label("NETMIMO_TOKEN").fill(TOKEN)
        page.keyboard.press("Enter")
        expect(page.get_by_text("1 live")).to_have_count(3)

    expect(page.locator("main")).to_contain_text("The gateway does not answer.")
