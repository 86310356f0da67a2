"""One step of an instance: all that can be decided now, up to the next write. It has no effects."""

import asyncio
import logging
from collections.abc import Collection, Sequence
from dataclasses import replace

from stepwell.dialects.kpis import Kpis
from stepwell.engine.clock import now
from stepwell.engine.context import Context
from stepwell.engine.instances.concealing import Hider
from stepwell.engine.instances.confiding import confide
from stepwell.engine.instances.control import read_exact_payload
from stepwell.engine.instances.starting import Clearance, clear_to_retry, clear_to_start, refusal
from stepwell.engine.instances.views import Hold
from stepwell.engine.mirroring.eventlog import StoredEvent
from stepwell.engine.store import StoreError
from stepwell.engine.storing.checkpoints import Checkpoint
from stepwell.engine.storing.packing import NewerFormat, Unreadable
from stepwell.kernel import (
    LIMIT_ERROR,
    EventFilter,
    Failure,
    Listen,
    Node,
    Progress,
    Run,
    Settled,
    Signal,
    Sleep,
    Stall,
    Success,
    Traces,
    abort,
    advance,
    restart,
)
from stepwell.limits import NESTING_LEVELS
from stepwell.problems import Fault
from stepwell.resources.compiling import Compiled
from stepwell.resources.names import Ref
from stepwell.values import JsonObject, as_text, nests_deeper_than

logger = logging.getLogger(__name__)

# A step is cut into slices with other instances' work between them, and a step that would go on
# for ever is stored after so many and continued later.
_FRAMES_A_SLICE = 64
_SLICES_A_STEP = 250
_SLICE_SECONDS = 0.02
_STEP_SECONDS = 1.0


class Step:
    def __init__(self, context: Context, document: JsonObject, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        self.traces: Traces = []
        self.hold: Hold | None = None
        self.description: JsonObject | None = None
        """The definition's descriptive fields, when this step has worked them out."""
        self.kpis: Kpis | None = None
        self.deadline: float | None = None
        self.unfinished = False
        """Whether there was more to do at once than one step may hold."""
        self._context = context
        self._document = document
        self._spec = document["spec"]
        self._ref = Ref.of(document)

    async def take(self, signals: Sequence[Signal], timers_from: float) -> None:
        """Timers wait until `timers_from`, unless a later event is waiting behind them."""
        try:
            signals = [*signals, *self._retried_stalls()]
            await self._consider_retry()
            if self.checkpoint.outcome is None and self.hold is None:
                await self._proceed(signals, timers_from)
        except Fault as fault:
            self.fail(Failure(fault.name, fault.message))
        except StoreError:
            raise
        except Exception as error:
            logger.exception("WorkflowInstance %s cannot be advanced", self._ref)
            self.fail(Failure("InternalError", f"{type(error).__name__}: {error}"))

    def fail(self, failure: Failure) -> None:
        run, traces = abort(self.checkpoint.run or Run({}), failure, now())
        self.checkpoint, self.hold, self.deadline = replace(self.checkpoint, run=run), None, None
        self.traces += traces

    def _retried_stalls(self) -> list[Signal]:
        run = self.checkpoint.run
        if run is None or self._spec.get("retry", 0) <= self.checkpoint.retry:
            return []
        return [Settled(leaf, Success()) for leaf, wait in run.leaves().items() if isinstance(wait, Stall)]

    async def _consider_retry(self) -> None:
        checkpoint, wanted = self.checkpoint, self._spec.get("retry", 0)
        if wanted == checkpoint.retry:
            return
        failed = isinstance(checkpoint.outcome, Failure) and not checkpoint.cancelled
        if not (checkpoint.run and failed and wanted > checkpoint.retry):
            self.checkpoint = replace(checkpoint, retry=wanted)
            return
        if not self._spec.get("cancel") and (hold := await clear_to_retry(self._context, self._document)):
            self.hold = hold
            return
        restarted = replace(checkpoint, run=restart(checkpoint.run, now()), retry=wanted, resumed_at=now())
        if self._spec.get("cancel") or "secrets" not in checkpoint.run.shared:
            self.checkpoint = restarted
        else:
            # A stale credential may be why it failed.
            await self._go_on_with(restarted, checkpoint.run.shared["secrets"])

    async def _go_on_with(self, checkpoint: Checkpoint, secrets: Collection[str]) -> None:
        confided = await confide(self._context, self._document, checkpoint, secrets)
        if isinstance(confided, Hold):
            self.hold = confided
        else:
            self.checkpoint = confided

    async def _proceed(self, signals: Sequence[Signal], timers_from: float) -> None:
        if self._spec.get("cancel"):
            self.fail(Failure("Cancelled", "the instance was cancelled"))
            self.checkpoint = replace(self.checkpoint, cancelled=True)
            return
        if self.checkpoint.run is None and not self._spec.get("suspend"):
            await self._start()
        checkpoint = self.checkpoint
        if checkpoint.run is None or checkpoint.outcome is not None:
            return
        compiled = await self._context.revisions.load(self._ref.namespace, checkpoint.revision or "")
        self.kpis = compiled.program.kpis
        await self._advance(
            compiled.program.root, signals, 0 if self._spec.get("suspend") else _FRAMES_A_SLICE
        )
        self._check_deadline(compiled)
        if not self._spec.get("suspend"):
            await self._run_on(compiled.program.root, timers_from)

    async def _start(self) -> None:
        clearance = await clear_to_start(self._context, self._document)
        if not isinstance(clearance, Clearance):
            self.hold = clearance
            return
        try:
            payload = await read_exact_payload(self._context.store, self._document)
        except (Unreadable, NewerFormat, LookupError, TypeError) as error:
            raise Fault("InputUnreadable", f"spec.origin.payload cannot be read: {error}") from None
        if nests_deeper_than(payload.input, NESTING_LEVELS):
            raise Fault(LIMIT_ERROR, f"the input nests deeper than the limit of {NESTING_LEVELS} levels")
        program = clearance.compiled.program
        expected = {"expect": self._spec["expect"]} if "expect" in self._spec else {}
        run = Run.begin(f"{self._ref.uid}/{self.checkpoint.retry}", payload.input, payload.shared | expected)
        if refused := refusal(program.starts, self._document, clearance.applied_at):
            # A subflow outside its window completes at once.
            is_subflow = "parent" in self._spec.get("origin", {})
            run = Run({}, outcome=Success(payload.input) if is_subflow else refused, ended_at=now())
        mailbox = replace(self.checkpoint.mailbox, inbox=payload.events)
        started = replace(
            self.checkpoint,
            mailbox=mailbox,
            run=run,
            revision=clearance.revision,
            started_at=now(),
            resumed_at=now(),
            concealed=payload.concealed,
        )
        await self._go_on_with(started, program.secrets)
        if program.describe is not None and self.hold is None:
            self.description = _flatten(Hider(payload.concealed or []).value(program.describe(payload.input)))

    def _check_deadline(self, compiled: Compiled) -> None:
        seconds = self._spec.get("activeDeadlineSeconds") or compiled.spec.active_deadline_seconds
        if seconds is None or self.checkpoint.resumed_at is None or self.checkpoint.outcome is not None:
            return
        self.deadline = self.checkpoint.resumed_at + seconds
        if now() >= self.deadline:
            self.fail(Failure("DeadlineExceeded", f"the instance did not finish within {seconds} seconds"))

    async def _run_on(self, root: Node, timers_from: float) -> None:
        loop, spent_seconds = asyncio.get_running_loop(), 0.0
        for _ in range(_SLICES_A_STEP):
            signals = await self._due(timers_from)
            if self.checkpoint.outcome is not None or not (signals or self._run.ready):
                return
            began = loop.time()
            await self._advance(root, signals, _FRAMES_A_SLICE)
            spent_seconds += (seconds := loop.time() - began)
            # Slow expressions get at most half of the processor.
            await asyncio.sleep(min(seconds, _STEP_SECONDS) if seconds > _SLICE_SECONDS else 0)
            if spent_seconds > _STEP_SECONDS:
                break
        self.unfinished = self.checkpoint.outcome is None

    async def _advance(self, root: Node, signals: Sequence[Signal], budget: int) -> None:
        clock = asyncio.get_running_loop().time

        def take_slice(instant: float) -> tuple[Run, Traces]:
            pause_at = clock() + _SLICE_SECONDS
            return advance(root, self._run, signals, instant, budget, lambda: clock() > pause_at)

        run, traces = await self._context.pacer.run(take_slice)
        if run is not self._run:
            self.checkpoint = replace(self.checkpoint, run=run)
        self.traces += traces

    async def _due(self, timers_from: float) -> list[Signal]:
        """The timers and the event that are next, in the order in which they really came.

        Only one event, since consuming it may change what the run listens for.
        """
        leaves, mailbox = self._run.leaves(), self.checkpoint.mailbox
        filters = [
            (leaf, each) for leaf, wait in leaves.items() if isinstance(wait, Listen) for each in wait.filters
        ]
        in_inbox = [
            (i, leaf, each) for leaf, each in filters if (i := mailbox.first_in_inbox(each)) is not None
        ]
        if in_inbox:
            index, leaf, wanted = min(in_inbox, key=lambda found: found[0])
            self.checkpoint = replace(self.checkpoint, mailbox=mailbox.without(index))
            return [_heard(leaf, wanted, mailbox.inbox[index], now())]

        log = self._context.mirror.logs[self._ref.namespace]
        in_log = [(event, leaf, each) for leaf, each in filters if (event := mailbox.first_in_log(each, log))]
        first = min(in_log, key=lambda found: found[0].position, default=None)
        horizon = min(now(), first[0].received_at) if first else now()
        timers = [
            (wait.until, leaf)
            for leaf, wait in leaves.items()
            if isinstance(wait, Sleep) and wait.until <= horizon
        ]
        if timers and (first or now() >= timers_from):
            return [Settled(leaf, Success()) for _, leaf in sorted(timers, key=lambda timer: timer[0])]
        if first is None:
            return []
        self.checkpoint = replace(self.checkpoint, mailbox=mailbox.trimmed(each for _, each in filters))
        return await self._consume(*first)

    async def _consume(self, stored: StoredEvent, leaf: str, wanted: EventFilter) -> list[Signal]:
        event = await stored.read(self._context.store)
        log, mailbox = self._context.mirror.logs[self._ref.namespace], self.checkpoint.mailbox
        if event and "where" in wanted and not await self._admits(wanted["where"], event):
            self.checkpoint = replace(self.checkpoint, mailbox=mailbox.having_passed(wanted, stored, log))
            # It changes nothing, and has the step go on to the next event.
            return [Progress(leaf, {})]
        self.checkpoint = replace(self.checkpoint, mailbox=mailbox.having_taken(wanted, stored, log))
        return [_heard(leaf, wanted, event, stored.received_at)] if event else []

    async def _admits(self, where: JsonObject, event: JsonObject) -> bool:
        compiled = await self._context.revisions.load(self._ref.namespace, self.checkpoint.revision or "")
        return await self._context.pacer.run(lambda _now: compiled.program.admits(where, event))

    @property
    def _run(self) -> Run:
        assert self.checkpoint.run is not None
        return self.checkpoint.run


def _heard(leaf: str, wanted: EventFilter, event: JsonObject, received_at: float) -> Signal:
    return Settled(leaf, Success({"name": wanted["name"], "event": event, "receivedAt": received_at}))


def _flatten(fields: JsonObject) -> JsonObject:
    metadata = {f"metadata.{key}": value for key, value in (fields.get("metadata") or {}).items()}
    return {key: as_text(value)[:1024] for key, value in (fields | metadata).items() if key != "metadata"}
