"""Files of test cases, read together with the workflows that they name."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from os.path import normpath
from pathlib import Path

from stepwell.cli.files.bundles import Bundle, load_bundle
from stepwell.cli.files.loading import LoadedWorkflow
from stepwell.cli.files.reading import SUITE_SUFFIXES, read_bytes, read_one
from stepwell.documents import Document
from stepwell.engine.store import Kind
from stepwell.problems import InvalidInput, Location, Problem, suggest
from stepwell.testing.cases import Case, Suite, read
from stepwell.testing.judging import judge
from stepwell.testing.script import Halted
from stepwell.testing.stage import Setting, Stage
from stepwell.values import JsonObject

_STAND_IN = {"http": {"url": "http://unbound.test/"}}


@dataclass(frozen=True, slots=True)
class Trial:
    """One case, ready to be played."""

    case: Case
    setting: Setting
    document: Document
    """The case's own part of its file."""

    def run(self) -> list[Problem]:
        """What went wrong, each at its line. Raises InvalidInput for a Workflow that cannot be run."""
        try:
            problems = judge(self.case.expect, Stage(self.case, self.setting).play())
        except Halted as halted:
            problems = [halted.problem]
        except InvalidInput as error:
            raise InvalidInput(*map(self.document.place, error.problems)) from None
        return [*map(self.document.place, problems)]


def load_trials(paths: Iterable[Path]) -> list[Trial]:
    """Raises InvalidInput with the problems of all the files."""
    trials: list[Trial] = []
    problems: list[Problem] = []
    for file in dict.fromkeys(file for path in paths for file in _suite_files(path)):
        try:
            trials += _trials(read_one(file), file.parent)
        except InvalidInput as error:
            problems += error.problems
    if problems:
        raise InvalidInput(*dict.fromkeys(problems))
    return trials


def _suite_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = sorted(
        each
        for each in path.rglob("*.test.*")
        if each.name.endswith(SUITE_SUFFIXES)
        and not any(part[0] == "." for part in each.relative_to(path).parts)
    )
    if not found:
        raise InvalidInput(Problem("there is no *.test.yaml or *.test.json in this folder", file=str(path)))
    return found


def _trials(document: Document, folder: Path) -> Iterator[Trial]:
    if not (isinstance(document.value, dict) and document.value.keys() & {"files", "cases"}):
        message = 'this is no file of test cases: expected an object with "files" and "cases"'
        raise InvalidInput(document.place(Problem(message)))
    suite = read(Suite, document)
    paths = [_existing(document, ("files", index), folder) for index in range(len(suite.files))]
    bundle = load_bundle(paths)
    if bundle.errors:
        raise InvalidInput(*bundle.errors)
    if not bundle.workflows:
        raise InvalidInput(document.place(Problem("there is no workflow in these files", ("files",))))
    downloads = {url: read_bytes(_existing(document, ("downloads", url), folder)) for url in suite.downloads}
    setting = replace(_setting(bundle), downloads=downloads)
    for index, case in enumerate(suite.cases):
        part = document.part(("cases", index))
        yield Trial(case, replace(setting, start=_workflow_to_start(case, setting, part)), part)


def _existing(document: Document, location: Location, folder: Path) -> Path:
    path = Path(normpath(folder / document.part(location).value))
    if not path.exists():
        raise InvalidInput(document.place(Problem(f'there is no file "{path}"', location)))
    return path


def _setting(bundle: Bundle) -> Setting:
    settings = [
        (Kind.SECRET if each["kind"] == "Secret" else Kind.CONFIG_MAP, each) for each in bundle.settings
    ]
    workflows = [(Kind.WORKFLOW, _fully_bound(each)) for each in bundle.workflows.values()]
    ids = {name: each.compiled.program.id or name for name, each in bundle.workflows.items()}
    return Setting([*settings, *workflows], ids, next(iter(ids)))


def _fully_bound(workflow: LoadedWorkflow) -> JsonObject:
    """A stub needs no address, but the engine calls only a function that has one."""
    spec = workflow.manifest["spec"]
    unbound = {name: _STAND_IN for name, problem in workflow.compiled.program.functions.items() if problem}
    return workflow.manifest | {"spec": spec | {"functions": unbound | spec["functions"]}}


def _workflow_to_start(case: Case, setting: Setting, document: Document) -> str:
    names = {given: name for name, given in setting.ids.items()} | {name: name for name in setting.ids}
    if case.workflow is None or case.workflow in names:
        return names.get(case.workflow or "", setting.start)
    message = f'there is no workflow "{case.workflow}". {suggest(case.workflow, setting.ids, "workflows")}'
    raise InvalidInput(document.place(Problem(message, ("workflow",))))
