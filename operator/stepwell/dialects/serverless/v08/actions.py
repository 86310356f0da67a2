"""Actions. Each takes its state's data and gives changes to it."""

from collections.abc import Callable
from collections.abc import Sequence as ListOf
from dataclasses import dataclass

from stepwell.dialects.serverless.changes import visible
from stepwell.dialects.serverless.v08 import root
from stepwell.dialects.serverless.v08.errors import Retries
from stepwell.dialects.serverless.v08.events import Events
from stepwell.dialects.serverless.v08.expressions import Expressions
from stepwell.dialects.serverless.v08.functions import Functions
from stepwell.dialects.serverless.v08.merging import apply, merger
from stepwell.dialects.serverless.v08.models import Action, EventRef, FunctionRef, SubflowRef
from stepwell.dialects.serverless.v08.timeouts import pause, within
from stepwell.kernel import (
    Call,
    Child,
    Do,
    Escape,
    Failure,
    Join,
    Node,
    Outcome,
    Reply,
    Scope,
    Sequence,
    Success,
    Then,
    Wrapper,
)
from stepwell.values import Json


@dataclass(frozen=True, slots=True)
class Limits:
    """The timeouts on each attempt of an action."""

    action: str | None = None
    single: str | None = None
    """The state's, where it does not count retries."""
    is_enclosed: bool = False
    """Whether the state or the branch has a timeout around it."""


@dataclass(eq=False)
class When(Wrapper):
    """Changes nothing unless the condition holds."""

    holds: Callable[[Json, Scope], bool]

    def start(self, value: Json, here: Scope) -> Reply:
        if not self.holds(visible(value, here), here):
            return Success()
        here.spawn("body", value)
        return None


class _Step(Sequence):
    def output_of(self, result: Json) -> Json:
        return next((change["value"] for change in result if change), None)


class _Result(Wrapper):
    """Gives only a result or an error, however its call or subflow has ended."""

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if isinstance(outcome, Failure):
            return Failure(outcome.name, outcome.message, outcome.details)
        return Success(outcome.value) if isinstance(outcome, Escape) else outcome


@dataclass(eq=False)
class _Exchange(Wrapper):
    """Sends the trigger, then waits for the result. One that comes sooner is kept until this listens."""

    events: Events
    result: str

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if not isinstance(outcome, Success):
            return outcome
        if slot == "body":
            here.state["trigger"] = outcome.value["id"]
        # The specification's own example gives both events one type and one source.
        elif outcome.value["event"]["id"] != here.state["trigger"]:
            return Success(self.events.consume(outcome.value, here))
        here.wait("result", self.events.listen([self.result], here.state["input"], here))
        return None


@dataclass(frozen=True, slots=True)
class Actions:
    expressions: Expressions
    functions: Functions
    events: Events
    retries: Retries

    def group(self, actions: ListOf[Action], limits: Limits, mode: str = "sequential") -> Node:
        nodes = [self.node(action, limits) for action in actions]
        return Join(nodes) if mode == "parallel" else Sequence(nodes, apply)

    def node(self, action: Action, limits: Limits) -> Node:
        body = self._launch(action) if action.target.invoke == "async" else self._awaited(action, limits)
        before, after = (
            [] if period is None else [pause(self.expressions, period)]
            for period in (action.sleep.before, action.sleep.after)
        )
        step = _Step([*before, body, *after], apply).labelled("action", action.step_name)
        return step if action.condition is None else When(step, self.expressions.condition(action.condition))

    def _awaited(self, action: Action, limits: Limits) -> Node:
        target, paths, timeout = action.target, action.action_data_filter, limits.action
        attempt: Node = Do(self._invoker(action, timed=bool(timeout or limits.single or limits.is_enclosed)))
        if isinstance(target, FunctionRef):
            finish = self.functions.finisher(target)
            attempt = (
                attempt if finish is Success else Then(attempt, lambda _data, reply, _here: finish(reply))
            )
        elif isinstance(target, EventRef):
            attempt, timeout = (
                _Exchange(attempt, self.events, target.result_event_ref or ""),
                target.result_event_timeout or timeout,
            )
        for period in (timeout, limits.single):
            attempt = within(self.expressions, period, attempt, f'the action "{action.step_name}"')
        if not isinstance(target, FunctionRef):
            attempt = _Result(attempt)
        changes = merger(self.expressions, paths.results, paths.to_state_data, used=paths.use_results)
        return Then(
            self.retries.around(attempt, action),
            lambda data, result, here: Success(changes(data, result, here)),
        )

    def _launch(self, action: Action) -> Node:
        invoke = self._invoker(action, timed=False)

        def launch(data: Json, here: Scope) -> Reply:
            reply = invoke(data, here)
            if isinstance(reply, Call) or (isinstance(reply, Child) and not reply.detached):
                root.leave_running(reply, action.step_name, here)
                return Success()
            return Success() if isinstance(reply, Success) else reply

        return Then(Do(launch), lambda _data, _started, _here: Success())

    def _invoker(self, action: Action, *, timed: bool) -> Callable[[Json, Scope], Reply]:
        selection = action.action_data_filter.from_state_data
        select = self.expressions.filter(selection)
        invoke: Callable[[Json, Scope], Reply]
        match target := action.target:
            case FunctionRef():
                invoke = self.functions.invoker(target, passes_data=selection is not None, timed=timed)
            case EventRef():
                invoke = self.events.producer(target.trigger_event_ref, target)
            case SubflowRef() if selection is None:
                # In a foreach it gets only the iteration's own data, since it hands all of it back.
                return lambda data, _here: _child(target, data)
            case SubflowRef():
                return lambda data, here: _child(target, select(visible(data, here), here))
        return lambda data, here: invoke(select(visible(data, here), here), here)


def _child(ref: SubflowRef, data: Json) -> Child:
    outlives = ref.invoke == "async" and ref.on_parent_complete == "continue"
    return Child(ref.workflow_id, data, detached=outlives, version=ref.version)
