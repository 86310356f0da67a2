"""What confining jq costs, beside the same library called in this process. `make bench-jq` runs it."""

import asyncio
import statistics
import time
import timeit
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import jq

from stepwell.engine.pacing import Pacer
from stepwell.expressions.jq import compile_jq
from stepwell.problems import Fault
from stepwell.values import Json, dump_json

_ROUNDS = 9
_LOOPS = 10
_SUM = "[.items[] | .price * .count] | add"


def _order(items: int) -> Json:
    lines = [{"sku": f"sku-{n}", "price": n + 0.5, "count": n % 7} for n in range(items)]
    return {"customer": {"name": "Ada"}, "items": lines}


def _seconds(work: Callable[[], object], times: int) -> float:
    return statistics.median(timeit.repeat(work, number=times, repeat=_ROUNDS)) / times


def _unconfined(source: str, data: Json) -> Callable[[], object]:
    program = jq.compile(source)
    return lambda: program.input_value(data).all()


def _compare(source: str, items: int, times: int) -> str:
    data = _order(items)
    confined = _seconds(partial(compile_jq(source).evaluate, data), times)
    bare = _seconds(_unconfined(source, data), times)
    figures = f"{confined * 1e3:.3f} ms, unconfined {bare * 1e3:.3f} ms, ratio {confined / bare:.2g}"
    return f"{source} on {len(dump_json(data)):,} bytes: {figures}"


async def _longest_stall_seconds() -> float:
    pacer, endless, longest = Pacer(), compile_jq("until(false; .)"), 0.0

    async def loop() -> None:
        with suppress(Fault):
            await pacer.run(lambda _now: endless.evaluate(None))

    loops = asyncio.gather(*(loop() for _ in range(_LOOPS)))
    while not loops.done():
        began = time.monotonic()
        await asyncio.sleep(0.001)
        longest = max(longest, time.monotonic() - began)
    return longest


def main() -> None:
    for source in (".customer.name", _SUM):
        print(_compare(source, items=20, times=500))
        print(_compare(source, items=20_000, times=2))
    stall_seconds = asyncio.run(_longest_stall_seconds())
    print(f"longest stall of the event loop under {_LOOPS} endless programs: {stall_seconds * 1e3:.0f} ms")


if __name__ == "__main__":
    main()
