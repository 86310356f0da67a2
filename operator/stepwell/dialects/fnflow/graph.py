"""A flow's stages and blobs, as a view of a run's shared state.

The keys are `flow`, `stage/ID` and `blob/ID`. Each stage and blob has its own, so that a step
stores again only what it has changed. A method that refuses has changed nothing.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, TypedDict

from stepwell.dialects.fnflow.data import Blob, Blobs, Datum, Result
from stepwell.dialects.fnflow.stages import HOOK, Move, Stage, rule_and_sources
from stepwell.limits import FLOW_BLOB_BYTES, FLOW_BLOBS, FLOW_BYTES, FLOW_DATUM_BYTES, KIB, MIB
from stepwell.values import Json, JsonObject, dump_json

Form = Literal["json", "multipart"]


class Refused(Exception):
    """The flow cannot take a change."""


class Unknown(Refused):
    """There is no such stage or blob."""


class Closed(Refused):
    """The flow has ended, or is running its hooks."""


class Full(Refused):
    """The flow has as many as it may."""


class Oversized(Refused):
    """A blob or a datum is too large."""


class Head(TypedDict):
    id: str
    function: str
    form: Form
    """How its closures are called."""
    committed: bool
    stages: int
    finished: int
    blobs: int
    blobBytes: int


class Graph:
    def __init__(self, shared: JsonObject) -> None:
        self._shared = shared

    def begin(self, flow_id: str, function: str, form: Form) -> None:
        self._shared["flow"] = Head(
            id=flow_id,
            function=function,
            form=form,
            committed=False,
            stages=0,
            finished=0,
            blobs=0,
            blobBytes=0,
        )

    @property
    def has_begun(self) -> bool:
        return "flow" in self._shared

    @property
    def head(self) -> Head:
        head: Head = self._shared["flow"]
        return head

    def stage(self, stage_id: str) -> Stage:
        stage: Stage = self._find("stage", stage_id)
        return stage

    def blob(self, blob_id: str) -> Blob:
        blob: Blob = self._find("blob", blob_id)
        return blob

    def stages(self) -> Iterator[tuple[str, Stage]]:
        """Oldest first."""
        return ((str(n), self._shared[f"stage/{n}"]) for n in range(1, self.head["stages"] + 1))

    def unfinished(self) -> dict[str, Stage]:
        return {stage_id: stage for stage_id, stage in self.stages() if "result" not in stage}

    def is_closed(self) -> bool:
        """Whether only termination hooks are left to run."""
        return self.head["committed"] and all(
            each["operation"] == HOOK for each in self.unfinished().values()
        )

    def inputs(self, stage: Stage) -> list[Result] | None:
        """The results that fire a stage, or None if they are still to come."""
        rule, sources = rule_and_sources(stage)
        if rule.takes_first:
            finished = [each for each in map(self.stage, sources) if "result" in each]
            return [min(finished, key=lambda each: each["rank"])["result"]] if finished else None
        # The newest is the likeliest to be unfinished.
        if all("result" in self.stage(source) for source in reversed(sources)):
            return [self.stage(source)["result"] for source in sources]
        return None

    def move(self, stage: Stage) -> Move | None:
        """What a stage that has fired does about its inputs."""
        rule, inputs = rule_and_sources(stage)[0], self.inputs(stage)
        return rule.move(inputs) if rule.move and inputs is not None else None

    def needs(self, stage_id: str, other_id: str) -> bool:
        """Whether a stage can get no result from the graph until the other one has."""
        missing: dict[str, int] = {}
        dependents = defaultdict[str, list[str]](list)
        for each_id, stage in self.stages():
            rule, sources = rule_and_sources(stage)
            missing[each_id] = 0 if "result" in stage else 1 if rule.takes_first else len(sources)
            for source in sources:
                dependents[source].append(each_id)
        possible = [each_id for each_id, count in missing.items() if count == 0 and each_id != other_id]
        for each_id in possible:
            for dependent in dependents[each_id]:
                missing[dependent] -= 1
                if missing[dependent] == 0 and dependent != other_id:
                    possible.append(dependent)
        return stage_id not in possible

    def check(self, datum: Datum, arriving: Blobs) -> None:
        """Refuse a datum that is too large, or refers to what is neither stored nor arriving with it."""
        if len(dump_json(datum)) > FLOW_DATUM_BYTES:
            raise Oversized(
                f"a datum, apart from its blob, is past the limit of {FLOW_DATUM_BYTES // KIB} KiB"
            )
        if "stage" in datum:
            self.stage(datum["stage"])
        if "blob" in datum and datum["blob"] not in arriving:
            self.blob(datum["blob"])

    def store(self, blobs: Blobs) -> None:
        fresh = {f"blob/{key}": blob for key, blob in blobs.items() if f"blob/{key}" not in self._shared}
        lengths = [blob["length"] for blob in fresh.values()]
        count, size_bytes = self.head["blobs"] + len(fresh), self.head["blobBytes"] + sum(lengths)
        if max(lengths, default=0) > FLOW_BLOB_BYTES:
            raise Oversized(f"a blob is past the limit of {FLOW_BLOB_BYTES // MIB} MiB")
        if size_bytes > FLOW_BYTES:
            raise Oversized(f"the flow's blobs would be past the limit of {FLOW_BYTES // MIB} MiB in all")
        if count > FLOW_BLOBS:
            raise Full(f"the flow is at its limit of {FLOW_BLOBS:,} blobs")
        if fresh:
            self._shared.update(fresh, flow=self.head | {"blobs": count, "blobBytes": size_bytes})

    def append(self, stage: Stage) -> str:
        number = self.head["stages"] + 1
        self._shared.update({f"stage/{number}": stage}, flow=self.head | {"stages": number})
        return str(number)

    def follow(self, stage_id: str, other_id: str) -> None:
        self._shared[f"stage/{stage_id}"] = self.stage(stage_id) | {"follows": other_id}

    def finish(self, stage_id: str, result: Result) -> None:
        rank = self.head["finished"]
        self._shared[f"stage/{stage_id}"] = self.stage(stage_id) | {"result": result, "rank": rank}
        self._shared["flow"] = self.head | {"finished": rank + 1}

    def commit(self) -> None:
        self._shared["flow"] = self.head | {"committed": True}

    def _find(self, kind: str, key: str) -> Json:
        if (found := self._shared.get(f"{kind}/{key}")) is None:
            raise Unknown(f"the flow has no {kind} {dump_json(key[:80])}")
        return found
