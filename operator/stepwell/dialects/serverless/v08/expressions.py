"""The forms in which release 0.8 writes jq, compiled to functions of the data and the frame."""

import re
from collections.abc import Callable, Mapping
from typing import TypeAlias

from stepwell.dialects.serverless.v08.scanning import is_one_program, link, members_read, split
from stepwell.dialects.serverless.v08.variables import Variables
from stepwell.expressions.errors import EvaluationError, ExpressionError, quote
from stepwell.expressions.jq import as_one_value, compile_jq
from stepwell.kernel import LIMIT_ERROR, Scope
from stepwell.limits import MIB, NESTING_LEVELS
from stepwell.problems import Fault
from stepwell.values import Json, as_text

Read: TypeAlias = Callable[[Json, Scope | None], Json]
"""Raises `Fault`. There is no frame before a run has begun."""

LINKED_CHARACTERS = 16 * MIB
"""The expression functions of one definition, counted again for each expression that calls them."""

_MEMBERS = re.compile(r"(?:\.[A-Za-z_]\w*)+", re.ASCII)
_OPENS_LIKE_JQ = re.compile(
    r"""\s* (?:
        \.(?:[A-Za-z_\["|\s]|$) | \$[A-Za-z_] | fn:\w
        | ".* (?:\\\( | "\s*\+)
        | (?=[\[({]) .* [\s\[({:,] (?:\.[A-Za-z_\s\[\])}] | \$[A-Za-z_])
    )""",
    re.DOTALL | re.VERBOSE,
)


class Expressions:
    """Its methods raise ExpressionError. The survey has met each such error before the compiler asks."""

    def __init__(self, functions: Mapping[str, str], variables: Variables) -> None:
        """`functions` are the operations of the expression functions, by name."""
        self._functions = functions
        self._variables = variables
        self._identifiers: dict[str, str] = {}
        self._programs: dict[tuple[str, tuple[str, ...]], Read] = {}
        self._linked_characters = 0
        for index, name in enumerate(functions):
            # As long as `fn:NAME`, so that the columns in jq's complaints stay true.
            identifier = "fn_" + re.sub(r"[^A-Za-z0-9]", "_", name)
            is_taken = identifier in self._identifiers.values()
            self._identifiers[name] = f"fn{index}_" if is_taken else identifier

    def expression(self, text: str) -> Read:
        """A field that can only be an expression, where the braces may be left out."""
        return self._alone(_source(text))

    def condition(self, text: str) -> Callable[[Json, Scope], bool]:
        read = self.expression(text)

        def holds(data: Json, here: Scope) -> bool:
            if not isinstance(answer := read(data, here), bool | None):
                raise EvaluationError(
                    f"the condition {quote(text)} gives {kind_of(answer)}, not true or false"
                )
            return bool(answer)

        return holds

    def filter(self, text: str | None) -> Read:
        """One that selects nothing leaves the data as it is."""
        if text is None:
            return lambda data, _here: data
        read = self.expression(text)
        return lambda data, here: data if (selected := read(data, here)) is None else selected

    def path(self, text: str) -> Read:
        """Gives the keys and indexes of the one place in the data that the expression selects."""
        if _MEMBERS.fullmatch(source := _source(text)) and source.count(".") <= NESTING_LEVELS:
            return lambda _data, _here: source.split(".")[1:]
        self._program(source)
        read = self._program(f"[path({source}\n\n)]")

        def keys(data: Json, here: Scope | None) -> Json:
            if len(paths := read(data, here)) != 1:
                raise EvaluationError(f"{quote(text)} must select one place in the data, not {len(paths)}")
            if len(paths[0]) > NESTING_LEVELS:
                message = f"{quote(text)} selects a place deeper than the limit of {NESTING_LEVELS} levels"
                raise Fault(LIMIT_ERROR, message)
            return paths[0]

        return keys

    def text(self, text: str, write: Callable[[Json], str] = as_text) -> Read:
        """A string that is all one expression gives its value. Within other text, the value is written."""
        pieces = split(text)
        if is_one_program(pieces):
            return self._program(pieces[1])
        if not (reads := {at: self._program(pieces[at]) for at in range(1, len(pieces), 2)}):
            return lambda _data, _here: text
        return as_one_value(
            lambda data, here: "".join(
                write(reads[at](data, here)) if at in reads else piece for at, piece in enumerate(pieces)
            )
        )

    def value(self, value: Json, *, bare: bool = False) -> Read:
        """JSON whose strings are texts. With `bare`, plain jq needs no braces, as in SonataFlow."""
        if isinstance(value, dict):
            members = {key: self.value(member, bare=bare) for key, member in value.items()}
            return as_one_value(lambda data, here: {key: read(data, here) for key, read in members.items()})
        if isinstance(value, list):
            items = [self.value(item, bare=bare) for item in value]
            return as_one_value(lambda data, here: [read(data, here) for read in items])
        if not isinstance(value, str):
            return lambda _data, _here: value
        is_program = bare and looks_like_jq(value) and self.complaint(value) is None
        return self._program(value) if is_program else self.text(value)

    def payload(self, value: Json) -> Read:
        """A field that is an expression or an object."""
        return self.expression(value) if isinstance(value, str) else self.value(value, bare=True)

    def function(self, name: str) -> Read:
        return self._alone(_source(self._functions[name]), (name,))

    def complaint(self, source: str) -> str | None:
        try:
            self._program(source)
        except ExpressionError as error:
            return str(error)
        return None

    def _alone(self, written: str, callers: tuple[str, ...] = ()) -> Read:
        """One that is no part of a larger value, so a member that it only selects need not be weighed."""
        read = self._program(written, callers)
        return _members(written.split(".")[1:], read) if _MEMBERS.fullmatch(written) else read

    def _program(self, written: str, callers: tuple[str, ...] = ()) -> Read:
        if (written, callers) not in self._programs:
            self._programs[written, callers] = self._compile(written, callers)
        return self._programs[written, callers]

    def _compile(self, written: str, callers: tuple[str, ...]) -> Read:
        self._variables.check(written)
        definitions: dict[str, str] = {}
        source = self._linked(written, callers, definitions)
        prelude = "".join(definitions.values())
        program, whole = compile_jq(source, self._variables.names, prelude), prelude + source
        needed = members_read(source)

        def read(data: Json, here: Scope | None) -> Json:
            if needed is not None and isinstance(data, dict):
                # Handing jq all the data would cost a foreach the square of its number of items.
                data = {key: data[key] for key in needed if key in data}
            return program.evaluate(data, self._variables.values(program, whole, here))

        return read

    def _linked(self, written: str, callers: tuple[str, ...], definitions: dict[str, str]) -> str:
        """Adds each function that it calls to `definitions`, after those which that one calls."""
        source, names = link(written, self._identifiers)
        for name in names:
            if name in callers:
                raise ExpressionError(f'the expression function "{name}" refers to itself.')
            if len(callers) >= NESTING_LEVELS:
                raise ExpressionError(f"expression functions nest deeper than the limit of {NESTING_LEVELS}.")
            if name not in definitions:
                self._count_link(name)
                body = self._linked(_source(self._functions[name]), (*callers, name), definitions)
                definitions[name] = f"def {self._identifiers[name]}: {body}\n\n;"
        return source

    def _count_link(self, name: str) -> None:
        self._linked_characters += len(name) + len(self._functions[name])
        if self._linked_characters > LINKED_CHARACTERS:
            raise ExpressionError(
                "the expression functions, counted for each expression that calls them, "
                f"are past the limit of {LINKED_CHARACTERS // MIB} MiB."
            )


def looks_like_jq(text: str) -> bool:
    return "${" not in text and _OPENS_LIKE_JQ.match(text) is not None


def kind_of(value: Json) -> str:
    """Messages do not quote the value, which may come from a Secret."""
    kinds = {dict: "an object", list: "an array", str: "a string", bool: "a boolean", type(None): "null"}
    return kinds.get(type(value), "a number")


def _source(text: str) -> str:
    if not text.lstrip().startswith("${"):
        return text
    if not is_one_program(pieces := split(text)):
        raise ExpressionError(f"in {quote(text)}: this must be one expression, with nothing after its `}}`.")
    return pieces[1]


def _members(keys: list[str], otherwise: Read) -> Read:
    """The commonest expression of all needs no trip to jq's process, unless it has an error to word."""

    def read(data: Json, here: Scope | None) -> Json:
        found = data
        for key in keys:
            if not isinstance(found, dict):
                return None if found is None else otherwise(data, here)
            found = found.get(key)
        return found

    return read
