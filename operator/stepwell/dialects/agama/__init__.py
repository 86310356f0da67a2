"""Agama, a language for flows that a person goes through in a browser. `docs/agama.md` has our rulings."""

from stepwell.dialects.agama.compiler import Compiler
from stepwell.dialects.agama.diagram import draw
from stepwell.dialects.agama.projects import Project
from stepwell.dialects.agama.rules import read_flow
from stepwell.dialects.agama.survey import Survey
from stepwell.dialects.programs import Program, Starts, TextDefinition
from stepwell.problems import InvalidInput


def compile_text(definition: TextDefinition) -> Program:
    flow = read_flow(definition.source)
    project = Project(definition.assets, flow)
    survey = Survey(flow, project, definition.bound)
    if not all(problem.warning for problem in survey.problems):
        raise InvalidInput(*survey.problems)
    return Program(
        flow.name,
        Compiler(project, definition.bound).root(flow),
        Starts(direct="always" if project.may_launch(flow.name) else "never"),
        functions=survey.functions,
        project=project.files,
        warnings=survey.problems,
        diagram=lambda _run: draw(flow),
    )
