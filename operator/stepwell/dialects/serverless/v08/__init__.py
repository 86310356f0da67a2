"""Release 0.8 of Serverless Workflow. `docs/serverless-0.8.md` has our rulings on it."""

from stepwell.dialects.programs import Definition, Program
from stepwell.dialects.serverless.v08.releases import detects

__all__ = ["compile_definition", "detects"]


def compile_definition(definition: Definition) -> Program:
    # Every draft is first shown to `detects`, and should not wait for the rest of this package to load.
    from stepwell.dialects.serverless.v08.assembling import assemble_program

    return assemble_program(definition)
