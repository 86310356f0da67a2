"""A jq program: checked once, and evaluated in the sandbox."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import TypeAlias

from stepwell import limits
from stepwell.expressions.errors import EvaluationError, ExpressionError, quote
from stepwell.expressions.jq import allowances, surroundings, wrapping
from stepwell.expressions.jq.paths import Path, as_path
from stepwell.problems import Fault
from stepwell.sandbox import Refused, Stopped, processor_seconds, run_jq
from stepwell.values import Json, TooDeep, as_text, load_json, nests_deeper_than

Variables: TypeAlias = Mapping[str, Json]
"""By name, without the `$`. One that was declared and is not given is null."""

NO_VARIABLES: Variables = MappingProxyType({})

_EXCESSES = {
    "time": f"takes more than the limit of {limits.JQ_SECONDS} seconds of processor time",
    "memory": f"needs more than the limit of {limits.JQ_MEMORY_BYTES // limits.MIB} MiB of memory",
    "result": f"gives more than the limit of {limits.JQ_RESULT_BYTES // limits.MIB} MiB",
    "stack": f"gives data that nests deeper than the limit of {limits.NESTING_LEVELS} levels",
}


@dataclass(frozen=True, slots=True)
class Jq:
    """Evaluating raises EvaluationError, or the Fault `LimitExceeded`."""

    source: str
    variables: tuple[str, ...]
    """The declared variables that it names. Only these are read, so the rest need not be worked out."""
    _program: str
    _path: Path | None

    def evaluate(self, value: Json, variables: Variables = NO_VARIABLES) -> Json:
        """Null for no result, the result for one, and a list for more."""
        return _as_one(self.results(value, variables))

    def results(self, value: Json, variables: Variables = NO_VARIABLES) -> list[Json]:
        spared_seconds, (now, _, stretch) = check_in(), surroundings.current()
        results, text = self._follow(value, variables) or self._run(value, variables, now, spared_seconds)
        if limit := allowances.take_room(len(text) - len("[]"), stretch):
            raise Fault(
                "LimitExceeded", f"the expression {quote(self.source)} gives more than the limit of {limit}"
            )
        # Counting is much quicker than walking, and settles it for most results.
        may_be_deep = text.count("[") + text.count("{") > limits.NESTING_LEVELS
        if may_be_deep and nests_deeper_than(results, limits.NESTING_LEVELS + 1):
            raise self._excess("stack")
        return results

    def _follow(self, value: Json, variables: Variables) -> tuple[list[Json], str] | None:
        if self._path is not None:
            with suppress(TypeError):
                results = [self._path.follow(value, variables)]
                return results, as_text(results)
        return None

    def _run(
        self, value: Json, variables: Variables, now: float | None, spared_seconds: float | None
    ) -> tuple[list[Json], str]:
        given = as_text([value, now, *(variables.get(name) for name in self.variables)])
        try:
            text = run_jq(self._program, given, spared_seconds or limits.JQ_SECONDS).decode()
            return load_json(text), text
        except Stopped as stop:
            if stop.exhausted == "time" and spared_seconds:
                raise surroundings.Impatient from None
            raise self._excess(stop.exhausted) from None
        except TooDeep:
            raise self._excess("stack") from None
        except (Refused, ValueError) as error:
            raise EvaluationError(f"in {quote(self.source)}: {error}") from None

    def _excess(self, exhausted: str) -> Fault:
        return Fault("LimitExceeded", f"the expression {quote(self.source)} {_EXCESSES[exhausted]}")


def check_in() -> float | None:
    """Before each piece of long work: the seconds that it may take. Raises Impatient, or a Fault."""
    _, patience, stretch = surroundings.current()
    if (spared_seconds := patience()) == 0:
        raise surroundings.Impatient
    if stretch is not None:
        stretch.check_time(processor_seconds())
    return spared_seconds


def _as_one(results: list[Json]) -> Json:
    return results if len(results) > 1 else next(iter(results), None)


def compile_jq(source: str, variables: Collection[str] = (), prelude: str = "") -> Jq:
    """`variables` are named without their `$`, and `prelude` is a row of `def`s. Raises ExpressionError."""
    return _compile(source, frozenset(variables), prelude)


@lru_cache(maxsize=1024)
def _compile(source: str, variables: frozenset[str], prelude: str) -> Jq:
    if not source.strip():
        raise ExpressionError("the expression is empty.")
    if "\0" in source:
        raise ExpressionError.at(source, source.index("\0"), "write this character as \\u0000.")
    names = wrapping.named_variables(f"{prelude}\n{source}", variables)
    path = as_path(source, names)
    try:
        if path is None or prelude:
            run_jq(wrapping.for_checking(source, names, prelude), "", limits.JQ_SECONDS)
    except Refused as error:
        raise wrapping.explain(str(error), source, variables, prelude) from None
    except Stopped as stop:
        raise ExpressionError(f"compiling {quote(source)} {_EXCESSES[stop.exhausted]}.") from None
    return Jq(source, names, wrapping.for_running(source, names, prelude), path)
