"""What release 0.8 puts into and around jq: `${ }` within text, and `fn:` within a program."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

from stepwell.expressions.errors import ExpressionError
from stepwell.problems import suggest

_REFERENCE = re.compile(r"(?<![\w.$])fn:(?=\w)")
_WORD = re.compile(r"\w+")
# With no `.`, `..`, `=` or function, a program reaches its input only by the names that it spells.
_PLAIN_TOKEN = re.compile(
    r'\s+|[.$]?[A-Za-z_]\w*|\d+(?:\.\d+)?|"[^"\\]*"|[=!<>]=|\|(?!=)|[-+*/%<>,:?()\[\]{}]', re.ASCII
)
_COMMENT = re.compile(r"#(?:[^\\\n]|\\\r\n|\\.)*", re.DOTALL)
_KEYWORDS = ("and", "or", "null", "true", "false")


def split(text: str) -> list[str]:
    """Text and the programs within it, in turn: each odd item is a program. Raises ExpressionError."""
    pieces, done = [], 0
    while (opening := text.find("${", done)) >= 0:
        # In `${ .a # why }` the comment takes in the brace that was meant to end it.
        closings = (
            at
            for skips_comments in (True, False)
            for at, depth in _code(text, opening + 2, skips_comments=skips_comments)
            if depth == 0 and text[at] == "}"
        )
        if (closing := next(closings, None)) is None:
            raise ExpressionError.at(text, opening, "this `${` is never closed.")
        pieces += [text[done:opening], text[opening + 2 : closing].strip()]
        done = closing + 1
    return [*pieces, text[done:]]


def is_one_program(pieces: list[str]) -> bool:
    """The specification's examples leave spaces around the braces."""
    return len(pieces) == 3 and not "".join(islice(pieces, 0, None, 2)).strip()


def link(source: str, identifiers: Mapping[str, str]) -> tuple[str, list[str]]:
    """The program with a jq identifier for each `fn:NAME`, and those names. Raises ExpressionError."""
    if "fn:" not in source:
        return source, []
    code = {at for at, _ in _code(source, 0)}
    linked, names, done = "", [], 0
    for found in _REFERENCE.finditer(source):
        if found.start() in code and found.start() >= done and (name := _name_at(found, identifiers)):
            linked += source[done : found.start()] + identifiers[name]
            names.append(name)
            done = found.end() + len(name)
    return linked + source[done:], names


def members_read(source: str) -> frozenset[str] | None:
    """Names that include every member of its input which a program can read. None if that cannot be told."""
    names: set[str] = set()
    opened: list[str] = []
    at, last = 0, ""
    while at < len(source):
        if (found := _PLAIN_TOKEN.match(source, at)) is None:
            return None
        if (token := found[0]) == "|" and not opened:
            # What follows reads only what has come through the pipe.
            break
        is_key = opened[-1:] == ["{"] and last in ("{", ",")
        if token[0].isalpha() or token[0] == "_":
            if not is_key and token not in _KEYWORDS:
                return None
        elif token in ("(", "[", "{"):
            opened.append(token)
        elif token in (")", "]", "}"):
            del opened[-1:]
        names.add(token[1:-1] if token[0] == '"' else token.removeprefix("."))
        at, last = found.end(), token.strip() or last
    return frozenset(names)


def _name_at(found: re.Match[str], known: Mapping[str, str]) -> str | None:
    """A name may hold spaces, so only the known ones can tell where it ends."""
    source, start = found.string, found.end()
    fitting = [
        name
        for name in known
        if source.startswith(name, start) and not _WORD.match(source, start + len(name))
    ]
    is_member_name = source[: found.start()].rstrip().endswith(("{", ","))
    if fitting or is_member_name:
        return max(fitting, key=len, default=None)
    word = _WORD.findall(source, start)[0]
    hint = suggest(word, known, "expression functions")
    raise ExpressionError.at(source, found.start(), f'there is no expression function "{word}". {hint}')


def _code(text: str, start: int, *, skips_comments: bool = True) -> Iterator[tuple[int, int]]:
    """The offset of each character outside jq's strings and comments, and how many brackets are open."""
    opened: list[str] = []
    escaped, comment_ends = False, 0
    for at in range(start, len(text)):
        if at < comment_ends:
            continue
        character = text[at]
        if opened[-1:] != ['"']:
            if skips_comments and character == "#" and (comment := _COMMENT.match(text, at)):
                comment_ends = comment.end()
                continue
            yield at, len(opened)
            if character in '"({':
                opened.append(character)
            elif character in ")}" and opened:
                opened.pop()
        elif escaped:
            escaped = False
            opened += "(" if character == "(" else ""
        elif character == '"':
            opened.pop()
        else:
            escaped = character == "\\"
