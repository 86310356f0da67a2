"""The August 2020 draft of Serverless Workflow. `docs/language.md` has our rulings on it."""

from collections.abc import Iterator

from stepwell.dialects.programs import Definition, Program
from stepwell.dialects.serverless.draft.catalog import Catalog
from stepwell.dialects.serverless.draft.compiler import Compiler
from stepwell.dialects.serverless.draft.data import renderer
from stepwell.dialects.serverless.draft.diagram import draw
from stepwell.dialects.serverless.draft.kpis import Extensions
from stepwell.dialects.serverless.draft.state_models import EventState, LinearState, Workflow
from stepwell.dialects.serverless.draft.survey import DESCRIPTIVE_FIELDS, Survey
from stepwell.dialects.serverless.schemas import Schemas
from stepwell.documents.models import parse
from stepwell.problems import InvalidInput, Problem
from stepwell.values import Json, dump_json


def detects(value: Json) -> bool:
    return isinstance(value, dict) and not value.keys().isdisjoint(("states", "id", "functions", "events"))


def compile_definition(definition: Definition) -> Program:
    value, place = definition.document.value, definition.document.place
    survey = Survey(value)
    extensions = Extensions(definition, [name for name, _ in survey.needs])
    problems = list(survey.problems)
    try:
        workflow = parse(Workflow, value)
    except InvalidInput as error:
        problems += error.problems
    if problems or extensions.errors or survey.first_state is None:
        problems += [problem for _, problem in survey.needs]
        raise InvalidInput(*map(place, problems), *extensions.errors)

    catalog, schemas = Catalog(workflow, value), Schemas(definition.assets)
    compiler = Compiler(workflow, catalog, survey.state_names, schemas)
    first_state = survey.first_state
    root = compiler.root(first_state, [name for name, _ in survey.needs])
    if schemas.problems:
        raise InvalidInput(*map(place, schemas.problems))
    descriptive = {field: value[field] for field in DESCRIPTIVE_FIELDS if field in value}
    return Program(
        workflow.id,
        root,
        compiler.starts(first_state),
        functions={
            name: None if callee.url else place(_unbound(name, index))
            for index, (name, callee) in enumerate(catalog.callees.items())
        },
        subflows={name: place(problem) for name, problem in survey.subflows.items()},
        supplies=frozenset(catalog.legacy),
        needs=[(name, place(problem)) for name, problem in survey.needs],
        missing_assets={uri: place(problem) for uri, problem in schemas.missing.items()},
        warnings=[*map(place, _warnings(workflow)), *extensions.warnings],
        describe=renderer(descriptive) if "{{" in dump_json(descriptive) else None,
        kpis=extensions.kpis,
        diagram=lambda _run: draw(workflow, first_state, survey.state_names),
    )


def _unbound(name: str, index: int) -> Problem:
    message = f'the function "{name}" has no http(s) resource, so it needs a binding in spec.functions'
    return Problem(message, ("functions", index), warning=True)


def _warnings(workflow: Workflow) -> Iterator[Problem]:
    for state in workflow.states:
        if (
            isinstance(state, EventState)
            and state.start
            and (workflow.data_input_schema or state.data_input_schema)
        ):
            message = "an instance that an event starts has the input {}, and that is what this schema checks"
            owner = () if workflow.data_input_schema else ("states", workflow.states.index(state))
            yield Problem(message, (*owner, "dataInputSchema"), warning=True)
    for index, state in enumerate(workflow.states):
        if isinstance(state, LinearState) and state.end and state.transition:
            message = 'this transition is never taken, because the state has "end"'
            yield Problem(message, ("states", index, "transition"), warning=True)
        timeout = (
            state.timeout if isinstance(state, EventState) and state.start and not state.exclusive else None
        )
        if timeout and timeout.constant is None:
            message = (
                "there is no data for this to read while start events gather, so they wait without limit"
            )
            yield Problem(message, ("states", index, "timeout"), warning=True)
