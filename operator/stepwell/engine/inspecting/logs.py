"""The logs of an instance's Jobs."""

from stepwell.engine.inspecting.reading import read_instance, with_notices
from stepwell.engine.inspecting.steps import steps_in
from stepwell.engine.ports import JobLog, JobLogs
from stepwell.engine.store import Forbidden, Store
from stepwell.limits import LOGS_SHOWN
from stepwell.resources.names import INSTANCE_LABEL, label_value
from stepwell.values import JsonObject

_SEALED = "The log is withheld, since the run holds form data or values from Secrets."


async def logs_of(store: Store, job_logs: JobLogs, instance: JsonObject) -> JsonObject:
    """Oldest first. `dropped` counts the Jobs of recorded steps that are left out."""
    reading = await read_instance(store, instance)
    record = await steps_in(store, reading)
    jobs = [("/".join(step["path"]), job) for step in record["steps"] for job in step.get("jobs", ())]
    shown, notices = jobs[-LOGS_SHOWN:], [*record.get("notices", ())]
    if reading.notice:
        notices.append(f'Its Jobs have the label "{INSTANCE_LABEL}={label_value(reading.ref.name)}".')
    elif record["dropped"]:
        notices.append(f"Any Jobs of {record['dropped']:,} earlier steps are left out.")
    leaf_ids = [job.rpartition("-")[2] for _, job in shown]
    try:
        if reading.is_sealed or not shown:
            logs = [JobLog(missing=_SEALED)] * len(shown)
        else:
            logs = await job_logs.read(reading.ref, leaf_ids)
    except Forbidden as error:
        logs = [JobLog(missing=f"The log cannot be read: {error}")] * len(shown)
    entries = [
        {"step": step, "job": job, "text": log.text, "cut": log.cut}
        | ({"missing": log.missing} if log.missing else {})
        for (step, job), log in zip(shown, logs, strict=True)
    ]
    return with_notices({"logs": entries, "dropped": len(jobs) - len(shown)}, notices)
