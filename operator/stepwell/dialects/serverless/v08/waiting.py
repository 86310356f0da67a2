"""The states that wait for events: event, callback, and a switch with event conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stepwell.dialects.serverless.v08.executions import CLOSES_AT, MOVED, OVERDUE
from stepwell.dialects.serverless.v08.merging import Merger
from stepwell.dialects.serverless.v08.states import StateNode
from stepwell.dialects.serverless.v08.timeouts import Timer, timed_out
from stepwell.kernel import Escape, Failure, Listen, Node, Reply, Scope, Sleep
from stepwell.values import Json, JsonObject

HEARD = "heard"
"""The key of a state's frame that has the names of the events which it has consumed."""


class _NextEvent(Node):
    """Gives what its `Listen` does, or null when the time is up."""

    def start(self, value: Json, here: Scope) -> Reply:
        here.wait("event", Listen(value["filters"]))
        if value["until"] is not None:
            here.wait("timeout", Sleep(value["until"]))
        return None


@dataclass(eq=False)
class WaitingState(StateNode):
    """Takes events one at a time, since each may bind the correlation that the next must match."""

    mergers: Mapping[str, Sequence[Merger]]
    """The filters of each event that it waits for."""
    patience: Timer | None
    needs_all: bool = False
    starts_instances: bool = False
    """Whether its events do, if it is the first state."""
    action: Node | None = None
    """Runs before the wait, as `work` does after it."""

    def child(self, slot: str, state: JsonObject) -> Node:
        if slot == "action" and self.action is not None:
            return self.action
        return _NextEvent() if slot == "event" else super().child(slot, state)

    def _begin(self, here: Scope) -> Reply:
        here.state[HEARD] = []
        if self.action is None:
            self._listen(here)
        else:
            # The event may come before the action has answered: it is kept until this listens.
            here.spawn("action", here.state["data"])
        return None

    def _proceed(self, slot: str, result: Json, here: Scope) -> Reply:
        if slot == "action":
            self._change(result, here)
            self._listen(here)
            return None
        if slot != "event":
            return super()._proceed(slot, result, here)
        if result is not None:
            return self._hear(result, here)
        if (closes_at := here.lookup(CLOSES_AT)) is not None and closes_at <= here.now:
            return Escape(OVERDUE, here.state["data"])
        return self._give_up(timed_out("eventTimeout", "the wait for events", here), here)

    def _expire(self, failure: Failure, here: Scope) -> Reply:
        return self._give_up(failure, here) if "event" in here.children else super()._expire(failure, here)

    def _give_up(self, failure: Failure, here: Scope) -> Reply:
        """A wait that ends with no event is an error only to a handler that names it."""
        if (handled := self._recover(failure, here, or_any=False)) is not failure:
            return handled
        return self._finish(here, has_worked=self.action is not None)

    def _hear(self, heard: JsonObject, here: Scope) -> Reply:
        content = self.outline.events.consume(heard, here)
        for changes in self.mergers[heard["name"]]:
            self._change(changes(here.state["data"], content, here), here)
        here.state[HEARD] = [*here.state[HEARD], heard["name"]]
        if self.needs_all and len(here.state[HEARD]) < len(self.mergers):
            self._listen(here)
            return None
        return self._work(here)

    def _listen(self, here: Scope) -> None:
        data, heard = here.state["data"], here.state[HEARD]
        is_first = self.starts_instances and not here.lookup(MOVED)
        # The timeout of a start state runs only between events, and any other's from when it is entered.
        if self.patience is not None and bool(heard) == is_first:
            duration = self.patience(data, here)
            here.state.update(eventTimeout=duration.text, until=duration.after(here.now))
        # An instance that events have started has no input for a correlation value to read.
        here.state.setdefault("atStart", is_first and data == {})
        names = [name for name in self.mergers if name not in heard]
        listen = self.outline.events.listen(names, data, here, at_start=here.state["atStart"])
        deadlines = (each for each in (here.state.get("until"), here.lookup(CLOSES_AT)) if each is not None)
        here.spawn("event", {"filters": listen.filters, "until": min(deadlines, default=None)})
