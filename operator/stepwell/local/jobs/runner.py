"""The local `JobRunner`, which is also the `JobLogs`."""

import asyncio
import concurrent.futures
import logging
import shutil
import threading
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self, TypeAlias, TypeVar

from stepwell.engine import jobs
from stepwell.engine.ports import Invocation, JobLog, Journal
from stepwell.engine.secrets import Secrets
from stepwell.engine.store import Store, StoreError, Unavailable
from stepwell.kernel import Failure, Outcome
from stepwell.local.jobs import containers
from stepwell.local.jobs.directories import SCRAP_PREFIX, JobDirectory
from stepwell.local.jobs.endings import outcome_of
from stepwell.local.jobs.logs import keep_log, kept_log
from stepwell.local.jobs.programs import Program, process_request
from stepwell.problems import Fault
from stepwell.resources.bindings import JobBinding, SecretKey
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

Mode: TypeAlias = Literal["container", "process"]

_T = TypeVar("_T")
_logger = logging.getLogger(__name__)


class LocalJobs:
    """Keeps a directory for each Job under `directory`, which no other running host may use.

    Entering finds the Jobs of an earlier process. Leaving lets Jobs run on: see `stop_all`. With a
    `log_store`, a Job's log is kept there when its directory goes.
    """

    def __init__(self, directory: Path, mode: Mode, secrets: Secrets, log_store: Store | None = None) -> None:
        self._root = directory.absolute()
        self._mode = mode
        self._secrets = secrets
        self._engine: str | None = None
        self._instances: dict[str, Ref] = {}
        self._leaves: dict[str, set[str]] = {}
        self._subscribers: list[Callable[[Ref], None]] = []
        self._creations: dict[str, asyncio.Future[None]] = {}
        self._log_store = log_store
        self._given_secrets: dict[str, Collection[str]] = {}
        """By leaf, the values to take out of its Job's log."""

    async def __aenter__(self) -> Self:
        for leaf_id, instance in (await _in_thread(self._survey)).items():
            self._hold(instance, leaf_id)
        return self

    async def __aexit__(self, *_: object) -> None:
        pass

    async def run(self, invocation: Invocation, binding: JobBinding, journal: Journal) -> Outcome:
        directory = JobDirectory(self._root / invocation.leaf_id)
        try:
            program = Program(jobs.pod_template(invocation, binding), jobs.input_text(invocation))
            values: Collection[str] | None = None
            if directory.is_claimed():
                journal.note(uid=invocation.leaf_id)
                with suppress(Fault):
                    values = (await self._secret_values(invocation, program)).values()
                await _in_thread(directory.wait)
            else:
                values_by_key = await self._secret_values(invocation, program)
                values = values_by_key.values()
                await self._start_and_wait(invocation, program, values_by_key, directory, journal)
            return await _in_thread(
                lambda: outcome_of(directory, values, transcript=invocation.call.transcript)
            )
        except Fault as fault:
            return Failure(fault.name, fault.message)
        except OSError as error:
            if "uid" in journal.notes and not directory.path.exists():
                return Failure(jobs.JOB_DELETED, f"The Job's directory {directory.path} was deleted.")
            return Failure(jobs.JOB_START_FAILED, f"The Job's directory cannot be used: {error}")
        finally:
            if invocation.leaf_id not in self._instances:
                self._given_secrets.pop(invocation.leaf_id, None)

    def held(self, instance_uid: str) -> Collection[str]:
        return frozenset(self._leaves.get(instance_uid, ()))

    async def release(self, instance: Ref, leaf_id: str) -> None:
        if creation := self._creations.get(leaf_id):
            await asyncio.wait([creation])
        directory = JobDirectory(self._root / leaf_id)
        try:
            await _in_thread(lambda: _stop(directory))
            if self._log_store and (log := await self._current_log(leaf_id)):
                await keep_log(self._log_store, instance, leaf_id, log)
            with suppress(FileNotFoundError):
                await _in_thread(directory.remove)
        except OSError as error:
            raise Unavailable(f"the Job {leaf_id} could not be cleared away: {error}") from error
        self._given_secrets.pop(leaf_id, None)
        if holder := self._instances.pop(leaf_id, None):
            self._leaves[holder.uid].discard(leaf_id)
            if not self._leaves[holder.uid]:
                del self._leaves[holder.uid]

    def subscribe(self, found: Callable[[Ref], None]) -> None:
        self._subscribers.append(found)
        for instance in set(self._instances.values()):
            found(instance)

    async def read(self, instance: Ref, leaf_ids: Sequence[str]) -> list[JobLog]:
        return [await self._log(instance, leaf_id) for leaf_id in leaf_ids]

    async def stop_all(self) -> None:
        """Release every Job, for a host that will not come back."""

        async def stop(instance: Ref, leaf_id: str) -> None:
            try:
                await self.release(instance, leaf_id)
            except StoreError as error:
                _logger.warning("A Job may still be running: %s", error)

        await asyncio.gather(*(stop(instance, leaf_id) for leaf_id, instance in self._instances.items()))

    async def _start_and_wait(
        self,
        invocation: Invocation,
        program: Program,
        secret_values: dict[SecretKey, str],
        directory: JobDirectory,
        journal: Journal,
    ) -> None:
        if self._mode == "container" and self._engine is None:
            self._engine = await _in_thread(containers.find_engine)
        await journal.confirm()
        if "uid" not in journal.notes:
            await self._create(invocation, program, directory)
            journal.note(uid=invocation.leaf_id)
        await _in_thread(
            lambda: directory.supervise(self._request(program, secret_values, directory), self._engine)
        )

    async def _create(self, invocation: Invocation, program: Program, directory: JobDirectory) -> None:
        """The thread goes on if this is cancelled, so the Job is held first and a release waits for it."""
        leaf_id = invocation.leaf_id
        creation = _in_thread(lambda: directory.create(invocation.instance, program.input_text))
        self._creations[leaf_id] = creation
        creation.add_done_callback(lambda _: self._creations.pop(leaf_id, None))
        self._hold(invocation.instance, leaf_id)
        await asyncio.shield(creation)

    def _request(
        self, program: Program, secret_values: dict[SecretKey, str], directory: JobDirectory
    ) -> JsonObject:
        if self._engine:
            return containers.container_request(self._engine, program, directory, secret_values)
        words = program.words(str(directory.input_file), str(directory.output_file), secret_values)
        return process_request(program, words, directory.path)

    async def _secret_values(self, invocation: Invocation, program: Program) -> dict[SecretKey, str]:
        values = {}
        for key, is_optional in program.secret_keys():
            try:
                values[key] = await self._secrets.read(invocation.instance.namespace, key)
            except Fault:
                if not is_optional:
                    raise
        self._given_secrets[invocation.leaf_id] = values.values()
        return values

    async def _log(self, instance: Ref, leaf_id: str) -> JobLog:
        log = await self._current_log(leaf_id) if leaf_id in self._instances else None
        if log is None and self._log_store:
            log = await kept_log(self._log_store, instance, leaf_id)
        return log or JobLog(missing="The log is gone: its Job has been cleared away.")

    async def _current_log(self, leaf_id: str) -> JobLog | None:
        """None once the Job's directory is gone."""
        directory, values = JobDirectory(self._root / leaf_id), self._given_secrets.get(leaf_id)
        log = await _in_thread(lambda: jobs.shown_log(directory.end_of_log(), values))
        return log if directory.path.exists() else None

    def _hold(self, instance: Ref, leaf_id: str) -> None:
        if leaf_id not in self._instances:
            self._instances[leaf_id] = instance
            self._leaves.setdefault(instance.uid, set()).add(leaf_id)
            for found in self._subscribers:
                found(instance)

    def _survey(self) -> dict[str, Ref]:
        self._root.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = {}
        for path in self._root.iterdir():
            if path.name.startswith(SCRAP_PREFIX):
                shutil.rmtree(path, ignore_errors=True)
                continue
            try:
                found[path.name] = JobDirectory(path).instance()
            except (OSError, ValueError, TypeError) as error:
                _logger.warning("%s is not a Job's directory, and is left alone: %s", path, error)
        return found


def _stop(directory: JobDirectory) -> None:
    with suppress(FileNotFoundError):
        directory.stop()
        if (engine := directory.engine()) and not containers.remove_container(engine, directory):
            raise Unavailable(f"{engine} did not remove the container of the Job {directory.path.name}")


def _in_thread(work: Callable[[], _T]) -> asyncio.Future[_T]:
    """A wait may last for days: in a pool it would hold up other work, and the interpreter's exit."""
    done: concurrent.futures.Future[_T] = concurrent.futures.Future()
    done.set_running_or_notify_cancel()

    def main() -> None:
        try:
            done.set_result(work())
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=main, daemon=True).start()
    return asyncio.wrap_future(done)
