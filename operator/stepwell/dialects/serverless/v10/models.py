"""The shapes of a workflow and of the parts that tasks share.

A nested task stays plain JSON here and is parsed where it is compiled, so a mistake in one task
does not hide those in the tasks beside it.
"""

from typing import Annotated, ClassVar, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from stepwell.values import Json, JsonObject

Count: TypeAlias = Annotated[int, Field(ge=0)]
Tasks: TypeAlias = list[JsonObject]


class Model(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel, extra="forbid", frozen=True, strict=True, defer_build=True
    )

    one_of: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="after")
    def _has_one_choice(self) -> Self:
        if self.one_of and sum(getattr(self, name) is not None for name in self.one_of) != 1:
            raise ValueError(f"give exactly one of: {', '.join(self.one_of)}")
        return self


class Units(Model):
    days: Count = 0
    hours: Count = 0
    minutes: Count = 0
    seconds: Count = 0
    milliseconds: Count = 0


Span: TypeAlias = Units | str


class Timeout(Model):
    after: Span


class Endpoint(Model):
    uri: str
    authentication: JsonObject | None = None


class Resource(Model):
    name: str | None = None
    endpoint: Endpoint | str


class Schema(Model):
    one_of = ("document", "resource")
    format: str = "json"
    document: Json = None
    resource: Resource | None = None


class Input(Model):
    schema_: Schema | None = Field(None, alias="schema")
    from_: str | JsonObject | None = Field(None, alias="from")


class Output(Model):
    schema_: Schema | None = Field(None, alias="schema")
    as_: str | JsonObject | None = Field(None, alias="as")


class Error(Model):
    type: str
    status: int
    instance: str | None = None
    title: str | None = None
    detail: str | None = None


class Attempts(Model):
    count: Count | None = None
    duration: Span | None = None


class RetryLimit(Model):
    attempt: Attempts | None = None
    duration: Span | None = None


class Growth(Model):
    one_of = ("constant", "linear", "exponential")
    constant: Model | None = None
    linear: Model | None = None
    exponential: Model | None = None


class Jitter(Model):
    from_: Span = Field(alias="from")
    to: Span


class RetryPolicy(Model):
    when: str | None = None
    except_when: str | None = None
    delay: Span | None = None
    backoff: Growth | None = None
    limit: RetryLimit | None = None
    jitter: Jitter | None = None


class Correlation(Model):
    from_: str = Field(alias="from")
    expect: str | None = None


class EventFilter(Model):
    with_: JsonObject = Field(alias="with")
    correlate: dict[str, Correlation] = Field(default_factory=dict)


class Strategy(Model):
    one_of = ("all", "any", "one")
    all: Annotated[list[EventFilter], Field(min_length=1)] | None = None
    any: list[EventFilter] | None = None
    one: EventFilter | None = None
    until: "str | Strategy | None" = None


class Schedule(Model):
    every: Span | None = None
    cron: str | None = None
    after: Span | None = None
    on: Strategy | None = None


class Extension(Model):
    extend: Literal[
        "all", "call", "composite", "emit", "for", "listen", "raise", "run", "set", "switch", "try", "wait"
    ]
    when: str | None = None
    before: Tasks | None = None
    after: Tasks | None = None


class Catalog(Model):
    endpoint: Endpoint | str


class Use(Model):
    authentications: dict[str, JsonObject] = Field(default_factory=dict)
    catalogs: dict[str, Catalog] = Field(default_factory=dict)
    errors: dict[str, Error] = Field(default_factory=dict)
    extensions: list[JsonObject] = Field(default_factory=list)
    functions: dict[str, JsonObject] = Field(default_factory=dict)
    retries: dict[str, RetryPolicy] = Field(default_factory=dict)
    secrets: list[str] = Field(default_factory=list)
    timeouts: dict[str, Timeout] = Field(default_factory=dict)


class Heading(Model):
    dsl: str
    namespace: str
    name: Annotated[str, Field(min_length=1)]
    version: str
    title: str | None = None
    summary: str | None = None
    tags: JsonObject | None = None
    metadata: JsonObject | None = None


class Evaluate(Model):
    language: str = "jq"
    mode: Literal["strict", "loose"] = "strict"


class Workflow(Model):
    editors_schema: str | None = Field(None, alias="$schema")
    document: Heading
    input: Input | None = None
    use: Use | None = None
    do: Tasks
    timeout: Timeout | str | None = None
    output: Output | None = None
    schedule: Schedule | None = None
    evaluate: Evaluate | None = None
