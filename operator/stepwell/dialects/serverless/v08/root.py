"""An instance: one execution after another for as long as they continue, and what they leave running.

The instance that was started stays until the last execution ends, and starts each of the others itself.
So a chain of `continueAs` is never more than one child deep, and a parent gets the last one's output.
"""

from collections.abc import Callable
from dataclasses import dataclass

from stepwell.dialects.serverless.changes import within_limits
from stepwell.dialects.serverless.v08.executions import TIMEOUT_OVERRIDE
from stepwell.dialects.serverless.v08.exits import CONTINUE
from stepwell.dialects.serverless.v08.variables import INSTANCE_ID
from stepwell.kernel import Call, Child, Escape, Failure, Node, Outcome, Remark, Reply, Scope, Success
from stepwell.values import Json, JsonObject

# Keys of the run's shared state, which is otherwise cleared for each execution.
_IS_SUCCESSOR = "isSuccessor"
_KEPT = ("secrets", _IS_SUCCESSOR)


def leave_running(wait: Call | Child, name: str, here: Scope) -> None:
    """Start an asynchronous action. The instance ends only after a call, and cancels a subflow."""
    here.detach(f"{wait.kind}/{here.id}/{name}", wait)


@dataclass(eq=False)
class Root(Node):
    execution: Node
    workflow_id: str
    version: str | None
    check_input: Callable[[Json, Scope], None]

    def start(self, value: Json, here: Scope) -> Reply:
        here.state[INSTANCE_ID] = here.id
        self.check_input(value, here)
        here.spawn("execution", value)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if "/" in slot:
            _report(slot.split("/", 2)[2], outcome, here)
        elif isinstance(outcome, Failure):
            return outcome
        else:
            continues = isinstance(outcome, Escape) and outcome.label == CONTINUE
            here.state["next" if continues else "output"] = outcome.value
            for subflow in [each for each in here.children if each.startswith(f"{Child.kind}/")]:
                here.cancel(subflow)
        if here.children:
            return None
        if "next" in here.state:
            return self._continue(here.state.pop("next"), here)
        return Success(here.state["output"])

    def child(self, slot: str, state: JsonObject) -> Node:
        return self.execution

    def _continue(self, target: JsonObject, here: Scope) -> Reply:
        data, timeout = within_limits(target["data"]), {TIMEOUT_OVERRIDE: target["workflowExecTimeout"]}
        if target["workflowId"] == self.workflow_id and target["version"] in (None, self.version):
            for key in here.shared.keys() - _KEPT:
                del here.shared[key]
            here.shared.update(timeout)
            return self.start(data, here)
        if here.shared.get(_IS_SUCCESSOR):
            return Escape(CONTINUE, target)
        shared = timeout | {_IS_SUCCESSOR: True}
        here.wait("successor", Child(target["workflowId"], data, shared=shared, version=target["version"]))
        return None


def _report(name: str, outcome: Outcome, here: Scope) -> None:
    if isinstance(outcome, Failure):
        text = f'the asynchronous action "{name}" has failed: {outcome.name}: {outcome.message}'
        here.trace(Remark(here.path, here.now, "log:warn", text))
