"""The library's tasks, waits and workflows as the works that the agent is asked for."""

from typing import Any

from zenaton.abstracts.workflow import Workflow
from zenaton.client import Client
from zenaton.tasks.wait import Wait
from zenaton.workflows.version import Version

from stepwell.values import JsonObject
from stepwell.worker.classes import Classes, attributes_of

_UNITS = frozenset({"seconds", "minutes", "hours", "days", "weeks"})


def work_of(classes: Classes, job: Any) -> JsonObject:
    if isinstance(job, Wait):
        # Its times depend on the day on which it is replayed, so they stay out of what is hashed.
        event = getattr(job, "event", None)
        head = {"type": "wait", "name": "Wait", "event": event, "input": classes.encode({"event": event})}
        return head | _end_of(job)
    if isinstance(job, Workflow):
        chosen = job.current_implementation() if isinstance(job, Version) else job
        names = {
            "canonical_name": Client().canonical_name(job),
            "custom_id": Client().parse_custom_id_from(job),
        }
        return {"type": "workflow", **_described(classes, chosen), **names}
    timeout_seconds = job.max_processing_time() if hasattr(job, "max_processing_time") else None
    return {"type": "task", **_described(classes, job), "timeout": timeout_seconds}


def _described(classes: Classes, job: object) -> JsonObject:
    return {"name": type(job).__name__, "input": classes.encode(attributes_of(job))}


def _end_of(wait: Wait) -> JsonObject:
    if not (parts := getattr(wait, "buffer", None)):
        return {}
    if _UNITS.issuperset(parts):
        # `get_timetamp_or_duration` would keep only one of the units.
        return {"duration": max(wait.get_duration(), 0)}
    return {"timeout": max(wait.get_timetamp_or_duration()[0], 0)}
