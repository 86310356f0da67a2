"""The loop for one instance: read, step, store, and only then act."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from stepwell.engine.clock import now
from stepwell.engine.context import Context
from stepwell.engine.instances.concealing import conceal
from stepwell.engine.instances.effects import Effects
from stepwell.engine.instances.performing import perform
from stepwell.engine.instances.stepping import Step
from stepwell.engine.instances.views import instance_status, unreadable_status
from stepwell.engine.reports import Report, TraceContext
from stepwell.engine.store import Kind, StoreError, TooLarge
from stepwell.engine.storing.checkpoints import (
    Checkpoint,
    checkpoint_text,
    packer_for,
    read_checkpoint,
    with_history,
)
from stepwell.engine.storing.mailbox import Mailbox
from stepwell.engine.storing.packing import Packed, Unreadable
from stepwell.engine.storing.pages import discard_pages
from stepwell.engine.tracking import Tracker
from stepwell.engine.workflows.kpis import tally
from stepwell.kernel import LIMIT_ERROR, Call, Child, Failure, Listen, Run, Sleep, Traces
from stepwell.problems import Fault
from stepwell.resources.instances import FINAL_PHASES, Phase
from stepwell.resources.names import WORKFLOW_LABEL, Ref, label_value
from stepwell.values import JsonObject

logger = logging.getLogger(__name__)

# A Job may have finished in time while nobody was looking. After a takeover, effects get this long
# to report before a timeout that has fallen due meanwhile cancels them.
_ADOPTION_SECONDS = 2.0
_BUSY_LOOP_PAUSE_SECONDS = 0.25
# The history is half of what a write costs the API server. While steps follow each other faster than
# this, which is faster than anyone reads, status leaves it out; it is shown when they pause.
_HURRY_SECONDS = 1.0


class Driver(Tracker):
    kind = Kind.INSTANCE

    def __init__(
        self, context: Context, ref: Ref, retire: Callable[[Ref], None], reap: Callable[[Ref], None]
    ) -> None:
        super().__init__(context, ref, retire)
        self.effects = Effects(context, ref, perform, self.wake)
        self.held = False
        """Whether it waits for its Workflow, or for a place in that one's queue."""
        self._reap = reap
        self._checkpoint: Checkpoint | None = None
        self._packed = Packed()
        self._leaf_ids: set[str] | None = None
        self._timers_from = 0.0
        self._written_at = 0.0
        self._phase: str | None = None

    def stop(self) -> None:
        super().stop()
        self.effects.keep_only(())
        self.context.mirror.logs[self.ref.namespace].listen(self.wake, ())

    def mirrored(self) -> JsonObject | None:
        summary = self.context.mirror.instances.get(self.ref.namespace, self.ref.name)
        return summary.document if summary and summary.ref == self.ref else None

    async def turn(self) -> None:
        if (document := await self.current()) is None:
            self.retire()
            return
        try:
            checkpoint = await self._load(document)
        except Unreadable as error:
            # An old copy may name parts that have since been discarded.
            if await self.is_current(document, ask_again=True):
                await self.write(document, unreadable_status(document, str(error), now()))
                self.retire()
            return
        if not checkpoint_text(document) and WORKFLOW_LABEL not in document["metadata"].get("labels", {}):
            labels = {WORKFLOW_LABEL: label_value(document["spec"]["workflow"])}
            document = await self.patch({"metadata": {"uid": self.ref.uid, "labels": labels}})
            if checkpoint_text(document):
                self.wake()
                return
        self._report_if_ended_elsewhere(document)
        earlier = self._packed
        document, step = await self._step(document, checkpoint)
        await self._act(document, step)
        # What is left over goes with the instance, so a failure here is not worth another turn.
        with suppress(StoreError):
            await packer_for(self.context.store, self.ref).discard(earlier, self._packed)
            await discard_pages(self.context.store, self.ref, checkpoint.record, step.checkpoint.record)
        if self._phase == Phase.WAITING and self._packed.is_small:
            # Thousands may wait for days, and this one is quickly read again.
            self._checkpoint, self._packed = None, Packed()
            self.forget()

    async def _step(self, document: JsonObject, checkpoint: Checkpoint) -> tuple[JsonObject, Step]:
        """Take one step and store it."""
        self.held = checkpoint.run is None or checkpoint.outcome is not None
        signals, step = self.effects.signals(checkpoint.run), Step(self.context, document, checkpoint)
        await step.take(signals, self._timers_from)
        try:
            document = await self._store(document, step)
        except (Fault, TooLarge, RecursionError) as error:
            step = Step(self.context, document, replace(checkpoint, retry=step.checkpoint.retry))
            step.fail(Failure(LIMIT_ERROR, str(error)))
            document = await self._store(document, step)
        self.held, self._phase = step.hold is not None, document["status"]["phase"]
        self.effects.mark_stored(signals)
        return document, step

    async def _load(self, document: JsonObject) -> Checkpoint:
        text = checkpoint_text(document)
        if self._checkpoint is not None and text == self._packed.text:
            return self._checkpoint
        if not text:
            mirror, position = self.context.mirror, document["spec"].get("origin", {}).get("position", "")
            birth = (int(position), 0.0) if position.isdecimal() else mirror.birth(mirror.instances, document)
            self._checkpoint, self._packed = Checkpoint(Mailbox(*birth)), Packed()
            return self._checkpoint
        adopting = self._checkpoint is None
        self._checkpoint, self._packed = await read_checkpoint(self.context.store, document, self._packed)
        leaves = self._checkpoint.run.leaves() if self._checkpoint.run else {}
        if adopting and any(isinstance(wait, Call | Child) for wait in leaves.values()):
            self._timers_from = now() + _ADOPTION_SECONDS
        # Someone else wrote this, and any leaf may have come and gone since the version before.
        self._leaf_ids = None
        return self._checkpoint

    async def _store(self, document: JsonObject, step: Step) -> JsonObject:
        packer, earlier = packer_for(self.context.store, self.ref), self._packed
        concealed, step.traces = conceal(step.checkpoint, step.traces)
        step.checkpoint = await with_history(self.context.store, self.ref, concealed, step.traces)
        packed = earlier
        if step.checkpoint is not self._checkpoint or not earlier.text:
            packed = await packer.pack(step.checkpoint.to_json, earlier, sealed=step.checkpoint.is_sealed)
        before = document.get("status", {})
        hurried = now() < self._written_at + _HURRY_SECONDS and packed is not earlier
        status = instance_status(document, step.checkpoint, step.hold, now(), hurried=hurried)
        status["checkpoint"] = packed.text
        if step.description is not None:
            status["workflow"] = step.description
        if step.kpis is not None:
            status["measures"] = tally(step.kpis, before.get("measures"), step.traces)
        if status == before:
            return document
        document = await self.write(document, status)
        self._checkpoint, self._packed, self._written_at = step.checkpoint, packed, now()
        self._report(document, before, status, step.traces)
        return document

    async def _act(self, document: JsonObject, step: Step) -> None:
        run = step.checkpoint.run
        leaf_ids = set(run.leaves() if run else ())
        self.effects.keep_only(leaf_ids)
        if self._leaf_ids is None or not self._leaf_ids <= leaf_ids:
            self._reap(self.ref)
        self._leaf_ids = leaf_ids
        if step.hold is not None or run is None:
            self.wake_at(step.hold.until if step.hold else None)
            return
        if run.outcome is not None:
            self.retire()
        elif document["spec"].get("suspend"):
            self.wake_at(step.deadline)
        else:
            self._await_time_and_events(run, step, document["status"])
            unstarted = [] if self.context.draining else self.effects.unstarted(run)
            # An old copy of the run must cause no effect: refusing its write afterwards would be too late.
            if unstarted and await self.is_current(document):
                for leaf in unstarted:
                    self.effects.start(leaf, step.checkpoint, document, self._trace(document))

    def _await_time_and_events(self, run: Run, step: Step, status: JsonObject) -> None:
        waits = run.leaves().values()
        instants = [max(wait.until, self._timers_from) for wait in waits if isinstance(wait, Sleep)]
        instants += [step.deadline] if step.deadline else []
        instants += [now() + _BUSY_LOOP_PAUSE_SECONDS] if step.unfinished else []
        if step.checkpoint.history.rows and "history" not in status:
            instants.append(self._written_at + _HURRY_SECONDS)
        self.wake_at(min(instants, default=None))
        filters = [each for wait in waits if isinstance(wait, Listen) for each in wait.filters]
        log = self.context.mirror.logs[self.ref.namespace]
        log.listen(self.wake, filters)
        # One may have come while the step was being stored, before anything listened for it.
        if any(step.checkpoint.mailbox.first_in_log(each, log) for each in filters):
            self.wake()

    def _trace(self, document: JsonObject) -> TraceContext:
        return TraceContext.of(self.ref, document["spec"].get("origin", {}).get("traceparent"))

    def _report_if_ended_elsewhere(self, document: JsonObject) -> None:
        """An answer that the sidecar delivers can end a run, and so can a write whose reply was lost."""
        status = document.get("status", {})
        if self._phase not in (None, *FINAL_PHASES) and status.get("phase") in FINAL_PHASES:
            before = {key: status[key] for key in status if key != "finishedAt"} | {"phase": self._phase}
            self._phase = status["phase"]
            self._report(document, before, status, [])

    def _report(self, document: JsonObject, before: JsonObject, after: JsonObject, traces: Traces) -> None:
        report = Report(self.ref, document["spec"]["workflow"], self._trace(document), before, after, traces)
        for observe in self.context.host.observers:
            try:
                observe(report)
            except Exception:
                logger.exception("an observer of WorkflowInstance %s broke", self.ref)
