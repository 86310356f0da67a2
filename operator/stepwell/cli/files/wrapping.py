"""Bare definitions as Workflow resources.

A definition goes in `spec.source`, as text. In `spec.definition`, kubectl would read it as YAML 1.1 and
drop its nulls, and the API server would sort its keys and round its integers.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from stepwell.cli.files.bundles import Bundle
from stepwell.cli.files.loading import LoadedWorkflow
from stepwell.cli.files.reading import expand, read_text
from stepwell.dialects.registry import text_language
from stepwell.documents import read_documents
from stepwell.limits import DEFINITION_BYTES
from stepwell.problems import InvalidInput, Problem
from stepwell.resources.base import API_VERSION
from stepwell.resources.names import is_name, slug
from stepwell.values import Json, JsonObject, dump_json


def wrap(bundle: Bundle, paths: Sequence[Path], name: str | None) -> list[JsonObject]:
    """`name` is for the first. Raises InvalidInput."""
    workflows = list(bundle.workflows.values())
    if bundle.instances or bundle.settings or not all(each.is_bare for each in workflows):
        message = (
            "there is a manifest here already, which kubectl takes as it is. Name only bare definitions."
        )
        raise InvalidInput(Problem(message, file=", ".join(map(str, paths))))
    names = [workflows[0].name if name is None else name, *(each.name for each in workflows[1:])]
    if not is_name(names[0]):
        rule = f'a name has lower-case letters, digits, - and ., such as "{slug(names[0]) or "orders"}"'
        raise InvalidInput(Problem(rule, file="--name"))
    if names[0] in names[1:]:
        raise InvalidInput(Problem(f'another of these workflows is named "{name}"', file="--name"))
    texts = dict(_as_written(paths))
    return [
        {
            "apiVersion": API_VERSION,
            "kind": "Workflow",
            "metadata": {"name": given},
            "spec": _spec(each, texts),
        }
        for given, each in zip(names, workflows, strict=True)
    ]


def _spec(workflow: LoadedWorkflow, texts: dict[str, str]) -> JsonObject:
    loaded, compiled = workflow.manifest["spec"], workflow.compiled
    source = loaded["source"]
    if text_language(source, compiled.language) is None:
        values = _values(source)
        source = texts.get(dump_json(values)) or _readable(values) or source
    spec = {
        "language": compiled.language,
        "source": source,
        "functions": loaded["functions"],
        "assets": loaded["assets"],
    }
    return {key: value for key, value in spec.items() if value}


def _as_written(paths: Iterable[Path]) -> Iterator[tuple[str, str]]:
    """Each file's text, with its comments, by what it means once it has lost its file name."""
    for file in (file for path in paths for file in expand(path) if file.is_file()):
        with suppress(InvalidInput):
            text = read_text(file)
            if len(text) <= DEFINITION_BYTES:
                yield dump_json(_values(text)), text


def _values(text: str) -> list[Json]:
    return [each.value for each in read_documents(text)]


def _readable(values: list[Json]) -> str | None:
    text = "".join(f"{json.dumps(each, indent=2)}\n" for each in values)
    return text if len(text) <= DEFINITION_BYTES else None
