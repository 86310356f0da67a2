"""What a definition of the right shape may still get wrong, or ask for in vain."""

import re
from collections.abc import Iterator, Sequence

from stepwell.dialects.serverless.v08 import auth
from stepwell.dialects.serverless.v08 import state_models as models
from stepwell.dialects.serverless.v08.models import Action, End, EventRef, FunctionRef, SubflowRef
from stepwell.documents import Document
from stepwell.problems import Location, Problem, nearest
from stepwell.values import JsonObject

_FIELDS = frozenset(field.alias or name for name, field in models.Workflow.model_fields.items())
_EXTENSIONS = (
    "extensions are not run in release 0.8. Remove it. For a rate or a KPI, use spec.maxConcurrentInstances "
    "or the operator's metrics. For an output schema, use a switch. For a URI's alias, write the URI."
)
_JAVA_CLASS = re.compile(r"(?:[a-z]\w*\.){2,}[A-Z]\w*")
_WILDCARD = re.compile(r"(?:^|/)[+#*](?:/|$)")


def without_additional(value: JsonObject) -> tuple[JsonObject, list[Problem]]:
    """The specification lets a definition have properties of its own at the top, which mean nothing."""
    problems = []
    for name in value.keys() - _FIELDS:
        hint = f' Did you mean "{meant}"?' if (meant := nearest(name, _FIELDS, 0.8)) else ""
        unknown = Problem(f'"{name}" is no field of release 0.8, and has no effect.{hint}', (name,), True)
        problems.append(Problem(_EXTENSIONS, (name,)) if name == "extensions" else unknown)
    known = {name: member for name, member in value.items() if name in _FIELDS}
    return known, sorted(problems, key=lambda problem: problem.location)


def refuse_companions(companions: Sequence[Document]) -> list[Problem]:
    return [each.place(Problem(_EXTENSIONS)) for each in companions]


def problems_of(workflow: models.Workflow, first_state: str | None) -> Iterator[Problem]:
    yield from _declaration_problems(workflow)
    if first_state is not None:
        yield from _start_problems(workflow, workflow.state(first_state))
    graphql = {function.name for function in workflow.functions if function.type == "graphql"}
    for index, state in enumerate(workflow.states):
        location = ("states", index)
        yield from _timeout_problems(state, location)
        if isinstance(state, models.SwitchState) and state.default_condition is None:
            yield Problem('with no "defaultCondition", it fails when no condition is met', location, True)
        if isinstance(state, models.ForeachState) and state.mode == "sequential" and state.batch_size > 1:
            yield Problem("this has no effect with mode: sequential", (*location, "batchSize"), True)
        for name, paths in state.awaited:
            if not paths.use_data and (paths.data or paths.to_state_data):
                yield Problem(f'with useData: false, the filter of "{name}" has no effect', location, True)
        if state.used_for_compensation:
            yield from _compensation_problems(state, location)
        for place, action in state.placed_actions:
            for message, field in _idle_fields(action, workflow.auto_retries, graphql):
                yield Problem(message, (*location, *place, *field), warning=True)


def _declaration_problems(workflow: models.Workflow) -> Iterator[Problem]:
    if "${" in workflow.known_as:
        yield Problem("the id must be constant", ("id" if workflow.id else "key",))
    for index, each in enumerate(workflow.auth):
        for problem in auth.problems_of(each):
            yield Problem(problem.message, ("auth", index, "properties", *problem.location))
    for index, error in enumerate(workflow.errors):
        if _JAVA_CLASS.fullmatch(error.code or ""):
            message = 'no error has a Java class. Give an HTTP status, an error\'s name, or "*" for any.'
            yield Problem(message, ("errors", index, "code"), warning=True)
    for index, event in enumerate(workflow.events):
        if _WILDCARD.search(event.source):
            message = "a source has no wildcards, so only this very text matches. Leave it out to take any."
            yield Problem(message, ("events", index, "source"), warning=True)


def _start_problems(workflow: models.Workflow, first: models.State) -> Iterator[Problem]:
    if not isinstance(first, models.EventState) or workflow.start.schedule is not None:
        return
    if workflow.keep_active and not first.exclusive:
        message = "each set of start events starts an instance, even if one that is kept active takes it too"
        yield Problem(message, ("keepActive",), warning=True)
    if not first.exclusive and "${" in (first.timeouts.under(workflow.timeouts).event_timeout or ""):
        message = "eventTimeout has no data to read while start events gather, so they wait without limit"
        yield Problem(message, ("states", workflow.states.index(first), "timeouts"), warning=True)


def _timeout_problems(state: models.State, location: Location) -> Iterator[Problem]:
    timeouts, is_parallel = state.own_timeouts, isinstance(state, models.ParallelState)
    idle: list[tuple[str, object, Location]] = [
        ("eventTimeout", timeouts.event_timeout and not state.awaited, location),
        ("actionExecTimeout", timeouts.action_exec_timeout and not state.placed_actions, location),
        ("branchExecTimeout", timeouts.branch_exec_timeout and not is_parallel, location),
    ]
    for index, branch in enumerate(state.branches if isinstance(state, models.ParallelState) else ()):
        idle.append(("eventTimeout", branch.timeouts.event_timeout, (*location, "branches", index)))
        idle.append(("stateExecTimeout", branch.timeouts.state_exec_timeout, (*location, "branches", index)))
    for field, is_idle, owner in idle:
        if is_idle:
            yield Problem(f'there is nothing here for "{field}" to limit', (*owner, "timeouts", field), True)


def _compensation_problems(state: models.State, location: Location) -> Iterator[Problem]:
    ways = [route.way for route in (*state.routes, *state.on_errors)]
    if isinstance(state, models.EventState):
        yield Problem("an event state cannot be used for compensation", (*location, "usedForCompensation"))
    if state.compensated_by is not None or any(way.compensate for way in ways):
        yield Problem(
            "a state that compensates can neither be compensated nor start a compensation", location
        )
    if any(isinstance(way, End) and way != End() for way in ways):
        yield Problem("an end here only ends the compensation, so its fields have no effect", location, True)


def _idle_fields(action: Action, auto_retries: bool, graphql: set[str]) -> Iterator[tuple[str, Location]]:
    target, paths = action.target, action.action_data_filter
    if target.invoke == "async":
        if paths.results or paths.to_state_data:
            yield "an asynchronous action has no result to filter", ("actionDataFilter",)
        if action.retry_ref or action.retryable_errors:
            yield "an asynchronous action is not retried", ("retryRef",)
        if isinstance(target, EventRef) and target.result_event_timeout:
            yield "an asynchronous action waits for no result", ("eventRef", "resultEventTimeout")
    elif isinstance(target, SubflowRef) and target.on_parent_complete == "continue":
        yield "this has no effect without invoke: async", ("subFlowRef", "onParentComplete")
    if not paths.use_results and (paths.results or paths.to_state_data):
        yield "with useResults: false, there is no result to filter", ("actionDataFilter",)
    if action.non_retryable_errors and not (auto_retries or action.retry_ref or action.retryable_errors):
        yield "this has no effect: the action is not retried on any error", ("nonRetryableErrors",)
    if auto_retries and action.retryable_errors:
        yield "with autoRetries, other errors are retried too", ("retryableErrors",)
    if isinstance(target, FunctionRef) and target.selection_set and target.ref_name not in graphql:
        yield "only a graphql function has a selection set", ("functionRef", "selectionSet")
