"""The engine's ports to the world, answered from a case. Nothing here opens a socket or starts a process."""

import asyncio
from collections.abc import Callable, Collection, Mapping

from stepwell.engine.clock import now
from stepwell.engine.http.client import describe
from stepwell.engine.http.services import CALL_TIMEOUT_SECONDS
from stepwell.engine.jobs import transcript
from stepwell.engine.ports import Invocation, Journal
from stepwell.kernel import FUNCTION_ERROR, TIMEOUT_ERROR, Failure, Outcome, Success
from stepwell.problems import Fault, Problem
from stepwell.resources.bindings import HttpBinding, JobBinding
from stepwell.resources.names import Ref
from stepwell.testing.cases import Reply
from stepwell.testing.exchanges import describe_request, http_outcome, request_for
from stepwell.testing.script import Halted, Script
from stepwell.values import JsonObject, as_text

# A reply that took no time at all would let a loop of calls stop the clock.
_LATENCY_SECONDS = 0.001


class Stubs:
    """Both the `Services` and the `JobRunner`."""

    def __init__(
        self, script: Script, downloads: Mapping[str, bytes], halt: Callable[[Halted], None]
    ) -> None:
        self.produced: dict[str, JsonObject] = {}
        self._script = script
        self._downloads = downloads
        self._halt = halt
        self._jobs: dict[str, tuple[Ref, asyncio.Task[Outcome]]] = {}
        self._found: Callable[[Ref], None] = lambda _instance: None
        self._began: dict[str, float] = {}

    async def call(self, invocation: Invocation, binding: HttpBinding, journal: Journal) -> Outcome:
        request = request_for(invocation, binding)
        seconds = binding.timeout_seconds or (None if invocation.call.timed else CALL_TIMEOUT_SECONDS)
        try:
            async with asyncio.timeout(seconds):
                reply = await self._reply(invocation, describe_request(request))
        except TimeoutError:
            return Failure(TIMEOUT_ERROR, f"{describe(request)} did not answer within {seconds} s.")
        if reply.error is not None:
            return Failure(reply.error, reply.message)
        return http_outcome(invocation.call, request, reply)

    async def deliver(self, url: str, event: JsonObject) -> str | None:
        self.produced[event["id"]] = event
        return None

    async def fetch(self, url: str) -> bytes:
        if url not in self._downloads:
            raise Fault(FUNCTION_ERROR, 'a test fetches nothing. Give a file for it under "downloads".')
        return self._downloads[url]

    async def run(self, invocation: Invocation, binding: JobBinding, journal: Journal) -> Outcome:
        leaf = invocation.leaf_id
        if leaf not in self._jobs:
            await journal.confirm()
            self._jobs[leaf] = invocation.instance, asyncio.create_task(self._run_job(invocation))
            self._found(invocation.instance)
        journal.note(uid=leaf)
        return await asyncio.shield(self._jobs[leaf][1])

    def held(self, instance_uid: str) -> Collection[str]:
        return [leaf for leaf, (instance, _) in self._jobs.items() if instance.uid == instance_uid]

    async def release(self, instance: Ref, leaf_id: str) -> None:
        if leaf_id in self._jobs:
            self._jobs.pop(leaf_id)[1].cancel()

    def subscribe(self, found: Callable[[Ref], None]) -> None:
        self._found = found
        for instance, _ in self._jobs.values():
            found(instance)

    async def _run_job(self, invocation: Invocation) -> Outcome:
        reply, function = await self._reply(invocation, {}), invocation.call.function
        if reply.status is not None or reply.headers:
            message = (
                f'"{function}" runs as a Job, which has no status or headers. Give a result or an error.'
            )
            self._halt(Halted(Problem(message, ("replies", function))))
        if invocation.call.transcript and reply.error is None:
            return transcript(0, "" if reply.result is None else as_text(reply.result))
        return Success(reply.result) if reply.error is None else Failure(reply.error, reply.message)

    async def _reply(self, invocation: Invocation, request: JsonObject) -> Reply:
        call, key = invocation.call, invocation.leaf_id
        made = {"function": call.function, "arguments": call.arguments, "metadata": call.metadata}
        try:
            reply = self._script.reply(key, made | request | {"at": round(asyncio.get_running_loop().time())})
        except Halted as halted:
            self._halt(halted)
            return await asyncio.Future()
        due = self._began.setdefault(key, now()) + reply.after + _LATENCY_SECONDS
        self._script.calls[key]["cancelled"] = False
        try:
            await asyncio.sleep(max(due - now(), 0))
        except asyncio.CancelledError:
            self._script.calls[key]["cancelled"] = True
            raise
        return reply
