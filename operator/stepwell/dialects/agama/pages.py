"""RRF and RFAC: the statements that wait for a browser."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from stepwell.dialects.agama import syntax
from stepwell.dialects.agama.errors import TEMPLATE_NOT_FOUND, TYPE_MISMATCH
from stepwell.dialects.agama.memory import Memory
from stepwell.dialects.agama.paths import WEB, template_path
from stepwell.dialects.agama.statements import Statement
from stepwell.kernel import Ask, Do, Escape, Failure, Node, Outcome, Reply, Scope, Success
from stepwell.problems import Fault
from stepwell.values import JsonObject

ABORT = "abort"
"""An escape's label. Its value is the depth of the flow whose Trigger takes it, and that Trigger's result."""

OVERRIDES = "overrides"
"""A Trigger's state: for each overridden template, the replacement and the depth of the flow that gave it."""

REDIRECT_STEP = "RFAC"

_ABORT_FIELD = "_abort"
_WEB_URL = re.compile(r"https?://[^/\\?#\x00-\x20\x7f][^\x00-\x1f\x7f]*", re.IGNORECASE)


@dataclass(eq=False)
class Render(Statement[syntax.Render]):
    files: Mapping[str, str]

    def begin(self, memory: Memory, here: Scope) -> Reply:
        template, _ = self._override(memory, here)
        if WEB + template not in self.files:
            raise Fault(TEMPLATE_NOT_FOUND, f"there is no template {WEB}{template}")
        value = memory.evaluate(self.written.data) if self.written.data else None
        if value is not None and not isinstance(memory.content(value), dict):
            raise memory.mismatch("a page's data must be a map, but it is", value)
        [data] = memory.heap.export(value)
        # The wait may be long, and what the flow has dropped should not be stored for all of it.
        memory.collect()
        here.spawn("ask", {"template": template, "data": data or {}, "callback": self.written.callback})
        return None

    def proceed(self, outcome: Outcome, memory: Memory, here: Scope) -> Reply:
        if isinstance(outcome, Failure):
            return self.crash(outcome)
        fields = outcome.value["fields"]
        if _ABORT_FIELD in fields and memory.depth > 1:
            _, depth = self._override(memory, here)
            return Escape(ABORT, [depth, {"aborted": True, "data": fields, "url": outcome.value["url"]}])
        memory.assign(self.written.into, memory.heap.adopt(fields))
        return Success()

    def child(self, slot: str, state: JsonObject) -> Node:
        return _asking("page").labelled("page", self.written.template.value)

    def _override(self, memory: Memory, here: Scope) -> tuple[str, int]:
        """The template to show, and the depth of the flow that goes on if the page is cancelled."""
        own = template_path(self.flow, self.written.template)
        template, depth = (here.lookup(OVERRIDES) or {}).get(own, (own, memory.depth - 1))
        return template, depth


class Redirect(Statement[syntax.Redirect]):
    def begin(self, memory: Memory, here: Scope) -> Reply:
        url = memory.evaluate(self.written.url)
        if not isinstance(url, str):
            raise memory.mismatch("RFAC needs a string, but got", url)
        if not _WEB_URL.fullmatch(url):
            raise Fault(TYPE_MISMATCH, "RFAC needs an http or https URL, with no control characters")
        memory.collect()
        here.spawn("ask", {"url": url})
        return None

    def proceed(self, outcome: Outcome, memory: Memory, here: Scope) -> Reply:
        if isinstance(outcome, Failure):
            return self.crash(outcome)
        memory.assign(self.written.into, memory.heap.adopt(outcome.value["fields"]))
        return Success()

    def child(self, slot: str, state: JsonObject) -> Node:
        return _asking("redirect").labelled("redirect", REDIRECT_STEP)


def _asking(subject: str) -> Node:
    return Do(lambda question, _here: Ask(subject, question))
