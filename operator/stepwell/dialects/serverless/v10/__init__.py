"""Release 1.0 of Serverless Workflow. `docs/serverless-1.0.md` has our rulings on it."""

from stepwell.dialects.programs import Definition, Program
from stepwell.values import Json


def detects(value: Json) -> bool:
    return (
        isinstance(value, dict) and "states" not in value and not value.keys().isdisjoint(("document", "do"))
    )


def compile_definition(definition: Definition) -> Program:
    # Every definition is shown to `detects`, and those of other notations need not load the rest.
    from stepwell.dialects.serverless.v10.workflows import compile_workflow

    return compile_workflow(definition)
