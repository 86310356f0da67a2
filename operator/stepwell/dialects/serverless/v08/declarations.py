"""What a definition declares beside its states, as the specification's tables give it."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from stepwell.dialects.serverless.parts import AnyCase, EventKind, Name, Part, encodable_errors
from stepwell.dialects.serverless.v08.fields import Count, DurationField, Jitter, Period, short_for
from stepwell.expressions import recurrences
from stepwell.expressions.cron import parse_cron
from stepwell.expressions.durations import parse_duration
from stepwell.values import JsonObject

FunctionType: TypeAlias = Literal["rest", "asyncapi", "rpc", "graphql", "odata", "expression", "custom"]

ANY_ERROR = "*"
# How SonataFlow's files catch everything.
_JAVA_ROOTS = ("java.lang.Throwable", "java.lang.Exception", "java.lang.RuntimeException")


class Function(Part):
    name: Name
    operation: str = ""
    type: Annotated[FunctionType, AnyCase] = "rest"
    auth_ref: Name | None = None
    metadata: JsonObject | None = None


class Correlation(Part):
    context_attribute_name: Name
    context_attribute_value: str | None = None


class Event(Part):
    name: Name
    source: Annotated[str, BeforeValidator(lambda value: "" if value is None else value)] = ""
    type: Name
    kind: EventKind | None = None
    """SonataFlow does not ask for it, so an event that has none may be used both ways."""
    correlation: list[Correlation] = Field(default_factory=list)
    data_only: bool = True
    metadata: JsonObject | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind == "produced" and self.correlation:
            raise ValueError('only a consumed event takes "correlation"')
        return self


class Error(Part):
    name: Name
    code: Annotated[Name, AfterValidator(lambda code: ANY_ERROR if code in _JAVA_ROOTS else code)] | None = (
        None
    )
    description: str | None = None


class RetryPolicy(Part):
    name: Name
    delay: DurationField = parse_duration("PT1S")
    increment: DurationField | None = None
    multiplier: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 1
    max_delay: DurationField | None = None
    max_attempts: Count | None = None
    jitter: Jitter = 0.0


class Auth(Part):
    name: Name
    scheme: Annotated[Literal["basic", "bearer", "oauth2"], AnyCase] = "basic"
    properties: JsonObject | Name


class WorkflowTimeout(Part):
    duration: Period
    # The text says false and the schema true. SonataFlow always interrupts.
    interrupt: bool = True
    run_before: Name | None = None


WorkflowTimeoutField: TypeAlias = Annotated[WorkflowTimeout, short_for("duration")]


class StateTimeout(Part):
    total: Period
    single: Period | None = None


class Timeouts(Part):
    """A state's or a branch's. One that it leaves out is inherited."""

    state_exec_timeout: Annotated[StateTimeout, short_for("total")] | None = None
    action_exec_timeout: Period | None = None
    branch_exec_timeout: Period | None = None
    event_timeout: Period | None = None

    def under(self, outer: "Timeouts") -> "Timeouts":
        return outer.model_copy(update={field: value for field, value in self if value is not None})


class WorkflowTimeouts(Timeouts):
    workflow_exec_timeout: WorkflowTimeoutField | None = None


class Cron(Part):
    expression: Name
    valid_until: Name | None = None


class Schedule(Part):
    interval: Name | None = None
    cron: Annotated[Cron, short_for("expression")] | None = None
    timezone: Name | None = None

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        self._require_one("interval", "cron")
        with encodable_errors():
            self.ticks()
        return self

    def ticks(self) -> recurrences.Schedule:
        if self.cron is None:
            return recurrences.parse_recurrence(self.interval or "", self.timezone)
        cron = parse_cron(self.cron.expression, self.timezone)
        if self.cron.valid_until is None:
            return cron
        return recurrences.Bounded(
            cron, closes=recurrences.parse_local_time(self.cron.valid_until, self.timezone)
        )


class Start(Part):
    state_name: Name | None = None
    schedule: Annotated[Schedule, short_for("interval")] | None = None


class InputSchema(Part):
    uri: Name = Field(alias="schema")
    fail_on_validation_errors: bool = True
