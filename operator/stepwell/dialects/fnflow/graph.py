"""A flow's stages and blobs, as a view of a run's shared state.

The keys are `flow`, `stages/N` and `blobs/N`. Stages and blobs are kept in pages by id, since a page
that no longer changes is stored once and not read again. A method that refuses has changed nothing.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, TypedDict

from stepwell.dialects.fnflow.data import Blob, Blobs, Datum, Result
from stepwell.dialects.fnflow.stages import HOOK, Move, Stage, rule_and_sources
from stepwell.limits import FLOW_BLOB_BYTES, FLOW_BLOBS, FLOW_BYTES, FLOW_DATUM_BYTES, KIB, MIB
from stepwell.values import JsonObject, dump_json

Form = Literal["json", "multipart"]

_PAGE_STAGES = 50
_PAGE_BLOBS = 32
_PAGE_BLOB_BYTES = 48 * KIB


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
    blobPages: int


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
            blobPages=0,
        )

    @property
    def has_begun(self) -> bool:
        return "flow" in self._shared

    @property
    def head(self) -> Head:
        head: Head = self._shared["flow"]
        return head

    def stage(self, stage_id: str) -> Stage:
        is_number = stage_id.isdecimal() and len(stage_id) < 10
        page: dict[str, Stage] = self._shared.get(_page_of(stage_id), {}) if is_number else {}
        if stage_id not in page:
            raise Unknown(f"the flow has no stage {dump_json(stage_id[:80])}")
        return page[stage_id]

    def blob(self, blob_id: str) -> Blob:
        if (blob := self._find_blob(blob_id)) is None:
            raise Unknown(f"the flow has no blob {dump_json(blob_id[:80])}")
        return blob

    def stages(self) -> Iterator[tuple[str, Stage]]:
        """Oldest first."""
        for first in range(1, self.head["stages"] + 1, _PAGE_STAGES):
            yield from self._shared[_page_of(str(first))].items()

    def unfinished(self) -> dict[str, Stage]:
        return {stage_id: stage for stage_id, stage in self.stages() if "result" not in stage}

    def is_closed(self) -> bool:
        """Whether only termination hooks are left to run."""
        return self.head["committed"] and all(
            "result" in stage or stage["operation"] == HOOK for _, stage in self.stages()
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
        fresh = {blob_id: blob for blob_id, blob in blobs.items() if self._find_blob(blob_id) is None}
        lengths = [blob["length"] for blob in fresh.values()]
        count, size_bytes = self.head["blobs"] + len(fresh), self.head["blobBytes"] + sum(lengths)
        if max(lengths, default=0) > FLOW_BLOB_BYTES:
            raise Oversized(f"a blob is past the limit of {FLOW_BLOB_BYTES // MIB} MiB")
        if size_bytes > FLOW_BYTES:
            raise Oversized(f"the flow's blobs would be past the limit of {FLOW_BYTES // MIB} MiB in all")
        if count > FLOW_BLOBS:
            raise Full(f"the flow is at its limit of {FLOW_BLOBS:,} blobs")
        for blob_id, blob in fresh.items():
            self._put_blob(blob_id, blob)
        self._shared["flow"] = self.head | {"blobs": count, "blobBytes": size_bytes}

    def append(self, stage: Stage) -> str:
        number = self.head["stages"] + 1
        self._put_stage(str(number), stage)
        self._shared["flow"] = self.head | {"stages": number}
        return str(number)

    def follow(self, stage_id: str, other_id: str) -> None:
        self._put_stage(stage_id, self.stage(stage_id) | {"follows": other_id})

    def finish(self, stage_id: str, result: Result) -> None:
        rank = self.head["finished"]
        self._put_stage(stage_id, self.stage(stage_id) | {"result": result, "rank": rank})
        self._shared["flow"] = self.head | {"finished": rank + 1}

    def commit(self) -> None:
        self._shared["flow"] = self.head | {"committed": True}

    def _put_stage(self, stage_id: str, stage: Stage) -> None:
        key = _page_of(stage_id)
        self._shared[key] = self._shared.get(key, {}) | {stage_id: stage}

    def _put_blob(self, blob_id: str, blob: Blob) -> None:
        number = self.head["blobPages"]
        page: dict[str, Blob] = self._shared.get(f"blobs/{number}", {})
        size_bytes = sum(each["length"] for each in (*page.values(), blob))
        if not 0 < len(page) < _PAGE_BLOBS or size_bytes > _PAGE_BLOB_BYTES:
            number, page = number + 1, {}
        self._shared[f"blobs/{number}"] = page | {blob_id: blob}
        self._shared["flow"] = self.head | {"blobPages": number}

    def _find_blob(self, blob_id: str) -> Blob | None:
        pages = (self._shared[f"blobs/{number}"] for number in range(self.head["blobPages"], 0, -1))
        return next((page[blob_id] for page in pages if blob_id in page), None)


def _page_of(stage_id: str) -> str:
    return f"stages/{(int(stage_id) - 1) // _PAGE_STAGES + 1}"
