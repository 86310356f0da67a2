"""One execution: its states from the first to an end, under `workflowExecTimeout` and `keepActive`."""

from collections.abc import Mapping
from dataclasses import dataclass

from stepwell.dialects.serverless.v08.exits import CONTINUE, EXIT_PREFIX, state_slot
from stepwell.dialects.serverless.v08.expressions import Expressions
from stepwell.dialects.serverless.v08.timeouts import set_timer, timed_out, timer
from stepwell.expressions.errors import ExpressionError
from stepwell.kernel import Escape, Failure, Node, Outcome, Reply, Scope, Success
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject

# Keys of an execution's state, which its states look up.
MOVED = "moved"
"""Set once it has left its start state."""
CLOSES_AT = "closesAt"
"""When a timeout that does not interrupt runs out. No state goes on waiting for events after that."""

OVERDUE = "overdue"
"""The label of the escape from such a wait."""

TIMEOUT_OVERRIDE = "workflowExecTimeout"
"""The key of the run's shared state that has the timeout which `continueAs` has given, if any."""


@dataclass(eq=False)
class Execution(Node):
    first: str
    slots: Mapping[str, Node]
    state_names: Mapping[str, str]
    expressions: Expressions
    timeout: JsonObject | None
    keeps_active: bool
    listens_again: bool
    """Whether, kept active, it goes back to its start state for the next event."""

    def start(self, value: Json, here: Scope) -> Reply:
        if (timeout := self._timeout(here)) is not None:
            self._set(timeout, value, here)
        self._enter(state_slot(self.first), value, here)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if slot == "timeout":
            is_patient = CLOSES_AT in here.state and here.children
            return None if is_patient else self._expire(here.state["data"], here)
        if isinstance(outcome, Escape) and outcome.label == OVERDUE:
            return self._expire(outcome.value, here)
        if not isinstance(outcome, Success):
            return (
                outcome
                if isinstance(outcome, Failure) or outcome.label == CONTINUE
                else Success(outcome.value)
            )
        here.state[MOVED] = True
        following, data = outcome.value
        if following is None and (not self.keeps_active or "expired" in here.state):
            return Success(data)
        is_overdue = CLOSES_AT in here.state and here.state[CLOSES_AT] <= here.now
        # A way out belongs to the state that took it, so its events are still produced.
        if is_overdue and not (following or "").startswith(EXIT_PREFIX):
            return self._expire(data, here)
        self._enter(following or (state_slot(self.first) if self.listens_again else None), data, here)
        return None

    def child(self, slot: str, state: JsonObject) -> Node:
        return self.slots[slot]

    def _timeout(self, here: Scope) -> JsonObject | None:
        return here.shared.get(TIMEOUT_OVERRIDE) or self.timeout

    def _set(self, timeout: JsonObject, data: Json, here: Scope) -> None:
        # One that another workflow has given has not been checked against this definition.
        if (last := timeout["runBefore"]) is not None and last not in self.state_names:
            raise Fault("UndefinedName", f'"runBefore" names the state "{last}", which this workflow lacks')
        try:
            duration = timer(self.expressions, timeout["duration"])(data, here)
        except ExpressionError as error:
            raise Fault("ExpressionError", str(error)) from None
        set_timer("timeout", duration, here)
        if not timeout["interrupt"]:
            here.state[CLOSES_AT] = duration.after(here.now)

    def _enter(self, slot: str | None, data: Json, here: Scope) -> None:
        if "timeout" in here.state:
            here.state["data"] = data
        if slot is not None:
            here.spawn(slot, data)

    def _expire(self, data: Json, here: Scope) -> Reply:
        last = (self._timeout(here) or {}).get("runBefore")
        if last is None:
            return Success(data) if self.keeps_active else timed_out("timeout", "the workflow", here)
        for slot in list(here.children):
            here.cancel(slot)
        here.state.pop(CLOSES_AT, None)
        here.state.update({"expired": True, MOVED: True})
        self._enter(state_slot(self.state_names[last]), data, here)
        return None
