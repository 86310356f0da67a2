"""What is wrong with a user's file, in words that say where, why and what would fix it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias

Location: TypeAlias = tuple[str | int, ...]
"""The keys and indexes that lead from a document's root to a value."""

_NAMES_LISTED = 12
# Pairs of characters compared: about a second's work, or a thousand hints among an object's fields.
_HINT_EFFORT = 3_000_000
_LEAST_HINT_EFFORT = 1_000
_effort_left: ContextVar[int] = ContextVar("effort_left")


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault. Whoever finds it gives the `location`; whoever knows the file adds the line."""

    message: str
    location: Location = ()
    warning: bool = False
    file: str | None = None
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        if self.file is None:
            place = "" if self.line is None else f"line {self.line}"
        else:
            place = ":".join(str(part) for part in (self.file, self.line, self.column) if part is not None)
        parts = (place, "warning" if self.warning else "", spell(self.location), self.message)
        return ": ".join(part for part in parts if part)


class InvalidInput(Exception):
    """Input was refused. Carries every problem found, so that one round of fixes is enough."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__("\n".join(map(str, problems)))
        self.problems = problems


class Fault(Exception):
    """A step cannot go on. The kernel turns this into a named error that the workflow may catch."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name
        self.message = message


def spell(location: Location) -> str:
    """`("states", 0, "name")` as `states[0].name`."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).removeprefix(
        "."
    )


@contextmanager
def rationed_hints() -> Iterator[None]:
    """All hints within share one allowance. Thousands of wrong names among thousands would take hours."""
    outermost = _effort_left.set(_HINT_EFFORT) if _effort_left.get(None) is None else None
    try:
        yield
    finally:
        if outermost:
            _effort_left.reset(outermost)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.5) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    if _is_out_of_hints():
        return None
    wrong, by_folded = name[:200].casefold(), {each.casefold(): each for each in known}
    if (left := _effort_left.get(None)) is not None:
        _effort_left.set(left - _LEAST_HINT_EFFORT - (len(wrong) + 1) * sum(map(len, by_folded)))
    matches = difflib.get_close_matches(wrong, by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggest(name: str, known: Iterable[str], plural: str) -> str:
    """Sentences that offer the valid name nearest to a wrong one, and list the choices."""
    if _is_out_of_hints():
        return f"It is not among the {plural}."
    names = sorted(set(known))
    if not names:
        return f"There are no {plural}."
    hint = f'Did you mean "{meant}"? ' if (meant := nearest(name, names)) else ""
    more = f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else ""
    return f"{hint}Known {plural}: {', '.join(names[:_NAMES_LISTED])}{more}."


def _is_out_of_hints() -> bool:
    return _effort_left.get(_HINT_EFFORT) <= 0
