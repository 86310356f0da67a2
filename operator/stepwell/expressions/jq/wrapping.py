"""The jq text that goes around a user's program, and where in that program jq's complaints lie."""

import re
from collections.abc import Collection, Sequence

from stepwell.expressions.errors import ExpressionError, quote
from stepwell.problems import suggest

_NO_ENVIRONMENT = "an expression cannot read the environment. Pass the value as input, or in a Secret."
_NO_FILES = "an expression cannot read files or modules."
_ONE_INPUT = "an expression has one input, which is `.`."
_NO_HALT = "an expression has no process to end. Use `error` to fail, or `empty` to give nothing."

# The process has no environment and can open no file, so these could only mislead.
_WITHHELD = {
    "env": _NO_ENVIRONMENT,
    "get_jq_origin": _NO_FILES,
    "get_prog_origin": _NO_FILES,
    "get_search_list": _NO_FILES,
    "modulemeta": _NO_FILES,
    "input": _ONE_INPUT,
    "inputs": _ONE_INPUT,
    "input_filename": _ONE_INPUT,
    "input_line_number": _ONE_INPUT,
    "halt": _NO_HALT,
    "halt_error": _NO_HALT,
}

# jq drops a function that nothing calls, so each of these is an error only in a program that uses it.
_TRAPS = "".join(f"def {name}: _withheld_{name}; " for name in _WITHHELD) + "def halt_error(f): halt_error; "

# A variable cannot be unbound, but one that is spelt differently was never bound.
_ENVIRONMENT, _MISSPELT_ENVIRONMENT = re.compile(r"\$ENV\b"), "$E_V"

_COMPLAINT = re.compile(
    r"jq: error: (.*?)(?: at <top-level>, line (\d+)(?:, column (\d+))?:)?$", re.MULTILINE
)


def named_variables(text: str, variables: Collection[str]) -> tuple[str, ...]:
    """Those that the text may use. One that only a string or a comment names does no harm."""
    return tuple(sorted(set(re.findall(r"\$\s*(\w+)", text)).intersection(variables)))


def for_checking(source: str, names: Sequence[str], prelude: str) -> str:
    """Nothing follows the source, so it cannot close a bracket that it did not open."""
    text = f"{_TRAPS}{_binding(names)}\n{prelude}\n\n{source}"
    return _ENVIRONMENT.sub(_MISSPELT_ENVIRONMENT, text)


def for_running(source: str, names: Sequence[str], prelude: str) -> str:
    """A program whose input is `[value, now, *variables]`.

    Its results are JSON text, because the binding would turn every number into a double. A comment
    that ends in a backslash takes in the next line, hence the empty ones.
    """
    clock = "now as $__real | def now: $__now // $__real;"
    return f"{_binding(names)} {clock} .[0] | (\n{prelude}\n\n{source}\n\n) | tojson"


def _binding(names: Sequence[str]) -> str:
    return f". as [$__value, $__now{''.join(f', ${name}' for name in names)}] |"


def explain(complaint: str, source: str, variables: Collection[str], prelude: str) -> ExpressionError:
    """The first error that jq found in the text of `for_checking`."""
    found = _COMPLAINT.search(complaint)
    if found is None:
        return ExpressionError(f"in {quote(source)}: {complaint}")
    reason = _reword(found[1], variables)
    line = int(found[2] or 0) - prelude.count("\n") - 3
    if line < 1:
        return ExpressionError(f"in {quote(source)}: {reason}")
    return ExpressionError.at(source, _offset(source, line, int(found[3] or 1)), reason)


def _reword(reason: str, variables: Collection[str]) -> str:
    if withheld := re.match(r"_withheld_(\w+)/0 is not defined", reason):
        return f"`{withheld[1]}` is not available: {_WITHHELD.get(withheld[1], _NO_FILES)}"
    if reason.startswith(f"{_MISSPELT_ENVIRONMENT} is not defined"):
        return f"`$ENV` is not available: {_NO_ENVIRONMENT}"
    if keyword := re.match(r"syntax error, unexpected (import|include|module)\b", reason):
        return f"`{keyword[1]}` is not available: {_NO_FILES}"
    if unknown := re.match(r"(\$\w+) is not defined", reason):
        return f"{reason}. {suggest(unknown[1], (f'${name}' for name in variables), 'variables')}"
    return f"{reason.replace('end of file', 'end of the expression')}."


def _offset(source: str, line: int, column_bytes: int) -> int:
    lines = source.split("\n")
    before, faulty = lines[: line - 1], lines[min(line, len(lines)) - 1]
    column = len(faulty.encode(errors="replace")[: column_bytes - 1].decode(errors="ignore"))
    return min(len(source), sum(len(each) + 1 for each in before) + column)
