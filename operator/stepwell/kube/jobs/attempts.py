"""Following one Job that exists until it has an outcome.

A watch brings the news at once, but it may be stale or stall. So only a success, which nothing
can undo, is taken on its word; all else is decided by a fresh read, and those come slowly anyway.
"""

import asyncio
from contextlib import suppress

from stepwell.engine import jobs
from stepwell.engine.ports import Invocation
from stepwell.engine.store import AlreadyExists, Kind, NotFound, StoreError, Unavailable
from stepwell.kernel import TIMEOUT_ERROR, Failure, Outcome
from stepwell.kube.api import Api, resource_path
from stepwell.kube.jobs import diagnosis, reading
from stepwell.kube.jobs.creation import obstacle_to_creating
from stepwell.kube.jobs.diagnosis import Failed, Succeeded, Verdict, Waiting
from stepwell.kube.jobs.manifests import config_map_manifest, needs_config_map
from stepwell.kube.jobs.patience import Patience, pauses
from stepwell.kube.jobs.policy import secrets_of
from stepwell.kube.jobs.sightings import Sight
from stepwell.problems import Fault
from stepwell.resources.names import Ref
from stepwell.values import JsonObject

_TAIL_LINES = 100
_TAIL_PAUSES_SECONDS = (0, 0.5, 2)


class Attempt:
    def __init__(
        self, api: Api, invocation: Invocation, job: JsonObject, sight: Sight, patience: Patience
    ) -> None:
        self._api = api
        self._invocation = invocation
        self._ref = Ref.of(job)
        self._sight = sight
        self._patience = patience
        self._event: JsonObject | None = None
        self._secrets = secrets_of(job["spec"]["template"]["spec"])
        self._secret_values: set[str] = set()
        text = jobs.input_text(invocation)
        self._input = config_map_manifest(invocation, job, text) if needs_config_map(text) else None
        self._lacks_input = self._input is not None
        sight.see(job)

    async def outcome(self) -> Outcome:
        """Raises Fault."""
        # Now as well as at the end, by when the values that the Pod was given may have been rotated.
        with suppress(StoreError):
            await self._learn_secret_values()
        verdict = await self._final_verdict()
        if self._invocation.call.transcript and (code := self._exit_code(verdict)) is not None:
            return jobs.transcript(code, await self._needed_log(lines=None))
        if isinstance(verdict, Failed):
            return await self._explain(verdict)
        if verdict.output.strip():
            return jobs.result_of_output(verdict.output, verdict.output_limit_bytes)
        return jobs.result_of_log(await self._needed_log(lines=2))

    def _exit_code(self, verdict: Succeeded | Failed) -> int | None:
        if isinstance(verdict, Succeeded):
            return 0
        is_programs_own = verdict.failure.name not in (jobs.JOB_EVICTED, jobs.JOB_DELETED, TIMEOUT_ERROR)
        return jobs.own_exit_code(verdict.failure) if is_programs_own else None

    async def _final_verdict(self) -> Succeeded | Failed:
        waits = pauses()
        is_new = not self._sight.job(self._ref.uid).get("status")
        verdict = Waiting() if is_new and not self._lacks_input else await self._read_afresh()
        while isinstance(verdict, Waiting):
            self._patience.endure(verdict)
            verdict = await self._watch(next(waits)) or await self._read_afresh()
        return verdict

    async def _watch(self, seconds: float) -> Succeeded | None:
        """Follow the news for a time, or until it tells of an end."""
        until = asyncio.get_running_loop().time() + seconds
        while await self._sight.changed_before(until):
            verdict = self._diagnose()
            if isinstance(verdict, Succeeded):
                return verdict
            if isinstance(verdict, Failed) or self._sight.job_seems_deleted:
                break
            if not self._lacks_input:
                self._patience.report(verdict)
        return None

    async def _read_afresh(self) -> Verdict:
        namespace = self._ref.namespace
        self._sight.job_seems_deleted = False
        try:
            # The Job first: a Pod that is read after it cannot be behind what its conditions say.
            job = await reading.read_job(self._api, namespace, self._ref.name)
            if job is None or job["metadata"]["uid"] != self._ref.uid:
                return Failed(diagnosis.job_deleted())
            self._sight.see(job)
            for pod in await reading.find_pods(self._api, namespace, self._invocation.leaf_id):
                self._sight.see(pod)
            if not isinstance(verdict := self._diagnose(), Waiting):
                return verdict
            subject = diagnosis.subject_of_events(job, self._sight.pod(self._ref.uid))
            if (subject or self._lacks_input) and (obstacle := await self._supply_input()):
                return obstacle
            if subject:
                await self._read_event(Ref.of(subject))
        except StoreError as error:
            return Waiting(f"The Job cannot be read: {error}")
        return self._diagnose()

    def _diagnose(self) -> Verdict:
        uid = self._ref.uid
        return diagnosis.diagnose(self._sight.job(uid), self._sight.pod(uid), self._event)

    async def _read_event(self, subject: Ref) -> None:
        event = await reading.read_latest_event(self._api, subject)
        # A quick kubelet looks for the input just before it is made, and it has just been seen to exist.
        is_past = event and self._input and f'configmap "{self._ref.name}"' in event.get("message", "")
        self._event = None if is_past else event

    async def _supply_input(self) -> Waiting | None:
        """The Pod waits for its ConfigMap, so whoever adopts the Job can still supply it."""
        path = resource_path("v1", Kind.CONFIG_MAP.plural, self._ref.namespace)
        try:
            with suppress(AlreadyExists):
                if self._input and not await self._input_exists():
                    await self._api.request("POST", path, self._input)
        except StoreError as error:
            self._lacks_input = True
            return obstacle_to_creating("The Job's input", error)
        self._lacks_input = False
        return None

    async def _input_exists(self) -> bool:
        path = resource_path("v1", Kind.CONFIG_MAP.plural, self._ref.namespace, self._ref.name)
        try:
            await self._api.request("GET", path)
        except NotFound:
            return False
        return True

    async def _needed_log(self, lines: int | None) -> str:
        container, waits = diagnosis.main_name(self._sight.job(self._ref.uid)), pauses()
        while True:
            try:
                return await self._read_log(container, lines)
            except NotFound as error:
                raise Fault(jobs.JOB_LOST, f"The Job ended, but its log is gone: {error}") from None
            except StoreError as error:
                message = f"The Job ended, but its log cannot be read: {error}"
                self._patience.endure(Waiting(message, jobs.JOB_LOST))
            await asyncio.sleep(next(waits))

    async def _explain(self, failed: Failed) -> Failure:
        try:
            await self._learn_secret_values()
        except StoreError:
            if not self._secret_values:
                return jobs.with_log(failed.failure, "", None)
        log = await self._log_if_at_hand(failed.container) if failed.container else ""
        return jobs.with_log(failed.failure, log, self._secret_values)

    async def _log_if_at_hand(self, container: str) -> str:
        """The failure is known already, so its log is not waited for long."""
        for seconds in _TAIL_PAUSES_SECONDS:
            await asyncio.sleep(seconds)
            try:
                return await self._read_log(container, _TAIL_LINES)
            except Unavailable:
                continue
            except (StoreError, Fault):
                break
        return ""

    async def _read_log(self, container: str, lines: int | None) -> str:
        pod = self._sight.pod(self._ref.uid)
        if pod is None:
            raise NotFound("the Job has no Pod")
        if lines is None:
            return await reading.read_whole_log(self._api, Ref.of(pod), container)
        return await reading.read_end_of_log(self._api, Ref.of(pod), container, lines)

    async def _learn_secret_values(self) -> None:
        self._secret_values |= await reading.read_secret_values(self._api, self._ref.namespace, self._secrets)
