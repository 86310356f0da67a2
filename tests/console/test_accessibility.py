"""The keyboard, screen readers, contrast and narrow windows."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.console.workflows import HOSTILE


def tab_to(tab, target):
    for _ in range(40):
        tab.page.keyboard.press("Tab")
        if target.evaluate("node => node === document.activeElement"):
            return
    pytest.fail(f"Tab never reaches {target}")


def test_keyboard_alone_starts_inspects_and_finishes_an_instance(tab, server):
    keyboard = tab.page.keyboard
    tab.open(server, "workflows")
    keyboard.press("Tab")
    expect(tab.button("Skip to content")).to_be_focused()
    keyboard.press("Enter")
    tab_to(tab, tab.page.get_by_role("link", name="approval", exact=True))
    keyboard.press("Enter")
    tab_to(tab, tab.button("Start an instance"))
    keyboard.press("Enter")
    keyboard.press("Escape")
    expect(tab.button("Start an instance")).to_be_focused()
    keyboard.press("Enter")
    tab_to(tab, tab.field("Input"))
    keyboard.type('{"item": "keys"}')
    tab_to(tab, tab.button("Start"))
    keyboard.press("Enter")
    tab.shows_phase("Waiting")

    tab_to(tab, tab.button("Send an event"))
    tab_to(tab, tab.button("Ask: Waiting"))
    keyboard.press("ArrowUp")
    keyboard.press("Space")
    expect(tab.card("Step").get_by_role("heading", level=3)).to_have_text("Prepare")
    tab_to(tab, tab.button("Ask"))
    keyboard.press("Enter")
    expect(tab.card("Step").get_by_role("heading", level=3)).to_have_text("Ask")

    tab_to(tab, tab.button("Send an event"))
    keyboard.press("Enter")
    tab_to(tab, tab.button("Send"))
    keyboard.press("Enter")
    tab.shows_phase("Succeeded")
    expect(tab.page.get_by_role("main")).to_be_focused()


@pytest.fixture(scope="module")
def paths(server, stuck_order):
    """Between them they show every phase's colours and every kind of card."""
    server.begin("echo", until="Succeeded")
    held = server.begin("approval", {"item": "held"}, until="Waiting")
    server.call("POST", f"/api/v1/namespaces/default/instances/{held}/suspend")
    parent = server.begin("family", {"items": [HOSTILE * 3]}, until="Running")
    failed = server.begin("approval", until="Failed")
    return [
        "instances",
        "workflows",
        "workflows/orders",
        f"instances/{parent}",
        f"instances/{failed}",
        stuck_order,
    ]


@pytest.mark.parametrize(("scheme", "width"), [("light", 1280), ("dark", 360)])
def test_every_page_passes_axe_and_fits_the_window(tab, server, paths, scheme, width):
    tab.page.emulate_media(color_scheme=scheme)
    tab.page.set_viewport_size({"width": width, "height": 800})

    def check():
        # Preloading would have axe fetch the style sheets, which only it needs.
        results = Axe().run(tab.page, options={"resultTypes": ["violations"], "preload": False})
        assert results.violations_count == 0, results.generate_report()
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= width

    for path in paths:
        tab.open(server, path)
        check()
    page_colour = tab.page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert page_colour == {"light": "rgb(244, 246, 247)", "dark": "rgb(15, 20, 23)"}[scheme]
    tab.button("Send an event").click()
    check()


def test_narrow_window_brings_the_live_box_and_a_selected_step_into_view(tab, server, stuck_order):
    tab.page.set_viewport_size({"width": 360, "height": 640})
    tab.open(server, stuck_order)

    live = tab.button("Invoice: Waiting").bounding_box()
    assert 0 < live["x"] < live["x"] + live["width"] < 360
    tab.button("reserveStock: Succeeded").click()
    expect(tab.card("Step").get_by_role("heading", name="Reserve / reserveStock")).to_be_in_viewport()

    tab.field("Shrink to fit").check()
    assert tab.page.locator(".graph").evaluate("node => node.scrollWidth === node.clientWidth")


def test_each_phase_has_a_word_and_a_shape_of_its_own(tab, server):
    tab.open(server, "instances")

    chips = tab.page.locator(".chip").evaluate_all(
        "chips => chips.map(chip => [chip.textContent, chip.querySelector('path').getAttribute('d')])"
    )

    assert [len(set(each)) for each in zip(*chips, strict=True)] == [7, 7]
