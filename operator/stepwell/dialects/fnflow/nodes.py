"""A flow on the kernel. The graph holds every result, and a stage has a frame only while it is at work."""

from collections.abc import Collection
from dataclasses import dataclass

from stepwell.dialects.fnflow import calls, changes
from stepwell.dialects.fnflow.data import EMPTY, INVALID_STAGE_RESPONSE, Result, platform_error
from stepwell.dialects.fnflow.graph import Form, Graph
from stepwell.dialects.fnflow.json_form import Shape, read
from stepwell.dialects.fnflow.scheduling import due_stages
from stepwell.dialects.fnflow.stages import DELAY, EXTERNAL, HOOK, INVOKE, rule_and_sources, step_name
from stepwell.kernel import (
    Ask,
    Escape,
    Failure,
    Message,
    Node,
    Outcome,
    Reply,
    Run,
    Scope,
    Sleep,
    Success,
    Wait,
)
from stepwell.problems import InvalidInput
from stepwell.values import Json, JsonObject

_COMMIT = "commit"


class Opening(Shape):
    """The input of a flow's instance."""

    flow_id: str
    function_id: str
    form: Form


def messages_for(run: Run, change: changes.Change) -> list[Message]:
    """The signals that make a change, which must have been tried on a copy of the run's graph."""
    root = next(iter(run.frames.values()))
    messages = [Message(root.id, change)]
    if isinstance(change, changes.Complete) and change.stage_id in root.children:
        messages.append(Message(root.children[change.stage_id], None))
    return messages


def stages_at_work(run: Run) -> Collection[str]:
    return next(iter(run.frames.values())).children if run.outcome is None else ()


@dataclass(eq=False)
class Flow(Node):
    """The root. Each slot but `commit` is the id of a stage at work, whose step's name is in the state."""

    bound: Collection[str]
    keeps_shared = True

    def start(self, value: Json, here: Scope) -> Reply:
        try:
            opening = read(Opening, value)
            function = changes.checked_function_id(opening.function_id)
        except InvalidInput:
            return Failure(
                "StartRefused", "only an Fn Flow client starts a flow, by the routes under /fn-flow"
            )
        Graph(here.shared).begin(opening.flow_id, function, opening.form)
        return self._go_on(here)

    def receive(self, body: changes.Change, here: Scope) -> Reply:
        graph = Graph(here.shared)
        stage_id = changes.apply(graph, body, here.now)
        if isinstance(body, changes.Upload):
            return None
        # One that got its result from outside still takes a step, so that the history has it.
        if stage_id and "result" in graph.stage(stage_id) and stage_id not in here.children:
            self._spawn(stage_id, here)
        return self._go_on(here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        here.state.pop(slot, None)
        return self._go_on(here)

    def child(self, slot: str, state: JsonObject) -> Node:
        return _Step(slot, self.bound).labelled("stage", state[slot])

    def _spawn(self, stage_id: str, here: Scope) -> None:
        stage = Graph(here.shared).stage(stage_id)
        here.state[stage_id] = step_name(stage_id, stage)
        # The input is only for people who look at the step.
        here.spawn(stage_id, {"codeLocation": stage["location"]} if "location" in stage else None)

    def _go_on(self, here: Scope) -> Reply:
        graph = Graph(here.shared)
        for stage_id in due_stages(graph, here.state.keys()):
            self._spawn(stage_id, here)
        if here.state:
            if _COMMIT in here.children:
                here.cancel(_COMMIT)
        elif graph.head["committed"]:
            failed = [stage_id for stage_id, each in graph.stages() if not each["result"]["successful"]]
            return Success({"stages": graph.head["stages"], "failed": failed})
        elif _COMMIT not in here.children:
            # Nothing answers this. It lets the status say why an idle flow has not ended.
            here.wait(_COMMIT, Ask(_COMMIT), "the function to add a stage or commit the flow")
        return None


@dataclass(eq=False)
class _Step(Node):
    """A stage from firing until it has a result, or until its closure has named a stage to follow."""

    stage_id: str
    bound: Collection[str]

    def start(self, value: Json, here: Scope) -> Reply:
        graph = Graph(here.shared)
        if "result" in graph.stage(self.stage_id):
            return self._outcome(graph)
        if isinstance(work := self._work(graph), dict):
            return self._finish(graph, work)
        here.wait("work", work, self._purpose(graph, work))
        return None

    def receive(self, body: Json, here: Scope) -> Reply:
        """The stage has been completed from outside."""
        return self._outcome(Graph(here.shared))

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        assert not isinstance(outcome, Escape)
        graph = Graph(here.shared)
        stage = graph.stage(self.stage_id)
        if stage["operation"] == INVOKE:
            return self._finish(graph, calls.function_result(graph, outcome))
        if "closure" not in stage:
            return self._finish(graph, EMPTY)
        returned, (rule, _) = calls.closure_result(graph, outcome), rule_and_sources(stage)
        if rule.composes and returned["successful"]:
            return self._compose(graph, returned["datum"].get("stage"))
        return self._finish(graph, rule.keeps(graph.inputs(stage) or [], returned))

    def _work(self, graph: Graph) -> Result | Wait:
        stage = graph.stage(self.stage_id)
        if stage["operation"] == DELAY:
            return Sleep(stage["until"])
        if stage["operation"] == EXTERNAL:
            return Ask(EXTERNAL)
        if stage["operation"] == INVOKE:
            return calls.function_call(graph, self.stage_id, self.bound)
        move = graph.move(stage)
        assert move is not None
        return calls.closure_call(graph, self.stage_id, move, self.bound) if isinstance(move, list) else move

    def _purpose(self, graph: Graph, work: Wait) -> str | None:
        stage, stage_id = graph.stage(self.stage_id), self.stage_id
        if isinstance(work, Sleep):
            return None  # The ordinary words give its time, which a retry moves.
        if isinstance(work, Ask):
            return f"stage {stage_id} to be completed from outside"
        if "function" in stage:
            return f"function {stage['function']}, for stage {stage_id}"
        return f"the closure of stage {stage_id}, in function {graph.head['function']}"

    def _compose(self, graph: Graph, other_id: str | None) -> Outcome:
        if other_id is None:
            cause = "the closure must return a stage"
        elif graph.stage(other_id)["operation"] == HOOK or graph.needs(other_id, self.stage_id):
            cause = f"the closure returned stage {other_id}, which waits for this one"
        else:
            graph.follow(self.stage_id, other_id)
            return Success({"kind": "stageref", "stage": other_id})
        return self._finish(graph, platform_error(INVALID_STAGE_RESPONSE, cause))

    def _finish(self, graph: Graph, result: Result) -> Outcome:
        graph.finish(self.stage_id, result)
        return self._outcome(graph)

    def _outcome(self, graph: Graph) -> Outcome:
        """The stage's result as the history shows it."""
        result = graph.stage(self.stage_id)["result"]
        datum = result["datum"]
        if result["successful"]:
            return Success({key: value for key, value in datum.items() if key != "headers"})
        if datum["kind"] == "error":
            return Failure(datum["type"], datum["message"])
        if datum["kind"] == "httpresp":
            return Failure("StageFailed", f"the function answered {datum['status']}")
        held = f"blob {datum['blob']}" if datum["kind"] == "blob" else f"a datum of the type {datum['kind']}"
        return Failure("StageFailed", f"it failed with {held}")
