"""Why an instance goes no further: what it waits for, what nearly came, and what its children wait for."""

from functools import partial

from stepwell.engine.clock import now
from stepwell.engine.conditions import clip
from stepwell.engine.inspecting import wording
from stepwell.engine.inspecting.misses import UNTAKEN, RecentEvents, near_misses, quoted
from stepwell.engine.inspecting.reading import (
    MESSAGE_LENGTH,
    Reading,
    Refusals,
    get_child,
    read_instance,
    with_notices,
)
from stepwell.engine.inspecting.summaries import phase_of
from stepwell.engine.instances.views import is_shown
from stepwell.engine.mirroring.eventlog import StoredEvent, key_of, matches
from stepwell.engine.store import Forbidden, Store
from stepwell.engine.storing.checkpoints import Checkpoint
from stepwell.engine.storing.history import step_name
from stepwell.expressions.times import parse_time
from stepwell.kernel import Child, EventFilter, Frame, Listen, Run, Sleep, Stall
from stepwell.kernel.runs import lineage
from stepwell.limits import SUBFLOW_DEPTH
from stepwell.resources.instances import FINAL_PHASES, Phase
from stepwell.resources.names import suffixed
from stepwell.values import JsonObject

_WAITS_SHOWN = 20
_FILTERS_COMPARED = 32


async def why(store: Store, instance: JsonObject, refusals: Refusals | None = None) -> JsonObject:
    inquiry = _Inquiry(store, instance["metadata"]["namespace"], refusals or Refusals())
    answer = await inquiry.explain(instance)
    return with_notices(answer, [*inquiry.notices, inquiry.events.notice])


class _Inquiry:
    def __init__(self, store: Store, namespace: str, refusals: Refusals) -> None:
        self.events = RecentEvents(store, namespace, refusals.events)
        self._refusals = refusals
        self.notices: list[str | None] = []
        self._store = store
        self._children_left = SUBFLOW_DEPTH

    async def explain(self, instance: JsonObject) -> JsonObject:
        reading = Reading(instance)
        if phase_of(instance) not in FINAL_PHASES:
            reading = await read_instance(self._store, instance)
            self.notices.append(reading.notice)
        checkpoint = reading.checkpoint
        if checkpoint is None or checkpoint.run is None:
            waits = [await self._from_status(reading, each) for each in reading.status.get("waits", ())]
            others, late_seconds = len(waits) - 1, 0.0
            is_troubled = False
        else:
            run = checkpoint.run
            leaves = sorted(filter(is_shown, (run.frames[leaf] for leaf in run.leaves())), key=_urgency)
            waits = [await self._from_leaf(reading, checkpoint, run, each) for each in leaves[:_WAITS_SHOWN]]
            others = sum(leaf.slot != "timeout" for leaf in leaves[1:])
            due = [leaf.wait.until for leaf in leaves if isinstance(leaf.wait, Sleep)]
            late_seconds = now() - min([now(), *due, *_untaken_since(waits)])
            is_troubled = any(map(_is_trouble, leaves))
        summary = wording.standstill(reading.document, now()) or _summary(waits, others, late_seconds)
        if is_troubled and phase_of(reading.document) is Phase.SUSPENDED:
            summary += f" {_summary(waits, others, 0.0)}"
        if any(wait["kind"] == Stall.kind for wait in waits):
            summary += f' Once the cause is mended, run "stepwell retry {instance["metadata"]["name"]}".'
        return {"phase": phase_of(reading.document).value, "summary": summary, "waits": waits}

    async def _from_leaf(self, reading: Reading, checkpoint: Checkpoint, run: Run, leaf: Frame) -> JsonObject:
        # A step that is retried may have the call that is tried again as a step inside it.
        around = (checkpoint.record.notes.get(each.id, {}) for each in lineage(run.frames, leaf.id))
        retries = next((notes for notes in around if "attempts" in notes), {})
        assert leaf.wait is not None
        message = wording.describe_leaf(leaf, retries, now())
        wait: JsonObject = {
            "kind": leaf.wait.kind,
            "step": step_name(run.labels(leaf.id)),
            "message": clip(reading.hider().text(message), MESSAGE_LENGTH),
            "nearMisses": [],
        }
        if isinstance(leaf.wait, Listen):
            wait["nearMisses"] = await self._near_misses(
                reading, leaf.wait.filters, leaf.state.get("purpose") or ""
            )
        elif isinstance(leaf.wait, Child) and "uid" in leaf.state:
            wait |= await self._child(reading, suffixed(leaf.wait.workflow, leaf.id), wait["message"])
        return wait

    async def _from_status(self, reading: Reading, shown: JsonObject) -> JsonObject:
        filters = reading.status.get("listening", []) if shown["kind"] == "listen" else []
        wait = {key: shown[key] for key in ("kind", "step", "message")}
        return wait | {"nearMisses": await self._near_misses(reading, filters, "") if filters else []}

    async def _near_misses(
        self, reading: Reading, filters: list[EventFilter], purpose: str
    ) -> list[JsonObject]:
        filters = filters[:_FILTERS_COMPARED]
        events = await self.events.relevant_to(filters)
        return near_misses(events, filters, purpose, partial(_fate, reading), reading.hider())

    async def _child(self, parent: Reading, name: str, message: str) -> JsonObject:
        named = {"child": name, "message": f"{message}, the instance {name}"}
        if self._children_left == 0:
            return named
        self._children_left -= 1
        try:
            child = await get_child(self._store, parent, name, self._refusals)
        except Forbidden as error:
            self.notices.append(f"What its children wait for is left out: {error}")
            return named
        if child is None:
            return named
        answer = await self.explain(child)
        misses: list[JsonObject] = next(
            (each["nearMisses"] for each in answer["waits"] if each["nearMisses"]), []
        )
        return named | {"message": f"{named['message']}. {answer['summary']}", "nearMisses": misses}


def _urgency(leaf: Frame) -> tuple[bool, bool, bool]:
    """Trouble comes first, and timeouts, which only end another wait, last."""
    return not _is_trouble(leaf), leaf.slot == "timeout", isinstance(leaf.wait, Sleep)


def _is_trouble(leaf: Frame) -> bool:
    return "message" in leaf.state or leaf.slot == "backoff" or isinstance(leaf.wait, Stall)


def _fate(reading: Reading, event: StoredEvent, wanted: EventFilter) -> str | None:
    origin = reading.document["spec"].get("origin", {})
    if origin.get("position") == str(event.position):
        return "started this instance"
    if reading.checkpoint is None:
        return _fate_by_status(reading.status, event, wanted)
    mailbox = reading.checkpoint.mailbox
    if event.position <= mailbox.floor or event.created_at < mailbox.since:
        return "came before the instance was created"
    if mailbox.has_consumed(event):
        return "has already been consumed by this instance"
    is_passed_over = matches(wanted, event.attributes) and event.position <= mailbox.seen_until(wanted)
    return "failed the condition that the step puts on its content" if is_passed_over else None


def _fate_by_status(status: JsonObject, event: StoredEvent, wanted: EventFilter) -> str | None:
    if not matches(wanted, event.attributes):
        return None
    cursors = {key_of(each): int(each["after"]) for each in status.get("listening", ())}
    if event.position <= cursors.get(key_of(wanted), 0):
        return "came before the instance was created, or has been consumed"
    # The status widens a filter that holds a concealed value, and those of a run that has very many.
    return "the status may not show all that it must match"


def _untaken_since(waits: list[JsonObject]) -> list[float]:
    """When each event arrived that nothing keeps the instance from taking."""
    own = (miss for wait in waits if wait["kind"] == "listen" for miss in wait["nearMisses"])
    return [parse_time(each["event"]["receivedAt"]) for each in own if each["message"] == UNTAKEN]


def _summary(waits: list[JsonObject], others: int, late_seconds: float) -> str:
    if not waits:
        return "It is working, and waits for nothing."
    first = waits[0]
    subject = f"The step {quoted(first['step'])}" if first["step"] else "It"
    sentences = [f"{subject} waits for {first['message']}"]
    if first["kind"] == "listen" and first["nearMisses"]:
        closest = first["nearMisses"][0]
        sentences.append(f"The closest event is {quoted(closest['event']['id'])}: {closest['message']}")
    if others > 0:
        sentences.append(f"It has {others:,} more wait{'s' * (others > 1)}")
    if late_seconds > wording.PATIENCE_SECONDS:
        sentences.append(f"It should have gone on {wording.span(late_seconds)} ago. {wording.NO_OPERATOR}")
    return " ".join(map(wording.sentence, sentences))
