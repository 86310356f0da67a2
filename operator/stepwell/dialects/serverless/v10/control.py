"""The tasks that choose and repeat: `switch` and `for`."""

from dataclasses import dataclass

from stepwell.dialects.serverless.v10.arguments import declare
from stepwell.dialects.serverless.v10.expressions import Read, condition, expression, kind
from stepwell.dialects.serverless.v10.flow import CompileTasks, directive, go
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.dialects.serverless.v10.task_models import Case, ForTask
from stepwell.expressions.errors import EvaluationError
from stepwell.kernel import LIMIT_ERROR, Do, Failure, Node, Outcome, Reply, Scope, Success, Wrapper
from stepwell.limits import FOREACH_ITEMS
from stepwell.values import Json


def switching(site: Site) -> Node:
    cases: list[tuple[Read, str]] = []
    defaults: list[str] = []
    for _, entry in site.at("switch").entries("case"):
        if (case := entry.parse(Case)) is None:
            continue
        then = directive(entry.at("then"))
        if case.when is not None:
            cases.append((condition(entry.at("when")), then))
        elif defaults:
            entry.refuse('only one case may be the default. Give this one a "when".')
        else:
            defaults.append(then)

    def choose(data: Json, here: Scope) -> Outcome:
        chosen = next((then for holds, then in cases if holds(data, here)), next(iter(defaults), None))
        return Success(data) if chosen is None else go(chosen, data)

    return Do(choose)


def looping(site: Site, task: ForTask, tasks: CompileTasks) -> Node:
    loop = task.for_
    inside = declare(site, loop.each, loop.at)
    items, goes_on = expression(site.at("for", "in")), condition(inside.at("while"))
    return _Loop(tasks(inside.at("do")), items, goes_on, loop.each, loop.at)


@dataclass(eq=False)
class _Loop(Wrapper):
    """Each turn's output is the next one's input."""

    items: Read
    goes_on: Read
    item_name: str
    index_name: str

    def start(self, value: Json, here: Scope) -> Reply:
        if not isinstance(items := self.items(value, here), list):
            raise EvaluationError(f"for.in gave {kind(items)}, not a list")
        if len(items) > FOREACH_ITEMS:
            return Failure(
                LIMIT_ERROR, f"a loop over {len(items):,} items is past the limit of {FOREACH_ITEMS:,}"
            )
        here.state["items"] = items
        return self._turn(0, value, here)

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if not isinstance(outcome, Success):
            return outcome
        return self._turn(here.state[f"${self.index_name}"] + 1, outcome.value, here)

    def _turn(self, index: int, value: Json, here: Scope) -> Reply:
        if index == len(items := here.state["items"]):
            return Success(value)
        here.state.update({f"${self.item_name}": items[index], f"${self.index_name}": index})
        if not self.goes_on(value, here):
            return Success(value)
        here.spawn("body", value)
        return None
