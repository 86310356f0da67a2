"""Agama projects on disk: which files belong to a flow."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from stepwell.cli.files.reading import read_bytes
from stepwell.dialects.agama.paths import WEB
from stepwell.dialects.agama.projects import FLOW_SUFFIX, SETTINGS, TEMPLATE_SUFFIXES, Project, flow_name
from stepwell.documents.source import Source
from stepwell.limits import PROJECT_BYTES
from stepwell.problems import InvalidInput
from stepwell.resources.projects import as_asset, project_too_large

_CODE = "code"


@dataclass(slots=True)
class Files:
    texts: dict[str, str] = field(default_factory=dict)
    """By their paths in the project."""
    places: dict[str, str] = field(default_factory=dict)
    """Where each is on disk, for messages."""

    def add(self, path: str, text: str, place: str) -> None:
        self.texts[path], self.places[path] = text, place


def flows_in(folder: Path) -> list[Path]:
    """A folder's flows, with the one to run first."""
    files = _read_project(folder)
    flows = {path: text for path, text in files.texts.items() if path.endswith(FLOW_SUFFIX)}
    try:
        project = Project(files.texts)
    except InvalidInput:
        project = Project(flows)  # Each flow reports what is wrong with project.json.
    ordered = project.launch_order()
    return [Path(files.places[path]) for path in ordered]


def files_for(file: Path, named: Sequence[Source]) -> Files:
    """The project around a file, and what it may need of the `named` flows and their projects."""
    root = _root_of(file)
    files = _read_project(root)
    chosen = {flow_name(source): source.text for source in named}
    for path, text in list(files.texts.items()):
        if path.endswith(FLOW_SUFFIX) and chosen.get(flow_name(Source(text, path)), text) != text:
            del files.texts[path]
    guests = [source for source in named if source.text not in files.texts.values()]

    if file.suffix == FLOW_SUFFIX and _is_self_contained(files):
        return files
    for number, source in enumerate(guests, start=1):
        files.add(f"others/{number}{FLOW_SUFFIX}", source.text, str(source.file))
    roots = dict.fromkeys(_root_of(Path(str(source.file))) for source in guests)
    for number, other in enumerate((each for each in roots if each != root), start=1):
        theirs = _read_project(other)
        for path, text in theirs.texts.items():
            is_web = path.startswith(WEB) or path.endswith(TEMPLATE_SUFFIXES)
            if is_web and path not in files.texts:
                files.add(path, text, theirs.places[path])
            elif not is_web and text not in files.texts.values():
                files.add(f"others/{number}/{path}", text, theirs.places[path])
    return files


def _is_self_contained(files: Files) -> bool:
    return Project({path: text for path, text in files.texts.items() if path != SETTINGS}).is_self_contained()


def _root_of(file: Path) -> Path:
    """The folder that holds `code/`, if the file is in a project, and otherwise the file's own."""
    for folder in file.absolute().parents:
        # Many people keep all their work under a folder of that name.
        is_project = (folder.parent / WEB).is_dir() or (folder.parent / SETTINGS).is_file()
        if folder.name == _CODE and is_project:
            return folder.parent if file.is_absolute() else Path(os.path.relpath(folder.parent))
    return file.parent


def _read_project(root: Path) -> Files:
    """Raises InvalidInput."""
    files, size_bytes = Files(), 0
    for file in _members(root):
        path = file.relative_to(root).as_posix()
        files.add(path, as_asset(path, read_bytes(file)), str(file))
        if (size_bytes := size_bytes + len(files.texts[path])) > PROJECT_BYTES:
            raise project_too_large(max(files.texts, key=lambda each: len(files.texts[each])), str(root))
    return files


def _members(root: Path) -> Iterator[Path]:
    beside = (each for suffix in (FLOW_SUFFIX, *TEMPLATE_SUFFIXES) for each in root.glob(f"*{suffix}"))
    candidates = (
        root / SETTINGS,
        *beside,
        *(root / _CODE).rglob(f"*{FLOW_SUFFIX}"),
        *(root / WEB).rglob("*"),
    )
    for file in sorted(candidates):
        is_hidden = any(part.startswith(".") for part in file.relative_to(root).parts)
        # Web files are served to anyone, so a link must not bring in a file from elsewhere.
        if file.is_file() and not is_hidden and file.resolve().is_relative_to(root.resolve()):
            yield file
