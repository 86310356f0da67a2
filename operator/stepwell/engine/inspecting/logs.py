"""The logs of an instance's Jobs, and of its children's."""

from itertools import groupby
from typing import NamedTuple

from stepwell.engine.inspecting.reading import Reading, Refusals, get_child, read_instance, with_notices
from stepwell.engine.inspecting.steps import steps_in
from stepwell.engine.ports import JobLog, JobLogs
from stepwell.engine.store import Forbidden, Store
from stepwell.limits import LOGS_SHOWN, STEP_VALUE_CHARACTERS, SUBFLOW_DEPTH
from stepwell.resources.names import INSTANCE_LABEL, label_value
from stepwell.values import JsonObject

_SEALED = "The log is withheld, since the run holds form data or values from Secrets."


class _Job(NamedTuple):
    owner: Reading
    step: str
    name: str
    recorded_log: str | None


async def logs_of(
    store: Store, job_logs: JobLogs, instance: JsonObject, refusals: Refusals | None = None
) -> JsonObject:
    """Oldest first, with a child's at the step that started it. `dropped` counts those that are left out."""
    search, reading = _Search(store, refusals or Refusals()), await read_instance(store, instance)
    jobs = await search.jobs_of(reading, [])
    entries = []
    for owner, group in groupby(jobs[-LOGS_SHOWN:], key=lambda each: each.owner):
        own, child = list(group), {} if owner is reading else {"child": owner.ref.name}
        logs = await _read(job_logs, owner, own)
        entries += [_entry(job, log) | child for job, log in zip(own, logs, strict=True)]
    return with_notices({"logs": entries, "dropped": len(jobs) - len(entries)}, search.notices)


class _Search:
    def __init__(self, store: Store, refusals: Refusals) -> None:
        self.notices: list[str] = []
        self._store = store
        self._refusals = refusals
        self._children_left = SUBFLOW_DEPTH

    async def jobs_of(self, reading: Reading, around: list[str]) -> list[_Job]:
        record = await steps_in(self._store, reading)
        self.notices += record.get("notices", ())
        if reading.notice:
            label = f"{INSTANCE_LABEL}={label_value(reading.ref.name)}"
            self.notices.append(f'Its Jobs have the label "{label}".')
        elif record["dropped"]:
            self.notices.append(f"Any Jobs of {record['dropped']:,} earlier steps are left out.")
        found: list[_Job] = []
        # From the end, so that it is the earlier children that the bound leaves out.
        for step in reversed(record["steps"]):
            path, names = [*around, *step["path"]], step.get("jobs", ())
            for child in reversed(step.get("children", ())):
                found[:0] = await self._jobs_of_child(reading, child, path)
            found[:0] = [
                _Job(reading, "/".join(path), name, step.get("log") if name == names[-1] else None)
                for name in names
            ]
        return found

    async def _jobs_of_child(self, parent: Reading, name: str, around: list[str]) -> list[_Job]:
        if self._children_left == 0:
            self.notices.append("Any Jobs of earlier children are left out. Ask for each by its own name.")
            return []
        self._children_left -= 1
        try:
            child = await get_child(self._store, parent, name, self._refusals)
        except Forbidden as error:
            self.notices.append(f"Any Jobs of its children are left out: {error}")
            return []
        return await self.jobs_of(await read_instance(self._store, child), around) if child else []


async def _read(job_logs: JobLogs, owner: Reading, jobs: list[_Job]) -> list[JobLog]:
    if owner.is_sealed:
        return [JobLog(missing=_SEALED)] * len(jobs)
    try:
        logs = await job_logs.read(owner.ref, [each.name.rpartition("-")[2] for each in jobs])
    except Forbidden as error:
        return [JobLog(missing=f"The log cannot be read: {error}")] * len(jobs)
    return [
        JobLog(job.recorded_log, cut=len(job.recorded_log) >= STEP_VALUE_CHARACTERS)
        if log.missing and job.recorded_log
        else log
        for job, log in zip(jobs, logs, strict=True)
    ]


def _entry(job: _Job, log: JobLog) -> JsonObject:
    entry = {"step": job.step, "job": job.name, "text": log.text, "cut": log.cut}
    return entry | ({"missing": log.missing} if log.missing else {})
