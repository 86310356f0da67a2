"""From a Workflow's spec to a program. `stepwell validate` and the engine share this, and so its words."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from stepwell.dialects.programs import Definition, Program, TextDefinition
from stepwell.dialects.registry import PROTOCOLS, find_dialect, protocol_dialect, text_dialect, text_language
from stepwell.documents import Document
from stepwell.documents.encodings import normalise
from stepwell.documents.models import parse
from stepwell.limits import DEFINITION_BYTES, NESTING_LEVELS
from stepwell.problems import InvalidInput, Location, Problem, rationed_hints, suggest
from stepwell.resources import http_checks, job_checks
from stepwell.resources.projects import check_project_size
from stepwell.resources.workflows import WorkflowSpec
from stepwell.values import measure, nests_deeper_than

_TOO_LARGE = f"the definition is past the limit of {DEFINITION_BYTES:,} bytes. Split it into subflows."


@dataclass(frozen=True, slots=True)
class Compiled:
    spec: WorkflowSpec
    language: str
    program: Program
    warnings: Sequence[Problem] = ()
    assets: Mapping[str, str] = field(default_factory=dict)
    """Its files, wherever they came from. A project's web files are under `web/`."""


@rationed_hints()
def compile_workflow(
    manifest: Document,
    assets: Mapping[str, str],
    companions: Sequence[Document] = (),
    bound: Collection[str] = (),
) -> Compiled:
    """Compile a Workflow resource, with `assets` and `bound` functions beside its own.

    Raises InvalidInput with every problem.
    """
    document = manifest.part(("spec",))
    if nests_deeper_than(document.value, NESTING_LEVELS + 1):
        message = f"it nests deeper than the limit of {NESTING_LEVELS} levels"
        raise InvalidInput(manifest.place(Problem(message, ("spec",))))
    try:
        spec = parse(WorkflowSpec, document.value)
    except InvalidInput as error:
        raise InvalidInput(*(manifest.place(_under(("spec",), each)) for each in error.problems)) from None
    problems = [manifest.place(problem) for problem in _check_bindings(spec)]
    assets = {**assets, **spec.assets}
    try:
        if spec.language in PROTOCOLS and spec.definition is None and spec.source is None:
            program = protocol_dialect(spec.language).build_program({*bound, *spec.functions})
            compiled = Compiled(spec, spec.language, program)
        elif (spec.definition is None) == (spec.source is None):
            raise InvalidInput(manifest.place(Problem('give either "definition" or "source"', ("spec",))))
        elif spec.source is not None and (language := text_language(normalise(spec.source), spec.language)):
            source = manifest.source_at(("spec", "source"))
            compiled = compile_text(TextDefinition(source, assets, bound), language, spec)
        else:
            first, *others = _definition_documents(manifest, spec)
            compiled = compile_definition(Definition(first, [*others, *companions], assets, bound), spec)
    except InvalidInput as error:
        raise InvalidInput(*problems, *error.problems) from None
    if problems:
        raise InvalidInput(*problems)
    unused = [manifest.place(problem) for problem in _unused_bindings(spec, compiled.program)]
    return replace(compiled, warnings=[*compiled.warnings, *unused])


@rationed_hints()
def compile_definition(definition: Definition, spec: WorkflowSpec) -> Compiled:
    """Compile a definition that runs with the bindings of `spec`. Raises InvalidInput."""
    document = definition.document
    if measure(document.value)[0] > DEFINITION_BYTES:
        raise InvalidInput(document.place(Problem(_TOO_LARGE)))
    definition = replace(definition, bound={*definition.bound, *spec.functions})
    try:
        language, dialect = find_dialect(document.value, spec.language)
        program = dialect.compile_definition(definition)
    except InvalidInput as error:
        raise InvalidInput(*map(document.place, error.problems)) from None
    return _compiled(definition, spec, language, program)


@rationed_hints()
def compile_text(definition: TextDefinition, language: str, spec: WorkflowSpec) -> Compiled:
    """As `compile_definition`, for a notation that is plain text."""
    source = definition.source
    if len(source.text) > DEFINITION_BYTES:
        raise source.refusal(0, _TOO_LARGE)
    check_project_size(definition.assets, source.file)
    definition = replace(definition, bound={*definition.bound, *spec.functions})
    return _compiled(definition, spec, language, text_dialect(language).compile_text(definition))


def _compiled(
    definition: Definition | TextDefinition, spec: WorkflowSpec, language: str, program: Program
) -> Compiled:
    unbound = [
        problem for name, problem in program.functions.items() if problem and name not in definition.bound
    ]
    assets = definition.assets if program.project is None else program.project
    return Compiled(spec, language, program, [*program.warnings, *unbound], assets)


def check_inheritance(name: str, programs: Mapping[str, Program]) -> list[Problem]:
    """The names that one Workflow uses and does not define: warnings if a parent could supply them."""
    supplied: set[str] = set()
    seen, frontier = {name}, [name]
    while frontier:
        child = frontier.pop()
        for parent, program in programs.items():
            if parent not in seen and not program.subflows.keys().isdisjoint((child, programs[child].id)):
                seen.add(parent)
                frontier.append(parent)
                supplied |= program.supplies
    return [
        replace(problem, message=f"the {needed} must come from a parent workflow", warning=True)
        if needed in supplied
        else problem
        for needed, problem in programs[name].needs
    ]


@rationed_hints()
def check_subflows(program: Program, known: Collection[str]) -> list[Problem]:
    """A warning for each subflow that is not among the `known` ids and names. It may yet be applied."""
    return [
        replace(problem, message=f"{problem.message}. {suggest(name, known, 'workflows')}", warning=True)
        for name, problem in program.subflows.items()
        if name not in known
    ]


def _definition_documents(manifest: Document, spec: WorkflowSpec) -> list[Document]:
    if spec.definition is not None:
        return [manifest.part(("spec", "definition"))]
    documents = manifest.embedded(("spec", "source"))
    if not documents:
        raise InvalidInput(manifest.place(Problem("the source is empty", ("spec", "source"))))
    if duplicates := [problem for document in documents for problem in document.problems]:
        try:
            compile_definition(Definition(documents[0], documents[1:]), spec)
        except InvalidInput as error:
            duplicates += error.problems
        raise InvalidInput(*duplicates)
    return documents


def _check_bindings(spec: WorkflowSpec) -> Iterator[Problem]:
    for name, binding in spec.functions.items():
        if binding.http is not None:
            yield from (
                _under(("spec", "functions", name, "http"), p)
                for p in http_checks.check_binding(binding.http)
            )
        if binding.job is not None and spec.language == "fn-flow":
            message = "a flow calls its functions with HTTP requests, which a Job cannot take. Use http."
            yield Problem(message, ("spec", "functions", name, "job"))
        elif binding.job is not None:
            yield from (
                _under(("spec", "functions", name, "job"), p) for p in job_checks.check_binding(binding.job)
            )
    if spec.sink is not None and (cause := http_checks.check_url(spec.sink)):
        yield Problem(cause, ("spec", "sink"))


def _unused_bindings(spec: WorkflowSpec, program: Program) -> Iterator[Problem]:
    if program.subflows or program.needs or spec.language in PROTOCOLS:
        return  # A binding may be for a function that a relative defines, or that only users' code names.
    for name in spec.functions.keys() - program.functions.keys():
        message = f'the definition has no function "{name}". {suggest(name, program.functions, "functions")}'
        yield Problem(message, ("spec", "functions", name), warning=True)


def _under(location: Location, problem: Problem) -> Problem:
    return replace(problem, location=location + problem.location)
