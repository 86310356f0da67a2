"""Extensions: tasks that run before and after the work of others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from stepwell.dialects.serverless.v10 import models
from stepwell.dialects.serverless.v10.expressions import Read, condition
from stepwell.dialects.serverless.v10.flow import EXIT, CompileTasks
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.kernel import Escape, Node, Outcome, Reply, Scope, Success, Wrapper
from stepwell.values import Json, JsonObject


@dataclass(frozen=True, slots=True)
class Extension:
    extends: str
    applies: Read
    before: Node
    after: Node


def compile_extensions(site: Site, tasks: CompileTasks) -> list[Extension]:
    inside = replace(site.knowing("context", "task", "input"), within="extension")
    return [
        Extension(
            model.extend,
            condition(entry.at("when")),
            replace(tasks(entry.at("before")), reports_exit=True),
            tasks(entry.at("after")),
        )
        for _, entry in inside.entries("extension")
        if (model := entry.parse(models.Extension))
    ]


def extended(body: Node, kind: str, extensions: Sequence[Extension]) -> Node:
    names = ("all", "composite" if kind in ("do", "fork") else kind)
    fitting = [each for each in extensions if each.extends in names]
    return _Extended(body, fitting) if fitting else body


@dataclass(eq=False)
class _Extended(Wrapper):
    """Every `before` gets the task's input and every `after` its result. What they give is dropped.

    Only `exit` in a `before` changes the result: that list's output stands for the whole task.
    """

    extensions: Sequence[Extension]

    def start(self, value: Json, here: Scope) -> Reply:
        chosen = [index for index, each in enumerate(self.extensions) if each.applies(value, here)]
        slots = [*(f"before{index}" for index in chosen), "body", *(f"after{index}" for index in chosen)]
        here.state.update(slots=slots, value=value)
        return self._next(here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if slot == "body" and isinstance(outcome, Success | Escape):
            here.state.update(
                value=outcome.value, then=outcome.label if isinstance(outcome, Escape) else None
            )
        elif isinstance(outcome, Escape) and outcome.label == EXIT:
            return Success(outcome.value)
        elif not isinstance(outcome, Success):
            return outcome
        return self._next(here)

    def child(self, slot: str, state: JsonObject) -> Node:
        if slot.startswith("before"):
            return self.extensions[int(slot.removeprefix("before"))].before
        return self.body if slot == "body" else self.extensions[int(slot.removeprefix("after"))].after

    def _next(self, here: Scope) -> Reply:
        state = here.state
        if not state["slots"]:
            return Escape(state["then"], state["value"]) if state["then"] else Success(state["value"])
        slot, *state["slots"] = state["slots"]
        here.spawn(slot, state["value"])
        return None
