"""Runtime expressions. A field is either always one, with or without `${ }`, or data that may hold some."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from stepwell.dialects.serverless.v10.arguments import RESERVED, Arguments
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.expressions.errors import EvaluationError, ExpressionError, quote
from stepwell.expressions.jq import Jq, Variables, as_one_value, compile_jq, compile_value, unwrap
from stepwell.kernel import Scope
from stepwell.problems import InvalidInput, Location, suggest
from stepwell.values import Json, JsonObject, as_text

_Evaluate = Callable[[Json, Variables], Json]

EMBEDDED = re.compile(r"\$\{\s*[.$\"][^}]")
"""The start of what was meant as an expression inside a longer text. A shell's `${HOME}` is not."""

_KINDS: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}
_UNWRAPPED = re.compile(rf"\.[A-Za-z_][\w.]*|\$(error|item|index|{'|'.join(RESERVED)})(\.[\w.]+)?")
_SECRET = re.compile(r'\$secrets(?:\.(\w+)|\.?\[?"([^"\\]+)")')


@dataclass(frozen=True, slots=True)
class Read:
    """Call it with the data that `.` stands for. `given` are variables that no frame holds."""

    site: Site
    evaluate: _Evaluate

    def __call__(self, data: Json, here: Scope, given: JsonObject | None = None) -> Json:
        return self.evaluate(data, Arguments(self.site, here, given or {}))


def program(site: Site, text: str | None = None) -> Jq:
    """The string here, or else the given one, as jq."""
    source = unwrap(text := text or site.value)
    try:
        compiled = compile_jq(text if source is None else source, site.variables)
    except ExpressionError as error:
        site.refuse(str(error))
        return compile_jq(".")
    _check_secrets(site, compiled)
    return compiled


def expression(site: Site) -> Read:
    """A field that is an expression, or an object with some in it. An absent one gives its input."""
    if site.value is None:
        return Read(site, lambda data, _variables: data)
    return Read(site, program(site).evaluate) if isinstance(site.value, str) else template(site)


def condition(site: Site, default: bool = True) -> Read:
    """Anything but true, false and null is an error: jq would take a mistyped `= 1` or a bare 0 as true."""
    if site.value is None:
        return Read(site, lambda _data, _variables: default)
    test = program(site)

    def decide(data: Json, variables: Variables) -> bool:
        if (result := test.evaluate(data, variables)) is not None and not isinstance(result, bool):
            raise EvaluationError(
                f"the condition {quote(test.source)} gave {kind(result)}, not true or false"
            )
        return bool(result)

    return Read(site, decide)


def template(site: Site) -> Read:
    """Data in which a string that is all `${ }` is an expression."""
    if site.top("evaluate", "mode").value == "loose":
        return Read(site, as_one_value(_loosely(site.value, site)))
    for location, text in _strings(site.value):
        if unwrap(text) is None and EMBEDDED.search(text):
            site.at(*location).warn('${ } inside a text is not evaluated. Write it like ${ "a \\(.b) c" }.')
        elif is_bare_path(text):
            site.at(*location).warn(f'"{text}" is plain text here. For its value, write ${{ {text} }}.')
    return Read(site, _strictly(site.value, site))


def is_expression(value: Json) -> bool:
    return isinstance(value, str) and unwrap(value) is not None


def is_bare_path(text: str) -> bool:
    """Whether it reads like `.order.id` or `$input.id`, with no `${ }` around it."""
    return _UNWRAPPED.fullmatch(text) is not None


def check_secret(site: Site, name: str) -> None:
    listed = site.top("use", "secrets").value
    if name not in (known := [str(each) for each in listed] if isinstance(listed, list) else []):
        site.refuse(f'the secret "{name}" is not listed in use.secrets. {suggest(name, known, "secrets")}')


def kind(value: Json) -> str:
    """What a value is, for a message that must not quote it."""
    if value is None or isinstance(value, bool):
        return as_text(value)
    return _KINDS.get(type(value), "a number")


def _strictly(value: Json, site: Site) -> _Evaluate:
    try:
        render = compile_value(value, site.variables)
    except InvalidInput as error:
        for problem in error.problems:
            site.at(*problem.location).refuse(problem.message)
        return compile_value(None)
    for each in render.expressions:
        _check_secrets(site, each)
    return render


def _loosely(value: Json, site: Site) -> _Evaluate:
    """Any string is tried as an expression, and stays text if that fails."""
    if isinstance(value, dict):
        members = {key: _loosely(each, site.at(key)) for key, each in value.items()}
        return lambda data, variables: {key: each(data, variables) for key, each in members.items()}
    if isinstance(value, list):
        items = [_loosely(each, site.at(index)) for index, each in enumerate(value)]
        return lambda data, variables: [each(data, variables) for each in items]
    if isinstance(value, str) and not is_expression(value):
        with suppress(ExpressionError):
            return _or_its_text(compile_jq(value, site.variables))
    return _strictly(value, site)


def _or_its_text(attempt: Jq) -> _Evaluate:
    def evaluate(data: Json, variables: Variables) -> Json:
        try:
            return attempt.evaluate(data, variables)
        except EvaluationError:
            return attempt.source

    return evaluate


def _check_secrets(site: Site, compiled: Jq) -> None:
    for bare, quoted in _SECRET.findall(compiled.source):
        check_secret(site, bare or quoted)


def _strings(value: Json, location: Location = ()) -> Iterator[tuple[Location, str]]:
    if isinstance(value, str):
        yield location, value
    elif isinstance(value, dict | list):
        for key, member in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _strings(member, (*location, key))
