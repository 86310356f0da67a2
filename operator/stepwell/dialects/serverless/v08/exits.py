"""Between two states, or after the last: compensation, produced events, and the ways to end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from stepwell.dialects.serverless.v08.events import Events
from stepwell.dialects.serverless.v08.expressions import Expressions
from stepwell.dialects.serverless.v08.models import ContinueAs, End, ProducedEvent, Transition
from stepwell.kernel import (
    LIMIT_ERROR,
    Do,
    Escape,
    Machine,
    Node,
    Outcome,
    Reply,
    Scope,
    Sequence,
    Success,
    Then,
)
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject

TERMINATE = "terminate"
CONTINUE = "continueAs"
EXIT_PREFIX = "exit/"

OWED_COMPENSATIONS = 100_000
"""A loop owes one more at each turn, and all of them are written again at each step."""

# The key of the run's shared state that has the compensations which are owed, oldest first.
_OWED = "compensations"


def state_slot(name: str) -> str:
    return f"state/{name}"


def note_for_compensation(compensated_by: str, here: Scope) -> None:
    if len(owed := here.shared.get(_OWED, ())) >= OWED_COMPENSATIONS:
        message = f"more states wait for compensation than the limit of {OWED_COMPENSATIONS:,}"
        raise Fault(LIMIT_ERROR, f"{message}. Start again with continueAs, which forgets them.")
    here.shared[_OWED] = [*owed, compensated_by]


@dataclass(eq=False)
class _Compensation(Node):
    """Undoes the completed states, newest first and each once. Each hands its output to the next."""

    slots: Mapping[str, Node]

    def start(self, value: Json, here: Scope) -> Reply:
        if not (owed := here.shared.get(_OWED)):
            return Success(value)
        here.shared[_OWED] = owed[:-1]
        here.spawn(state_slot(owed[-1]), value)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        return self.start(outcome.value, here) if isinstance(outcome, Success) else outcome

    def child(self, slot: str, state: JsonObject) -> Node:
        return Machine(slot, self.slots)


@dataclass(frozen=True, slots=True)
class Exits:
    expressions: Expressions
    events: Events
    state_names: Mapping[str, str]
    slots: dict[str, Node]
    """The nodes of an execution. A way out that does more than name a state adds its own."""

    def way_out(self, way: Transition | End, key: str) -> str | None:
        """The slot that comes after a state, where `key` tells this way from all others."""
        following = state_slot(self.state_names[way.next_state]) if isinstance(way, Transition) else None
        steps: list[Node] = [_Compensation(self.slots)] if way.compensate else []
        steps += map(self._production, way.produce_events)
        ending = self._ending(way) if isinstance(way, End) else None
        if not steps and ending is None:
            return following

        def finish(data: Json, results: list[Json], here: Scope) -> Outcome:
            data = results[-1] if results else data
            return ending(data, here) if ending else Success([following, data])

        slot = EXIT_PREFIX + key
        self.slots[slot] = Then(Sequence(steps, lambda _data, result: result), finish)
        return slot

    def _production(self, event: ProducedEvent) -> Node:
        emit = Do(self.events.producer(event.event_ref, event))
        return Then(emit, lambda data, _sent, _here: Success(data)).labelled("event", event.event_ref)

    def _ending(self, end: End) -> Callable[[Json, Scope], Escape] | None:
        if end.continue_as is not None:
            return self._continuation(end.continue_as)
        return (lambda data, _here: Escape(TERMINATE, data)) if end.terminate else None

    def _continuation(self, target: ContinueAs) -> Callable[[Json, Scope], Escape]:
        read = self.expressions.payload("." if target.data is None else target.data)
        timeout = target.workflow_exec_timeout
        head = {
            "workflowId": target.workflow_id,
            "version": target.version,
            "workflowExecTimeout": timeout and timeout.model_dump(by_alias=True),
        }
        return lambda data, here: Escape(CONTINUE, head | {"data": read(data, here)})
