"""Ten times the work. It runs on SQLite, where a step is cheapest and so hides the least of any growth."""

import asyncio
from pathlib import Path
from typing import Any

from benchmarks import workflows
from benchmarks.bench import Bench, Start
from benchmarks.figures import Figure, Sample, Target
from benchmarks.rounds import interleave
from benchmarks.serving import serve
from stepwell.engine.instances.control import read_payload
from stepwell.engine.store import Kind
from stepwell.engine.storing.checkpoints import checkpoint_text
from stepwell.local.store import SqliteStore
from stepwell.values import dump_json, load_json


def measure(bench: Bench) -> list[Figure]:
    url, sizes = bench.call_url, (10 * bench.sizes.scaling_from, bench.sizes.scaling_from)
    chains = {size: workflows.chain(url, size + 1) for size in sizes}
    together, in_turn, loop = workflows.foreach(url, None), workflows.foreach(url, 1), workflows.loop(url)
    with serve(bench, *chains.values(), together, in_turn, loop) as server:
        # Each has a call more than its size, since the clock runs from the first call to the last.
        shapes = {
            "states": {n: (server.starter(chains[n]), n + 1) for n in sizes},
            "foreach items, all at once": {
                n: (server.starter(together, items=[*range(n)]), n + 2) for n in sizes
            },
            "foreach items, one at a time": {
                n: (server.starter(in_turn, items=[*range(n)]), n + 2) for n in sizes
            },
            "loop turns": {n: (server.starter(loop, turns=n + 1), n + 1) for n in sizes},
        }
        figures = [_compare(bench, name, runs) for name, runs in shapes.items()]
    lengths = asyncio.run(_checkpoint_bytes(server.database, loop["id"]))
    longer, shorter = (Sample.of(f"{size:,} turns", lengths[size + 1]) for size in sizes)
    # The margin is for its counters, which gain a digit.
    return [*figures, Figure("A loop's checkpoint", "bytes", longer, shorter, Target("at most", 1.02))]


def _compare(bench: Bench, name: str, runs: dict[int, tuple[Start, int]]) -> Figure:
    def duration_ms(size: int) -> list[float]:
        [arrivals] = bench.run(*runs[size])
        return [1000 * (arrivals[-1] - arrivals[0])]

    large, small = runs
    slow, quick = interleave(bench.sizes.long_rounds, lambda: duration_ms(large), lambda: duration_ms(small))
    samples = Sample.of(f"{large:,}", slow), Sample.of(f"{small:,}", quick)
    return Figure(f"Ten times the {name}", "ms", *samples, Target("at most", 12))


async def _checkpoint_bytes(database: Path, workflow: str) -> dict[int, list[int]]:
    """The sizes of the loops' checkpoints, by their number of turns. The REST routes leave them out."""
    lengths: dict[int, list[int]] = {}
    async with SqliteStore(database) as store:
        for instance in await store.find(Kind.INSTANCE, None, {}):
            if instance["spec"]["workflow"] == workflow:
                data: Any = (await read_payload(store, instance)).input
                lengths.setdefault(data["turns"], []).append(_bytes_without_record(checkpoint_text(instance)))
    return lengths


def _bytes_without_record(checkpoint: str) -> int:
    """The tail of the record of steps fills and empties, so at any one turn it says nothing of growth."""
    stored = load_json(checkpoint)
    if isinstance(tail := stored["body"].pop("record").get("tail"), list):
        del stored["values"][tail[0]]
    return len(dump_json(stored))
