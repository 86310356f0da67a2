"""An instance's steps: those that ended from its record, and the live ones from its frames."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Iterator

from stepwell.engine.conditions import clip
from stepwell.engine.inspecting.reading import MESSAGE_LENGTH, Reading, read_instance, with_notices
from stepwell.engine.instances.concealing import Hider
from stepwell.engine.instances.views import describe_wait, is_shown, is_work
from stepwell.engine.store import Forbidden, Store
from stepwell.engine.storing.pages import pages_of, read_page
from stepwell.engine.storing.records import Record, data_of, entries_in, head_of, with_call, with_created
from stepwell.expressions.times import format_time
from stepwell.kernel import Call, Frame, Run, derive_id
from stepwell.kernel.runs import lineage, step_of
from stepwell.limits import RECORDED_STEPS
from stepwell.values import JsonObject

_WAITS_A_STEP = 10
_DATA_KEYS = frozenset({"input", "inputCut", "output", "outputCut", "call", "callCut"})


async def steps_of(store: Store, instance: JsonObject) -> JsonObject:
    record = await steps_in(store, await read_instance(store, instance))
    return record | {"steps": [{key: each[key] for key in each if key != "log"} for each in record["steps"]]}


async def steps_in(store: Store, reading: Reading) -> JsonObject:
    """A step whose Job failed also has the end of that `log`."""
    checkpoint = reading.checkpoint
    if checkpoint is None:
        steps, dropped = list(_from_status(reading.status)), reading.status.get("historyDropped", 0)
        answer = {"steps": steps, "dropped": dropped, "concealed": reading.is_sealed}
        return with_notices(answer, [reading.notice])
    record, run = checkpoint.record, checkpoint.run
    ended, notice = await _ended(store, reading, record)
    frames = [each for each in run.frames.values() if each.label] if run and run.outcome is None else []
    live = _live(run, frames[:RECORDED_STEPS], record, reading.hider()) if run and frames else []
    steps = [_shown(entry, concealed=checkpoint.is_sealed) for entry in _in_order(_merged([*ended, *live]))]
    dropped = record.steps - len(ended) + len(frames) - len(live)
    return with_notices({"steps": steps, "dropped": dropped, "concealed": checkpoint.is_sealed}, [notice])


async def _ended(store: Store, reading: Reading, record: Record) -> tuple[list[JsonObject], str | None]:
    try:
        tail = entries_in(record.tail)
    except ValueError:
        tail = []
    names = [name for name, _ in pages_of(reading.ref, record)]
    try:
        pages = await asyncio.gather(*(read_page(store, reading.ref.namespace, name) for name in names))
    except Forbidden as error:
        return tail, f"Earlier steps are left out, since ControllerRevisions cannot be read: {error}"
    return [entry for page in (*pages, tail) for entry in page], None


def _live(run: Run, frames: list[Frame], record: Record, hider: Hider) -> list[JsonObject]:
    entries: dict[str, JsonObject] = {}
    for frame in frames:
        assert frame.label is not None
        parent = step_of(run.frames, frame.parent)
        head = head_of(frame.id, parent, run.labels(frame.id), frame.started_at)
        notes = record.notes.get(frame.id, {})
        entries[frame.id] = head | {"phase": "Waiting"} | notes | data_of(frame.label, "input", frame.input)
    leaves = run.leaves()
    for busy in (*run.ready, *(leaf for leaf, wait in leaves.items() if is_work(wait))):
        for frame in lineage(run.frames, busy):
            entries.get(frame.id, {})["phase"] = "Running"
    for leaf, wait in leaves.items():
        step = step_of(run.frames, leaf)
        if step is None or step not in entries:
            continue
        notes = run.frames[leaf].state
        if "uid" in notes:
            entries[step] = with_created(entries[step], leaf, wait)
        if isinstance(wait, Call):
            entries[step] = with_call(entries[step], wait)
        if is_shown(run.frames[leaf]) and len(waits := entries[step].setdefault("waits", [])) < _WAITS_A_STEP:
            message = clip(hider.text(describe_wait(wait, notes)), MESSAGE_LENGTH)
            waits.append({"kind": wait.kind, "message": message, "id": leaf})
    return list(entries.values())


def _merged(entries: Iterable[JsonObject]) -> dict[str, JsonObject]:
    """A retry of the instance brings back the steps around the failed one, so those end more than once."""
    steps: dict[str, JsonObject] = {}
    for entry in entries:
        if earlier := steps.pop(entry["id"], None):
            created = {
                key: earlier[key] + entry.get(key, []) for key in ("children", "jobs") if key in earlier
            }
            entry = entry | created | {"attempts": max(earlier.get("attempts", 1), entry.get("attempts", 1))}
        steps[entry["id"]] = entry
    return steps


def _in_order(steps: dict[str, JsonObject]) -> list[JsonObject]:
    """By the time of their start. Within one millisecond a step is followed by those inside it."""
    inside: defaultdict[str | None, list[JsonObject]] = defaultdict(list)
    for step in steps.values():
        inside[step["parent"] if step["parent"] in steps else None].append(step)
    walked, ahead = [], inside[None][::-1]
    while ahead:
        walked.append(step := ahead.pop())
        ahead += inside[step["id"]][::-1]
    return sorted(walked, key=lambda each: each["began"])


def _shown(entry: JsonObject, *, concealed: bool) -> JsonObject:
    step = {key: entry[key] for key in ("id", "parent", "kind")}
    step |= {"name": entry["path"][-1], "path": entry["path"], "phase": entry["phase"]}
    step["startedAt"] = format_time(entry["began"] / 1000)
    if "took" in entry:
        step["finishedAt"] = format_time((entry["began"] + entry["took"]) / 1000)
    hidden = {"began", "took", *(_DATA_KEYS if concealed else ())}
    return step | {"attempts": 1} | {key: value for key, value in entry.items() if key not in hidden}


def _from_status(status: JsonObject) -> Iterator[JsonObject]:
    """The little that the status tells, as a flat list."""
    for number, ended in enumerate(status.get("history", ()), status.get("historyDropped", 0)):
        step = _flat(derive_id(str(number)), ended["step"])
        step |= {key: ended[key] for key in ("phase", "startedAt", "finishedAt")}
        name, _, message = ended.get("error", "").partition(": ")
        yield step | ({"error": {"name": name, "message": message}} if name else {})
    since = max([status.get("startedAt", ""), *(each["finishedAt"] for each in status.get("history", ()))])
    for wait in status.get("waits", ()):
        phase = "Running" if wait["kind"] in ("call", "child", "emit") else "Waiting"
        waits = [{key: wait[key] for key in ("kind", "message", "id")}]
        yield _flat(wait["id"], wait["step"]) | {"phase": phase, "startedAt": since, "waits": waits}


def _flat(step_id: str, name: str) -> JsonObject:
    return {
        "id": step_id,
        "parent": None,
        "kind": "step",
        "name": name,
        "path": name.split("/"),
        "attempts": 1,
    }
