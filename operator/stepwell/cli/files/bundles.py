"""A command's files as resources, checked together and with every problem placed in its file."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from stepwell.cli.files.loading import FN_FLOW, LoadedWorkflow, Loader
from stepwell.cli.files.manifests import check_kind, items_of, kind_of, read_instance, read_setting
from stepwell.cli.files.reading import PlainText, expand, read_file
from stepwell.documents import Document
from stepwell.problems import InvalidInput, Problem, nearest, suggest
from stepwell.resources import compiling
from stepwell.values import JsonObject

_EVENT_KEYS = {"specversion", "source", "type"}
# A name this like a workflow's own function is a slip, and not another function.
_MISSPELLING = 0.8


@dataclass(slots=True)
class Bundle:
    workflows: dict[str, LoadedWorkflow] = field(default_factory=dict)
    instances: list[JsonObject] = field(default_factory=list)
    settings: list[JsonObject] = field(default_factory=list)
    """Secrets and ConfigMaps."""
    problems: list[Problem] = field(default_factory=list)

    @property
    def errors(self) -> list[Problem]:
        return [problem for problem in self.problems if not problem.warning]


def load_bundle(
    paths: Iterable[Path],
    urls: Mapping[str, str] | None = None,
    *,
    first_only: bool = False,
    serves_flows: bool = False,
) -> Bundle:
    """`urls` binds functions by name, in every workflow that has them and ahead of the files' own bindings.

    With `first_only`, the flows that follow a project's first one are only files of that project.
    With `serves_flows`, a name in `urls` that no workflow has is the id of an Fn Flow function.
    """
    bundle = Bundle()
    contents = _read(paths, bundle)
    documents = [each for each in contents if isinstance(each, Document)]
    loader = Loader(
        [each for each in documents if _is_companion(each)],
        [each for each in documents if kind_of(each) == "ConfigMap"],
        [each for each in contents if isinstance(each, PlainText)],
        urls or {},
    )
    for content in contents:
        with _noting_problems(bundle):
            if isinstance(content, Document):
                _load_document(content, loader, bundle)
            elif not (first_only and _starts_with_a_project(bundle)):
                _add(loader.load_text(content), Document.of(None, content.source.file), bundle)
    _check_together(bundle, loader)
    if not bundle.errors:
        with _noting_problems(bundle):
            _place_spare_urls(bundle, loader, serves_flows)
    if bundle.workflows and not bundle.errors:
        bundle.problems += _instances_without_a_workflow(documents, bundle)
    files = list(dict.fromkeys(problem.file for problem in bundle.problems))
    bundle.problems = sorted(
        dict.fromkeys(bundle.problems), key=lambda each: (files.index(each.file), each.line or 0)
    )
    return bundle


def _read(paths: Iterable[Path], bundle: Bundle) -> list[Document | PlainText]:
    files: list[Path] = []
    contents: list[Document | PlainText] = []
    for path in paths:
        with _noting_problems(bundle):
            files += expand(path)
    for file in dict.fromkeys(files):
        with _noting_problems(bundle):
            for content in read_file(file):
                contents += items_of(content) if isinstance(content, Document) else [content]
    return contents


@contextmanager
def _noting_problems(bundle: Bundle) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        bundle.problems += error.problems


def _load_document(document: Document, loader: Loader, bundle: Bundle) -> None:
    bundle.problems += document.problems
    if (kind := kind_of(document)) is None:
        if isinstance(document.value, dict) and document.value.keys() >= _EVENT_KEYS:
            message = "this is a CloudEvent, and no workflow. It goes to `run --event` or to `send`."
            raise InvalidInput(document.place(Problem(message)))
        if not _is_companion(document):
            _add(loader.load_definition(document), document, bundle)
        return
    check_kind(document, kind)
    if kind in ("Secret", "ConfigMap"):
        bundle.settings.append(read_setting(document))
    elif kind == "Workflow":
        _add(loader.load_manifest(document), document, bundle)
    elif kind == "WorkflowInstance":
        instance = read_instance(document)
        if any(each["metadata"] == instance["metadata"] for each in bundle.instances):
            message = f'there is already an instance named "{instance["metadata"]["name"]}"'
            raise InvalidInput(document.place(Problem(message, ("metadata",))))
        bundle.instances.append(instance)


def _add(workflow: LoadedWorkflow, origin: Document, bundle: Bundle) -> None:
    given = workflow.compiled.program.id
    if earlier := bundle.workflows.get(workflow.name):
        other = earlier.compiled.program.id
        cause = "" if other == given else f': the ids "{other}" and "{given}" both come to that'
        raise InvalidInput(
            origin.place(Problem(f'there is already a workflow named "{workflow.name}"{cause}'))
        )
    if given and any(each.compiled.program.id == given for each in bundle.workflows.values()):
        message = f'another workflow has the id "{given}" too. A subflow of that id is the first by name.'
        bundle.problems.append(origin.place(Problem(message, warning=True)))
    bundle.workflows[workflow.name] = workflow
    bundle.problems += workflow.warnings


def _check_together(bundle: Bundle, loader: Loader) -> None:
    programs = {name: each.compiled.program for name, each in bundle.workflows.items()}
    known = {*programs, *(program.id for program in programs.values())}
    for name, program in programs.items():
        bundle.problems += compiling.check_inheritance(name, programs)
        bundle.problems += compiling.check_subflows(program, known)
    if bundle.errors:
        return
    for companion in loader.companions:
        if (wanted := str(companion.value["workflowid"])) not in known:
            message = f'there is no workflow "{wanted}". {suggest(wanted, known, "workflows")}'
            bundle.problems.append(companion.place(Problem(message, ("workflowid",))))


def _place_spare_urls(bundle: Bundle, loader: Loader, serves_flows: bool) -> None:
    compiled = [each.compiled for each in bundle.workflows.values()]
    functions = {name for each in compiled for name in each.program.functions}
    spare = {name: url for name, url in loader.urls.items() if name not in functions}
    if not spare or (serves_flows and any(each.language == FN_FLOW for each in compiled)):
        return
    for name in spare:
        if not serves_flows or nearest(name, functions, _MISSPELLING):
            message = f'no workflow has a function "{name}". {suggest(name, functions, "functions")}'
            bundle.problems.append(Problem(message, file="--function"))
    if not bundle.errors:
        document = Document.of({"metadata": {"name": FN_FLOW}, "spec": {"language": FN_FLOW}}, "--function")
        _add(replace(loader, urls=spare).load_manifest(document), document, bundle)


def _instances_without_a_workflow(documents: list[Document], bundle: Bundle) -> Iterator[Problem]:
    for document in (each for each in documents if kind_of(each) == "WorkflowInstance"):
        wanted = document.value["spec"].get("workflow")
        if wanted and wanted not in bundle.workflows:
            message = (
                f'these files have no workflow "{wanted}". {suggest(wanted, bundle.workflows, "workflows")}'
            )
            yield document.place(Problem(message, ("spec", "workflow"), warning=True))


def _is_companion(document: Document) -> bool:
    return isinstance(document.value, dict) and "workflowid" in document.value


def _starts_with_a_project(bundle: Bundle) -> bool:
    first = next(iter(bundle.workflows.values()), None)
    return first is not None and first.compiled.program.project is not None
