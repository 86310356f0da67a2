"""All that an instance remembers, as a view of `Run.shared`.

A *branch* is one call of `handle` or of a hook. It is run again from the top until it returns, and
`executions` lists those runs; a place in that list is an *index*. A *work* is a task, a wait or a
sub-workflow that a branch has asked for, and the *job* of the same number says how it is getting on.
What happens goes into the `buffer`, and the next decision turns that into branches.

While a decision is open, only it writes `branches`, `works` and `snapshots`. So its draft is simply
the keys that it has changed, laid over the rest, and to commit it is one update.
"""

from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

from stepwell.dialects.zenaton.models import Start
from stepwell.limits import MIB, ZENATON_BRANCH_RUNS, ZENATON_HISTORY_BYTES
from stepwell.values import Json, JsonObject, measure

_PAGE_ROWS = 32
_BUFFER_BYTES = "buffer/bytes"


@dataclass(frozen=True, slots=True)
class Table:
    """A list that is kept in pages, since a page that no longer changes is stored only once."""

    _state: MutableMapping[str, Json]
    _name: str

    def __len__(self) -> int:
        return int(self._state.get(self._name, 0))

    def __iter__(self) -> Iterator[JsonObject]:
        for first in range(0, len(self), _PAGE_ROWS):
            yield from self._state[self._key(first)]

    def __getitem__(self, number: int) -> JsonObject:
        row: JsonObject = self._state[self._key(number)][number % _PAGE_ROWS]
        return row

    def __setitem__(self, number: int, row: JsonObject) -> None:
        page, offset = self._state.get(self._key(number), []), number % _PAGE_ROWS
        replaced_bytes = measure(page[offset])[0] if offset < len(page) else 0
        self._state[f"{self._name}/bytes"] = self.size_bytes + measure(row)[0] - replaced_bytes
        self._state[self._key(number)] = [*page[:offset], row, *page[offset + 1 :]]

    @property
    def size_bytes(self) -> int:
        """Kept up as rows change, so that no request has to measure them all."""
        return int(self._state.get(f"{self._name}/bytes", 0))

    def newest_first(self) -> Iterator[JsonObject]:
        return map(self.__getitem__, reversed(range(len(self))))

    def append(self, row: JsonObject) -> int:
        number = len(self)
        self[number], self._state[self._name] = row, number + 1
        return number

    def update(self, number: int, **fields: Json) -> None:
        """None removes a field."""
        self[number] = without_nulls(self[number] | fields)

    def _key(self, number: int) -> str:
        return f"{self._name}/{number // _PAGE_ROWS}"


class History:
    def __init__(self, state: MutableMapping[str, Json]) -> None:
        self.state = state
        self.branches = Table(state, "branches")
        self.works = Table(state, "works")
        self.jobs = Table(state, "jobs")
        self.snapshots = Table(state, "snapshots")

    @cached_property
    def start(self) -> Start:
        """The instance's input, less its properties."""
        return Start.model_validate(self.state["start"])

    @property
    def executions(self) -> list[int]:
        executions: list[int] = self.state.get("executions", [])
        return executions

    @property
    def buffer(self) -> list[JsonObject]:
        buffer: list[JsonObject] = self.state.get("buffer", [])
        return buffer

    @property
    def _buffer_bytes(self) -> int:
        """Kept up like a table's, since a thousand waits may end in one step."""
        return int(self.state.get(_BUFFER_BYTES, 0))

    @property
    def index(self) -> int:
        """The run that is next to be made."""
        return int(self.state.get("index", 0))

    @property
    def triggered_at(self) -> float:
        """When the latest decision was opened."""
        return float(self.state["triggeredAt"])

    @property
    def is_deciding(self) -> bool:
        return self.index < len(self.executions)

    @property
    def has_returned(self) -> bool:
        return not self.is_deciding and all(branch.get("returned") for branch in self.branches)

    @property
    def is_closed(self) -> bool:
        """Whether no branch will run again, so that nothing is buffered."""
        return bool(self.state.get("closed"))

    def properties_at(self, index: int) -> str:
        """The properties as they were before the run `index`."""
        earlier = (each["values"] for each in self.snapshots.newest_first() if each["key"] <= index)
        return str(next(earlier))

    def push(self, at: float, branch: JsonObject) -> None:
        if not self.is_closed:
            action = {"at": at, **branch}
            self.state["buffer"] = [*self.buffer, action]
            self.state[_BUFFER_BYTES] = self._buffer_bytes + measure(action)[0]

    def open_decision(self, now: float) -> None:
        executions = list(self.executions)
        for action in sorted(self.buffer, key=itemgetter("at")):
            index = len(executions)
            executions.append(self.branches.append(action | {"start": index}))
            if action["type"] == "onSuccess":
                number = action["work"]
                self.works.update(number, completion=index, output=action["task_output"], input=None)
                if self.works[number]["sync"]:
                    executions.append(self.works[number]["branch"])
        self.state.update(executions=executions, buffer=[], triggeredAt=now)
        self.state.pop(_BUFFER_BYTES, None)

    def excess(self) -> str | None:
        """The limit that it is past, if any."""
        tables = self.branches, self.works, self.jobs, self.snapshots
        if len(self.executions) + len(self.buffer) > ZENATON_BRANCH_RUNS:
            limit = f"{ZENATON_BRANCH_RUNS:,} runs of branches"
        elif sum(table.size_bytes for table in tables) + self._buffer_bytes > ZENATON_HISTORY_BYTES:
            limit = f"{ZENATON_HISTORY_BYTES // MIB} MiB"
        else:
            return None
        return f"the history is past the limit of {limit}. Move work into sub-workflows"


def without_nulls(fields: JsonObject) -> JsonObject:
    return {key: value for key, value in fields.items() if value is not None}
