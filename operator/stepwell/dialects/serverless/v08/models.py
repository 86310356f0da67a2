"""The parts that states are made of: actions, filters and ways out."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from stepwell.dialects.serverless.parts import AnyCase, Name, Part
from stepwell.dialects.serverless.v08.declarations import WorkflowTimeoutField
from stepwell.dialects.serverless.v08.fields import Invoke, Period, short_for
from stepwell.values import Json, JsonObject


class StateDataFilter(Part):
    input: str | None = None
    output: str | None = None


class ActionDataFilter(Part):
    from_state_data: str | None = None
    use_results: bool = True
    results: str | None = None
    to_state_data: str | None = None


class EventDataFilter(Part):
    use_data: bool = True
    data: str | None = None
    to_state_data: str | None = None


class FunctionRef(Part):
    ref_name: Name
    arguments: JsonObject | str | None = None
    selection_set: str | None = None
    invoke: Invoke = "sync"


class Payload(Part):
    """What a produced event carries."""

    data: JsonObject | str | None = None
    context_attributes: JsonObject = Field(default_factory=dict)


class EventRef(Payload):
    trigger_event_ref: Name
    result_event_ref: Name | None = None
    result_event_timeout: Period | None = None
    invoke: Invoke = "sync"

    @model_validator(mode="before")
    @classmethod
    def _only_sends(cls, value: Json) -> Json:
        """SonataFlow's files send an event by naming no result."""
        is_one_way = isinstance(value, dict) and value.get("resultEventRef") is None
        return {"invoke": "async"} | value if is_one_way else value

    @model_validator(mode="after")
    def _has_a_result(self) -> Self:
        if self.invoke == "sync" and self.result_event_ref is None:
            raise ValueError('invoke: sync needs a "resultEventRef" to wait for')
        return self


class ProducedEvent(Payload):
    event_ref: Name


class SubflowRef(Part):
    workflow_id: Name
    version: Name | None = None
    invoke: Invoke = "sync"
    on_parent_complete: Annotated[Literal["terminate", "continue"], AnyCase] = "terminate"


class Pauses(Part):
    before: Period | None = None
    after: Period | None = None


class Action(Part):
    id: Name | None = None
    name: Name | None = None
    function_ref: Annotated[FunctionRef, short_for("refName")] | None = None
    event_ref: EventRef | None = None
    sub_flow_ref: Annotated[SubflowRef, short_for("workflowId")] | None = None
    sleep: Pauses = Field(default_factory=Pauses)
    retry_ref: Name | None = None
    retryable_errors: list[Name] | None = None
    non_retryable_errors: list[Name] = Field(default_factory=list)
    action_data_filter: ActionDataFilter = Field(default_factory=ActionDataFilter)
    condition: str | None = None

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        return self._require_one("function_ref", "event_ref", "sub_flow_ref")

    @property
    def target(self) -> FunctionRef | EventRef | SubflowRef:
        target = self.function_ref or self.event_ref or self.sub_flow_ref
        assert target is not None
        return target

    @property
    def step_name(self) -> str:
        match target := self.target:
            case FunctionRef():
                return self.name or target.ref_name
            case EventRef():
                return self.name or target.trigger_event_ref
            case SubflowRef():
                return self.name or target.workflow_id


class Leaving(Part):
    """What happens between a state and whatever follows it."""

    compensate: bool = False
    produce_events: list[ProducedEvent] = Field(default_factory=list)


class Transition(Leaving):
    next_state: Name


class ContinueAs(Part):
    workflow_id: Name
    version: Name | None = None
    data: JsonObject | str | None = None
    workflow_exec_timeout: WorkflowTimeoutField | None = None


class End(Leaving):
    terminate: bool | None = None
    continue_as: Annotated[ContinueAs, short_for("workflowId")] | None = None

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.continue_as is not None and self.terminate is False:
            raise ValueError('"continueAs" ends this execution, so it cannot go with terminate: false')
        return self


def _end(value: Json) -> Json:
    if value is True or value == "true":
        return {}
    return None if value is False or value == "false" else value


class Route(Part):
    """Whatever has a way out: a state, a condition or an error handler."""

    transition: Annotated[Transition, short_for("nextState")] | None = None
    end: Annotated[End | None, BeforeValidator(_end)] = None

    @property
    def way(self) -> Transition | End:
        """A state that is used for compensation may have neither, and then just stops."""
        return self.end or self.transition or End()

    @model_validator(mode="after")
    def _leads_somewhere(self) -> Self:
        return self._require_one("transition", "end")


class OnError(Route):
    error_ref: Name | None = None
    error_refs: Annotated[list[Name], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _names_errors(self) -> Self:
        return self._require_one("error_ref", "error_refs")

    @property
    def error_names(self) -> list[str]:
        return self.error_refs or [self.error_ref or ""]
