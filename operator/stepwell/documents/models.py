"""pydantic's findings, as problems in the words and at the places that a file's author knows.

The path of a pydantic error mixes the document's keys with the names of union members, and only the
schema can tell which is which. So the errors are walked down the model's core schema together.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from stepwell.documents.schemas import Schema, Schemas, choices_of
from stepwell.documents.wording import expected_kind, message_of, mismatch, unknown_choice
from stepwell.problems import InvalidInput, Location, Problem, nearest, rationed_hints, suggest
from stepwell.values import Json

Model = TypeVar("Model", bound=BaseModel)

_BOOLEAN_KEY_HINT = "kubectl makes this of a bare on, off, yes, no, y or n: put that key in quotes."


def parse(model: type[Model], value: Json) -> Model:
    """The value as a model. Raises InvalidInput, whose problems have locations but no lines yet."""
    try:
        return model.model_validate(value)
    except ValidationError as error:
        raise InvalidInput(*problems_of(error, model, value)) from None
    except UnicodeError:
        # pydantic cannot even word an error that quotes such text.
        raise InvalidInput(Problem("a string here holds half of a surrogate pair")) from None


@rationed_hints()
def problems_of(error: ValidationError, model: type[BaseModel], value: Json) -> list[Problem]:
    """One problem for each mistake that made `model` refuse `value`."""
    faults = [_Fault(each["loc"], each) for each in error.errors(include_url=False)]
    schemas = Schemas(model)
    problems = _Explainer(schemas).explain(schemas.root, faults, ())
    return list(dict.fromkeys(replace(each, location=_as_written(each.location, value)) for each in problems))


class _Fault(NamedTuple):
    path: Location
    """What is left of the error's path, below the schema at hand."""
    error: ErrorDetails


def _by_first_step(faults: Iterable[_Fault]) -> dict[str | int, list[_Fault]]:
    groups: dict[str | int, list[_Fault]] = {}
    for path, error in faults:
        if path:
            groups.setdefault(path[0], []).append(_Fault(path[1:], error))
    return groups


def _as_written(location: Location, value: Json) -> Location:
    """The location without the index of a list that a validator wrapped round a single item."""
    steps: list[str | int] = []
    for step in location:
        if isinstance(value, dict | str) and isinstance(step, int):
            continue
        steps.append(step)
        try:
            value = value[step]
        except (LookupError, TypeError):
            value = None
    return tuple(steps)


class _Explainer:
    def __init__(self, schemas: Schemas) -> None:
        self._schemas = schemas

    def explain(self, schema: Schema, faults: list[_Fault], location: Location) -> list[Problem]:
        schema = self._schemas.unwrap(schema)
        problems = [self._problem(schema, error, location) for path, error in faults if not path]
        groups = _by_first_step(faults)
        if schema["type"] == "union" and groups:
            problems += self._union(schema, list(groups.values()), location)
        elif schema["type"] == "tagged-union":
            for tag, group in groups.items():
                problems += self.explain(self._schemas.child(schema, tag), group, location)
        else:
            problems += self._members(schema, groups, location)
        return problems

    def _members(
        self, schema: Schema, groups: dict[str | int, list[_Fault]], location: Location
    ) -> Iterator[Problem]:
        known = self._schemas.field_names(schema)
        verdicts = {step: group[0].error["type"] for step, group in groups.items() if not group[0].path}
        unknown = {step for step, verdict in verdicts.items() if verdict == "extra_forbidden"}
        has_gaps = "missing" in verdicts.values()
        misspelt = {nearest(str(name), known) for name in groups if name in unknown} if has_gaps else set()
        for step, group in groups.items():
            if step in unknown:
                message = f'unknown field "{step}". {suggest(str(step), known, "fields")}'
                if step in ("true", "false"):
                    message = f'unknown field "{step}". {_BOOLEAN_KEY_HINT}'
                yield Problem(message, (*location, step))
            elif verdicts.get(step) == "missing" and isinstance(step, str):
                if step not in misspelt:
                    yield Problem(f'missing field "{step}"', location)
            elif step == "[key]":
                yield from self.explain(self._schemas.child(schema, step), group, location)
            else:
                yield from self.explain(self._schemas.child(schema, step), group, (*location, step))

    def _union(self, schema: Schema, groups: list[list[_Fault]], location: Location) -> list[Problem]:
        """Every member failed. Report the one that the author meant, or else the kinds allowed."""
        members = [each[0] if isinstance(each, tuple) else each for each in schema["choices"]]
        kinds, attempts = [], []
        for member, group in zip(members, groups, strict=False):
            path, error = group[0]
            if not path and (kind := expected_kind(error)):
                kinds.append(kind)
            else:
                attempts.append(self.explain(member, group, location))
        if attempts:
            return min(attempts, key=lambda found: (_strangeness(found, location), len(found)))
        return [Problem(mismatch(kinds, groups[0][0].error["input"]), location)]

    def _problem(self, schema: Schema, error: ErrorDetails, location: Location) -> Problem:
        if schema["type"] == "tagged-union" and error["type"].startswith("union_tag_"):
            return self._bad_tag(schema, error, location)
        if error["type"] in ("literal_error", "enum") and (choices := choices_of(schema)):
            return Problem(unknown_choice(error["input"], choices), location)
        return Problem(message_of(error), location)

    def _bad_tag(self, schema: Schema, error: ErrorDetails, location: Location) -> Problem:
        value, tags = error["input"], list(schema["choices"])
        if not isinstance(value, dict):
            return Problem(mismatch(["an object"], value), location)
        tag = error.get("ctx", {}).get("tag")
        field = self._schemas.tag_field(schema) or _field_holding(tag, value)
        listed = ", ".join(sorted(map(str, tags)))
        if field is None:
            return Problem(f"cannot tell what kind of object this is. Known kinds: {listed}.", location)
        if field in value:
            return Problem(unknown_choice(value[field], tags), (*location, field))
        if misspelling := nearest(field, value, cutoff=0.7):
            return Problem(
                f'unknown field "{misspelling}". Did you mean "{field}"?', (*location, misspelling)
            )
        return Problem(f'missing field "{field}". Known values: {listed}.', location)


def _strangeness(problems: list[Problem], location: Location) -> int:
    """How many of an object's own fields a union's member does not know or misses."""
    unknown = sum(p.location[:-1] == location and p.message.startswith("unknown field") for p in problems)
    return unknown + sum(p.location == location and p.message.startswith("missing field") for p in problems)


def _field_holding(tag: str | None, value: dict[str, Any]) -> str | None:
    """A callable discriminator does not say where it looked, but its answer gives the field away."""
    holders = (key for key, member in value.items() if tag and str(member).casefold() == tag.casefold())
    return next(holders, None)
