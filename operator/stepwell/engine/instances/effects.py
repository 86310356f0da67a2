"""The tasks that do what an instance's leaves wait for: one for each call, emitted event and child."""

import asyncio
import logging
import secrets
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field

from stepwell.engine.context import Context
from stepwell.engine.reports import TraceContext
from stepwell.engine.store import Invalid, StoreError
from stepwell.engine.storing.checkpoints import Checkpoint, current_notes
from stepwell.engine.workers import backoff_seconds
from stepwell.kernel import Call, Child, Emit, Failure, Outcome, Progress, Run, Settled, Signal
from stepwell.kernel.runs import lineage
from stepwell.problems import Fault
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

logger = logging.getLogger(__name__)

_CLAIM = "sentBy"


@dataclass(slots=True)
class Effect:
    """One leaf's effect while it is under way. It is the `Journal` that a host's ports are given."""

    context: Context
    instance: Ref
    spec: JsonObject
    revision: str
    leaf_id: str
    wait: Call | Emit | Child
    traceparent: str
    notes: JsonObject
    wake: Callable[[], None]
    concealed: list[str] | None = None
    unstored: JsonObject = field(default_factory=dict)
    """Each note is sent only until it is stored, or two replicas would overwrite each other's for ever."""
    outcome: Outcome | None = None
    redone_after_restart: bool = False
    """Set while something is in flight that a restart would have to send again."""
    notes_stored: asyncio.Event = field(default_factory=asyncio.Event)

    async def claim(self) -> bool:
        """Store that this process makes the call, unless the run shows that one has set out to."""
        if _CLAIM in self.notes:
            return False
        self.notes_stored.clear()
        self.note(**{_CLAIM: secrets.token_hex(8)})
        await self.notes_stored.wait()
        return self.notes[_CLAIM] is not None

    def yield_to_rival(self, stored: JsonObject) -> None:
        """Withdraw a claim that has yet to be stored, if another replica's is."""
        if _CLAIM in self.unstored and stored.get(_CLAIM) not in (None, self.unstored[_CLAIM]):
            self.notes, self.unstored = self.notes | {_CLAIM: None}, {}
            self.notes_stored.set()

    def note(self, **notes: str | None) -> None:
        if any(self.notes.get(key) != value for key, value in notes.items()):
            self.notes, self.unstored = self.notes | notes, self.unstored | notes
            self.wake()

    async def confirm(self) -> None:
        delays = backoff_seconds()
        while True:
            with suppress(StoreError):
                if self.leaf_id in (stored := await current_notes(self.context.store, self.instance)):
                    self.notes = stored[self.leaf_id] | self.notes
                    return
                # Another replica has moved on. The watch brings that news, and this task is then cancelled.
                await asyncio.Future()
            await asyncio.sleep(next(delays))


Perform = Callable[[Effect], Awaitable[Outcome]]


class Effects:
    """An outcome is held until the *stored* run has let go of its leaf, so a failed write loses nothing."""

    def __init__(self, context: Context, instance: Ref, perform: Perform, wake: Callable[[], None]) -> None:
        self._context = context
        self._instance = instance
        self._perform = perform
        self._wake = wake
        self._running: dict[str, tuple[Effect, asyncio.Task[None]]] = {}

    @property
    def in_flight(self) -> bool:
        return any(effect.redone_after_restart for effect, _ in self._running.values())

    @property
    def only_children(self) -> bool:
        return all(isinstance(effect.wait, Child) for effect, _ in self._running.values())

    def signals(self, run: Run | None) -> list[Signal]:
        """What the effects have to tell the run, which is as it was last read."""
        for leaf, (effect, _) in self._running.items():
            if effect.unstored and run and leaf in run.frames:
                effect.yield_to_rival(run.frames[leaf].state)
        signals: list[Signal] = []
        for leaf, (effect, _) in self._running.items():
            # Notes come even with the outcome, since the record of steps learns of a Job from them.
            if effect.unstored:
                signals.append(Progress(leaf, effect.unstored))
            if effect.outcome is not None:
                signals.append(Settled(leaf, effect.outcome))
        return signals

    def mark_stored(self, signals: list[Signal]) -> None:
        for signal in signals:
            if isinstance(signal, Progress) and signal.frame_id in self._running:
                effect = self._running[signal.frame_id][0]
                if effect.unstored is signal.notes:
                    effect.unstored = {}
                    effect.notes_stored.set()

    def unstarted(self, run: Run) -> list[str]:
        leaves = run.leaves().items()
        return [
            leaf
            for leaf, wait in leaves
            if isinstance(wait, Call | Emit | Child) and leaf not in self._running
        ]

    def start(self, leaf: str, checkpoint: Checkpoint, document: JsonObject, trace: TraceContext) -> None:
        run = checkpoint.run
        assert run is not None
        frame = run.frames[leaf]
        assert isinstance(frame.wait, Call | Emit | Child)
        traceparent = trace.traceparent(
            next((each.id for each in lineage(run.frames, leaf) if each.label), None)
        )
        effect = Effect(
            self._context,
            self._instance,
            document["spec"],
            checkpoint.revision or "",
            leaf,
            frame.wait,
            traceparent,
            frame.state,
            self._wake,
            checkpoint.concealed,
        )
        self._running[leaf] = effect, asyncio.create_task(self._carry_out(effect))

    def keep_only(self, leaf_ids: Collection[str]) -> None:
        """Cancel each effect whose leaf has vanished."""
        for leaf in [leaf for leaf in self._running if leaf not in leaf_ids]:
            self._running.pop(leaf)[1].cancel()

    async def _carry_out(self, effect: Effect) -> None:
        delays = backoff_seconds()
        while effect.outcome is None:
            try:
                effect.outcome = await self._perform(effect)
            except Fault as fault:
                effect.outcome = Failure(fault.name, fault.message)
            except Invalid as error:
                effect.outcome = Failure("StoreRefused", str(error))
            except StoreError as error:
                effect.note(message=str(error))
                await asyncio.sleep(next(delays))
            except Exception as error:
                logger.exception("WorkflowInstance %s: the effect %s broke", self._instance, effect.leaf_id)
                effect.outcome = Failure("InternalError", f"{type(error).__name__}: {error}")
        self._wake()
