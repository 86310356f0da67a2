"""One run of a task: from its tokens to a resolver's parameters, and from the results to new tokens."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from stepwell.dialects.flowed.bounds import Budget, check_size
from stepwell.dialects.flowed.javascript.coercions import UNDEFINED
from stepwell.dialects.flowed.models import Options, TaskSpec
from stepwell.dialects.flowed.templates import Transform
from stepwell.dialects.flowed.tokens import Tokens, as_values
from stepwell.kernel import Escape, Failure, Outcome, Reply, Scope, Success, Wrapper
from stepwell.problems import Fault
from stepwell.values import Json


@dataclass(frozen=True, slots=True)
class TaskPlan:
    """A task that has passed every check, with its flow's options worked in."""

    spec: TaskSpec
    params: Mapping[str, Transform]
    """How each parameter comes from the tokens. One that gives `undefined` is not passed."""
    options: Options

    @property
    def results(self) -> Mapping[str, str]:
        automapped = self.spec.provides if self.options.resolver_automap_results else ()
        return {name: name for name in automapped} | self.spec.resolver.results


@dataclass(eq=False)
class Task(Wrapper):
    """Takes the values that it requires, and gives the tokens that it provides. Its body is the resolver."""

    plan: TaskPlan

    def start(self, value: Json, here: Scope) -> Reply:
        scope = {name: value.get(name, UNDEFINED) for name in self.plan.spec.requires}
        budget = Budget()
        params = {
            name: param
            for name, find in self.plan.params.items()
            if (param := find(scope, budget)) is not UNDEFINED
        }
        check_size(params, "a parameter", wrapping=1)
        here.spawn("body", params)
        return None

    def resume(self, slot: str, outcome: Outcome, here: Scope) -> Reply:
        if isinstance(outcome, Failure):
            return outcome
        if isinstance(outcome, Escape):
            return replace(outcome, value=self._provide({}))
        return Success(self._provide(outcome.value))

    def output_of(self, result: Json) -> Json:
        return as_values(result)

    def _provide(self, returned: Tokens) -> Tokens:
        spec = self.plan.spec
        mapped = {name: returned[key] for key, name in self.plan.results.items() if key in returned}
        if spec.has_default:
            mapped = {name: [spec.default_result] for name in spec.provides} | mapped
        missing = [name for name in spec.provides if name not in mapped]
        if missing and self.plan.options.throw_error_on_unsolvable_result:
            reason = f'the resolver "{spec.resolver.name}" did not provide {", ".join(missing)}'
            raise Fault("UnsolvableResult", f"{reason}, and throwErrorOnUnsolvableResult is set")
        provided = {name: mapped[name] for name in spec.provides if name in mapped}
        check_size(provided, "a result", wrapping=2)
        return provided
