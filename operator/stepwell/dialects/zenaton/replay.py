"""A decision: what a worker is told as it runs the branches one by one, and what that adds to history.

The specification's formulas for properties lose updates, so three rules replace them:

1. What run `i` leaves is stored under the key `i + 1`, and so never overwrites what it started from.
2. After an `execute`, a branch goes on from what the `onSuccess` of its last work left.
3. A run that stops where its branch last stopped stores nothing, since it has only repeated the past.
"""

from collections.abc import Sequence

from stepwell.dialects.zenaton.history import History, without_nulls
from stepwell.dialects.zenaton.models import BranchEnd, Work
from stepwell.kernel import derive_id
from stepwell.values import JsonObject, dump_json

_PAYLOADS = ("event_input", "task_input", "task_output", "error_input")
_SHOWN = ("type", "event_name", "task_name", "error_name", *_PAYLOADS)


class Modified(Exception):
    """The code asks for other work than it did before, so its history no longer fits it."""


def next_branch(history: History) -> JsonObject:
    branch = history.branches[history.executions[history.index]]
    return {
        "branch": {field: branch[field] for field in _SHOWN if field in branch},
        "properties": history.properties_at(branch["start"]),
    }


def execute(history: History, asked: Sequence[Work]) -> JsonObject:
    """Add the works that are new, and say whether the branch may go on. Raises `Modified`."""
    key = history.executions[history.index]
    known = {work["position"]: work for work in history.works if work["branch"] == key}
    works = [_recognised(history, each, known.get(each.position)) for each in asked]
    # A result is not to be seen before its turn, even if this decision already holds it.
    if all(work.get("completion", history.index) < history.index for work in works):
        return {
            "status": "completed",
            "properties": history.properties_at(max(work["completion"] for work in works) + 1),
            "outputs": [work.get("output") for work in works],
        }
    if any(each.sync for each in asked):
        history.state["stop"] = asked[0].position
    return {"status": "scheduled"}


def end_run(history: History, end: BranchEnd) -> None:
    index, stop = history.index, history.state.get("stop")
    key = history.executions[index]
    branch = history.branches[key]
    has_moved = not branch.get("returned") and (
        end.has_returned or index == branch["start"] or stop != branch.get("stop")
    )
    if has_moved and end.properties != history.properties_at(index):
        history.snapshots.append({"key": index + 1, "values": end.properties})
    if has_moved and end.has_returned:
        # It will not run again, so what it was called with can go.
        spent = dict.fromkeys((*_PAYLOADS, "event", "stop"))
        history.branches.update(key, returned=True, output=end.output if key == 0 else None, **spent)
    elif has_moved:
        history.branches.update(key, stop=stop)
    history.state.update(index=index + 1, stop=None)


def _recognised(history: History, asked: Work, known: JsonObject | None) -> JsonObject:
    key = history.executions[history.index]
    identity = [asked.name, asked.input, key, asked.position, asked.sync, asked.type, asked.event]
    digest = derive_id(dump_json(identity))
    if known is None:
        return history.works[
            history.works.append(_new_work(history, asked) | {"branch": key, "hash": digest})
        ]
    if known["hash"] != digest:
        was, place = f"the {known['type']} {known['name']}", history.branches[key]["type"]
        is_same = (known["type"], known["name"]) == (asked.type, asked.name)
        change = "now has other arguments" if is_same else f"is now the {asked.type} {asked.name}"
        raise Modified(f"the code was modified: {was}, at position {asked.position} of {place}, {change}")
    return known


def _new_work(history: History, asked: Work) -> JsonObject:
    work = asked.model_dump(exclude={"duration"}) | {"index": history.index}
    if asked.type == "wait":
        ends = [asked.timeout, None if asked.duration is None else history.triggered_at + asked.duration]
        work["timeout"] = min((end for end in ends if end is not None), default=None)
    return without_nulls(work)
