"""Flowed: tasks that start when the values they require are there. `docs/flowed.md` has our rulings.

Start reading at `flows`, then `tasks`. `planning` checks a document and `compiler` makes its nodes.
"""

from stepwell.dialects.flowed.compiler import Compiler
from stepwell.dialects.flowed.diagram import draw
from stepwell.dialects.flowed.planning import Planner
from stepwell.dialects.programs import Definition, Program
from stepwell.problems import InvalidInput, Location, Problem
from stepwell.values import Json


def detects(value: Json) -> bool:
    return isinstance(value, dict) and "tasks" in value


def compile_definition(definition: Definition) -> Program:
    place = definition.document.place
    planner = Planner(definition.bound)
    plans = planner.flow(definition.document.value)
    if planner.errors:
        raise InvalidInput(*map(place, planner.errors))
    # A spec that arrives at run time may call any binding, so none is known to be unused.
    functions: dict[str, Problem | None] = dict.fromkeys(definition.bound if planner.is_open else ())
    functions |= {name: place(_unbound(name, at)) for name, at in planner.functions.items()}
    root = Compiler(definition.bound).root(plans)
    warnings = [*map(place, planner.problems)]
    return Program("", root, functions=functions, warnings=warnings, diagram=lambda _run: draw(plans))


def _unbound(name: str, at: Location) -> Problem:
    return Problem(f'the resolver "{name}" needs a binding in spec.functions', at, warning=True)
