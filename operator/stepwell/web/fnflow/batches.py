"""Changes that reach a flow during one write share the next, as those of a wide fan-out's closures do."""

import asyncio
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from stepwell.dialects.fnflow import changes
from stepwell.dialects.fnflow.graph import Graph, Refused
from stepwell.dialects.fnflow.nodes import messages_for
from stepwell.engine.clock import now
from stepwell.engine.instances.interacting import Interactions, Sight
from stepwell.kernel import Message
from stepwell.problems import InvalidInput
from stepwell.web.fnflow.sights import ended, graph_of, has_begun


@dataclass(frozen=True, slots=True)
class Receipt:
    graph: Graph
    stage_id: str | None
    took_effect: bool


@dataclass(slots=True)
class _Request:
    change: changes.Change
    answer: Receipt | BaseException | None = None


@dataclass
class _Line:
    waiting: list[_Request] = field(default_factory=list)
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)


class Batches:
    def __init__(self, interactions: Interactions) -> None:
        self._interactions = interactions
        self._lines = WeakValueDictionary[tuple[str, str], _Line]()

    async def deliver(self, namespace: str, name: str, change: changes.Change) -> Receipt | None:
        """None if the instance is not a flow that has started. Raises what refused this change."""
        line, request = self._lines.setdefault((namespace, name), _Line()), _Request(change)
        line.waiting.append(request)
        async with line.turn:
            if request.answer is None and line.waiting:
                batch, line.waiting = line.waiting, []
                await self._write(namespace, name, batch)
        if isinstance(request.answer, BaseException):
            raise request.answer
        return request.answer

    async def _write(self, namespace: str, name: str, batch: list[_Request]) -> None:
        try:
            await self._interactions.deliver(namespace, name, lambda sight: _rehearse(sight, batch))
        except BaseException as error:
            # The receipts are for a write that may not have happened.
            for request in batch:
                request.answer = error
            raise


def _rehearse(sight: Sight, batch: list[_Request]) -> list[Message]:
    """Try each change on a copy, since a refusal within the kernel would fail the run."""
    if sight.run is None or not has_begun(sight):
        return []
    copy, messages = graph_of(sight), []
    for request in batch:
        try:
            if changes.is_redundant(copy, request.change):
                request.answer = Receipt(copy, None, took_effect=False)
            elif sight.outcome is not None:
                request.answer = ended(sight)
            else:
                request.answer = Receipt(copy, changes.apply(copy, request.change, now()), took_effect=True)
                messages += messages_for(sight.run, request.change)
        except (Refused, InvalidInput) as refusal:
            request.answer = refusal
    return messages
