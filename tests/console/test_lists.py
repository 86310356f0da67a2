"""The lists, with 10,000 instances in the store, and a workflow's page."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from stepwell.engine.store import Kind
from stepwell.local.store import SqliteStore
from tests.console.servers import Server, workflow
from tests.console.workflows import HOSTILE
from tests.engine.definitions import flow, goto, inject
from tests.web.server import add_instance

INSTANCES = 10_000


async def fill(database):
    """Every hundredth instance has failed, and every thousandth is of the workflow `w-01`."""
    async with SqliteStore(database) as store:

        def add(number):
            status = {"phase": "Succeeded" if number % 100 else "Failed", "observedGeneration": 1}
            return add_instance(
                store, f"run-{number:05}", status, workflow="w-00" if number % 1000 else "w-01"
            )

        await asyncio.gather(*map(add, range(INSTANCES)))
        broken = workflow(flow("broken", inject() | goto(HOSTILE)))
        for each in [broken, *(workflow(flow(f"w-{number:02}", inject())) for number in range(59))]:
            head = Kind.WORKFLOW.new("default", each["metadata"]["name"])
            await store.create(Kind.WORKFLOW, head | {"spec": each["spec"]})


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    directory = tmp_path_factory.mktemp("crowded")
    # Playwright occupies this thread's event loop.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, fill(directory / "db")).result()
    with Server(directory) as server:
        yield server


def names(numbers):
    return [f"run-{number:05}" for number in numbers]


def test_ten_thousand_instances_cost_one_small_request_a_page(tab, crowded):
    # With the page's timers stopped, each request is one that the user caused.
    tab.page.clock.install(time=0)
    tab.page.clock.pause_at(1)
    tab.open(crowded, "instances")
    expect(tab.rows("Instances")).to_have_text(names(range(9999, 9949, -1)))

    for button, newest in [("Older", 9949), ("Older", 9899), ("Newer", 9949)]:
        tab.button(button).click()
        expect(tab.rows("Instances")).to_have_text(names(range(newest, newest - 50, -1)))

    expect(tab.button("Newer")).to_be_focused()
    expect(tab.page.get_by_role("navigation", name="Pages")).to_contain_text("50 of 10,000 instances")
    paths = [each.url.partition("?")[0].rpartition("/")[2] for each in tab.api_requests()]
    assert sorted(paths) == ["instances"] * 4 + ["namespaces", "workflows"]
    assert max(len(each.response().body()) for each in tab.api_requests()) < 20_000


def test_filters_and_page_are_kept_in_the_address(tab, crowded):
    tab.open(crowded, "instances")
    tab.field("Failed").check()
    expect(tab.rows("Instances")).to_have_text(names(range(9900, 4900, -100)))
    tab.button("Older").click()
    tab.page.reload()
    expect(tab.rows("Instances")).to_have_text(names(range(4900, -1, -100)))
    expect(tab.button("Older")).to_be_disabled()

    tab.field("Workflow").select_option("w-01")
    expect(tab.rows("Instances")).to_have_text(names(range(9000, -1, -1000)))
    assert tab.page.url.endswith("#/default/instances?phase=Failed&workflow=w-01")
    tab.field("Waiting").check()
    tab.field("Failed").uncheck()
    expect(tab.page.get_by_text("No instance matches.")).to_be_visible()

    tab.page.go_back()
    expect(tab.field("Failed")).to_be_checked()
    expect(tab.rows("Instances")).to_have_count(10)


def test_workflows_are_paged_and_filtered_and_say_why_they_are_not_ready(tab, crowded):
    tab.open(crowded, "workflows")
    expect(tab.rows("Workflows")).to_have_count(50)
    tab.button("Next").click()
    expect(tab.rows("Workflows")).to_have_count(10)

    tab.field("Name contains").press_sequentially("brok")
    expect(tab.rows("Workflows")).to_have_text(["broken"])
    expect(tab.page.get_by_role("row").last).to_contain_text(
        re.compile(f"Not ready.*{re.escape(HOSTILE[:40])}")
    )
    tab.page.get_by_role("link", name="broken", exact=True).click()

    tab.shows_phase("Not ready")
    expect(tab.card("Why it is not ready")).to_contain_text(HOSTILE[:40])


def test_workflow_shows_its_graph_definition_and_latest_instances(tab, server, stuck_order):
    tab.open(server, "workflows/orders")

    tab.shows_phase("Ready")
    expect(tab.card("Graph").get_by_role("img", name="CheckPayment").locator("desc")).to_have_text(
        re.compile("Leads to Ship, .*; Release, otherwise")
    )
    expect(tab.card("Definition")).to_contain_text('"id": "orders",')
    expect(tab.rows("Latest instances")).to_have_text(["order-17"])


def test_list_updates_under_typed_text_and_opens_an_instance_by_name(tab, server):
    tab.refusals = {404}
    tab.open(server, "instances?workflow=echo")
    tab.field("Open by name").press_sequentially("nob")

    name = server.begin("echo", until="Succeeded")
    expect(tab.page.get_by_role("link", name=name)).to_be_visible()
    tab.page.keyboard.type("ody\n")

    expect(tab.page.get_by_role("main")).to_contain_text(
        'There is no instance "nobody" in the namespace default.'
    )
