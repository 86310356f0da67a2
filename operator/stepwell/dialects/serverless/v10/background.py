"""Work that nobody awaits. It is a leaf of the workflow's own frame, so it outlives its task."""

from stepwell.kernel import Call, Failure, Outcome, Remark, Scope, Success

PREFIX = "unawaited/"


def leave_running(call: Call, here: Scope) -> Success:
    """The task's output is its input."""
    here.detach(f"{PREFIX}{here.id}/{call.function}", call)
    return Success(here.lookup("$input"))


def report(slot: str, outcome: Outcome, here: Scope) -> None:
    if isinstance(outcome, Failure):
        name = slot.split("/", 2)[2]
        text = f'the task "{name}", which was not awaited, has failed: {outcome.name}: {outcome.message}'
        here.trace(Remark(here.path, here.now, "log:warn", text))
