"""One workflow from a command's files, as a Workflow resource that needs no other file."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from stepwell.cli.files.manifests import name_of
from stepwell.cli.files.reading import PlainText, read_text
from stepwell.dialects.programs import Definition, TextDefinition
from stepwell.documents import Document, decode, references
from stepwell.kernel import derive_id
from stepwell.problems import InvalidInput, Problem
from stepwell.resources import compiling
from stepwell.resources.compiling import Compiled
from stepwell.resources.names import slug, suffixed
from stepwell.resources.projects import config_map_entries, project_files
from stepwell.resources.workflows import WorkflowSpec
from stepwell.values import JsonObject, dump_json

FN_FLOW = "fn-flow"

_Compile = Callable[[Mapping[str, str]], Compiled]


@dataclass(frozen=True, slots=True)
class LoadedWorkflow:
    name: str
    manifest: JsonObject
    """The definition is in `spec.source`, and local files are in `spec.assets`."""
    compiled: Compiled
    warnings: Sequence[Problem]
    is_bare: bool = True
    """False if it came as a Workflow resource."""


@dataclass(frozen=True, slots=True)
class Loader:
    """Holds what a workflow may use of the command's other files. Its methods raise InvalidInput."""

    companions: Sequence[Document]
    config_maps: Sequence[Document]
    texts: Sequence[PlainText]
    urls: Mapping[str, str]

    def load_manifest(self, document: Document) -> LoadedWorkflow:
        name, companions = name_of(document), self._companions_of(document.part(("spec", "definition")))
        compiled = self._with_files(
            lambda assets: compiling.compile_workflow(document, assets, companions, self.urls), document.file
        )
        return replace(self._loaded(name, document.value["spec"], compiled), is_bare=False)

    def load_definition(self, document: Document) -> LoadedWorkflow:
        definition = Definition(document, self._companions_of(document), bound=self.urls)
        compiled = self._with_files(
            lambda assets: compiling.compile_definition(replace(definition, assets=assets), WorkflowSpec()),
            document.file,
        )
        return self._loaded(_name_for(compiled, document.file), {"definition": document.value}, compiled)

    def load_text(self, text: PlainText) -> LoadedWorkflow:
        source, language = text
        compiled = self._with_files(
            lambda assets: compiling.compile_text(
                TextDefinition(source, assets, self.urls), language, WorkflowSpec()
            ),
            source.file,
        )
        spec = {"source": source.text, "language": language}
        return self._loaded(_name_for(compiled, source.file), spec, compiled)

    def _loaded(self, name: str, written: JsonObject, compiled: Compiled) -> LoadedWorkflow:
        spec = dict(written)
        if (definition := spec.pop("definition", None)) is not None:
            companions = self._companions_of(Document.of(definition))
            spec["source"] = "\n".join(map(dump_json, [definition, *(each.value for each in companions)]))
        # Any id may be that of an Fn Flow function.
        called = self.urls if compiled.language == FN_FLOW else compiled.program.functions
        bindings = {
            function: {"http": {"url": url}} for function, url in self.urls.items() if function in called
        }
        spec |= {"functions": spec.get("functions", {}) | bindings, "assets": dict(compiled.assets)}
        unchecked = [_unchecked(uri, problem) for uri, problem in compiled.program.missing_assets.items()]
        manifest = {"metadata": {"name": name}, "spec": spec}
        return LoadedWorkflow(name, manifest, compiled, [*compiled.warnings, *unchecked])

    def _companions_of(self, definition: Document) -> list[Document]:
        workflow_id = definition.part(("id",)).value
        return [each for each in self.companions if str(each.value["workflowid"]) == str(workflow_id)]

    def _with_files(self, compile_with: _Compile, file: str | None) -> Compiled:
        assets: dict[str, str] = {}
        compiled = compile_with(assets)
        entries = self._entries(compiled.spec.assets_from)
        if compiled.program.project is not None:
            return self._with_project(compile_with, Path(file or ""), project_files(entries))
        while found := _find_missing(compiled, entries, Path(file or "").parent):
            assets |= found
            compiled = compile_with(assets)
        return compiled

    def _with_project(self, compile_with: _Compile, file: Path, given: dict[str, str]) -> Compiled:
        # Imported late, as the dialects are.
        from stepwell.cli.files.projects import files_for

        files = files_for(file, [text.source for text in self.texts])
        places = {path: place for path, place in files.places.items() if path not in given}

        def on_disk(problem: Problem) -> Problem:
            return replace(problem, file=places.get(problem.file or "", problem.file))

        try:
            compiled = compile_with(files.texts | given)
        except InvalidInput as error:
            raise InvalidInput(*map(on_disk, error.problems)) from None
        return replace(compiled, warnings=[*map(on_disk, compiled.warnings)])

    def _entries(self, names: Sequence[str]) -> dict[str, str | bytes]:
        entries: dict[str, str | bytes] = {}
        for name in names:
            for document in (
                each for each in self.config_maps if each.part(("metadata", "name")).value == name
            ):
                try:
                    entries |= config_map_entries(document.value)
                except (ValueError, AttributeError):
                    message = "data must map names to text, and binaryData must map names to base64"
                    raise InvalidInput(document.place(Problem(message))) from None
        return entries


def _find_missing(compiled: Compiled, entries: Mapping[str, str | bytes], folder: Path) -> dict[str, str]:
    """The missing files that are in a ConfigMap, or in the folder."""
    found = {}
    for uri, problem in compiled.program.missing_assets.items():
        try:
            if (key := references.find_key(uri, entries)) is not None:
                found[uri] = text if isinstance(text := entries[key], str) else decode(text, uri)
            elif not references.is_web(uri):
                path = _folder_for(uri, folder) / references.path_of(uri)
                if not problem.warning or os.path.lexists(path):
                    found[uri] = read_text(path)
        except InvalidInput as error:
            raise InvalidInput(replace(problem, message=str(error), warning=False)) from None
    return found


def _folder_for(uri: str, folder: Path) -> Path:
    """A Java project's class path begins at its `resources`, however deep in that the definition is."""
    if not uri.startswith("classpath:") or os.path.lexists(folder / references.path_of(uri)):
        return folder
    return next((each for each in folder.resolve().parents if each.name == "resources"), folder)


def _unchecked(uri: str, problem: Problem) -> Problem:
    if references.is_web(uri):
        message = f"{uri} is not checked here: it is fetched before the workflow runs"
    else:
        remedy = "put it beside the definition or in a ConfigMap, or bind the function"
        message = f"{problem.message}. Before the workflow can run, {remedy}."
    return replace(problem, message=message, warning=True)


def _name_for(compiled: Compiled, file: str | None) -> str:
    given = compiled.program.id or Path(file or "").stem
    # Ids in another script would all come to the same name.
    return (
        slug(given)
        if given.isascii() and slug(given)
        else suffixed(slug(given) or "workflow", derive_id(given)[:8])
    )
