"""The nine states of the draft, and the definition that holds them."""

from typing import Annotated, Literal, Self

from pydantic import AliasChoices, Discriminator, Field, Tag, model_validator

from stepwell.dialects.serverless.draft.fields import CountField, DurationField, PathField
from stepwell.dialects.serverless.draft.models import (
    Action,
    End,
    Event,
    EventDataFilter,
    Function,
    OnError,
    RetryRule,
    Start,
    StateDataFilter,
    Transition,
)
from stepwell.dialects.serverless.parts import ActionMode, AnyCase, Name, Part, state_type
from stepwell.values import JsonObject


class State(Part):
    id: Name | None = None
    name: Name
    type: str
    start: Start | None = None
    state_data_filter: StateDataFilter = Field(default_factory=StateDataFilter)
    data_input_schema: Name | None = None
    data_output_schema: Name | None = None
    on_error: list[OnError] = Field(default_factory=list)
    metadata: JsonObject | None = None


class LinearState(State):
    """A state with one way out, which is every state but the switch."""

    transition: Transition | None = None
    end: End | None = None

    @model_validator(mode="after")
    def _leads_somewhere(self) -> Self:
        if self.transition is None and self.end is None:
            raise ValueError('give "transition" or "end"')
        return self


class RetryingState(LinearState):
    retry: list[RetryRule] = Field(default_factory=list)


class EventActions(Part):
    event_refs: Annotated[list[Name], Field(min_length=1)]
    action_mode: ActionMode = "sequential"
    actions: list[Action] = Field(default_factory=list)
    event_data_filter: EventDataFilter = Field(default_factory=EventDataFilter)


class EventState(RetryingState):
    exclusive: bool = True
    events_actions: Annotated[list[EventActions], Field(min_length=1)]
    timeout: DurationField | None = None

    @property
    def event_names(self) -> list[str]:
        return list(dict.fromkeys(name for entry in self.events_actions for name in entry.event_refs))


class OperationState(RetryingState):
    action_mode: ActionMode = "sequential"
    actions: list[Action]


class DataCondition(Part):
    condition: PathField
    transition: Transition
    metadata: JsonObject | None = None


class EventCondition(Part):
    event_ref: Name
    transition: Transition
    event_data_filter: EventDataFilter = Field(default_factory=EventDataFilter)
    metadata: JsonObject | None = None


class SwitchState(State):
    data_conditions: list[DataCondition] | None = None
    event_conditions: Annotated[list[EventCondition], Field(min_length=1)] | None = None
    event_timeout: DurationField | None = None
    default: Transition

    @model_validator(mode="after")
    def _has_one_kind_of_condition(self) -> Self:
        if self.event_timeout is not None and self.event_conditions is None:
            raise ValueError('"eventTimeout" goes with "eventConditions"')
        return self._require_one("data_conditions", "event_conditions")


class DelayState(LinearState):
    time_delay: DurationField


class Branch(Part):
    name: Name
    actions: list[Action] | None = None
    workflow_id: Name | None = None

    @model_validator(mode="after")
    def _has_one_body(self) -> Self:
        return self._require_one("actions", "workflow_id")


class ParallelState(RetryingState):
    branches: Annotated[list[Branch], Field(min_length=1)]
    completion_type: Annotated[Literal["and", "xor", "n_of_m"], AnyCase] = "and"
    # kubectl reads YAML 1.1, in which a bare `n` is false.
    n: CountField | None = Field(None, validation_alias=AliasChoices("n", "false"))

    @model_validator(mode="after")
    def _can_complete(self) -> Self:
        if (self.completion_type == "n_of_m") != (self.n is not None):
            raise ValueError('"n" goes with completionType: n_of_m, and each needs the other')
        if self.n and self.n.constant is not None and not 1 <= self.n.constant <= len(self.branches):
            raise ValueError(f'"n" must be from 1 to the number of branches, {len(self.branches)}')
        return self


class SubflowState(LinearState):
    workflow_id: Name
    wait_for_completion: bool = False


class InjectState(LinearState):
    data: JsonObject = Field(default_factory=dict)


class ForeachState(RetryingState):
    input_collection: PathField
    output_collection: PathField | None = None
    iteration_param: Name
    max: CountField | None = None
    actions: list[Action] | None = None
    workflow_id: Name | None = None

    @model_validator(mode="after")
    def _has_one_body(self) -> Self:
        if (path := self.output_collection) and not (
            path.keys and all(isinstance(k, str) for k in path.keys)
        ):
            raise ValueError('"outputCollection" must be member names only, such as {{ $.order.results }}')
        return self._require_one("actions", "workflow_id")


class CallbackState(RetryingState):
    action: Action
    event_ref: Name
    timeout: DurationField | None = None
    event_data_filter: EventDataFilter = Field(default_factory=EventDataFilter)


AnyState = Annotated[
    Annotated[EventState, Tag("event")]
    | Annotated[OperationState, Tag("operation")]
    | Annotated[SwitchState, Tag("switch")]
    | Annotated[DelayState, Tag("delay")]
    | Annotated[ParallelState, Tag("parallel")]
    | Annotated[SubflowState, Tag("subflow")]
    | Annotated[InjectState, Tag("inject")]
    | Annotated[ForeachState, Tag("foreach")]
    | Annotated[CallbackState, Tag("callback")],
    Discriminator(state_type),
]


class Workflow(Part):
    id: Name
    name: Name
    description: str | None = None
    version: str | None = None
    schema_version: str | None = None
    starts_at: Name | None = None
    data_input_schema: Name | None = None
    data_output_schema: Name | None = None
    events: list[Event] = Field(default_factory=list)
    functions: list[Function] = Field(default_factory=list)
    states: Annotated[list[AnyState], Field(min_length=1)]
    metadata: JsonObject | None = None
    extensions: list[JsonObject] = Field(default_factory=list)
    json_schema: str | None = Field(None, alias="$schema")
