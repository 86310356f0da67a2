"""The record of an instance's steps. Steps are numbered in the order in which they ended.

The latest are in the checkpoint, as the *tail*, so they are stored by the write that the step makes
anyway. Earlier ones are in *pages*: see `pages`. A live step is told by its frame, with the *notes*
here for what a frame does not keep.
"""

import base64
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from stepwell.engine.conditions import clip
from stepwell.engine.storing.excerpts import call_excerpt, excerpt
from stepwell.engine.storing.history import LINE_LENGTH, phase_of_ending
from stepwell.engine.storing.packing import Swap
from stepwell.kernel import Call, Child, Ended, Failure, Label, Released, Retrying, Traces, Wait
from stepwell.limits import KIB, RECORDED_STEPS, STEP_VALUE_CHARACTERS
from stepwell.resources.names import suffixed
from stepwell.values import Json, JsonObject, dump_json, load_json

_NAMES_A_STEP = 20
# Notes are part of every write and never spill, so a wide foreach must not put each item's call there.
_CALLS_NOTED = 20
# What an Agama flow takes and gives are references into its run's heap, which mean nothing by themselves.
_OPAQUE_KINDS = frozenset({"flow"})
_WINDOW_BITS = 14
# Well past the most that a page holds. It bounds what a damaged one can inflate to.
_INFLATED_BYTES = RECORDED_STEPS * 64 * KIB


@dataclass(frozen=True, slots=True)
class Record:
    dropped: int = 0
    """The number of the first step that is still held."""
    pages: tuple[int, ...] = ()
    """How many steps each page holds, oldest first."""
    tail: str = ""
    tail_steps: int = 0
    notes: Mapping[str, JsonObject] = field(default_factory=dict)
    """By the step's id: `attempts`, the last `error` and `call`, `children` and `jobs`."""

    @property
    def steps(self) -> int:
        """How many have ended."""
        return self.dropped + sum(self.pages) + self.tail_steps

    def after(self, traces: Traces, *, with_data: bool) -> "Record":
        notes, endings = dict(self.notes), []
        calls: dict[str, Call] = {}
        for trace in traces:
            if isinstance(trace, Ended):
                endings.append((trace, notes.pop(trace.frame_id, {}), calls.pop(trace.frame_id, None)))
            elif isinstance(trace, Retrying) and trace.step_id is not None:
                notes[trace.step_id] = _with_retry(notes.get(trace.step_id, {}), trace)
            elif isinstance(trace, Released) and (step := trace.step_id) is not None:
                if trace.created:
                    notes[step] = with_created(notes.get(step, {}), trace.leaf_id, trace.wait)
                if with_data and isinstance(trace.wait, Call):
                    calls[step] = trace.wait
        if calls:
            _note_calls(notes, calls)
        if not endings:
            return self if notes == self.notes else replace(self, notes=notes)
        entries = [_entry(*each, with_data=with_data) for each in endings[-RECORDED_STEPS:]]
        if len(endings) >= RECORDED_STEPS:
            dropped = self.steps + len(endings) - len(entries)
            return Record(dropped, (), _appended("", entries), len(entries), notes)
        tail, tail_steps = _appended(self.tail, entries), self.tail_steps + len(entries)
        return Record(self.dropped, self.pages, tail, tail_steps, notes)._without_old_pages()

    def with_tail_as_page(self) -> "Record":
        return Record(self.dropped, (*self.pages, self.tail_steps), notes=self.notes)

    def _without_old_pages(self) -> "Record":
        dropped, pages = self.dropped, self.pages
        while pages and sum(pages[1:]) + self.tail_steps >= RECORDED_STEPS:
            dropped, pages = dropped + pages[0], pages[1:]
        return self if pages is self.pages else replace(self, dropped=dropped, pages=pages)

    def to_json(self, put: Swap) -> JsonObject:
        stored = {
            "dropped": self.dropped,
            "pages": self.pages,
            "tail": self.tail and put(self.tail),
            "tailSteps": self.tail_steps,
            "notes": self.notes,
        }
        return {key: value for key, value in stored.items() if value}

    @classmethod
    def from_json(cls, stored: JsonObject, get: Swap) -> "Record":
        return cls(
            int(stored.get("dropped", 0)),
            tuple(stored.get("pages", ())),
            get(stored.get("tail", "")),
            int(stored.get("tailSteps", 0)),
            stored.get("notes", {}),
        )


def entries_in(text: str) -> list[JsonObject]:
    """The steps in a tail or a page. Raises ValueError."""
    try:
        return [load_json(line) for line in _inflate(base64.b64decode(text)).splitlines()]
    except zlib.error as error:
        raise ValueError(str(error)) from None


def head_of(frame_id: str, parent_id: str | None, path: Sequence[Label], started_at: float) -> JsonObject:
    """What every step has, live or ended. Times are in milliseconds."""
    return {
        "id": frame_id,
        "parent": parent_id,
        "kind": path[-1].kind,
        "path": [clip(label.name, LINE_LENGTH) for label in path],
        "began": int(started_at * 1000),
    }


def data_of(label: Label, key: str, value: Json) -> JsonObject:
    return {} if label.kind in _OPAQUE_KINDS else excerpt(key, value)


def with_created(notes: JsonObject, leaf_id: str, wait: Wait) -> JsonObject:
    """The notes of a step, once a leaf of it has created its Job or child."""
    if isinstance(wait, Child):
        key, name = "children", suffixed(wait.workflow, leaf_id)
    elif isinstance(wait, Call):
        key, name = "jobs", suffixed(wait.function, leaf_id)
    else:
        return notes
    return notes | {key: [*notes.get(key, ()), name][-_NAMES_A_STEP:]}


def with_call(notes: JsonObject, call: Call) -> JsonObject:
    return {key: note for key, note in notes.items() if key != "callCut"} | call_excerpt(call)


def _note_calls(notes: dict[str, JsonObject], calls: Mapping[str, Call]) -> None:
    """For steps that outlive their call, as one does until its next attempt."""
    noted = {step for step, each in notes.items() if "call" in each}
    for step, call in calls.items():
        if step in noted or len(noted) < _CALLS_NOTED:
            notes[step] = with_call(notes.get(step, {}), call)
            noted.add(step)


def _with_retry(notes: JsonObject, trace: Retrying) -> JsonObject:
    kept = {key: note for key, note in notes.items() if key != "error"}
    attempts = max(trace.attempt, notes.get("attempts", 1))
    return kept | {"attempts": attempts} | (_error(trace.failure, LINE_LENGTH) if trace.failure else {})


def _entry(ended: Ended, notes: JsonObject, call: Call | None, *, with_data: bool) -> JsonObject:
    entry = head_of(ended.frame_id, ended.enclosing_id, ended.path, ended.started_at)
    entry |= {"took": int(ended.at * 1000) - entry["began"], "phase": phase_of_ending(ended)}
    entry |= {key: note for key, note in notes.items() if key != "error"}
    if with_data:
        entry |= data_of(ended.path[-1], "input", ended.input)
    if call is not None:
        entry = with_call(entry, call)
    if isinstance(ended.outcome, Failure):
        # On Kubernetes a log goes with its Pod, long before most people come to look at a failure.
        if with_data and "jobs" in notes and isinstance(log := ended.outcome.details.get("log"), str):
            entry["log"] = log[-STEP_VALUE_CHARACTERS:]
        return entry | _error(ended.outcome, STEP_VALUE_CHARACTERS)
    if with_data and ended.outcome is not None:
        entry |= data_of(ended.path[-1], "output", ended.output)
    return entry


def _error(failure: Failure, message_length: int) -> JsonObject:
    name, message = clip(failure.name, LINE_LENGTH), clip(failure.message, message_length)
    return {"error": {"name": name, "message": message}}


def _appended(text: str, entries: Iterable[JsonObject]) -> str:
    """Lines of JSON in a deflate stream that is never finished, so only the new ones are compressed.

    A step's input is mostly the output of the one before, and then costs a few bytes.
    """
    try:
        stream = base64.b64decode(text)
        window = _inflate(stream)[-(2**_WINDOW_BITS) :]
    except (ValueError, zlib.error):
        return text  # A damaged record is reported to whoever reads it, and must not stop the run.
    deflating = zlib.compressobj(wbits=-_WINDOW_BITS, memLevel=5, zdict=window)
    lines = "".join(f"{dump_json(entry)}\n" for entry in entries).encode()
    stream += deflating.compress(lines) + deflating.flush(zlib.Z_SYNC_FLUSH)
    return base64.b64encode(stream).decode()


def _inflate(stream: bytes) -> bytes:
    return zlib.decompressobj(-_WINDOW_BITS).decompress(stream, _INFLATED_BYTES)
