"""A task, a list of tasks and a workflow: what each does around its work, and where the flow goes next.

A task that succeeds goes where its own `then` says. Any other way is an `Escape` that names a
directive for the nearest list. From there `END` rises to the workflow, past the tasks around it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TypeAlias

from stepwell.dialects.serverless.v10 import background, errors
from stepwell.dialects.serverless.v10.arguments import CONTEXT
from stepwell.dialects.serverless.v10.data import Intake, Outlet
from stepwell.dialects.serverless.v10.durations import ReadDuration
from stepwell.dialects.serverless.v10.expressions import Read
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.kernel import (
    TIMEOUT_ERROR,
    Escape,
    Failure,
    Group,
    Outcome,
    Reply,
    Scope,
    Sleep,
    Success,
    Wrapper,
)
from stepwell.problems import Fault, suggest
from stepwell.values import Json

CompileTasks: TypeAlias = Callable[[Site], "TaskList"]

DIRECTIVES = ("continue", "exit", "end")

_THEN = "then:"
END = "end"
EXIT = f"{_THEN}exit"


def go(directive: str, value: Json) -> Escape:
    return Escape(_THEN + directive, value)


def directive(site: Site) -> str:
    """The field `then`."""
    name: str = site.value if isinstance(site.value, str) else "continue"
    if name in DIRECTIVES:
        return name
    if name not in site.neighbours:
        choices = suggest(name, chain(DIRECTIVES, site.neighbours), "targets")
        site.refuse(f'"then" names "{name}", which is not a task in the same sequence. {choices}')
    elif site.neighbours[name] > 1:
        site.refuse(f'"then" names "{name}", and several tasks have that name')
    return name


@dataclass(eq=False)
class _Enclosure(Wrapper):
    """Input, a timeout and output around a body. Whatever fails within becomes a problem of this place."""

    reference: str
    intake: Intake
    outlet: Outlet
    timeout: ReadDuration | None

    def start(self, value: Json, here: Scope) -> Reply:
        try:
            return self._enter(value, here)
        except Fault as fault:
            return errors.located(Failure(fault.name, fault.message), self.reference)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if slot == "timeout":
            outcome = Failure(TIMEOUT_ERROR, f"it did not finish within {here.state['timeout']}")
        if not isinstance(outcome, Failure):
            try:
                return self._leave(outcome, here)
            except Fault as fault:
                outcome = Failure(fault.name, fault.message)
        return errors.located(outcome, self.reference)

    def _enter(self, raw: Json, here: Scope) -> Reply:
        here.state["$input"] = value = self.intake(raw, here)
        here.spawn("body", value)
        if self.timeout:
            allowed = self.timeout(value, here)
            here.state["timeout"] = allowed.text
            here.wait("timeout", Sleep(allowed.after(here.now)))
        return None

    def _leave(self, outcome: Success | Escape, here: Scope) -> Outcome:
        return Success(self.outlet(outcome.value, here))


@dataclass(eq=False)
class WorkflowNode(_Enclosure):
    """It ends only after the processes that nobody awaits, since a Job is stopped with its instance."""

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if slot.startswith(background.PREFIX):
            background.report(slot, outcome, here)
        elif slot == "timeout" and "output" in here.state:
            for each in list(here.children):
                here.cancel(each)
                background.report(each, Failure(TIMEOUT_ERROR, "the workflow's time is up"), here)
        elif isinstance(reply := super().resume(slot, outcome, here), Success):
            here.state["output"] = reply.value
        else:
            return reply
        return None if any(each != "timeout" for each in here.children) else Success(here.state["output"])

    def _enter(self, raw: Json, here: Scope) -> Reply:
        here.state["$workflow"] = {"id": here.id, "input": raw, "startedAt": here.now}
        super()._enter(raw, here)
        # The context is a map, which `$context + {...}` counts on even where the input is a list.
        here.shared[CONTEXT] = value if isinstance(value := here.state["$input"], dict) else {}
        return None


@dataclass(eq=False)
class TaskNode(_Enclosure):
    applies: Read
    describes_itself: bool
    """False within an extension, where `$task` is the task that is extended."""
    authorization: Callable[[Json, Scope], Json] | None

    def _enter(self, raw: Json, here: Scope) -> Reply:
        if self.describes_itself:
            here.state["$task"] = {"reference": self.reference, "input": raw, "startedAt": here.now}
        here.state["$input"] = raw
        if not self.applies(raw, here):
            return go("continue", raw)
        super()._enter(raw, here)
        if self.authorization:
            here.state["$authorization"] = self.authorization(here.state["$input"], here)
        return None

    def _leave(self, outcome: Success | Escape, here: Scope) -> Outcome:
        if isinstance(outcome, Escape) and outcome.label == END:
            return outcome
        if self.describes_itself:
            here.state["$task"] = here.state["$task"] | {"output": outcome.value}
        output = self.outlet(outcome.value, here)
        return Escape(outcome.label, output) if isinstance(outcome, Escape) else Success(output)


@dataclass(eq=False)
class TaskList(Group):
    """Runs one task at a time, each on the output of the one before."""

    directives: Sequence[str]
    indexes: Mapping[str, int]
    reports_exit: bool = False
    """Whether `exit` rises to the node above, and is not just a way to finish."""

    def start(self, value: Json, here: Scope) -> Reply:
        return self._run(0, value, here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if isinstance(outcome, Failure):
            return outcome
        then = (
            outcome.label.removeprefix(_THEN) if isinstance(outcome, Escape) else self.directives[int(slot)]
        )
        if then == END:
            return Escape(END, outcome.value)
        if then == "exit":
            return Escape(EXIT, outcome.value) if self.reports_exit else Success(outcome.value)
        return self._run(int(slot) + 1 if then == "continue" else self.indexes[then], outcome.value, here)

    def _run(self, index: int, value: Json, here: Scope) -> Reply:
        if index == len(self.members):
            return Success(value)
        here.spawn(str(index), value)
        return None
