"""Answers that can never change, so that replaying a long `handle` does not ask for each of them again."""

from collections.abc import Sequence

from stepwell.limits import MIB
from stepwell.values import JsonObject, dump_json, measure

_KEPT_BYTES = 16 * MIB
_UNHASHED = ("timeout", "duration")

Answers = dict[str, JsonObject]


class Memory:
    """For the one thread that decides. Only a decision that was committed may add to it."""

    def __init__(self) -> None:
        self._runs: dict[str, tuple[Answers, int]] = {}
        self._size_bytes = 0

    def recall(self, run_id: str) -> Answers:
        return self._runs.get(run_id, ({}, 0))[0]

    def keep(self, run_id: str, learnt: Answers) -> None:
        if not learnt:
            return
        answers, size_bytes = self._runs.pop(run_id, ({}, 0))
        added_bytes = measure(learnt)[0]
        self._runs[run_id] = answers | learnt, size_bytes + added_bytes
        self._size_bytes += added_bytes
        while self._size_bytes > _KEPT_BYTES:
            self._size_bytes -= self._runs.pop(next(iter(self._runs)))[1]


def key_of(works: Sequence[JsonObject]) -> str:
    """Modified code has other keys, so it still reaches the server and is found out."""
    return dump_json([{name: work[name] for name in work if name not in _UNHASHED} for work in works])
