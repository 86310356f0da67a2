"""Which of the numbered releases before 1.0 a document is written for."""

from stepwell.problems import Problem
from stepwell.values import Json, JsonObject, as_text

# 0.8 only added to 0.7, but for where a switch has its timeouts, and both places are read.
_RUN = ("0.7", "0.8")
_FROM_0_6 = (
    'Write it for 0.8, where a "delay" state is a "sleep" state, a "subflow" state is an action with '
    '"subFlowRef", "default" is "defaultCondition", and timeouts are under "timeouts".'
)
_ADVICE = {
    "0.6": _FROM_0_6,
    "0.9": (
        "Its errors, event actions and function types are not those of 0.8. Write it for 0.8 or 1.0; "
        'if it uses none of those, change specVersion to "0.8".'
    ),
}

# None of these is in the draft.
_WORKFLOW_FIELDS = ("start", "constants", "errors", "retries", "timeouts", "expressionLang", "execTimeout")
_STATE_FIELDS = ("onEvents", "onErrors", "defaultCondition", "timeouts", "compensatedBy", "duration")


def detects(value: Json) -> bool:
    if not isinstance(value, dict) or "document" in value or "tasks" in value:
        return False
    if "specVersion" in value:
        return True
    states = _objects(value.get("states"))
    if not states or "startsAt" in value or any("start" in state for state in states):
        return False
    return (
        any(field in value for field in _WORKFLOW_FIELDS)
        or any("operation" in function for function in _objects(value.get("functions")))
        or any(map(_is_newer_than_the_draft, states))
    )


def refusal(value: Json) -> Problem | None:
    """Why a document is not read at all."""
    if not isinstance(value, dict):
        return Problem('expected an object with "states"')
    if value.get("expressionLang", "jq") != "jq":
        # Read further, each of its expressions would be reported as bad jq.
        return Problem("only jq is run. Rewrite the expressions in jq.", ("expressionLang",))
    if "specVersion" not in value:
        old = "execTimeout" in value or any(map(_is_of_0_6, _objects(value.get("states"))))
        return Problem(f"this looks like release 0.6, which is not run. {_FROM_0_6}") if old else None
    release = ".".join(as_text(value["specVersion"]).removeprefix("v").split(".")[:2])
    if release in _RUN:
        return None
    advice = _ADVICE.get(release, 'Set it to "0.8". A file of release 1.0 has "document" and "do" instead.')
    return Problem(f'release "{release[:40]}" is not run. {advice}', ("specVersion",))


def _is_newer_than_the_draft(state: JsonObject) -> bool:
    has_short_exit = state.get("end") is True or isinstance(state.get("transition"), str)
    return has_short_exit or any(field in state for field in _STATE_FIELDS)


def _is_of_0_6(state: JsonObject) -> bool:
    return state.get("type") in ("delay", "subflow") or "default" in state


def _objects(entries: Json) -> list[JsonObject]:
    return [each for each in entries if isinstance(each, dict)] if isinstance(entries, list) else []
