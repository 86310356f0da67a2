"""The shapes of the twelve kinds of task."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from stepwell.dialects.serverless.v10.models import (
    Error,
    Input,
    Model,
    Output,
    Resource,
    RetryPolicy,
    Span,
    Strategy,
    Tasks,
    Timeout,
)
from stepwell.values import Json, JsonObject

Variable: TypeAlias = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]


class Task(Model):
    if_: str | None = Field(None, alias="if")
    input: Input | None = None
    output: Output | None = None
    export: Output | None = None
    timeout: Timeout | str | None = None
    then: str = "continue"
    metadata: JsonObject | None = None


class CallTask(Task):
    call: str
    with_: JsonObject | None = Field(None, alias="with")


class DoTask(Task):
    do: Tasks


class Event(Model):
    with_: JsonObject = Field(alias="with")


class Emission(Model):
    event: Event


class EmitTask(Task):
    emit: Emission


class Loop(Model):
    each: Variable = "item"
    in_: str | list[Json] = Field(alias="in")
    at: Variable = "index"


class ForTask(Task):
    for_: Loop = Field(alias="for")
    while_: str | None = Field(None, alias="while")
    do: Tasks


class Fork(Model):
    branches: Tasks
    compete: bool = False


class ForkTask(Task):
    fork: Fork


class Listening(Model):
    to: Strategy
    read: Literal["data", "envelope", "raw"] = "data"


class Iterator(Model):
    item: Variable = "item"
    at: Variable = "index"
    do: Tasks | None = None
    output: Output | None = None
    export: Output | None = None


class ListenTask(Task):
    listen: Listening
    foreach: Iterator | None = None


class Raising(Model):
    error: Error | str


class RaiseTask(Task):
    raise_: Raising = Field(alias="raise")


class Process(Model):
    stdin: str | None = None
    arguments: list[str] | JsonObject = Field(default_factory=list)
    environment: JsonObject = Field(default_factory=dict)


class Lifetime(Model):
    cleanup: Literal["always", "never", "eventually"]
    after: Span | None = None


class Container(Process):
    image: str
    name: str | None = None
    command: str | None = None
    ports: JsonObject | None = None
    volumes: JsonObject | None = None
    lifetime: Lifetime | None = None
    pull_policy: Literal["ifNotPresent", "always", "never"] | None = None


class Script(Process):
    one_of = ("code", "source")
    language: str
    code: str | None = None
    source: Resource | None = None


class Shell(Process):
    command: str


class Subflow(Model):
    namespace: str | None = None
    name: str
    version: str = "latest"
    input: Json = None


class Running(Model):
    one_of = ("container", "script", "shell", "workflow")
    container: Container | None = None
    script: Script | None = None
    shell: Shell | None = None
    workflow: Subflow | None = None
    await_: bool = Field(True, alias="await")
    return_: Literal["stdout", "stderr", "code", "all", "none"] = Field("stdout", alias="return")


class RunTask(Task):
    run: Running


class SetTask(Task):
    set: JsonObject | str


class Case(Model):
    when: str | None = None
    then: str


class SwitchTask(Task):
    switch: Annotated[list[JsonObject], Field(min_length=1)]


class ErrorFilter(Model):
    type: str | None = None
    status: int | None = None
    instance: str | None = None
    title: str | None = None
    detail: str | None = None
    details: str | None = None
    """The schema's spelling of `detail`."""


class Errors(Model):
    with_: ErrorFilter | None = Field(None, alias="with")


class Catching(Model):
    errors: Errors | None = None
    as_: Variable = Field("error", alias="as")
    when: str | None = None
    except_when: str | None = None
    retry: RetryPolicy | str | None = None
    do: Tasks | None = None


class TryTask(Task):
    try_: Tasks = Field(alias="try")
    catch: Catching


class WaitTask(Task):
    wait: Span


# A `for` task has the key `do` too, so that is looked for last.
KINDS: dict[str, type[Task]] = {
    "call": CallTask,
    "emit": EmitTask,
    "for": ForTask,
    "fork": ForkTask,
    "listen": ListenTask,
    "raise": RaiseTask,
    "run": RunTask,
    "set": SetTask,
    "switch": SwitchTask,
    "try": TryTask,
    "wait": WaitTask,
    "do": DoTask,
}


def kind_of(task: Json) -> str | None:
    return next((kind for kind in KINDS if kind in task), None) if isinstance(task, dict) else None
