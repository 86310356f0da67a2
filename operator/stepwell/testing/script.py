"""Which reply each call gets, and the record of the calls."""

from collections.abc import Mapping, Sequence

from stepwell.problems import Problem, suggest
from stepwell.testing.cases import ANY_FUNCTION, Reply
from stepwell.values import JsonObject


class Halted(Exception):
    """The case cannot be played to its end, and so fails whatever it expects."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(str(problem))
        self.problem = problem


class Script:
    """A redelivery has the same key, and is the same call."""

    def __init__(self, replies: Mapping[str, Sequence[Reply]]) -> None:
        self.calls: dict[str, JsonObject] = {}
        self._replies = {function: list(each) for function, each in replies.items()}
        self._given: dict[str, Reply] = {}

    def reply(self, key: str, call: JsonObject) -> Reply:
        """Raises `Halted`."""
        if key not in self.calls:
            queue = self._queue(call["function"])
            self._given[key] = queue.pop(0) if len(queue) > 1 else queue[0]
            self.calls[key] = call
        if self.calls[key]["arguments"] != call["arguments"]:
            raise Halted(Problem(f'a redelivery to "{call["function"]}" changed its arguments'))
        return self._given[key]

    def _queue(self, function: str) -> list[Reply]:
        if queue := self._replies.get(function) or self._replies.get(ANY_FUNCTION):
            return queue
        message = f'"{function}" was called, and has no replies. {suggest(function, self._replies, "stubs")}'
        raise Halted(Problem(message, ("replies",)))
