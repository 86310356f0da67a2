"""From a document to its program: reading it, checking it, and saying what it still needs."""

from collections.abc import Callable
from dataclasses import replace

from stepwell.dialects.programs import Definition, Program
from stepwell.dialects.serverless.schemas import Schemas
from stepwell.dialects.serverless.v08 import rules
from stepwell.dialects.serverless.v08.compiler import Compiler
from stepwell.dialects.serverless.v08.diagram import draw
from stepwell.dialects.serverless.v08.functions import Functions
from stepwell.dialects.serverless.v08.includes import Includes
from stepwell.dialects.serverless.v08.releases import refusal
from stepwell.dialects.serverless.v08.state_models import Workflow
from stepwell.dialects.serverless.v08.survey import DESCRIPTIVE_FIELDS, Survey
from stepwell.documents.models import parse
from stepwell.kernel import Do, Failure
from stepwell.problems import InvalidInput, Problem
from stepwell.values import Json, JsonObject, dump_json


def assemble_program(definition: Definition) -> Program:
    if problem := refusal(definition.document.value):
        raise InvalidInput(definition.document.place(problem))
    includes = Includes(definition.document, definition.assets)
    value, problems = rules.without_additional(includes.value)
    survey = Survey(value, includes.unread)
    problems += [*includes.problems, *survey.problems, *rules.refuse_companions(definition.companions)]
    try:
        workflow = parse(Workflow, value)
    except InvalidInput as error:
        raise InvalidInput(*map(includes.place, [*problems, *error.problems])) from None

    functions = Functions(workflow, survey.expressions, definition, survey.called)
    problems += [*functions.problems, *functions.operations.problems]
    problems += rules.problems_of(workflow, survey.first_state)
    _raise_errors(problems, includes)
    assert survey.first_state is not None
    first_state = survey.first_state
    program = Program(
        workflow.known_as,
        Do(lambda _data, _here: Failure("AssetMissing", "the files of the definition have not been read")),
        functions=dict.fromkeys([*survey.called, *(each.name for each in workflow.functions)])
        | {name: includes.place(problem) for name, problem in functions.unbound.items()},
        subflows={name: includes.place(problem) for name, problem in survey.subflows.items()},
        secrets=workflow.secrets,
        warnings=list(map(includes.place, problems)),
        describe=_describer(value, survey),
        version=workflow.version,
        diagram=lambda _run: draw(workflow, first_state, survey.state_names),
    )
    schemas = Schemas(definition.assets)
    if not includes.missing:
        compiler = Compiler(workflow, first_state, survey.state_names, survey.expressions, functions)
        program = replace(program, root=compiler.root(schemas), starts=compiler.starts())
    _raise_errors(schemas.problems, includes)
    missing = includes.missing | functions.operations.missing | schemas.missing
    return replace(program, missing_assets={uri: includes.place(problem) for uri, problem in missing.items()})


def _raise_errors(problems: list[Problem], includes: Includes) -> None:
    if not all(problem.warning for problem in problems):
        raise InvalidInput(*map(includes.place, problems))


def _describer(value: JsonObject, survey: Survey) -> Callable[[Json], JsonObject] | None:
    fields = {field: value[field] for field in ("id", *DESCRIPTIVE_FIELDS) if field in value}
    if "${" not in dump_json(fields):
        return None
    return lambda data: dict(survey.expressions.value(fields)(data, None))
