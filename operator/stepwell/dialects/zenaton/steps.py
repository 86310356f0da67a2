"""The steps that users see: one for each try of a task, each wait and each sub-workflow."""

from dataclasses import dataclass

from stepwell.dialects.zenaton import jobs
from stepwell.dialects.zenaton.history import History, without_nulls
from stepwell.dialects.zenaton.models import DEFAULT_ENVIRONMENT, LANGUAGE, Error, Start
from stepwell.dialects.zenaton.serialized import readable
from stepwell.kernel import Ask, Child, Failure, Node, Outcome, Reply, Scope, Sleep, Success
from stepwell.values import Json, JsonObject, as_text

TASK = "task"


def step_name(number: int, work: JsonObject) -> str:
    name = f"{work['name']} for {work['event']}" if "event" in work else work["name"]
    return f"{name} #{number + 1}"


def worker_wanted(start: Start, kind: str, name: str) -> str:
    place = "" if start.environment == DEFAULT_ENVIRONMENT else f" in the environment {start.environment}"
    return f"a {start.programming_language} worker for the {kind} {name}{place}"


@dataclass(eq=False)
class _Step(Node):
    number: int


class TaskStep(_Step):
    def start(self, value: Json, here: Scope) -> Reply:
        history = History(here.shared)
        # An instance that takes a task over goes on with the try that a worker may have begun.
        if not history.state.pop("inherited", False):
            jobs.end_try(history, self.number)
        name = history.works[self.number]["name"]
        is_claimed = "claimedUntil" in history.jobs[self.number]
        purpose = task_at_work(name) if is_claimed else worker_wanted(history.start, TASK, name)
        here.wait("worker", Ask(TASK, self.number), purpose)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        history = History(here.shared)
        if isinstance(outcome, Failure):
            error = Error.model_validate(outcome.as_json())
            jobs.fail(history, self.number, error, outcome.details.get("retryDelay"), here.now)
            return outcome
        jobs.succeed(history, self.number, outcome.value, here.now)
        return Success(readable(outcome.value))


def task_at_work(name: str) -> str:
    return f"the task {name}, which a worker is running"


class WaitStep(_Step):
    """Only the timer is its own. The instance listens for events, and ends this step when one comes."""

    def start(self, value: Json, here: Scope) -> Reply:
        history = History(here.shared)
        wait = history.works[self.number]
        if history.jobs[self.number]["state"] == "done":
            return Success()
        history.jobs.update(self.number, begun=True)
        if "timeout" in wait:
            here.wait("timer", Sleep(wait["timeout"]))
        elif "event" not in wait:
            here.wait("never", Ask("nothing"), "nothing: this wait has neither an event nor a time")
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        history = History(here.shared)
        jobs.succeed(history, self.number, None, history.works[self.number]["timeout"])
        return Success()


class WorkflowStep(_Step):
    def start(self, value: Json, here: Scope) -> Reply:
        history = History(here.shared)
        work = history.works[self.number]
        start = _child_start(history, work)
        child = child_of(start, {"awaited": True} if work["sync"] else {}, detached=not work["sync"])
        here.wait("child", child, f"the sub-workflow {start.name}")
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        history = History(here.shared)
        if not history.works[self.number]["sync"]:
            history.jobs.update(self.number, state="done")
        elif isinstance(outcome, Failure):
            jobs.fail(history, self.number, Error(name=outcome.name, message=outcome.message), None, here.now)
        else:
            output = None if outcome.value is None else as_text(outcome.value)
            jobs.succeed(history, self.number, output, here.now)
            return Success(readable(output))
        return outcome


class HandOver(_Step):
    """Moves a dispatched task to an instance of its own, with the claim that a worker may hold."""

    def start(self, value: Json, here: Scope) -> Reply:
        history = History(here.shared)
        start = _child_start(history, history.works[self.number])
        job = history.jobs[self.number]
        # The frame itself becomes the leaf, so its id is the end of the heir's name.
        history.jobs.update(self.number, heir=here.id)
        return child_of(start, {"inherited": job}, detached=True)


def _child_start(history: History, work: JsonObject) -> Start:
    fields = {
        "name": work["name"],
        "type": work["type"],
        "properties": work.get("input"),
        "id": work.get("custom_id"),
        "canonicalName": work.get("canonical_name"),
        "environment": history.start.environment,
        "programmingLanguage": history.start.programming_language,
    }
    return Start.model_validate(without_nulls(fields))


def child_of(start: Start, shared: JsonObject, *, detached: bool) -> Child:
    value = start.model_dump(by_alias=True, exclude_none=True)
    return Child(start.name, value, detached, shared, language=LANGUAGE, labels=start.labels)
