"""Bounds on the text of a request, where one value or one name may be written any number of times."""

import re
from collections.abc import Callable, Iterable, Mapping

from stepwell.kernel import LIMIT_ERROR
from stepwell.limits import JQ_RESULT_BYTES, MIB
from stepwell.problems import Fault

PLACEHOLDER = re.compile(r"\{([^{}]+)\}")

# About what an empty field takes in memory, and in a multipart body.
_FIELD_BYTES = 64


def check_size(characters: int) -> None:
    if characters > JQ_RESULT_BYTES:
        limit = f"the limit of {JQ_RESULT_BYTES // MIB} MiB"
        raise Fault(LIMIT_ERROR, f"the URL, the headers or the form of the request would be past {limit}")


def collect(fields: Iterable[list[str]]) -> list[list[str]]:
    """Names and values, given up on as soon as they are too much."""
    collected, size = [], 0
    for field in fields:
        check_size(size := size + _FIELD_BYTES + sum(map(len, field)))
        collected.append(field)
    return collected


def filler(texts: Mapping[str, str]) -> Callable[[str], str]:
    """Puts its text in the place of each `{name}`. All the templates that it is given share the limit."""
    size = 0

    def text_of(found: re.Match[str]) -> str:
        nonlocal size
        check_size(size := size + len(texts[found[1]]))
        return texts[found[1]]

    return lambda template: PLACEHOLDER.sub(text_of, template)
