"""The engine: it follows the store, and keeps a worker for each resource of its own that has work."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from stepwell.engine.cleaning.reaper import Reaper, has_dependents
from stepwell.engine.cleaning.sweeper import Sweeper
from stepwell.engine.context import Context, Host, Settings
from stepwell.engine.instances.driver import Driver
from stepwell.engine.mirroring.mirror import Mirror, Table, id_of
from stepwell.engine.mirroring.summaries import Summary
from stepwell.engine.store import Kind
from stepwell.engine.workflows.keeper import Keeper
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

# Short, since no other replica takes over before this one has gone.
_DRAIN_SECONDS = 3.0
_DRAIN_POLL_SECONDS = 0.02


class Engine:
    def __init__(self, host: Host, settings: Settings) -> None:
        self._context = Context(host, settings)
        self._owns = host.ownership.owns
        self._drivers: dict[Ref, Driver] = {}
        self._keepers: dict[Ref, Keeper] = {}
        self._reapers: dict[Ref, Reaper] = {}
        self._sweeper = Sweeper(self._context)
        self._followers: list[asyncio.Task[None]] = []
        self._with_jobs: dict[Ref, None] = {}
        self.ready = False
        """Whether the mirror is complete. Nothing is done before, as an event could be passed over."""
        self.mirror.instances.subscribe(self._instance_changed)
        self.mirror.workflows.subscribe(self._workflow_changed)
        host.ownership.subscribe(self._rebalance)
        host.jobs.subscribe(self._job_found)

    @property
    def mirror(self) -> Mirror:
        return self._context.mirror

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Engine"]:
        """Work until the block ends. Ending it is as safe as a crash, and `drain` first is only kinder."""
        store, mirror = self._context.store, self.mirror
        tables: dict[Kind, Table[Any]] = {
            Kind.EVENT: mirror.events,
            Kind.WORKFLOW: mirror.workflows,
            Kind.INSTANCE: mirror.instances,
        }
        followers, listings = self._followers, []
        try:
            for namespace in self._context.settings.scopes:
                for kind, table in tables.items():
                    listings.append(listed := asyncio.Event())
                    followers.append(
                        asyncio.create_task(table.follow(store.follow(kind, namespace), namespace, listed))
                    )
            for listed in listings:
                await listed.wait()
            self.ready = True
            self._rebalance()
            self._sweeper.wake()
            yield self
        finally:
            self.ready = False
            for worker in (
                self._sweeper,
                *self._drivers.values(),
                *self._keepers.values(),
                *self._reapers.values(),
            ):
                worker.stop()
            for follower in followers:
                follower.cancel()
            await asyncio.gather(*followers, return_exceptions=True)

    @property
    def healthy(self) -> bool:
        """False once the mirror has stopped following the store."""
        return not any(follower.done() for follower in self._followers)

    @property
    def at_rest(self) -> bool:
        """Whether no instance can move until something comes from outside, such as an event."""
        workers = (*self._drivers.values(), *self._keepers.values(), *self._reapers.values())
        expecting = (each.has_timer or not each.effects.only_children for each in self._drivers.values())
        return not any(each.busy for each in workers) and not any(expecting)

    async def drain(self) -> None:
        """Start nothing new, and give the calls in flight a while to be answered and stored."""
        self._context.draining = True
        with suppress(TimeoutError):
            async with asyncio.timeout(_DRAIN_SECONDS):
                while any(each.busy or each.effects.in_flight for each in self._drivers.values()):  # noqa: ASYNC110
                    await asyncio.sleep(_DRAIN_POLL_SECONDS)

    def _rebalance(self) -> None:
        if not self.ready:
            return
        for workers in (self._drivers, self._keepers, self._reapers):
            for ref in [ref for ref in workers if not self._owns(ref.uid)]:
                workers.pop(ref).stop()
        for workflow in self.mirror.workflows.all():
            self._keep(workflow)
        for instance in self.mirror.instances.all():
            self._drive(instance)
            self._reap(instance.ref)
        for ref in list(self._with_jobs):
            self._job_found(ref)

    def _instance_changed(self, before: Summary | None, after: Summary | None) -> None:
        instance = after or before
        if not self.ready or instance is None:
            return
        if after is not None and after.document is not None:
            self._drive(after)
        elif driver := self._drivers.get(instance.ref):
            # Not stopped from here: this may be the echo of a last write that it has yet to report.
            driver.look_again(after.version if after else None)
        if before is None or after is None or before.standing != after.standing:
            self._phase_changed(instance, arrived=before is None, ended=after is None or after.finished)
        if (
            instance.origin.get("kind") == "Event"
            and (keeper := self._keeper_of(instance))
            and keeper.has_residents
        ):
            keeper.wake()

    def _phase_changed(self, instance: Summary, *, arrived: bool, ended: bool) -> None:
        namespace = instance.ref.namespace
        if ended:
            self._reap(instance.ref)
        elif arrived and instance.parent:
            self._reap(Ref(namespace, instance.parent["name"], instance.parent["uid"]))
        if (keeper := self._keeper_of(instance)) and keeper.counts_instances:
            keeper.wake()

    def _keeper_of(self, instance: Summary) -> Keeper | None:
        workflow = self.mirror.workflows.get(instance.ref.namespace, instance.workflow)
        return self._keepers.get(Ref.of(workflow)) if workflow else None

    def _workflow_changed(self, before: JsonObject | None, after: JsonObject | None) -> None:
        workflow = after or before
        if not self.ready or workflow is None:
            return
        ref = Ref.of(workflow)
        if after is not None:
            self._keep(after)
        elif keeper := self._keepers.pop(ref, None):
            keeper.stop()
        if revision := workflow.get("status", {}).get("revision"):
            self._sweeper.saw_revision(ref.namespace, revision)
        changed = _identity(before) != _identity(after)
        if changed:
            for keeper in self._keepers.values():
                if keeper.ref.namespace == ref.namespace and keeper.has_relatives:
                    keeper.wake()
            waiting = [each.ref for each in self.mirror.unfinished_of(ref.namespace, ref.name)]
        else:
            places = workflow.get("status", {}).get("admitted", ())
            waiting = [Ref(ref.namespace, place["name"], place["uid"]) for place in places]
        for each in waiting:
            if (driver := self._drivers.get(each)) and driver.held:
                driver.wake()

    def _job_found(self, instance: Ref) -> None:
        if self.ready:
            self._with_jobs.pop(instance, None)
            self._reap(instance)
        else:
            # The mirror will not lead back to it if the instance itself is gone.
            self._with_jobs[instance] = None

    def _keep(self, workflow: JsonObject) -> None:
        if self._owns((ref := Ref.of(workflow)).uid):
            if ref not in self._keepers:
                self._keepers[ref] = Keeper(self._context, ref, self._keepers.__delitem__)
            self._keepers[ref].offer(workflow)

    def _drive(self, instance: Summary) -> None:
        if instance.document is not None and self._owns((ref := instance.ref).uid):
            if ref not in self._drivers:
                self._drivers[ref] = Driver(self._context, ref, self._drivers.__delitem__, self._reap)
            self._drivers[ref].offer(instance.document)

    def _reap(self, ref: Ref) -> None:
        if self.ready and has_dependents(self._context, ref) and self._owns(ref.uid):
            if ref not in self._reapers:
                self._reapers[ref] = Reaper(self._context, ref, self._reapers.__delitem__)
            self._reapers[ref].wake()


def _identity(workflow: JsonObject | None) -> object:
    """All that other Workflows, and instances that have yet to start, can see of one."""
    if workflow is None:
        return None
    status = workflow.get("status", {})
    return id_of(workflow), status.get("revision"), status.get("observedGeneration"), status.get("conditions")
