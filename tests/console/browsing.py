"""A tab on the console, which notes what a page must never do."""

import re

from playwright.sync_api import expect

# A slow machine must not fail a test, and a passing one never waits this long.
PATIENCE_MS = 60_000

_REFUSED = re.compile(r"Failed to load resource: (?:the server responded with a status of (\d+)|net::)")

expect.set_options(timeout=PATIENCE_MS)


class Tab:
    def __init__(self, context):
        context.set_default_timeout(PATIENCE_MS)
        self.page = context.new_page()
        self.requests, self.faults, self.origins = [], [], set()
        self.refusals = set()
        """The statuses that the test provokes, which the browser logs as errors. 0 is no answer."""
        self.page.on("request", lambda request: self.requests.append(request))
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("dialog", lambda dialog: self.faults.append(dialog.message) or dialog.dismiss())
        self.page.on("console", self._note)

    def open(self, server, path, namespace="default"):
        self.origins.add(server.url)
        self.page.goto(f"{server.url}/ui/#/{namespace}/{path}")
        expect(self.page.get_by_role("heading", level=1)).to_be_visible()

    def check(self):
        assert self.faults == []
        origins = tuple(f"{each}/" for each in self.origins)
        assert [each.url for each in self.requests if not each.url.startswith(origins)] == []

    def card(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def rows(self, table):
        return self.page.get_by_role("table", name=table, exact=True).get_by_role("rowheader")

    def shows_phase(self, phase):
        expect(self.page.locator(".heading .badge")).to_have_text(phase)

    def sign_in(self, token):
        self.field("Token").fill(token)
        self.field("Token").press("Enter")

    @property
    def dialog(self):
        return self.page.get_by_role("dialog")

    def api_requests(self):
        return [each for each in self.requests if "/api/" in each.url]

    def _note(self, message):
        refused = _REFUSED.match(message.text)
        if message.type in ("error", "warning") and not (refused and int(refused[1] or 0) in self.refusals):
            self.faults.append(message.text)
