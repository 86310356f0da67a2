"""The local host, put together."""

import tempfile
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from stepwell.engine.context import Host
from stepwell.engine.http import EgressPolicy, HttpServices
from stepwell.engine.reports import Report
from stepwell.engine.secrets import SecretPolicy, Secrets
from stepwell.engine.store import Kind, Store
from stepwell.engine.storing.sealing import key_secret
from stepwell.local.jobs import LocalJobs, Mode
from stepwell.local.keys import read_or_create_key
from stepwell.local.store import SqliteStore
from stepwell.values import Json, JsonObject

NAMESPACE = "default"


@asynccontextmanager
async def local_host(
    database: Path | None, mode: Mode, observers: Sequence[Callable[[Report], None]], *, patient: bool = True
) -> AsyncIterator[Host]:
    """With a database, Jobs live beside it and outlive this process. With none, nothing is left behind."""
    async with AsyncExitStack() as stack:
        store = await stack.enter_async_context(SqliteStore(database))
        secrets = Secrets(store, SecretPolicy("all"))
        if database is None:
            directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="stepwell-jobs-")))
        else:
            directory = database.with_name(f"{database.name}.jobs")
            await store.create(Kind.SECRET, key_secret(NAMESPACE, read_or_create_key(database)))
        jobs = await stack.enter_async_context(
            LocalJobs(directory, mode, secrets, store if database else None)
        )
        if database is None:
            stack.push_async_callback(jobs.stop_all)
        services = await stack.enter_async_context(
            HttpServices(secrets, EgressPolicy(loopback=True), patient=patient)
        )
        yield Host(store, services, jobs, observers=observers, secret_policy=secrets.policy)


async def apply(store: Store, kind: Kind, manifest: JsonObject) -> JsonObject:
    """Create a resource, or bring the one of its name up to date, as `kubectl apply` would."""
    name, labels = manifest["metadata"]["name"], manifest["metadata"].get("labels") or {}
    content = {
        key: value
        for key, value in manifest.items()
        if key not in ("apiVersion", "kind", "metadata", "status")
    }
    if (stored := await store.get(kind, NAMESPACE, name)) is None:
        return await store.create(kind, kind.new(NAMESPACE, name, labels=labels) | content)
    if kind is Kind.INSTANCE:
        return stored  # It has run or is running, and what a user has since asked of it stands.
    return await store.patch(
        kind, NAMESPACE, name, {key: _patch(stored.get(key), content[key]) for key in content}
    )


def _patch(before: Json, after: Json) -> Json:
    """The merge patch that turns one value into another."""
    if not (isinstance(before, dict) and isinstance(after, dict)):
        return after
    return dict.fromkeys(before) | {key: _patch(before.get(key), value) for key, value in after.items()}
