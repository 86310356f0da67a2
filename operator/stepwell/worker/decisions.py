"""Making one decision: each of its branches is run from the top, until it returns or has to wait."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

from zenaton.abstracts.job import Job
from zenaton.contexts.workflow_context import WorkflowContext
from zenaton.tasks.wait import Wait
from zenaton.workflows.version import Version

from stepwell.values import JsonObject
from stepwell.worker.attributes import restore
from stepwell.worker.classes import Classes, attributes_of
from stepwell.worker.connection import Connection, Refused
from stepwell.worker.errors import describe, revive
from stepwell.worker.library import processing_with
from stepwell.worker.memory import Answers, Memory, key_of
from stepwell.worker.works import work_of

logger = logging.getLogger(__name__)

_METHODS = {
    "handle": "handle",
    "onEvent": "on_event",
    "onStart": "on_start",
    "onSuccess": "on_success",
    "onFailure": "on_failure",
    "onTimeout": "on_timeout",
}
# These are the workflow's own doing, as is any exception that it raises.
_FAULTS_OF_THE_CODE = (400, 413)


class _Leave(BaseException):
    """Unwinds a branch. It is no Exception, so that the workflow's own handlers let it pass."""


class _Modified(Exception):
    pass


class _Failed(Exception):
    """The user's code raised the exception that caused this one."""


def decide(memory: Memory, connection: Connection, classes: Classes, job: JsonObject, path: str) -> None:
    learnt: Answers = {}

    def ask(works: list[JsonObject]) -> JsonObject:
        return connection.insist(f"{path}/execute", works)

    def recall_or_ask(works: list[JsonObject]) -> JsonObject:
        if (answer := memory.recall(job["id"]).get(key := key_of(works))) is None:
            answer = ask(works)
            # A dispatch goes on the same way whether its work has ended or not.
            if answer["status"] == "completed" or (answer["status"] == "scheduled" and not works[0]["sync"]):
                learnt[key] = answer
        return answer

    try:
        while given := connection.insist(f"{path}/branch"):
            # Positions belong to a branch, and only `handle` can be told from all the others.
            execute = recall_or_ask if given["branch"]["type"] == "handle" else ask
            end = _Branch(execute, classes, job).run(given["branch"], given["properties"])
            # Sent once: a repeat would end the next branch. If it is lost, the decision is made again.
            connection.send(f"{path}/branch", end)
        memory.keep(job["id"], learnt)
    except _Modified:
        logger.warning("%s is paused: %s no longer does what it did", job["instance"], job["name"])
    except (_Failed, Refused) as error:
        if isinstance(error, Refused) and error.status not in _FAULTS_OF_THE_CODE:
            raise
        cause = error.__cause__ or error
        logger.warning("%s is paused: %s failed", job["instance"], job["name"], exc_info=cause)
        connection.insist(path, {"status": "failed", "error": describe(cause)})


class _Branch:
    """One run of a branch. It is also the processor that the library hands each work to."""

    def __init__(
        self, execute: Callable[[list[JsonObject]], JsonObject], classes: Classes, job: JsonObject
    ) -> None:
        self._execute, self._classes, self._job = execute, classes, job
        self._positions = count(1)
        self._workflow: Any = None
        self._left_with: str | None = None
        self._trouble: Exception | None = None

    def run(self, branch: JsonObject, properties: str) -> JsonObject:
        end: JsonObject = {}
        try:
            with processing_with(self), suppress(_Leave):
                self._workflow = self._build(properties)
                output = self._call(branch)
                end = {"properties": self._properties(), "output": self._classes.encode(output)}
        except BaseException as error:
            if self._left_with is None and self._trouble is None:
                raise _Failed from error
        if self._trouble is not None:
            raise self._trouble
        return end if self._left_with is None else {"properties": self._left_with}

    def process(self, jobs: Sequence[Any], sync: bool) -> list[Any] | None:
        # What a `finally` or a bare `except` does while the branch unwinds has not really happened yet.
        if self._left_with is not None or self._trouble is not None:
            raise _Leave
        works = [
            work_of(self._classes, job) | {"position": str(next(self._positions)), "sync": sync}
            for job in jobs
        ]
        try:
            answer = self._execute(works)
            if answer["status"] == "modified":
                raise _Modified
        except (Refused, _Modified) as trouble:
            self._trouble = trouble
            raise _Leave from None
        if not sync:
            return None
        if answer["status"] != "completed":
            self._left_with = self._properties()
            raise _Leave
        restore(self._classes, self._workflow, self._classes.decode(answer["properties"]))
        return [_output(self._classes, *each) for each in zip(jobs, answer["outputs"], strict=True)]

    def _build(self, properties: str) -> Any:
        kind, attributes = self._classes.named(self._job["name"]), self._classes.decode(properties)
        if issubclass(kind, Version):
            kind = self._classes.rebuild(kind, {}).initial()
        # A Version's dispatch sends the wrapper's attributes, of which there are none.
        is_unborn = not attributes and "canonical_name" in self._job
        workflow = kind() if is_unborn else self._classes.rebuild(kind, attributes)
        workflow.set_context(WorkflowContext(id=self._job["instance"]))
        return workflow

    def _call(self, branch: JsonObject) -> Any:
        method = getattr(self._workflow, _METHODS[branch["type"]], None)
        if branch["type"] == "handle":
            return self._workflow.handle()
        if method is not None:
            method(*_arguments(self._classes, branch))
        return None

    def _properties(self) -> str:
        return self._classes.encode(attributes_of(self._workflow))


def _output(classes: Classes, job: object, text: str | None) -> Any:
    return classes.awaited_event(text) if isinstance(job, Wait) else classes.decode(text)


def _arguments(classes: Classes, branch: JsonObject) -> list[Any]:
    if branch["type"] == "onEvent":
        return [classes.event(branch["event_name"], classes.decode(branch["event_input"]))]
    task = classes.rebuild(
        classes.or_stand_in(branch["task_name"], Job), classes.decode(branch["task_input"])
    )
    if branch["type"] == "onSuccess":
        return [task, _output(classes, task, branch["task_output"])]
    if branch["type"] == "onFailure":
        return [task, revive(classes, branch["error_name"], branch["error_input"])]
    return [task]
