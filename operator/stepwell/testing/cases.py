"""The format of a case: what the world does to a workflow, and what must come of that.

Times are seconds from the start. An unknown key is an error, so that a slip cannot turn a check off.
"""

from dataclasses import replace
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from stepwell.documents import Document
from stepwell.documents.models import parse
from stepwell.events import check_event
from stepwell.expressions.times import parse_time
from stepwell.limits import CASE_VIRTUAL_SECONDS
from stepwell.problems import InvalidInput, Location
from stepwell.resources.base import Model
from stepwell.values import Json, JsonObject

ANY_FUNCTION = "*"
FAILURE_MESSAGE = "it failed"

_Delay = Annotated[float, Field(ge=0)]
_Moment = Annotated[float, Field(ge=0, le=CASE_VIRTUAL_SECONDS)]
_M = TypeVar("_M", bound=Model)


class Reply(Model):
    """What a stubbed function gives for one call."""

    result: Json = None
    """With `status` or `headers`, it is the body of an HTTP reply."""
    status: Annotated[int, Field(ge=200, le=599)] | None = None
    headers: dict[str, str] = Field(default_factory=dict)
    error: str | None = None
    """The name of an error to fail with."""
    message: str = FAILURE_MESSAGE
    after: _Delay = 0

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.error is not None and self.model_fields_set & {"result", "status", "headers"}:
            raise ValueError('"error" goes with "message" and "after" only')
        if self.error is None and "message" in self.model_fields_set:
            raise ValueError('"message" needs an "error"')
        return self


class Event(Model):
    at: _Moment = 0
    type: str
    source: str = "test"
    attributes: JsonObject = Field(default_factory=dict)
    data: Json = None

    @model_validator(mode="after")
    def _is_a_cloud_event(self) -> Self:
        try:
            self.as_cloud_event("1")
        except InvalidInput as error:
            raise ValueError(str(error)) from None
        return self

    def as_cloud_event(self, default_id: str) -> JsonObject:
        head = {"specversion": "1.0", "id": default_id, "source": self.source, "type": self.type}
        return check_event(head | self.attributes | {"data": self.data})


class Answer(Model):
    """What a browser brings to the page or the redirect that the instance waits on."""

    fields: JsonObject = Field(default_factory=dict)
    error: str | None = None
    """In place of fields, the name of the error that rendering the page ends in."""
    after: _Moment = 1
    """Seconds since the answer before it, or the start."""


class Call(Model):
    """Only the keys that are given are compared, but a call is never cancelled unless it says so."""

    function: str
    arguments: Json = None
    metadata: Json = None
    method: str | None = None
    url: str | None = None
    headers: dict[str, str] = Field(default_factory=dict)
    body: Json = None
    at: int | None = None
    cancelled: bool = False


class Error(Model):
    name: str
    state: str | None = None
    message: str | None = None
    """A part of the message."""


class Outcome(Model):
    """An instance has succeeded with exactly `output`, failed with `error`, or is in `phase`."""

    workflow: str | None = None
    output: Json = None
    error: Error | None = None
    phase: Literal["Running", "Waiting", "Succeeded", "Cancelled"] | None = None
    at: int | None = None
    """When it finished."""
    description: JsonObject | None = None
    """Some of the fields of `status.workflow`."""

    @field_validator("phase", mode="before")
    @classmethod
    def _leaves_failure_to_error(cls, phase: Json) -> Json:
        if phase == "Failed":
            raise ValueError('expect a failure by its error: write "error: {name: ...}" in place of "phase"')
        return phase

    @model_validator(mode="after")
    def _says_how_it_ends(self) -> Self:
        given = [name for name in ("error", "phase", "instances") if getattr(self, name, None) is not None]
        if len(given) + ("output" in self.model_fields_set) != 1:
            raise ValueError('give one of "output", "error" and "phase", or "instances" for several')
        return self


class Expectation(Outcome):
    """A list that is given is complete and in order. One that is left out is not checked."""

    instances: list[Outcome] | None = None
    children: list[Outcome] | None = None
    """Subflows' instances, by the id of their workflow and then as they were created."""
    calls: list[Call] | None = None
    produced: list[JsonObject] | None = None
    """Some of the attributes of each event that was produced."""
    path: list[str] | None = None
    """The outermost steps that the first instance entered."""
    asked: list[JsonObject] | None = None
    """Some of the keys of each question that was answered: a page's `template` and `data`, or a `url`."""
    logs: list[str] | None = None
    """What Log statements wrote, each as `level: text`."""

    @model_validator(mode="after")
    def _describes_each_instance_in_one_place(self) -> Self:
        if self.instances is not None and (stray := self.model_fields_set & Outcome.model_fields.keys()):
            raise ValueError(f'beside "instances", "{min(stray)}" belongs in each of them')
        return self


class Case(Model):
    name: str
    workflow: str | None = None
    """The name or id of the workflow to start. The default is the first in the files."""
    clock: str = "2027-01-04T12:00:00Z"
    started_by: Literal["request", "itself"] = "request"
    input: Json = None
    expected_results: list[str] | None = None
    replies: dict[str, Annotated[list[Reply], Field(min_length=1)]] = Field(default_factory=dict)
    """Each function's replies in turn, the last one for ever."""
    events: list[Event] = Field(default_factory=list)
    answers: list[Answer] = Field(default_factory=list)
    until: _Moment | None = None
    """When to stop the clock. The default is when nothing more can happen."""
    expect: Expectation

    @field_validator("clock")
    @classmethod
    def _is_a_time(cls, text: str) -> str:
        parse_time(text)
        return text


class Suite(Model):
    """One file of cases. Its paths are relative to it."""

    files: Annotated[list[str], Field(min_length=1)]
    """The workflows and what they need, as `stepwell run` takes them."""
    downloads: dict[str, str] = Field(default_factory=dict)
    """The file that stands in for each URL that a definition refers to."""
    shared: Json = None
    """A place for YAML anchors."""
    cases: Annotated[list[Case], Field(min_length=1)]


def read(model: type[_M], document: Document, location: Location = ()) -> _M:
    """Raises InvalidInput with every problem, each placed in its file."""
    try:
        value = parse(model, document.part(location).value)
    except InvalidInput as error:
        placed = (document.place(replace(each, location=location + each.location)) for each in error.problems)
        raise InvalidInput(*document.problems, *placed) from None
    if document.problems:
        raise InvalidInput(*document.problems)
    return value
