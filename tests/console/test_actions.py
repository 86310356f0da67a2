"""Starting and steering from the page."""

import pytest
from playwright.sync_api import expect

from tests.console.servers import API

BIG = 123456789012345678901234567890


def test_start_sends_and_shows_data_exactly(tab, server):
    typed = f'{{"9": {BIG}, "1": 1.0, "__proto__": {{"input": []}}, "é\\"": "日本"}}'
    tab.open(server, "workflows/echo")
    tab.button("Start an instance").click()
    tab.field("Name").fill("exact")
    tab.field("Input").fill(typed)
    tab.button("Start").click()

    tab.shows_phase("Succeeded")
    assert server.instance("exact")["spec"]["input"]["9"] == BIG
    shown = f'{{\n  "9": {BIG},\n  "1": 1.0,\n  "__proto__": {{\n    "input": []\n  }},\n  "é\\"": "日本"\n}}'
    assert tab.field("Instance input").inner_text() == shown
    for name in ("Instance output", "Step input", "Step output"):
        expect(tab.field(name)).to_contain_text(f'"9": {BIG},')


@pytest.mark.parametrize(
    ("name", "data", "error"),
    [
        ("Bad Name", "{}", 'name: must be up to 253 lower-case letters, digits, "-" and "."'),
        ("order-17", "{}", 'The instance "order-17" was started by a different request.'),
        ("fine", '{}, "name": "other"', "The input is not JSON"),
    ],
)
def test_refused_start_shows_the_cause_and_keeps_what_was_typed(tab, server, name, data, error):
    tab.refusals = {400, 409}
    tab.open(server, "instances?workflow=echo")
    tab.button("Start an instance").click()
    tab.field("Name").fill(name)
    tab.field("Input").fill(data)
    tab.button("Start").click()

    expect(tab.dialog.get_by_role("alert")).to_contain_text(error)
    expect(tab.field("Input")).to_have_value(data)


def test_start_whose_reply_was_lost_starts_no_second_instance(tab, server):
    tab.refusals = {0}
    tab.open(server, "workflows/once")
    tab.page.route("**/instances", lambda route: route.fetch() and route.abort(), times=1)
    tab.button("Start an instance").click()
    tab.button("Start").click()
    expect(tab.dialog.get_by_role("alert")).to_have_text("The server cannot be reached.")

    tab.button("Start").click()

    tab.shows_phase("Succeeded")
    assert len(server.call("GET", f"{API}/instances?workflow=once")["items"]) == 1


def test_zenaton_event_is_prefilled_as_a_cloud_event_and_not_as_its_clients_own(tab, server):
    tab.open(server, "instances/coded")
    tab.button("Send an event").click()

    expect(tab.field("Other attributes")).to_have_value("zenatonworkflow=Order\nsubject=17")
    expect(tab.field("Type")).to_have_value("")


def test_event_is_prefilled_from_what_the_instance_listens_for(tab, server):
    name = server.begin("approval", {"item": BIG}, until="Waiting")
    tab.open(server, f"instances/{name}")
    tab.button("Send an event").click()
    tab.field("Data").fill(f'{{"cents": {BIG}}}')

    tab.field("Awaited event").select_option("Refused")
    expect(tab.field("Other attributes")).to_have_value("reason=")
    tab.field("Awaited event").select_option("Approved")
    expect(tab.field("Type")).to_have_value("Approved")
    expect(tab.field("Source")).to_have_value("test")
    expect(tab.field("Other attributes")).to_have_value(f"ticket={BIG}")
    tab.button("Send").click()

    tab.shows_phase("Succeeded")
    assert f"'cents': {BIG}" in str(server.instance(name)["status"]["output"])


def test_event_that_is_malformed_refused_or_a_duplicate_is_reported(tab, server, stuck_order):
    tab.refusals = {400}
    tab.open(server, stuck_order)
    tab.button("Send an event").click()

    for attributes, error in [
        ("a=1\n\nb", "Line 3 of the attributes is not name=value."),
        ("order id=17", "order id"),
        ("id=payment-1", "already stored"),
    ]:
        tab.field("Other attributes").fill(attributes)
        tab.button("Send").click()
        expect(tab.dialog.get_by_role("alert")).to_contain_text(error)


def test_suspend_resume_and_cancel_which_asks_first(tab, server):
    name = server.begin("approval", {"item": "steered"}, until="Waiting")
    tab.open(server, f"instances/{name}")

    tab.button("Suspend").click()
    tab.shows_phase("Suspended")
    expect(tab.button("Resume")).to_be_focused()
    tab.button("Resume").click()
    tab.shows_phase("Waiting")
    tab.button("Cancel").click()
    expect(tab.button("Close")).to_be_focused()
    tab.button("Close").click()
    assert not any(each.url.endswith("/cancel") for each in tab.requests)
    tab.button("Cancel").click()
    tab.button("Cancel it").click()

    tab.shows_phase("Cancelled")
    expect(tab.page.locator(".heading button")).to_have_count(0)


def test_failure_shows_its_step_and_retry_runs_it_again(tab, server):
    server.service.route("/flaky", (402, {"name": "Declined", "message": "no funds"}), {})
    tab.open(server, "instances/" + server.begin("flaky", until="Failed"))
    expect(tab.card("Why it failed")).to_contain_text("It stopped in Try.Declinedno funds")
    expect(tab.button("work: Failed")).to_have_attribute("aria-pressed", "true")
    tab.page.get_by_text("Details").click()
    expect(tab.field("Error details")).to_contain_text('"status": 402')

    tab.button("Retry").click()

    tab.shows_phase("Succeeded")


def test_action_that_came_too_late_shows_the_servers_answer(tab, server):
    tab.refusals = {409}
    name = server.begin("approval", {"item": "late"}, until="Waiting")
    tab.open(server, f"instances/{name}")

    def overtake(route):
        server.send("Approved", ticket="late")
        server.until(name, "Succeeded")
        route.continue_()

    tab.page.route("**/suspend", overtake)
    tab.button("Suspend").click()

    expect(tab.dialog.get_by_role("alert")).to_contain_text("it has already succeeded")


def test_retry_is_offered_for_a_failed_task_of_a_live_zenaton_instance(tab, server):
    def call(path, body=None):
        return server.call("POST" if body else "GET", f"/zenaton/default{path}", body)

    def take(name):
        return call(f"/env/default/lang/python/job?wait=10&names={name}")["uuid"]

    start = {"intent_id": "stuck", "name": "Stuck", "data": "", "programming_language": "python"}
    started = call("/graphql", {"query": "{ dispatchWorkflow }", "variables": {"input": start}})
    decision = f"/decisions/{take('Stuck')}"
    call(f"{decision}/execute", [{"name": "Pay", "position": "1"}])
    call(f"{decision}/branch", {"properties": ""})
    call(f"{decision}/branch")
    call(f"/tasks/{take('Pay')}", {"status": "failed"})
    tab.open(server, "instances/" + started["data"]["dispatchWorkflow"]["workflow"]["id"])
    expect(tab.card("Step").locator(".badge")).to_have_text("Failed")

    tab.button("Retry").click()

    expect(tab.button("Retry")).to_have_count(0)
    assert take("Pay")
