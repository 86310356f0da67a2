"""From a valid definition to kernel nodes."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import zip_longest

from stepwell.dialects.programs import EventStart, Starts
from stepwell.dialects.serverless.schemas import SCHEMA_ERROR, Schemas
from stepwell.dialects.serverless.v08 import state_models as models
from stepwell.dialects.serverless.v08.actions import Actions, Limits, When
from stepwell.dialects.serverless.v08.declarations import Timeouts
from stepwell.dialects.serverless.v08.errors import Retries
from stepwell.dialects.serverless.v08.events import Events
from stepwell.dialects.serverless.v08.executions import Execution
from stepwell.dialects.serverless.v08.exits import Exits, state_slot
from stepwell.dialects.serverless.v08.expressions import Expressions
from stepwell.dialects.serverless.v08.functions import Functions
from stepwell.dialects.serverless.v08.merging import Merger, apply, merger
from stepwell.dialects.serverless.v08.models import End, EventDataFilter, Route
from stepwell.dialects.serverless.v08.root import Root
from stepwell.dialects.serverless.v08.states import Outline, StateNode
from stepwell.dialects.serverless.v08.timeouts import timer
from stepwell.dialects.serverless.v08.waiting import HEARD, WaitingState
from stepwell.dialects.serverless.v08.work import work_of
from stepwell.expressions.durations import parse_duration
from stepwell.kernel import Node, Remark, Scope, combinators
from stepwell.problems import Fault
from stepwell.values import Json

_Choose = Callable[[Json, Scope], str | None]


class Compiler:
    def __init__(
        self,
        workflow: models.Workflow,
        first_state: str,
        state_names: Mapping[str, str],
        expressions: Expressions,
        functions: Functions,
    ) -> None:
        self._workflow, self._first = workflow, workflow.state(first_state)
        self._expressions, self._events = expressions, Events(workflow.events, expressions)
        self._errors = {error.name: error for error in workflow.errors}
        retries = Retries(self._errors, {each.name: each for each in workflow.retries}, workflow.auto_retries)
        self._actions = Actions(expressions, functions, self._events, retries)
        self._exits = Exits(expressions, self._events, state_names, {})

    def root(self, schemas: Schemas) -> Node:
        workflow, slots = self._workflow, self._exits.slots
        for state in workflow.states:
            slots[state_slot(state.name)] = self._state(state).labelled("state", state.name)
        timeout = workflow.timeouts.workflow_exec_timeout
        execution = Execution(
            self._first.name,
            slots,
            self._exits.state_names,
            self._expressions,
            timeout.model_dump(by_alias=True) if timeout else None,
            workflow.keep_active,
            listens_again=isinstance(self._first, models.EventState),
        )
        return Root(execution, workflow.known_as, workflow.version, self._input_check(schemas))

    def starts(self) -> Starts:
        # With a schedule, the ticks start the instances and each of those waits for its events.
        if (schedule := self._workflow.start.schedule) is not None:
            return Starts(cron=schedule.ticks())
        if not isinstance(state := self._first, models.EventState):
            return Starts()
        period = state.timeouts.under(self._workflow.timeouts).event_timeout
        patience = parse_duration(period) if period and "${" not in period else None
        filters = [self._events.start_filter(name) for name in dict(state.awaited)]
        return Starts(
            EventStart(filters, not state.exclusive, patience, stays=state.exclusive and self._stays())
        )

    def _stays(self) -> bool:
        """Whether an instance comes back to its start state for as long as it lives."""
        workflow, names = self._workflow, self._exits.state_names
        ways = [
            route.way
            for state in workflow.states
            if not state.used_for_compensation
            for route in state.routes
        ]
        ends = [way.continue_as for way in ways if isinstance(way, End)]
        returns = ends or any(
            names[way.next_state] == self._first.name for way in ways if not isinstance(way, End)
        )
        never_ends = all(each and each.workflow_id == workflow.known_as for each in ends)
        return workflow.keep_active or (bool(returns) and never_ends)

    def _input_check(self, schemas: Schemas) -> Callable[[Json, Scope], None]:
        schema = self._workflow.data_input_schema
        check = schemas.check(schema.uri if schema else None, ("dataInputSchema",), "the input")

        def check_input(value: Json, here: Scope) -> None:
            # The schema is not for events' payloads, and an instance that they start has no other input.
            if schema is None or (value == {} and isinstance(self._first, models.EventState)):
                return
            try:
                check(value)
            except Fault as fault:
                if schema.fail_on_validation_errors or fault.name != SCHEMA_ERROR:
                    raise
                here.trace(Remark(here.path, here.now, "log:warn", fault.message))

        return check_input

    def _state(self, state: models.State) -> Node:
        timeouts = state.own_timeouts.under(self._workflow.timeouts)
        period, limits = self._limits(state, timeouts)
        ways = [self._way_out(state, route, index) for index, route in enumerate(state.routes)]
        handlers = [
            ([self._errors[name] for name in each.error_names], self._way_out(state, each, f"error{index}"))
            for index, each in enumerate(state.on_errors)
        ]
        outline = Outline(
            state.name,
            self._events,
            self._expressions.filter(state.state_data_filter.input),
            self._expressions.filter(state.state_data_filter.output),
            timer(self._expressions, period) if period else None,
            handlers,
            self._exits.state_names.get(state.compensated_by or ""),
        )
        choose = self._chooser(state, ways)
        if not (mergers := self._mergers(state)):
            return StateNode(outline, work_of(state, self._actions, timeouts, limits), choose)
        patience = timer(self._expressions, timeouts.event_timeout) if timeouts.event_timeout else None
        if isinstance(state, models.EventState):
            work = combinators.Sequence([self._on_events(each, limits) for each in state.on_events], apply)
            starts_instances = self._workflow.start.schedule is None
            return WaitingState(
                outline, work, choose, mergers, patience, not state.exclusive, starts_instances
            )
        action = self._actions.node(state.action, limits) if isinstance(state, models.CallbackState) else None
        return WaitingState(outline, None, choose, mergers, patience, action=action)

    def _limits(self, state: models.State, timeouts: Timeouts) -> tuple[str | None, Limits]:
        """The timeout of the whole state, and those of its actions' attempts."""
        if (own := timeouts.state_exec_timeout) is None:
            return None, Limits(timeouts.action_exec_timeout)
        if any(self._actions.retries.apply_to(action) for _, action in state.placed_actions):
            return own.total, Limits(timeouts.action_exec_timeout, own.single, is_enclosed=True)
        return own.single or own.total, Limits(timeouts.action_exec_timeout, is_enclosed=True)

    def _way_out(self, state: models.State, route: Route, key: str | int) -> str | None:
        if state.used_for_compensation and isinstance(route.way, End):
            return None
        return self._exits.way_out(route.way, f"{state.name}/{key}")

    def _chooser(self, state: models.State, ways: Sequence[str | None]) -> _Choose:
        tests: list[Callable[[Json, Scope], bool]] = []
        if isinstance(state, models.SwitchState):
            tests += (self._expressions.condition(each.condition) for each in state.data_conditions or ())
            tests += (partial(_has_heard, [each.event_ref]) for each in state.event_conditions or ())

        def choose(data: Json, here: Scope) -> str | None:
            for test, way in zip_longest(tests, ways):
                if test is None or test(data, here):
                    return way
            raise Fault("NoConditionMet", "no condition is met, and the switch has no defaultCondition")

        return choose

    def _on_events(self, entry: models.OnEvents, limits: Limits) -> Node:
        actions = self._actions.group(entry.actions, limits, entry.action_mode)
        return When(actions, partial(_has_heard, entry.event_refs))

    def _mergers(self, state: models.State) -> dict[str, list[Merger]]:
        mergers: dict[str, list[Merger]] = {}
        for name, paths in state.awaited:
            mergers.setdefault(name, []).append(self._merger(paths))
        return mergers

    def _merger(self, paths: EventDataFilter) -> Merger:
        return merger(self._expressions, paths.data, paths.to_state_data, used=paths.use_data)


def _has_heard(names: Sequence[str], _data: Json, here: Scope) -> bool:
    return any(name in names for name in here.lookup(HEARD))
