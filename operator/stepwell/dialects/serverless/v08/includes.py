"""The sections of a definition that are kept in other files, and the way back to those files' lines."""

from collections.abc import Mapping
from dataclasses import replace

from stepwell.documents import Document, read_documents
from stepwell.problems import InvalidInput, Problem
from stepwell.values import JsonObject

_SECTIONS = ("functions", "events", "errors", "retries", "auth", "secrets", "constants", "timeouts")


class Includes:
    def __init__(self, document: Document, assets: Mapping[str, str]) -> None:
        self.value: JsonObject = dict(document.value)
        """The whole definition, less the sections that could not be read."""
        self.unread: set[str] = set()
        self.missing: dict[str, Problem] = {}
        self.problems: list[Problem] = []
        self._document = document
        self._included: dict[str | int, Document] = {}
        for section in _SECTIONS:
            if isinstance(uri := self.value.get(section), str):
                self._include(section, uri, assets.get(uri))

    def place(self, problem: Problem) -> Problem:
        included = self._included.get(problem.location[0]) if problem.location else None
        if included is None:
            return self._document.place(problem)
        return replace(
            included.place(replace(problem, location=problem.location[1:])), location=problem.location
        )

    def _include(self, section: str, uri: str, text: str | None) -> None:
        del self.value[section]
        if text is None:
            self.missing.setdefault(uri, Problem(f'the file "{uri}" was not found', (section,)))
        elif (included := self._read(section, uri, text)) is not None:
            self._included[section], self.value[section] = included, included.value
        if section not in self.value:
            self.unread.add(section)

    def _read(self, section: str, uri: str, text: str) -> Document | None:
        try:
            documents = read_documents(text, uri)
        except InvalidInput as error:
            self.problems += error.problems
            return None
        if len(documents) != 1:
            self.problems.append(Problem(f'"{uri}" must hold one document, not {len(documents)}', (section,)))
            return None
        (whole,) = documents
        self.problems += whole.problems
        # The specification shows both a file that is the section, and one that has it under its name.
        return whole.part((section,)) if isinstance(whole.value, dict) and section in whole.value else whole
