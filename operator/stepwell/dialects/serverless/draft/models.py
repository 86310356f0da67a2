"""The parts of a draft definition other than its states, as the specification's tables give them."""

from typing import Annotated, Literal, Self

from pydantic import AliasChoices, Field, model_validator

from stepwell.dialects.serverless.draft.fields import (
    CountField,
    DurationField,
    IntervalField,
    PathField,
    RepeatingField,
    TemplateField,
)
from stepwell.dialects.serverless.parts import AnyCase, EventKind, Name, Part, encodable_errors
from stepwell.expressions.cron import parse_cron
from stepwell.values import Json, JsonObject


class Function(Part):
    name: Name
    resource: TemplateField | None = None
    type: str | None = None
    metadata: JsonObject | None = None


class Correlation(Part):
    context_attribute_name: Name
    context_attribute_value: TemplateField | None = None


class Event(Part):
    name: Name
    source: Name | None = None
    type: Name | None = None
    kind: EventKind = "consumed"
    correlation: list[Correlation] = Field(default_factory=list)
    metadata: JsonObject | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind == "consumed" and self.source is None:
            raise ValueError(
                'a consumed event needs a "source". For one that the workflow sends, set kind: produced.'
            )
        if self.kind == "produced" and self.correlation:
            raise ValueError('only a consumed event takes "correlation"')
        return self


class StateDataFilter(Part):
    data_input_path: PathField | None = None
    data_output_path: PathField | None = None


class ActionDataFilter(Part):
    data_input_path: PathField | None = None
    data_results_path: PathField | None = None


class EventDataFilter(Part):
    # The specification's own examples use all three spellings.
    path: PathField | None = Field(
        None, validation_alias=AliasChoices("dataOutputPath", "dataInputPath", "inputPath")
    )


class ErrorDataFilter(Part):
    data_output_path: PathField | None = None


class FunctionRef(Part):
    ref_name: Name
    parameters: JsonObject = Field(default_factory=dict)


class Payload(Part):
    """What a produced event carries."""

    data: Json = None
    context_attributes: JsonObject | list[JsonObject] = Field(default_factory=dict)


class EventRef(Payload):
    trigger_event_ref: Name
    result_event_ref: Name


class ProduceEvent(Payload):
    event_ref: Name


class Action(Part):
    name: Name | None = None
    function_ref: FunctionRef | None = None
    event_ref: EventRef | None = None
    timeout: DurationField | None = None
    action_data_filter: ActionDataFilter = Field(default_factory=ActionDataFilter)

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        return self._require_one("function_ref", "event_ref")

    @property
    def step_name(self) -> str:
        if self.event_ref is not None:
            return self.name or self.event_ref.trigger_event_ref
        assert self.function_ref is not None
        return self.name or self.function_ref.ref_name


class Transition(Part):
    next_state: Name
    expression: PathField | None = None
    produce_event: ProduceEvent | None = None


class End(Part):
    kind: Annotated[Literal["default", "terminate", "event"], AnyCase] = "default"
    produce_event: ProduceEvent | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if (self.kind == "event") != (self.produce_event is not None):
            raise ValueError('"produceEvent" goes with kind: event, and each needs the other')
        return self


class Schedule(Part):
    interval: IntervalField | None = None
    cron: str | None = None
    timezone: str | None = None
    direct_invoke: Annotated[Literal["allow", "deny"], AnyCase] | None = None

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if self.cron is not None:
            with encodable_errors():
                parse_cron(self.cron, self.timezone)
        elif self.interval is None:
            raise ValueError('give "interval", "cron" or both')
        return self


class Start(Part):
    kind: Annotated[Literal["default", "scheduled"], AnyCase] = "default"
    schedule: Schedule | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if (self.kind == "scheduled") != (self.schedule is not None):
            raise ValueError('"schedule" goes with kind: scheduled, and each needs the other')
        return self


class OnError(Part):
    expression: PathField
    error_data_filter: ErrorDataFilter = Field(default_factory=ErrorDataFilter)
    transition: Transition


class RetryRule(Part):
    expression: PathField
    interval: RepeatingField | None = None
    multiplier: DurationField | None = None
    max_attempts: CountField | None = None
