"""What an instance's page shows, and how it keeps up."""

import json
import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from stepwell.limits import RECORDED_STEPS, STEP_VALUE_CHARACTERS
from tests.console.workflows import HOSTILE

SELECT = "({firstChild: text}, [from, to]) => getSelection().setBaseAndExtent(text, from, text, to)"


def taken(tab):
    """The arrows that are marked, as a screen reader is told of them."""
    boxes = tab.page.locator(".box:has(desc)").evaluate_all(
        "boxes => boxes.map(box => ['text', 'desc'].map(tag => box.querySelector(tag).textContent))"
    )
    arrows = {
        (source, way.partition(",")[0])
        for source, onward in boxes
        for way in onward.removeprefix("Leads to ").split("; ")
        if way.endswith(", taken")
    }
    assert tab.page.locator(".arrow.taken").count() == len(arrows)
    return arrows


def test_stuck_order_shows_where_and_why_without_scrolling(tab, server, stuck_order):
    tab.open(server, stuck_order)

    why = tab.card("Why it waits")
    expect(why).to_contain_text('The step "Invoice" waits for the event "Payment"')
    expect(why.get_by_role("row").last.get_by_role("cell")).to_have_text(['"17"', '"71"'])
    expect(tab.rows("Attributes that differ")).to_have_text(["orderid"])
    expect(why).to_be_in_viewport(ratio=1)
    expect(tab.button("Invoice: Waiting")).to_have_attribute("aria-pressed", "true")
    expect(tab.button("Invoice: Waiting")).to_be_in_viewport()
    assert taken(tab) == {("start", "Reserve"), ("Reserve", "Invoice"), ("renderInvoice", "Payment")}
    expect(tab.rows("Steps")).to_have_text(["Reserve", "reserveStock", "Invoice", "renderInvoice"])
    expect(tab.card("Job logs")).to_contain_text("Invoice 17: 42.00 EUR")


def test_selecting_a_box_shows_its_step_and_survives_a_reload(tab, server, stuck_order):
    tab.open(server, stuck_order)

    tab.button("Ship: not run").click()
    expect(tab.card("Step")).to_contain_text("Ship has not run.")
    tab.button("reserveStock: Succeeded").click()
    tab.page.reload()

    expect(tab.card("Step").get_by_role("heading", level=3)).to_have_text("Reserve / reserveStock")
    assert json.loads(tab.field("Step input").inner_text())["order"]["id"] == 17
    assert json.loads(tab.field("Step output").inner_text())["reservation"] == "R-17"


def test_path_follows_errors_and_loops_and_each_run_of_a_step_can_be_seen(tab, server):
    server.service.route("/detour", (400, {"name": "Broken", "message": "not yet"}), {})
    tab.open(server, "instances/" + server.begin("detour", until="Succeeded"))

    path = ["start", "A", "Call", "Mend", "Call", "Check", "Z", "end"]
    assert taken(tab) == set(pairwise(path))
    tab.button("work: Succeeded, 2 runs").click()
    tab.field("Run").select_option("1 of 2: Failed")
    expect(tab.card("Step")).to_contain_text("Brokennot yet")


def test_path_has_every_branch_of_a_join(tab, server):
    tab.open(server, "instances/" + server.begin("diamond", until="Succeeded"))

    assert taken(tab) == {("start", "left"), ("start", "right"), ("left", "join"), ("right", "join")}


@pytest.mark.parametrize(("steps", "expected"), [("AZ", "sA Ac cZ"), ("AB", "sA Ac cB"), ("AY", "sA Ac mY")])
def test_path_through_boxes_that_leave_no_step_is_marked_only_where_it_is_certain(
    tab, server, steps, expected
):
    boxes = [{"id": "s", "kind": "start", "step": []}]
    boxes += [{"id": each, "kind": "step", "step": [each] * each.isupper()} for each in "ABYZclrm"]
    arrows = ["sA", "Ac", "cB", "cZ", "BZ", "cl", "cr", "lm", "rm", "mY"]
    layout = {"boxes": boxes, "arrows": [{"source": a, "target": b, "kind": "next"} for a, b in arrows]}
    tab.open(server, "workflows")

    marked = tab.page.evaluate(
        """async ([layout, steps]) => {
            const { trailOf } = await import("/ui/lib/trail.js");
            return [...trailOf(layout, steps, false).taken].map(arrow => arrow.source + arrow.target);
        }""",
        [layout, [{"path": [each]} for each in steps]],
    )

    assert set(marked) == set(expected.split())


def test_parent_and_children_link_to_each_other(tab, server):
    parent = server.begin("family", {"items": ["kin-1", "kin-2"]}, until="Running")
    tab.open(server, f"instances/{parent}")

    expect(tab.card("Children").locator(".badge")).to_have_text(["Waiting", "Waiting"])
    tab.card("What it is doing").get_by_role("link").first.click()
    expect(tab.card("Why it waits")).to_contain_text("kin-")
    tab.page.get_by_role("link", name=parent).click()
    expect(tab.page.get_by_role("heading", level=1)).to_have_text(parent)


def test_step_shows_its_call(tab, server):
    tab.open(server, "instances/order-17")
    tab.card("Timeline").get_by_role("button", name="reserveStock").click()

    expect(tab.field("Step call")).to_contain_text('"function": "reserveStock"')


def test_page_says_when_history_or_a_value_was_cut(tab, server):
    data = {"items": [0] * (2 * RECORDED_STEPS + 100), "text": "x" * 100_000 + "the end"}
    assert len(data["text"]) > STEP_VALUE_CHARACTERS
    tab.open(server, "instances/" + server.begin("many", data, until="Succeeded"))

    expect(tab.card("Timeline")).to_contain_text("History was cut: it leaves out")
    expect(tab.card("Graph").locator(".count")).to_have_text(re.compile(r"\d+\+$"))
    assert tab.page.locator(".timeline").evaluate("frame => frame.scrollTop") > 0
    tab.card("Timeline").get_by_role("button", name="Each").click()
    expect(tab.card("Step")).to_contain_text("The input was cut")
    expect(tab.card("Input")).to_contain_text("Cut after 100,000 characters.")
    with tab.page.expect_download() as download:
        tab.card("Input").get_by_role("button", name="Download").click()
    assert json.loads(download.value.path().read_text()) == data


def test_update_keeps_focus_selection_and_scroll(tab, server):
    name = server.begin("approval", {"item": "steady", "lines": list(range(100))}, until="Waiting")
    tab.open(server, f"instances/{name}")
    data = tab.field("Instance input")
    data.focus()
    data.evaluate(SELECT, [5, 9])
    data.evaluate("node => { node.scrollTop = 300 }")
    top = data.bounding_box()["y"]
    assert tab.page.evaluate("scrollY") > 0

    server.send("Approved", ticket="steadyy")
    expect(tab.card("Why it waits")).to_contain_text('"steadyy"')
    assert data.bounding_box()["y"] == pytest.approx(top, abs=2)
    server.send("Approved", ticket="steady")
    tab.shows_phase("Succeeded")

    expect(tab.button("Done: Succeeded")).to_be_attached()
    expect(data).to_be_focused()
    assert data.evaluate("node => [node.scrollTop, String(getSelection())]") == [300, "item"]
    expect(data).to_be_in_viewport()


def test_log_grows_while_its_job_runs_and_keeps_a_selection(tab, server, tmp_path):
    tab.open(server, "instances/" + server.begin("talker", {"gate": str(tmp_path / "gate")}, until="Running"))
    log = tab.card("Job logs").get_by_role("group")
    expect(log).to_have_text("first line")
    log.evaluate(SELECT, [0, 5])

    (tmp_path / "gate").touch()

    expect(log).to_contain_text("second line")
    assert tab.page.evaluate("String(getSelection())") == "first"


def test_markup_in_any_field_stays_text(tab, server):
    name = server.begin("hostile", {"text": HOSTILE}, until="Waiting")
    server.send(HOSTILE, id=HOSTILE, source=HOSTILE, ticket=f"not {HOSTILE}")
    # In JSON and in quotations the quote is escaped, and the graph clips its labels.
    start = HOSTILE[:40]

    def shows_it_in(*cards):
        for card in cards:
            expect(tab.card(card)).to_contain_text(start)
        expect(tab.page.locator("body script, main img, dialog img")).to_have_count(0)

    tab.open(server, "workflows/hostile")
    shows_it_in("Graph", "Definition", "Latest instances")
    tab.open(server, f"instances/{name}")
    shows_it_in("Why it waits", "Graph", "Step", "Timeline", "Input", "Job logs")
    expect(tab.page.locator(".near-miss p code")).to_have_text([HOSTILE] * 3)
    tab.button("Send an event").click()
    expect(tab.field("Type")).to_have_value(HOSTILE)
    tab.button("Send").click()
    expect(tab.page.get_by_role("status")).to_have_text(f"Sent the event {HOSTILE}.")
    expect(tab.card("Why it failed").locator(".refusal strong")).to_have_text(HOSTILE)
    shows_it_in("Why it failed", "Step")

    tab.open(server, f"instances?workflow={HOSTILE.partition('&')[0]}")
    expect(tab.field("Workflow")).to_have_value(HOSTILE.partition("&")[0])
    tab.open(server, f"instances/{HOSTILE}")
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("There is no such page")
