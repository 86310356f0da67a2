"""Reading what the command line names: files, folders and inline JSON."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stepwell.dialects.registry import text_language
from stepwell.documents import Document, decode, read_documents
from stepwell.documents.source import Source
from stepwell.limits import FILE_BYTES, MIB
from stepwell.problems import InvalidInput, Problem
from stepwell.values import JsonObject

SUITE_SUFFIXES = (".test.yaml", ".test.yml", ".test.json")

_YAML_SUFFIXES = (".yaml", ".yml")


class PlainText(NamedTuple):
    """A file in a notation that is not JSON or YAML."""

    source: Source
    language: str


def expand(path: Path) -> list[Path]:
    """A folder as its JSON and YAML files, by name and not recursively, as kubectl does, less any test cases.

    An Agama project is its YAML files and then its flows. Its JSON files are settings. Raises InvalidInput.
    """
    if not path.is_dir():
        return [path]
    flows = []
    if any(path.glob("*.flow")) or any(path.glob("code/**/*.flow")):
        # Imported late, as the dialects are.
        from stepwell.cli.files.projects import flows_in

        flows = flows_in(path)
    wanted = _YAML_SUFFIXES if flows else (".json", *_YAML_SUFFIXES)
    files = (each for each in path.iterdir() if each.suffix in wanted and each.is_file())
    return [*sorted(each for each in files if not each.name.endswith(SUITE_SUFFIXES)), *flows]


def read_bytes(path: Path) -> bytes:
    """`-` is standard input. Raises InvalidInput."""
    try:
        if str(path) == "-":
            raw = sys.stdin.buffer.read(FILE_BYTES + 1)
        else:
            with path.open("rb") as file:
                raw = file.read(FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InvalidInput(Problem(f"cannot be read: {cause.lower()}", file=str(path))) from None
    if len(raw) > FILE_BYTES:
        raise InvalidInput(Problem(f"the file is past the limit of {FILE_BYTES // MIB} MiB", file=str(path)))
    return raw


def read_text(path: Path) -> str:
    """A file's text, in whatever Unicode encoding. Raises InvalidInput."""
    return decode(read_bytes(path), str(path))


def read_file(path: Path) -> Sequence[Document | PlainText]:
    text = read_text(path)
    if text.strip() and (language := text_language(text, file=path.name)):
        return [PlainText(Source(text, str(path)), language)]
    return _documents(text, path)


def read_one(path: Path) -> Document:
    return _only(_documents(read_text(path), path), str(path))


def read_argument(option: str, argument: str) -> Document:
    """An option's value: JSON, or `@FILE` for a JSON or YAML file."""
    if argument.strip() in ("", "@"):
        raise InvalidInput(Problem("it is empty. Give JSON, or @FILE.", file=option))
    if argument.startswith("@"):
        return read_one(Path(argument[1:]))
    try:
        # The name makes it strict JSON. Read as YAML, a slip would silently become a string.
        return _only(read_documents(argument, "argument.json"), option)
    except InvalidInput as error:
        message = f"{error.problems[0].message.rstrip('.')}. Give JSON, or @FILE."
        raise InvalidInput(Problem(message, file=option)) from None


def read_event(path: Path, changes: JsonObject | None = None) -> JsonObject:
    """One CloudEvent in its JSON form, with `changes` laid over it. Raises InvalidInput."""
    from stepwell.events import check_event

    document = read_one(path)
    event = document.value
    if isinstance(event, dict):
        # In YAML, `specversion: 1.0` and `id: 17` are numbers.
        texts = {name: text for name in ("specversion", "id") if (text := document.text_at((name,)))}
        event = event | texts | (changes or {})
    try:
        return check_event(event)
    except InvalidInput as error:
        raise InvalidInput(*map(document.place, error.problems)) from None


def _only(documents: list[Document], name: str) -> Document:
    if len(documents) != 1:
        raise InvalidInput(Problem(f"expected one document, found {len(documents)}", file=name))
    if documents[0].problems:
        raise InvalidInput(*documents[0].problems)
    return documents[0]


def _documents(text: str, path: Path) -> list[Document]:
    documents = read_documents(text, str(path))
    if not documents:
        raise InvalidInput(Problem("the file is empty", file=str(path)))
    return documents
