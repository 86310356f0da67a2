"""The eight states of release 0.8, and the definition that holds them."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from stepwell.dialects.serverless.parts import ActionMode, Name, Part, state_type
from stepwell.dialects.serverless.v08 import declarations
from stepwell.dialects.serverless.v08.declarations import StateTimeout, Timeouts
from stepwell.dialects.serverless.v08.fields import Count, Period, short_for
from stepwell.dialects.serverless.v08.models import Action, EventDataFilter, OnError, Route, StateDataFilter
from stepwell.problems import Location
from stepwell.values import JsonObject

DEFAULT_ITERATION_PARAM = "item"


class State(Part):
    id: Name | None = None
    name: Name
    type: str
    state_data_filter: StateDataFilter = Field(default_factory=StateDataFilter)
    timeouts: Timeouts = Field(default_factory=Timeouts)
    on_errors: list[OnError] = Field(default_factory=list)
    compensated_by: Name | None = None
    used_for_compensation: bool = False
    metadata: JsonObject | None = None

    @property
    def own_timeouts(self) -> Timeouts:
        return self.timeouts

    @property
    def routes(self) -> Sequence[Route]:
        """Its ways out when nothing fails. Those with conditions come first."""
        raise NotImplementedError

    @property
    def awaited(self) -> Sequence[tuple[str, EventDataFilter]]:
        """The events that it waits for, each with its filter."""
        return []

    @property
    def placed_actions(self) -> Sequence[tuple[Location, Action]]:
        """Its actions, each with its location within the state."""
        return []


class LinearState(State, Route):
    """A state with one way out, which is every state but the switch."""

    @property
    def routes(self) -> Sequence[Route]:
        return [self]

    @model_validator(mode="after")
    def _leads_somewhere(self) -> Self:
        return self if self.used_for_compensation else self._require_one("transition", "end")


class OnEvents(Part):
    event_refs: Annotated[list[Name], Field(min_length=1)]
    action_mode: ActionMode = "sequential"
    actions: list[Action] = Field(default_factory=list)
    event_data_filter: EventDataFilter = Field(default_factory=EventDataFilter)


class EventState(LinearState):
    exclusive: bool = True
    on_events: Annotated[list[OnEvents], Field(min_length=1)]

    @property
    def awaited(self) -> Sequence[tuple[str, EventDataFilter]]:
        return [
            (name, each.event_data_filter)
            for each in self.on_events
            for name in dict.fromkeys(each.event_refs)
        ]

    @property
    def placed_actions(self) -> Sequence[tuple[Location, Action]]:
        return _placed("onEvents", self.on_events)


class ActingState(LinearState):
    actions: list[Action]

    @property
    def placed_actions(self) -> Sequence[tuple[Location, Action]]:
        return [(("actions", index), action) for index, action in enumerate(self.actions)]


class OperationState(ActingState):
    action_mode: ActionMode = "sequential"


class Condition(Route):
    name: str | None = None
    metadata: JsonObject | None = None


class DataCondition(Condition):
    condition: str


class EventCondition(Condition):
    event_ref: Name
    event_data_filter: EventDataFilter = Field(default_factory=EventDataFilter)


class SwitchState(State):
    data_conditions: list[DataCondition] | None = None
    event_conditions: Annotated[list[EventCondition], Field(min_length=1)] | None = None
    default_condition: Condition | None = None
    """The schema asks for it, and SonataFlow does not."""
    # Release 0.7 has these two here, and one of 0.8's own examples still does.
    event_timeout: Period | None = None
    state_exec_timeout: Annotated[StateTimeout, short_for("total")] | None = None

    @model_validator(mode="after")
    def _has_one_kind_of_condition(self) -> Self:
        return self._require_one("data_conditions", "event_conditions")

    @property
    def own_timeouts(self) -> Timeouts:
        older = {"event_timeout": self.event_timeout, "state_exec_timeout": self.state_exec_timeout}
        return self.timeouts.under(Timeouts().model_copy(update=older))

    @property
    def routes(self) -> Sequence[Route]:
        default = [self.default_condition] if self.default_condition else []
        return [*(self.data_conditions or self.event_conditions or ()), *default]

    @property
    def awaited(self) -> Sequence[tuple[str, EventDataFilter]]:
        return [(each.event_ref, each.event_data_filter) for each in self.event_conditions or ()]


class SleepState(LinearState):
    duration: Period


class Branch(Part):
    name: Name
    actions: list[Action]
    timeouts: Timeouts = Field(default_factory=Timeouts)


class ParallelState(LinearState):
    branches: Annotated[list[Branch], Field(min_length=1)]
    completion_type: Literal["allOf", "atLeast"] = "allOf"
    num_completed: Count | None = None

    @model_validator(mode="after")
    def _can_complete(self) -> Self:
        if (self.completion_type == "atLeast") != (self.num_completed is not None):
            raise ValueError('"numCompleted" goes with completionType: atLeast, and each needs the other')
        if self.num_completed is not None and not 1 <= self.num_completed <= len(self.branches):
            raise ValueError(f'"numCompleted" must be from 1 to the number of branches, {len(self.branches)}')
        return self

    @property
    def placed_actions(self) -> Sequence[tuple[Location, Action]]:
        return _placed("branches", self.branches)


def _placed(field: str, groups: Sequence[OnEvents | Branch]) -> list[tuple[Location, Action]]:
    return [
        ((field, number, "actions", index), action)
        for number, group in enumerate(groups)
        for index, action in enumerate(group.actions)
    ]


class InjectState(LinearState):
    data: JsonObject = Field(default_factory=dict)


def iteration_name(text: str) -> str:
    """One of the specification's examples writes the name as `${ .tx }`."""
    return re.sub(r"\A\s*\$\{\s*\.(\w+)\s*\}\s*\Z", r"\1", text)


class ForeachState(ActingState):
    input_collection: str
    output_collection: str | None = None
    iteration_param: Annotated[Name, AfterValidator(iteration_name)] = DEFAULT_ITERATION_PARAM
    batch_size: Count = 0
    mode: ActionMode = "parallel"


class CallbackState(LinearState):
    action: Action
    event_ref: Name
    event_data_filter: EventDataFilter = Field(default_factory=EventDataFilter)

    @property
    def awaited(self) -> Sequence[tuple[str, EventDataFilter]]:
        return [(self.event_ref, self.event_data_filter)]

    @property
    def placed_actions(self) -> Sequence[tuple[Location, Action]]:
        return [(("action",), self.action)]


AnyState = Annotated[
    Annotated[EventState, Tag("event")]
    | Annotated[OperationState, Tag("operation")]
    | Annotated[SwitchState, Tag("switch")]
    | Annotated[SleepState, Tag("sleep")]
    | Annotated[ParallelState, Tag("parallel")]
    | Annotated[InjectState, Tag("inject")]
    | Annotated[ForeachState, Tag("foreach")]
    | Annotated[CallbackState, Tag("callback")],
    Discriminator(state_type),
]


class Workflow(Part):
    id: Name | None = None
    key: Name | None = None
    name: str | None = None
    description: str | None = None
    version: str | None = None
    annotations: list[str] = Field(default_factory=list)
    spec_version: str | None = None
    expression_lang: str = "jq"
    data_input_schema: Annotated[declarations.InputSchema, short_for("schema")] | None = None
    constants: JsonObject = Field(default_factory=dict)
    secrets: list[Name] = Field(default_factory=list)
    start: Annotated[declarations.Start, short_for("stateName")] = Field(default_factory=declarations.Start)
    timeouts: declarations.WorkflowTimeouts = Field(default_factory=declarations.WorkflowTimeouts)
    errors: list[declarations.Error] = Field(default_factory=list)
    keep_active: bool = False
    auth: list[declarations.Auth] = Field(default_factory=list)
    events: list[declarations.Event] = Field(default_factory=list)
    functions: list[declarations.Function] = Field(default_factory=list)
    auto_retries: bool = False
    retries: list[declarations.RetryPolicy] = Field(default_factory=list)
    states: Annotated[list[AnyState], Field(min_length=1)]
    metadata: JsonObject | None = None
    json_schema: str | None = Field(None, alias="$schema")

    @model_validator(mode="after")
    def _has_an_id(self) -> Self:
        if self.id is None and self.key is None:
            raise ValueError('give "id" or "key"')
        return self

    @property
    def known_as(self) -> str:
        return self.id or self.key or ""

    def state(self, name: str) -> State:
        return next(state for state in self.states if state.name == name)
