"""How data is filtered and merged.

The work of a state does not hand back new data but *changes*: an object to merge, null for none,
or a list of changes. So branches that work on their own copies meet only at the join, in the order
of their definition, and a branch that leaves a value alone does not undo another's change to it.
"""

from collections.abc import Callable
from functools import reduce
from typing import TypeAlias

from stepwell.dialects.serverless.changes import within_limits
from stepwell.expressions.jsonpath import Path
from stepwell.expressions.templates import parse_value
from stepwell.values import Json, merge

Changes: TypeAlias = Json


def apply(data: Json, changes: Changes) -> Json:
    if isinstance(changes, list):
        return reduce(apply, changes, data)
    return merge(data, changes) if changes else data


def as_changes(result: Json, name: str) -> Changes:
    """A result that is no object is stored under `name`."""
    return result if result is None or isinstance(result, dict) else {name: result}


def filter_state(path: Path | None, data: Json, view: Json = None) -> Json:
    """A state data filter: an array stays bare, anything else keeps its key.

    `view` is what the filter reads, where that is more than the data.
    """
    if path is None or path.keys == () or not (matches := path.select(view or data)):
        return data
    if not path.definite:
        return matches
    return (
        matches[0] if isinstance(matches[0], list) or path.last_key is None else {path.last_key: matches[0]}
    )


def filter_keeping_key(path: Path | None, source: Json, unfiltered: Json) -> Json:
    """An action, event or error data filter, whose selection is merged and so always keeps its key."""
    if path is None or not (matches := path.select(source)):
        return unfiltered
    selected = matches[0] if path.definite else matches
    return selected if path.last_member is None else {path.last_member: selected}


def renderer(template: Json) -> Callable[[Json], Json]:
    """Fills in JSON whose strings are templates. A loop could double or deepen its data this way."""
    render = parse_value(template)

    def render_within_limits(data: Json) -> Json:
        value = render(data)
        return value if value is template else within_limits(value)

    return render_within_limits
