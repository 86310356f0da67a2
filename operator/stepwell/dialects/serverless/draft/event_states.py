"""The work of the event state: wait for one event or for all, then run their actions."""

from dataclasses import dataclass, replace

from stepwell.dialects.serverless.correlation import consume
from stepwell.dialects.serverless.draft import events
from stepwell.dialects.serverless.draft.actions import actions_node
from stepwell.dialects.serverless.draft.catalog import MOVED, Catalog
from stepwell.dialects.serverless.draft.data import apply
from stepwell.dialects.serverless.draft.errors import retrying, timed_out
from stepwell.dialects.serverless.draft.state_models import EventState
from stepwell.kernel import Failure, Node, Outcome, Reply, Scope, Sequence, Sleep, Success
from stepwell.values import Json, JsonObject

# In the run's shared state, so that a retry of the wait keeps the events that it has consumed.
_HEARD = "heard"


@dataclass(eq=False)
class _Gather(Node):
    """Takes events one at a time, since each may bind the correlation that the next must match.

    Gives the changes of each event by its name, in the order of arrival.
    """

    catalog: Catalog
    model: EventState

    def start(self, value: Json, here: Scope) -> Reply:
        here.state["input"] = value
        self._listen(here)
        # The timeout of a start state runs only between events.
        if here.shared.get(MOVED) or here.shared[_HEARD]:
            self._set_timeout(here)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if slot == "timeout" and self.model.timeout:
            failure = timed_out(self.model.timeout, "the wait for events")
            return replace(failure, partial=list(here.shared[_HEARD].values()))
        assert isinstance(outcome, Success)
        name, received = outcome.value["name"], outcome.value["event"]
        event = self.catalog.event(name, here)
        consume(event, received, here)
        paths = [
            entry.event_data_filter.path for entry in self.model.events_actions if name in entry.event_refs
        ]
        heard = here.shared[_HEARD] | {name: [events.event_changes(event, received, path) for path in paths]}
        if self.model.exclusive or len(heard) == len(self.model.event_names):
            return Success(heard)
        here.shared[_HEARD] = heard
        self._listen(here)
        if not here.shared.get(MOVED):
            self._set_timeout(here)
        return None

    def _listen(self, here: Scope) -> None:
        names = [name for name in self.model.event_names if name not in here.shared[_HEARD]]
        awaited = [self.catalog.event(name, here) for name in names]
        if not here.shared.get(MOVED) and here.state["input"] == {}:
            # An instance that events have started has no data for a correlation value to read.
            awaited = [events.as_at_start(event) for event in awaited]
        here.wait("event", events.listen(awaited, here.state["input"], here))

    def _set_timeout(self, here: Scope) -> None:
        if "timeout" in here.children:
            here.cancel("timeout")
        if self.model.timeout:
            here.wait("timeout", Sleep(self.model.timeout.read(here.state["input"]).after(here.now)))


class EventWork(Node):
    """The wait and the actions are retried apart, so that a failed action does not need its event again."""

    def __init__(self, catalog: Catalog, model: EventState) -> None:
        self._model = model
        self._gather = retrying(model.retry, _Gather(catalog, model), on_results=False)
        self._entries = [
            actions_node(catalog, entry.actions, entry.action_mode) for entry in model.events_actions
        ]

    def start(self, value: Json, here: Scope) -> Reply:
        here.state["input"] = value
        here.shared[_HEARD] = {}
        here.spawn("gather", value)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        here.shared.pop(_HEARD, None)
        if slot == "gather" and isinstance(outcome, Success):
            here.state.update(names=list(outcome.value), changes=list(outcome.value.values()))
            here.spawn("actions", apply(here.state.pop("input"), here.state["changes"]))
            return None
        if isinstance(outcome, Failure):
            return replace(outcome, partial=[here.state.get("changes"), outcome.partial])
        return Success([here.state["changes"], outcome.value]) if isinstance(outcome, Success) else outcome

    def child(self, slot: str, state: JsonObject) -> Node:
        if slot == "gather":
            return self._gather
        entries = zip(self._model.events_actions, self._entries, strict=True)
        due = [node for entry, node in entries if set(entry.event_refs) & set(state["names"])]
        return retrying(self._model.retry, Sequence(due, apply))
