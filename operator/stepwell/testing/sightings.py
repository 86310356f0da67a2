"""What was seen of a case, under the keys that its expectation uses."""

from collections.abc import Mapping
from dataclasses import dataclass

from stepwell.engine.instances.control import exact_output
from stepwell.engine.reports import Report
from stepwell.engine.store import Kind, Store
from stepwell.expressions.times import parse_time
from stepwell.kernel import Began, Remark
from stepwell.local.host import NAMESPACE
from stepwell.resources.instances import FINAL_PHASES
from stepwell.resources.names import Ref
from stepwell.values import Json, JsonObject


@dataclass(frozen=True, slots=True)
class Seen:
    instances: list[JsonObject]
    children: list[JsonObject]
    calls: list[JsonObject]
    produced: list[JsonObject]
    asked: list[Json]
    path: list[str]
    logs: list[str]


def outcome_of(status: JsonObject, output: Json) -> JsonObject:
    """An instance's status under the keys of an `Outcome`."""
    return {
        "phase": status.get("phase"),
        "output": output,
        "error": status.get("error"),
        "description": status.get("workflow"),
        "state": status.get("state"),
        "waitingFor": status.get("waitingFor"),
    }


def describe_outcome(outcome: JsonObject) -> str:
    """What follows "it" in a sentence."""
    if error := outcome["error"]:
        place = f' in "{error["state"]}"' if error.get("state") else ""
        return f"failed{place} with {error['name']}: {error['message']}"
    if outcome["phase"] in FINAL_PHASES:
        return f"has {outcome['phase'].lower()}"
    place = f' in "{outcome["state"]}"' if outcome["state"] else ""
    return f"waits{place} for {outcome['waitingFor']}" if outcome["waitingFor"] else f"is running{place}"


class Witness:
    """Keeps what it sees of each instance, since a long case outlasts the retention of finished ones."""

    def __init__(self, store: Store, ids: Mapping[str, str], epoch: float) -> None:
        self.steps = 0
        self._store, self._ids, self._epoch = store, ids, epoch
        self._outcomes: dict[Ref, JsonObject] = {}
        self._children: set[Ref] = set()
        self._changed: set[Ref] = set()
        self._paths: dict[Ref, list[str]] = {}
        self._logs: list[str] = []

    @property
    def instances(self) -> list[Ref]:
        """In the order of their creation, which their uids count."""
        return sorted(self._outcomes, key=lambda ref: int(ref.uid.rpartition("-")[2]))

    @property
    def standing(self) -> str:
        """Where the newest instance that is unfinished, or else the newest, has got to."""
        outcomes = [self._outcomes[each] for each in reversed(self.instances)]
        if not outcomes:
            return "no instance has started"
        latest = next((each for each in outcomes if each["phase"] not in FINAL_PHASES), outcomes[0])
        return f"{latest['workflow']} {describe_outcome(latest)}"

    def note(self, report: Report) -> None:
        self._changed.add(report.instance)
        began = [trace for trace in report.traces if isinstance(trace, Began)]
        self.steps += len(began) or 1
        self._paths.setdefault(report.instance, []).extend(
            trace.path[0].name for trace in began if len(trace.path) == 1
        )
        remarks = (trace for trace in report.traces if isinstance(trace, Remark) and trace.log_level)
        self._logs += [f"{each.log_level}: {each.text}" for each in remarks]

    async def look(self) -> None:
        while self._changed:
            ref = self._changed.pop()
            if document := await self._store.get(Kind.INSTANCE, ref.namespace, ref.name):
                await self._record(document)

    async def seen(self, calls: list[JsonObject], produced: list[JsonObject], asked: list[Json]) -> Seen:
        for document in await self._store.find(Kind.INSTANCE, NAMESPACE, {}):
            await self._record(document)
        roots = [each for each in self.instances if each not in self._children]
        children = [self._outcomes[each] for each in self.instances if each in self._children]
        path = self._paths.get(roots[0], []) if roots else []
        return Seen(
            [self._outcomes[each] for each in roots], children, calls, produced, asked, path, self._logs
        )

    async def _record(self, document: JsonObject) -> None:
        ref, spec, status = Ref.of(document), document["spec"], document.get("status", {})
        at = round(parse_time(status["finishedAt"]) - self._epoch) if "finishedAt" in status else None
        outcome = outcome_of(status, await exact_output(self._store, document))
        self._outcomes[ref] = outcome | {
            "workflow": self._ids.get(spec["workflow"], spec["workflow"]),
            "at": at,
        }
        if "parent" in spec.get("origin", {}):
            self._children.add(ref)
