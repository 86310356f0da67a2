"""A jq program: checked once, and evaluated in the sandbox."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import TypeAlias

from stepwell import limits
from stepwell.expressions.errors import EvaluationError, ExpressionError, quote
from stepwell.expressions.jq import surroundings, wrapping
from stepwell.problems import Fault
from stepwell.sandbox import Refused, Stopped, run_jq
from stepwell.values import Json, as_text, load_json, nests_deeper_than

Variables: TypeAlias = Mapping[str, Json]
"""By name, without the `$`. One that was declared and is not given is null."""

NO_VARIABLES: Variables = MappingProxyType({})

_TOO_DEEP = f"gives data that nests deeper than the limit of {limits.NESTING_LEVELS} levels"
_EXCESSES = {
    "time": f"takes more than the limit of {limits.JQ_SECONDS} seconds of processor time",
    "memory": f"needs more than the limit of {limits.JQ_MEMORY_BYTES // limits.MIB} MiB of memory",
    "result": f"gives more than the limit of {limits.JQ_RESULT_BYTES // limits.MIB} MiB",
    "stack": _TOO_DEEP,
}


@dataclass(frozen=True, slots=True)
class Jq:
    """Evaluating raises EvaluationError, or the Fault `LimitExceeded`."""

    source: str
    variables: tuple[str, ...]
    """The declared variables that it names. Only these are read, so the rest need not be worked out."""
    _program: str

    def evaluate(self, value: Json, variables: Variables = NO_VARIABLES) -> Json:
        """Null for no result, the result for one, and a list for more."""
        results = self.results(value, variables)
        return results if len(results) > 1 else next(iter(results), None)

    def results(self, value: Json, variables: Variables = NO_VARIABLES) -> list[Json]:
        now, patience = surroundings.current()
        if (spared_seconds := patience()) == 0:
            raise surroundings.Impatient
        text = as_text([value, now, *(variables.get(name) for name in self.variables)])
        try:
            return self._read(run_jq(self._program, text, spared_seconds or limits.JQ_SECONDS))
        except Refused as error:
            raise EvaluationError(f"in {quote(self.source)}: {error}") from None
        except Stopped as stop:
            if stop.exhausted == "time" and spared_seconds:
                raise surroundings.Impatient from None
            raise self._excess(_EXCESSES[stop.exhausted]) from None

    def _read(self, text: bytes) -> list[Json]:
        try:
            results: list[Json] = load_json(text)
        except ValueError as error:
            raise EvaluationError(f"in {quote(self.source)}: {error}") from None
        if nests_deeper_than(results, limits.NESTING_LEVELS + 1):
            raise self._excess(_TOO_DEEP)
        return results

    def _excess(self, what: str) -> Fault:
        return Fault("LimitExceeded", f"the expression {quote(self.source)} {what}")


def compile_jq(source: str, variables: Collection[str] = (), prelude: str = "") -> Jq:
    """`variables` are named without their `$`, and `prelude` is a row of `def`s. Raises ExpressionError."""
    return _compile(source, frozenset(variables), prelude)


@lru_cache(maxsize=4096)
def _compile(source: str, variables: frozenset[str], prelude: str) -> Jq:
    if not source.strip():
        raise ExpressionError("the expression is empty.")
    if "\0" in source:
        raise ExpressionError.at(source, source.index("\0"), "write this character as \\u0000.")
    names = wrapping.named_variables(f"{prelude}\n{source}", variables)
    try:
        run_jq(wrapping.for_checking(source, names, prelude), "", limits.JQ_SECONDS)
    except Refused as error:
        raise wrapping.explain(str(error), source, variables, prelude) from None
    except Stopped as stop:
        raise ExpressionError(f"compiling {quote(source)} {_EXCESSES[stop.exhausted]}.") from None
    return Jq(source, names, wrapping.for_running(source, names, prelude))
