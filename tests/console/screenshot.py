"""Remakes docs/console.png: the orders example, waiting after a payment for the wrong order."""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.console.servers import Server, orders_example, pay_for_the_wrong_order
from tests.e2e.services import Service
from tests.e2e.sites import ROOT
from tests.pages.conftest import OFFLINE_FLAGS, find_chromium


def main():
    with (
        tempfile.TemporaryDirectory() as directory,
        Service() as service,
        Server(Path(directory), *orders_example(service)) as server,
        sync_playwright() as playwright,
    ):
        pay_for_the_wrong_order(server)
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=OFFLINE_FLAGS)
        page = browser.new_page(viewport={"width": 1100, "height": 836}, locale="en-GB", timezone_id="UTC")
        page.goto(f"{server.url}/ui/#/default/instances/order-17")
        page.get_by_role("heading", name="Near miss").wait_for()
        page.screenshot(path=ROOT / "docs" / "console.png")


if __name__ == "__main__":
    main()
