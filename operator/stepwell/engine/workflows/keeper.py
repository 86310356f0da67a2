"""The loop for one Workflow: check it, start its instances, keep its queue and report its KPIs."""

import math
from collections.abc import Callable
from contextlib import suppress

from stepwell.engine.clock import now
from stepwell.engine.conditions import Reason, clip, conditions, current_status
from stepwell.engine.context import Context
from stepwell.engine.instances.views import without_nulls
from stepwell.engine.store import Kind, StoreError
from stepwell.engine.tracking import Tracker
from stepwell.engine.workflows.admissions import admit
from stepwell.engine.workflows.kpis import Reading
from stepwell.engine.workflows.start_records import Ledger
from stepwell.engine.workflows.starter import Starter
from stepwell.engine.workflows.verdicts import Judge, Verdict
from stepwell.expressions.times import format_time, parse_time
from stepwell.resources.compiling import Compiled
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

_WARNINGS_SHOWN = 20
_WARNING_LENGTH = 1000
# Under load every instance that ends would change a measured value, and so cost a write.
_KPI_PAUSE_SECONDS = 10.0


class Keeper(Tracker):
    kind = Kind.WORKFLOW

    def __init__(self, context: Context, ref: Ref, retire: Callable[[Ref], None]) -> None:
        super().__init__(context, ref, retire)
        self._judge = Judge(context, ref)
        self._ledger = Ledger(context.store, ref, self.is_current)
        self._events = context.mirror.logs[ref.namespace]
        self._wake_times: list[float | None] = []
        self._measured_at = -math.inf
        self._said: object = None

    @property
    def has_relatives(self) -> bool:
        """Whether what it reports depends on the namespace's other Workflows."""
        return self._judge.has_relatives

    @property
    def counts_instances(self) -> bool:
        """Whether it acts when one of its instances comes or ends."""
        if self._judge.last is None or (compiled := self._judge.last.compiled) is None:
            return False
        program = compiled.program
        is_scheduled = program.starts.cron or program.starts.rest
        return bool(compiled.spec.max_concurrent_instances or is_scheduled or program.kpis)

    @property
    def has_residents(self) -> bool:
        """Whether it follows each step of the instances that its events start."""
        compiled = self._judge.last.compiled if self._judge.last else None
        return bool(compiled and compiled.program.starts.events and compiled.program.starts.events.stays)

    def stop(self) -> None:
        super().stop()
        self._events.listen(self.wake, ())

    async def turn(self) -> None:
        if (workflow := await self.current()) is None:
            self.retire()
            return
        verdict, before = await self._judge.judge(workflow), workflow.get("status", {})
        self._wake_times = [verdict.expires_at]
        status = before | _standing(workflow, verdict)
        applied_at = parse_time(status["appliedAt"])
        warnings = [str(problem) for problem in verdict.problems if problem.warning]
        if verdict.errors or self.context.settings.one_off:
            # Its record stays as it is, so what comes while it is broken starts once it is mended.
            self._events.listen(self.wake, ())
        else:
            fields, refusals = await self._start(workflow, verdict, applied_at)
            status, warnings = status | fields, refusals + warnings
        status["warnings"] = [clip(each, _WARNING_LENGTH) for each in warnings[:_WARNINGS_SHOWN]] or None
        saying = verdict, warnings
        if saying == self._said and verdict.expires_at and before.get("revision") == verdict.revision:
            # If the words have changed, a replica that fared otherwise with the assets has written them.
            status |= {"conditions": before.get("conditions"), "warnings": before.get("warnings")}
        status["admitted"] = await self._admit(workflow)
        status["kpis"] = self._measure(before, verdict, applied_at)
        if (status := without_nulls(status)) != before:
            await self.write(workflow, status)
            # What is left over goes with the Workflow.
            with suppress(StoreError):
                await self._ledger.stored()
        self._said = saying
        self.wake_at(min(filter(None, self._wake_times), default=None))

    async def _start(
        self, workflow: JsonObject, verdict: Verdict, applied_at: float
    ) -> tuple[JsonObject, list[str]]:
        """Create the instances that are due. Gives fields of the status, and what the store refused."""
        assert verdict.compiled is not None
        assert verdict.revision is not None
        record = await self._ledger.read(workflow)
        starter = Starter(self.context, workflow, verdict.compiled, record, applied_at, self.is_current)
        await starter.start(verdict.revision)
        checkpoint = await self._ledger.pack(record)
        self._wake_times += starter.wake_times
        self._listen(verdict.compiled)
        if starter.has_backlog:
            self.wake()
        return starter.view() | {"checkpoint": checkpoint}, starter.refusals

    def _listen(self, compiled: Compiled) -> None:
        by_event = compiled.program.starts.events
        self._events.listen(self.wake, by_event.filters if by_event else ())

    async def _admit(self, workflow: JsonObject) -> list[JsonObject] | None:
        if (limit := workflow["spec"].get("maxConcurrentInstances")) is None:
            return None
        admitted = workflow.get("status", {}).get("admitted", [])
        return await admit(self.context, self.ref, admitted, limit) or None

    def _measure(self, before: JsonObject, verdict: Verdict, applied_at: float) -> list[JsonObject] | None:
        if verdict.compiled is None or (kpis := verdict.compiled.program.kpis) is None:
            return None
        resumes_at = self._measured_at + _KPI_PAUSE_SECONDS
        if now() < resumes_at and before.get("revision") == verdict.revision:
            self._wake_times.append(resumes_at)
            return before.get("kpis")
        instances = self.context.mirror.instances.within(self.ref.namespace)
        reading = Reading(
            kpis, (each for each in instances if each.workflow == self.ref.name), applied_at, now()
        )
        self._measured_at = now()
        self._wake_times.append(reading.changes_at)
        return reading.reports()


def _standing(workflow: JsonObject, verdict: Verdict) -> JsonObject:
    errors = "\n".join(map(str, verdict.errors))
    reason, message = (verdict.cause, errors) if errors else (Reason.VALID, "instances can start")
    return {
        "observedGeneration": verdict.generation,
        "conditions": conditions(workflow, verdict.standing, reason, message, now()),
        "id": (verdict.compiled and verdict.compiled.program.id) or None,
        "language": verdict.compiled and verdict.compiled.language,
        "revision": verdict.revision,
        "appliedAt": _applied_at(workflow),
    }


def _applied_at(workflow: JsonObject) -> str:
    """The store keeps no time for an edit, so that is when it was first seen."""
    metadata, status = workflow["metadata"], current_status(workflow)
    if "appliedAt" in status:
        return str(status["appliedAt"])
    return str(metadata["creationTimestamp"]) if metadata["generation"] == 1 else format_time(now(), 0)
