"""Tokens, outages, a path prefix and the gateway."""

from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
import urllib3
from playwright.sync_api import expect

from tests.console.servers import Server, workflow
from tests.engine.definitions import event, flow, inject, wait_for
from tests.waiting import eventually

TOKEN = "sésame-ouvre-toi"
WAITER = flow("waiter", inject(ready=True), wait_for("Go", name="Wait"), events=[event("Go", ticket="1")])
NOSY = {
    "metadata": {"name": "nosy"},
    "spec": {
        "source": 'Flow nosy\n    Basepath ""\nRRF "page.ftlh"\nFinish true\n',
        "assets": {"web/page.ftlh": "<h1>Nosy</h1>"},
        "browser": {"launch": True},
    },
}
LEFT_BEHIND = """async () => [
    localStorage.length, sessionStorage.length, (await indexedDB.databases()).length, document.cookie, name
]"""


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    manifests = [workflow(WAITER), workflow(WAITER) | NOSY]
    with Server(
        tmp_path_factory.mktemp("guarded"), "--trust-pages", manifests=manifests, token=TOKEN
    ) as server:
        yield server


def test_page_asks_for_the_token_and_then_shows_what_was_linked_to(tab, guarded):
    tab.refusals = {401}
    tab.open(guarded, "workflows/waiter")
    expect(tab.field("Token")).to_be_focused()
    tab.sign_in("wrong")
    expect(tab.page.get_by_text("The token was not accepted.")).to_be_visible()

    tab.sign_in(f" {TOKEN} ")

    tab.shows_phase("Ready")
    assert not any("ouvre" in each for each in [tab.page.url, *(each.url for each in tab.requests)])
    tab.button("Forget token").click()
    expect(tab.field("Token")).to_be_visible()
    expect(tab.card("Graph")).to_have_count(0)


def test_trusted_page_of_the_same_origin_finds_no_token_and_cannot_reach_into_the_console(tab, guarded):
    tab.refusals = {401, 404}  # The flow's page has no icon.
    tab.open(guarded, "workflows")
    tab.sign_in(TOKEN)
    expect(tab.rows("Workflows")).to_have_count(2)

    tab.page.goto(f"{guarded.url}/flows/default/launch/nosy")

    assert tab.page.evaluate(LEFT_BEHIND) == [0, 0, 0, "", ""]
    with tab.page.context.expect_page() as opened:
        tab.page.evaluate("() => { window.console_ = open('/ui/') }")
    expect(opened.value.get_by_label("Token")).to_be_visible()
    assert tab.page.evaluate("console_.closed")


def test_token_that_expires_under_a_dialog_is_asked_for_there(tab, guarded):
    tab.refusals = {401}
    tab.open(guarded, "workflows/waiter")
    tab.sign_in(TOKEN)
    tab.button("Start an instance").click()
    tab.field("Name").fill("kept")
    expired = {"authorization": "Bearer expired"}
    tab.page.route("**/instances", lambda route: route.continue_(headers=expired), times=1)
    tab.button("Start").click()

    tab.sign_in(TOKEN)

    expect(tab.page.get_by_role("heading", level=1)).to_have_text("kept")


def test_page_says_when_the_server_is_gone_and_recovers(tab, guarded):
    tab.refusals = {0, 401}
    tab.open(guarded, "instances/" + guarded.begin("waiter", until="Waiting"))
    tab.sign_in(TOKEN)
    tab.shows_phase("Waiting")

    guarded.kill()
    try:
        expect(tab.page.get_by_role("alert")).to_contain_text("The server cannot be reached.")
        expect(tab.card("Why it waits")).to_be_visible()
    finally:
        guarded.start()
    guarded.send("Go", ticket="1")

    tab.shows_phase("Succeeded")
    expect(tab.page.get_by_role("alert")).to_be_empty()


@pytest.fixture
def prefixed(server):
    """The URL of a proxy that serves `server` under a prefix, and nothing outside it."""
    prefix = "/tools/stepwell"

    class Proxy(BaseHTTPRequestHandler):
        def forward(self):
            if not self.path.startswith(f"{prefix}/"):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            target = server.url + self.path.removeprefix(prefix)
            reply = urllib3.request(
                self.command, target, body=body, headers=dict(self.headers), redirect=False
            )
            self.send_response_only(reply.status)
            for header in reply.headers.items():
                self.send_header(*header)
            self.end_headers()
            return self.wfile.write(reply.data)

        do_GET = do_POST = forward  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        Thread(target=proxy.serve_forever, args=(0.05,)).start()
        yield f"http://127.0.0.1:{proxy.server_port}{prefix}"
        proxy.shutdown()


def test_console_works_under_a_path_prefix(tab, server, prefixed):
    name = server.begin("approval", {"item": "prefixed"}, until="Waiting")
    tab.origins.add(prefixed)

    tab.page.goto(f"{prefixed}/")
    expect(tab.page).to_have_url(f"{prefixed}/ui/#/default/instances")
    tab.page.get_by_role("link", name=name).click()
    tab.button("Send an event").click()
    tab.button("Send").click()

    tab.shows_phase("Succeeded")


def test_gateway_shows_and_steers_what_a_kubernetes_token_allows(tab, bare_site):
    site, cluster, tab.refusals = bare_site, bare_site.cluster, {401, 403, 404}
    site.operator()
    # Reviewing tokens takes a right in the whole cluster, which a site's own account lacks.
    gateway = site.gateway("--auth", "kubernetes", kubeconfig=cluster.kubeconfig)
    name = site.start(site.define(WAITER))
    site.until(name, "Waiting")

    def token_of(account, verbs):
        resources = "workflows.stepwell.dev,workflowinstances.stepwell.dev,workflowevents.stepwell.dev"
        site.kubectl("create", "serviceaccount", account)
        site.kubectl("create", "role", account, f"--verb={verbs}", f"--resource={resources}")
        subject = f"{site.namespace}:{account}"
        site.kubectl("create", "rolebinding", account, f"--role={account}", f"--serviceaccount={subject}")
        question = ["auth", "can-i", "get", "workflows.stepwell.dev", f"--as=system:serviceaccount:{subject}"]
        eventually(lambda: site.kubectl(*question, check=False) == "yes\n")
        return site.kubectl("create", "token", account)

    viewer, editor = token_of("viewer", "get,list"), token_of("editor", "get,list,create,patch")
    tab.origins.add(gateway.url)
    tab.page.goto(gateway.url)
    tab.sign_in(viewer)
    expect(tab.field("Namespace")).to_have_value(site.namespace)
    tab.page.get_by_role("link", name=name).click()
    tab.button("Suspend").click()
    expect(tab.dialog.get_by_role("alert")).to_contain_text("may not patch")
    tab.button("Close").click()

    tab.button("Forget token").click()
    tab.sign_in(editor)
    for ticket, outcome in [("2", tab.page.get_by_text("Near miss:")), ("1", tab.card("Output"))]:
        tab.button("Send an event").click()
        tab.field("Other attributes").fill(f"ticket={ticket}")
        tab.button("Send").click()
        expect(outcome).to_be_visible()
    assert site.status(name)["phase"] == "Succeeded"

    tab.field("Namespace").select_option("Another…")
    tab.field("Name").fill("elsewhere")
    tab.button("Open").click()
    expect(tab.page.get_by_role("main")).to_contain_text('The namespace "elsewhere" is not served here.')
    tab.field("Namespace").select_option(site.namespace)
    expect(tab.rows("Instances")).to_have_text([name])
