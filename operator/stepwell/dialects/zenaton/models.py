"""What an instance starts with, and what workers send."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, RootModel, model_validator
from pydantic.alias_generators import to_camel

from stepwell.dialects.zenaton.serialized import serialize
from stepwell.expressions.cron import parse_cron
from stepwell.kernel import derive_id
from stepwell.values import Json, dump_json

LANGUAGE = "zenaton"
ID_LABEL = "stepwell.dev/zenaton-id"
DEFAULT_ENVIRONMENT = "default"

# Centuries, and still a time that can be written as a date.
_MOST_SECONDS = 10**10
_MOST_FIELDS = 50


def _id_as_text(value: Json) -> Json:
    return str(value) if type(value) is int else value


def _as_serialized(value: Json) -> Json:
    return serialize(value) if isinstance(value, dict) else value


def _checked_cron(text: str) -> str:
    return parse_cron(text).text


Name = Annotated[str, Field(min_length=1, max_length=256)]
CustomId = Annotated[str, Field(max_length=256), BeforeValidator(_id_as_text)]
CronText = Annotated[Name, AfterValidator(_checked_cron)]
Seconds = Annotated[float, Field(ge=0, le=_MOST_SECONDS)]


class Body(BaseModel):
    """Fields that it does not know are passed over, since each language's library adds its own."""

    model_config = ConfigDict(strict=True, frozen=True, defer_build=True)


class Sparse(Body):
    """An agent may send every field that the specification lists, with null in those that do not apply."""

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, fields: Json) -> Json:
        if not isinstance(fields, dict):
            return fields
        return {name: value for name, value in fields.items() if value is not None}


class Start(Body):
    """An instance's input."""

    model_config = ConfigDict(alias_generator=to_camel, validate_by_name=True, extra="forbid")

    name: Name
    type: Literal["workflow", "task"] = "workflow"
    properties: Annotated[str, BeforeValidator(_as_serialized)] = serialize({})
    id: CustomId | None = None
    canonical_name: Name | None = None
    """The name of the `Version` that chose this class."""
    environment: Name = DEFAULT_ENVIRONMENT
    programming_language: Name = "python"
    cron: CronText | None = None
    """Makes the instance a schedule, which dispatches what the other fields describe."""

    @model_validator(mode="before")
    @classmethod
    def _has_few_fields(cls, fields: Json) -> Json:
        """Each unknown one would get a message and a suggestion of its own."""
        if isinstance(fields, dict) and len(fields) > _MOST_FIELDS:
            raise ValueError(f'has {len(fields):,} fields. Put the attributes under "properties"')
        return fields

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([self.name, self.canonical_name or self.name]))

    @property
    def labels(self) -> dict[str, str]:
        return {} if self.id is None or self.cron else id_label(self.environment, self.id)


class Work(Sparse):
    name: Name
    position: Annotated[Name, BeforeValidator(_id_as_text)]
    input: str | None = None
    type: Literal["task", "wait", "workflow"] = "task"
    sync: bool = True
    event: Name | None = None
    timeout: Seconds | None = None
    """For a task, seconds from its start. For a wait, a Unix time."""
    duration: Seconds | None = None
    custom_id: CustomId | None = None
    canonical_name: Name | None = None


class Works(RootModel[Annotated[list[Work], Field(min_length=1, fail_fast=True)]]):
    model_config = ConfigDict(defer_build=True)


class BranchEnd(Body):
    properties: str
    output: str | None = None

    @property
    def has_returned(self) -> bool:
        return "output" in self.model_fields_set


class Error(Sparse):
    name: Name = "Error"
    message: str = ""
    code: Json = None
    stacktrace: Json = None


class DecisionReport(Sparse):
    status: Literal["running", "failed"]
    error: Error = Field(default_factory=Error)


class TaskReport(Sparse):
    status: Literal["running", "completed", "failed"]
    output: str | None = None
    error: Error = Field(default_factory=Error)
    retry_delay: Seconds | None = None


def id_label(environment: str, custom_id: str) -> dict[str, str]:
    return {ID_LABEL: derive_id(dump_json([environment, custom_id]))}
