"""Running one task, and reporting what came of it."""

import logging
from typing import Any

from zenaton.contexts.task_context import TaskContext

from stepwell.values import JsonObject
from stepwell.worker.classes import Classes
from stepwell.worker.connection import Connection, Refused
from stepwell.worker.errors import describe

logger = logging.getLogger(__name__)

_TOO_LARGE = 413


def run_task(connection: Connection, classes: Classes, job: JsonObject, path: str) -> None:
    report = _attempt(classes, job)
    try:
        connection.insist(path, report)
    except Refused as refusal:
        if refusal.status != _TOO_LARGE:
            raise
        # Otherwise the claim would lapse, and the task would be run again and again.
        error = {"name": "LimitExceeded", "message": f"its output was refused with {refusal}"}
        connection.insist(path, {"status": "failed", "error": error})


def _attempt(classes: Classes, job: JsonObject) -> JsonObject:
    task = None
    try:
        task = classes.rebuild(classes.named(job["name"]), classes.decode(job["input"]))
        task.set_context(TaskContext(id=job["id"], retry_index=job["retry_index"]))
        output = classes.encode(task.handle())
        # Once in the history, an output that cannot be read back would stop every replay for good.
        classes.decode(output)
    except BaseException as error:  # Even SystemExit, which would only end this thread.
        logger.warning("The task %s of %s failed", job["name"], job["instance"], exc_info=error)
        return {"status": "failed", "error": describe(error), "retry_delay": _retry_seconds(task, error)}
    logger.info("The task %s of %s is done", job["name"], job["instance"])
    return {"status": "completed", "output": output}


def _retry_seconds(task: Any, error: BaseException) -> float | None:
    try:
        seconds = task is not None and task.on_error_retry_delay(error)
        if seconds and not (type(seconds) in (int, float) and 0 < seconds < 10**9):
            raise ValueError(f"expected a positive number of seconds, or None, and got {seconds!r}")
    except Exception:
        logger.exception("%s.on_error_retry_delay failed, so the task is not retried", type(task).__name__)
        return None
    return seconds or None
