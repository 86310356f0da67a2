"""The Kubernetes host, put together."""

import asyncio
import logging
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from threading import Thread

from prometheus_client import CollectorRegistry, Gauge

from stepwell.engine.context import Host, Settings
from stepwell.engine.core import Engine
from stepwell.engine.http import EgressPolicy, HttpServices
from stepwell.engine.secrets import SecretPolicy, Secrets
from stepwell.kube.addresses import in_namespace, resolver_with
from stepwell.kube.api import Api
from stepwell.kube.handlers import watching_jobs
from stepwell.kube.jobs import JobPolicy, KubeJobs
from stepwell.kube.leases import SHARD_COUNT, Shards
from stepwell.kube.notices import Notices
from stepwell.kube.store import KubeStore
from stepwell.telemetry.logs import log_report
from stepwell.telemetry.metrics import InstanceMetrics
from stepwell.telemetry.tracing import span_observers

logger = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True, kw_only=True)
class OperatorOptions:
    settings: Settings
    identity: str
    """This replica's name among the others."""
    group: str
    """Replicas of one group share the work. They must have the same namespaces."""
    lease_namespace: str | None
    allow: Sequence[str]
    deny: Sequence[str]
    own_addresses: Sequence[str]
    secrets: SecretPolicy
    jobs: JobPolicy
    fixed_addresses: Mapping[str, str]
    stall_seconds: float
    """How long a watch may be silent before the replica counts as dead."""


class Operator:
    """One replica."""

    def __init__(
        self, api: Api, engine: Engine, shards: Shards, job_watcher: Thread, options: OperatorOptions
    ) -> None:
        self._api = api
        self._engine = engine
        self._shards = shards
        self._job_watcher = job_watcher
        self._options = options
        self._draining = False

    async def run(self) -> None:
        """Work until cancelled, then let the calls in flight finish."""
        # The Lease is taken once the listing is complete, since others stop work on our shards when
        # they see it. It is given up after the engine has stopped, since they then start at once.
        async with AsyncExitStack() as lease, self._engine.running():
            await lease.enter_async_context(self._shards)
            logger.info("Watching %s", ", ".join(self._options.settings.namespaces) or "all namespaces")
            try:
                await asyncio.Future()
            finally:
                self._draining = True
                logger.info("Stopping")
                await self._engine.drain()

    def why_not_alive(self) -> str | None:
        if self._draining:
            return None
        if not self._engine.healthy:
            return "a watch has ended"
        if not self._job_watcher.is_alive():
            return "the watch on Jobs has ended"
        if (seconds := self._api.stalled_seconds()) > self._options.stall_seconds:
            return f"a watch has heard nothing from the API server for {seconds:.0f} s"
        return None

    def why_not_ready(self) -> str | None:
        if self._draining:
            return "it is stopping"
        return None if self._engine.ready else "the first listing is not complete"


@asynccontextmanager
async def assemble(
    api: Api, options: OperatorOptions, registry: CollectorRegistry
) -> AsyncIterator[Operator]:
    """A replica that is ready to run. Nothing here waits for the API server."""
    store = KubeStore(api)
    secrets = Secrets(store, options.secrets)
    jobs = KubeJobs(api, secrets, options.jobs)
    shards = Shards(api, options.lease_namespace or api.namespace, options.identity, options.group)
    in_a_pod = api.credentials.login.context is None
    egress = EgressPolicy(
        options.allow, options.deny, loopback=not in_a_pod, own_addresses=options.own_addresses
    )
    resolver = resolver_with(options.fixed_addresses) if options.fixed_addresses else None
    metrics = InstanceMetrics(registry)
    with span_observers() as spans:
        async with (
            HttpServices(secrets, egress, resolver) as services,
            watching_jobs(api.credentials, options.settings.namespaces, jobs) as job_watcher,
            Notices(api, options.identity, registry) as notices,
        ):
            host = Host(
                store,
                services,
                jobs,
                shards,
                [log_report, metrics, notices, *spans],
                in_namespace,
                options.secrets,
            )
            engine = Engine(host, options.settings)
            metrics.count_phases(engine.mirror, shards)
            _add_gauges(registry, api, shards)
            yield Operator(api, engine, shards, job_watcher, options)


def _add_gauges(registry: CollectorRegistry, api: Api, shards: Shards) -> None:
    Gauge(
        "stepwell_shards_owned", f"How many of the {SHARD_COUNT} shards this replica owns.", registry=registry
    ).set_function(lambda: shards.count)
    Gauge(
        "stepwell_watch_silence_seconds",
        "The longest that any watch has now gone without hearing from the API server.",
        registry=registry,
    ).set_function(api.stalled_seconds)
