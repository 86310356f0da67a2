"""From what a supervisor left behind to the action's outcome."""

from collections.abc import Collection
from contextlib import suppress

from stepwell.engine import jobs
from stepwell.kernel import Failure, Outcome
from stepwell.local.jobs.containers import name_of_refusal
from stepwell.local.jobs.directories import JobDirectory
from stepwell.values import JsonObject, load_json


def outcome_of(
    directory: JobDirectory, secret_values: Collection[str] | None, *, transcript: bool = False
) -> Outcome:
    """The outcome of a Job whose supervisor is gone. Blocks, and raises Fault."""
    ending, output = directory.ending(), directory.output()
    if ending is not None and ending.get("code") == 0:
        if transcript:
            return jobs.transcript(0, directory.end_of_log())
        return jobs.result_of_output(output) if output.strip() else jobs.result_of_log(directory.end_of_log())
    if not directory.path.exists():
        raise FileNotFoundError(directory.path)
    log = directory.end_of_log()
    failure = _failure(ending, output, log)
    if transcript and (code := jobs.own_exit_code(failure)):
        return jobs.transcript(code, log)
    return jobs.with_log(failure, log, secret_values)


def _failure(ending: JsonObject | None, output: bytes, log: str) -> Failure:
    if ending is None:
        cause = "The process that watched over the Job died, so how the Job ended is not known."
        return Failure(jobs.JOB_LOST, cause, {"reason": "SupervisorDied"})
    if "unprepared" in ending:
        message = f"The Job's container could not be created: {' '.join(log.split())[-500:]}"
        return Failure(name_of_refusal(log), message, {"reason": "CreateContainerError"})
    state = _container_state(ending)
    if error := ending.get("error") or state.get("Error"):
        details = {"exitCode": 128, "reason": "StartError"}
        return Failure(jobs.JOB_START_FAILED, f"The Job's program could not be started: {error}", details)
    if state.get("Running"):
        cause = "The link to the container engine broke while the Job ran."
        return Failure(jobs.JOB_LOST, cause, {"reason": "EngineLost"})
    reason = "OOMKilled" if state.get("OOMKilled") else "Error"
    return jobs.failure_of(jobs.Exit(ending["code"], reason, output))


def _container_state(ending: JsonObject) -> JsonObject:
    with suppress(ValueError):
        if isinstance(state := load_json(ending.get("state", "")), dict):
            return state
    return {}
