"""The notations by name. A new dialect adds its folder and one line here."""

import re
from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple, cast

from stepwell.dialects.programs import Dialect, ProtocolDialect, TextDialect
from stepwell.problems import InvalidInput, Problem, suggest
from stepwell.values import Json

# Tried in order, and imported only then: a command pays for the notations that it meets.
_DIALECTS = (
    ("serverless-workflow", "stepwell.dialects.serverless.v10"),
    ("serverless-workflow", "stepwell.dialects.serverless.v08"),
    ("serverless-workflow", "stepwell.dialects.serverless.draft"),
    ("flowed", "stepwell.dialects.flowed"),
)


class _TextNotation(NamedTuple):
    module: str
    suffix: str
    opening: re.Pattern[str]
    """Matches no JSON or YAML that could be a definition."""


_TEXT_NOTATIONS = {
    "agama": _TextNotation("stepwell.dialects.agama", ".flow", re.compile(r"(?:\s|//.*)*+Flow\b(?![ \t]*:)")),
}

PROTOCOLS = {"fn-flow": "stepwell.dialects.fnflow", "zenaton": "stepwell.dialects.zenaton"}
"""The languages that have no definitions."""

LANGUAGES = (*dict.fromkeys(language for language, _ in _DIALECTS), *_TEXT_NOTATIONS, *PROTOCOLS)


def text_language(text: str, language: str | None = None, file: str = "") -> str | None:
    """The plain-text notation that a text is in. None if it is to be read as JSON or YAML."""
    if language is not None:
        return language if language in _TEXT_NOTATIONS else None
    for name, notation in _TEXT_NOTATIONS.items():
        if file.endswith(notation.suffix) or notation.opening.match(text):
            return name
    return None


def text_dialect(language: str) -> TextDialect:
    return cast(TextDialect, import_module(_TEXT_NOTATIONS[language].module))


def protocol_dialect(language: str) -> ProtocolDialect:
    return cast(ProtocolDialect, import_module(PROTOCOLS[language]))


def find_dialect(value: Json, language: str | None) -> tuple[str, Dialect]:
    """The language of a document and the dialect that reads it. Raises InvalidInput."""
    if language is not None and language not in LANGUAGES:
        raise InvalidInput(
            Problem(f'unknown language "{language}". {suggest(language, LANGUAGES, "languages")}')
        )
    if language in PROTOCOLS:
        raise InvalidInput(Problem(f"a {language} workflow is built by its own code, and has no definition"))
    if language in _TEXT_NOTATIONS:
        raise InvalidInput(Problem(f'a definition in {language} is plain text: give it as "source"'))
    for name, dialect in _dialects(language):
        if dialect.detects(value):
            return name, dialect
    if language is not None:
        # The last of a language is its most general, and so has the best words for what is missing.
        return [*_dialects(language)][-1]
    raise InvalidInput(
        Problem('this is no workflow definition: expected an object with "states", "do" or "tasks".')
    )


def _dialects(language: str | None) -> Iterator[tuple[str, Dialect]]:
    for name, module in _DIALECTS:
        if language in (None, name):
            yield name, cast(Dialect, import_module(module))
