"""What clients do to a flow. A change is checked in whole before any of it is made."""

from dataclasses import dataclass, field, replace
from typing import TypeAlias

from stepwell.dialects.fnflow.data import Blobs, Result, short_text
from stepwell.dialects.fnflow.graph import Closed, Full, Graph
from stepwell.dialects.fnflow.stages import HOOK, RULES, Stage
from stepwell.limits import FLOW_DELAY_MS, FLOW_HOOKS, FLOW_STAGES
from stepwell.problems import InvalidInput, Problem

_LOCATION_CHARACTERS = 200


@dataclass(frozen=True, slots=True)
class Upload:
    blobs: Blobs


@dataclass(frozen=True, slots=True)
class Add:
    stage: Stage
    blobs: Blobs = field(default_factory=dict)
    """Those that come in the same request."""
    value: Result | None = None
    delay_ms: int | None = None

    def written_at(self, location: str) -> "Add":
        """With a place in the user's code, which is only shown, and so is cut and never refused."""
        shown = "".join(filter(str.isprintable, location[-_LOCATION_CHARACTERS:]))
        return replace(self, stage=self.stage | {"location": shown}) if shown else self


@dataclass(frozen=True, slots=True)
class Complete:
    stage_id: str
    result: Result
    blobs: Blobs = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Commit:
    pass


Change: TypeAlias = Upload | Add | Complete | Commit


def is_redundant(graph: Graph, change: Change) -> bool:
    """Whether it would do nothing, and so is harmless even after the flow's end."""
    if isinstance(change, Complete):
        return "result" in graph.stage(change.stage_id)
    return isinstance(change, Commit) and graph.head["committed"]


def apply(graph: Graph, change: Change, now: float) -> str | None:
    """Make a change that is not redundant, and give the id of its stage. Raises `Refused` or InvalidInput."""
    match change:
        case Upload():
            graph.store(change.blobs)
        case Add():
            return _add(graph, change, now)
        case Complete():
            graph.check(change.result["datum"], change.blobs)
            graph.store(change.blobs)
            graph.finish(change.stage_id, change.result)
            return change.stage_id
        case Commit():
            graph.commit()
    return None


def checked_function_id(function_id: str) -> str:
    """An id may become part of a URL's path, where these segments would lead out of the bound one."""
    if {"", ".", ".."} & set(short_text("function_id", function_id).removeprefix("/").split("/")):
        message = 'must be a name or a path, such as "/app/route", with no empty, "." or ".." part'
        raise InvalidInput(Problem(message, ("function_id",)))
    return function_id


def _add(graph: Graph, change: Add, now: float) -> str:
    stage = change.stage
    _check_shape(change)
    if not RULES[stage["operation"]].has_closure:
        # To name a stage again changes nothing for allOf or anyOf, and each change reads these lists.
        stage = stage | {"deps": list(dict.fromkeys(stage["deps"]))}
    if "function" in stage:
        stage = stage | {"function": checked_function_id(_in_full(stage["function"], graph.head["function"]))}
    _check_references(graph, change)
    _check_room(graph, stage)
    graph.store(change.blobs)
    if change.delay_ms is not None:
        stage = stage | {"until": now + change.delay_ms / 1000}
    stage_id = graph.append(stage)
    if change.value is not None:
        graph.finish(stage_id, change.value)
    return stage_id


def _in_full(function_id: str, caller_id: str) -> str:
    """In `./route`, the dot stands for the caller's app."""
    if not function_id.startswith("./"):
        return function_id
    app, _, _ = caller_id.removeprefix("/").partition("/")
    return f"{'/' if caller_id.startswith('/') else ''}{app}{function_id[1:]}"


def _check_shape(change: Add) -> None:
    stage = change.stage
    operation, rule = stage["operation"], RULES[stage["operation"]]
    if not rule.takes(count := len(stage["deps"])):
        raise InvalidInput(
            Problem(f"{operation} depends on {rule.deps} of the stages, not {count}", ("deps",))
        )
    if rule.has_closure != ("closure" in stage):
        raise InvalidInput(
            Problem(f"{operation} takes {'one' if rule.has_closure else 'none'}", ("closure",))
        )
    if not 0 <= (change.delay_ms or 0) <= FLOW_DELAY_MS:
        raise InvalidInput(Problem(f"a delay is from 0 to {FLOW_DELAY_MS:,} ms"))


def _check_references(graph: Graph, change: Add) -> None:
    stage = change.stage
    for source in stage["deps"]:
        if graph.stage(source)["operation"] == HOOK:
            message = f"stage {source} is a termination hook, which runs after all others"
            raise InvalidInput(Problem(message, ("deps",)))
    if "closure" in stage:
        graph.check({"kind": "blob", "blob": stage["closure"]}, change.blobs)
    if "request" in stage:
        graph.check(stage["request"], change.blobs)
    if change.value is not None:
        graph.check(change.value["datum"], change.blobs)


def _check_room(graph: Graph, stage: Stage) -> None:
    if graph.is_closed():
        raise Closed("the flow is complete: it takes no more stages")
    hooks = sum(each["operation"] == HOOK for _, each in graph.stages())
    if stage["operation"] == HOOK and hooks >= FLOW_HOOKS:
        raise Full(f"the flow is at its limit of {FLOW_HOOKS} termination hooks")
    if stage["operation"] != HOOK and graph.head["stages"] - hooks >= FLOW_STAGES:
        raise Full(f"the flow is at its limit of {FLOW_STAGES:,} stages")
