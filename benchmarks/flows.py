"""What an Fn Flow stage costs `stepwell serve` in a small flow and in the largest: `make bench-flows`."""

import asyncio
import secrets
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import aiohttp
from aiohttp import web
from aiohttp.test_utils import TestServer, unused_port

from benchmarks.processes import processor_ms
from stepwell.limits import FLOW_STAGES
from stepwell.values import Json, JsonObject

_SMALL_STAGES = 100
_BLOB_BYTES = 500


@dataclass(frozen=True, slots=True)
class _Client:
    """It makes the requests of the Java client: each closure and each result is a blob of its own."""

    session: aiohttp.ClientSession
    base: str

    async def get(self, path: str) -> None:
        async with self.session.get(self.base + path) as reply:
            await reply.read()

    async def post(self, path: str, **body: Json) -> Json:
        async with self.session.post(self.base + path, json=body) as reply:
            return await reply.json()

    async def new_blob(self, flow: str) -> Json:
        async with self.session.post(
            f"{self.base}/blobs/{flow}", data=secrets.token_bytes(_BLOB_BYTES)
        ) as reply:
            return await reply.json()

    async def new_result(self, flow: str) -> JsonObject:
        return {"successful": True, "datum": {"blob": await self.new_blob(flow)}}

    async def run_closure(self, request: web.Request) -> web.Response:
        asked = await request.json()
        for blob in (asked["closure"], asked["args"][0]["datum"]["blob"]):
            await self.get(f"/blobs/{asked['flow_id']}/{blob['blob_id']}")
        return web.json_response({"result": await self.new_result(asked["flow_id"])})

    async def run_flow(self, stages: int, *, is_chain: bool) -> None:
        flow = (await self.post("/v1/flows", function_id="f"))["flow_id"]
        path = f"/v1/flows/{flow}"
        await self.post(f"{path}/stage", operation="externalCompletion")
        for last in range(1, stages - 1):
            closure, source = await self.new_blob(flow), str(last if is_chain else 1)
            await self.post(f"{path}/stage", operation="thenApply", deps=[source], closure=closure)
        await self.post(f"{path}/stage", operation="allOf", deps=[str(each) for each in range(1, stages)])
        await self.post(f"{path}/stages/1/complete", value=await self.new_result(flow))
        await self.post(f"{path}/commit")
        async with self.session.get(f"{self.base}{path}/stages/{stages}/await?timeout_ms=280000") as reply:
            if not (result := (await reply.json())["result"])["successful"]:
                raise RuntimeError(f"a stage failed: {result}")


async def _compare(client: _Client, pid: int) -> None:
    while True:
        with suppress(aiohttp.ClientConnectionError):
            await client.run_flow(3, is_chain=True)
            break
        await asyncio.sleep(0.1)
    for shape in ("chain", "fan-out"):
        costs_ms = []
        for stages in (_SMALL_STAGES, FLOW_STAGES):
            before_ms = processor_ms(pid)
            await client.run_flow(stages, is_chain=shape == "chain")
            costs_ms.append((processor_ms(pid) - before_ms) / stages)
        small_ms, large_ms = costs_ms
        figures = (
            f"{small_ms:.0f} ms a stage of {_SMALL_STAGES}, {large_ms:.0f} ms a stage of {FLOW_STAGES:,}"
        )
        print(f"{shape}: {figures}, ratio {large_ms / small_ms:.1f}")


async def main(database: Path) -> None:
    port, function = unused_port(), web.Application()
    async with aiohttp.ClientSession(raise_for_status=True) as session:
        client = _Client(session, f"http://127.0.0.1:{port}/fn-flow/default")
        function.router.add_post("/f", client.run_closure)
        async with TestServer(function) as fn:
            flags = [f"--port={port}", f"--db={database}", f"--function=f={fn.make_url('/f')}"]
            server = await asyncio.create_subprocess_exec(sys.executable, "-m", "stepwell", "serve", *flags)
            try:
                await asyncio.wait_for(_compare(client, server.pid), 900)
            finally:
                server.terminate()
                await server.wait()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(main(Path(folder) / "stepwell.db"))
