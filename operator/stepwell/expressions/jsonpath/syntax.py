"""The grammar, and what to tell someone whose text does not fit it."""

from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from stepwell.expressions.errors import ExpressionError, check_length, quote
from stepwell.expressions.jsonpath.bounds import EXPRESSION_CHARACTERS, EXPRESSION_LEVELS

_GRAMMAR = r"""
start: ROOT _step*                                  -> path
path: (ROOT | ITEM) _step*

_step: DOT _named | DOT? _bracketed | SCAN (_named | _bracketed)
_named: NAME | STAR | call
_bracketed: "[" (STAR | names | indexes | between | where) "]"

call: NAME "(" (_operand ("," _operand)*)? ")"
names: STRING ("," STRING)*
indexes: INTEGER ("," INTEGER)*
between: [INTEGER] ":" [INTEGER]
where: "?" "(" either ")"

?either: both ("||" both)*
?both: _test ("&&" _test)*
_test: negation | group | holds | comparison | match
negation: "!" _test
group: "(" either ")"
holds: path
comparison: _operand OPERATOR _operand
match: _operand _MATCHES PATTERN | PATTERN _MATCHES _operand

_operand: path | constant
constant: _json
_json: scalar | array | object
scalar: STRING | NUMBER | KEYWORD
array: "[" (_json ("," _json)*)? "]"
object: "{" (STRING ":" _json ("," STRING ":" _json)*)? "}"

ROOT: "$"
ITEM: "@"
DOT: "."
SCAN: ".."
STAR: "*"
NAME: /[^\s.,*?'"()\[\]{}<>=!~&|]+/
STRING: /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/s
INTEGER: /-?[0-9]+/
NUMBER: /-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?/
KEYWORD: /(?:true|false|null)\b/
PATTERN: /\/(?:[^\/\\]|\\.)*\/[a-zA-Z]*/s
_MATCHES.2: "=~"
OPERATOR: /[<>=!~]+|[a-zA-Z]+/
%ignore /\s+/
"""

_NESTING_RULES = frozenset({"where", "call", "negation", "group", "array", "object"})

_TERMINAL_WORDS = {
    "$END": "the end",
    "NAME": "a name",
    "STRING": "a quoted string",
    "INTEGER": "an index",
    "NUMBER": "a number",
    "KEYWORD": "a boolean, null",
    "PATTERN": "a /pattern/",
    "OPERATOR": "an operator",
    "_MATCHES": "an operator",
}


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def read(text: str) -> Tree[Token]:
    """The syntax tree of an expression. Raises ExpressionError."""
    check_length(text, EXPRESSION_CHARACTERS)
    # Only the interactive parser, which Lark leaves untyped, knows exactly which tokens may come next.
    parser: Any = _parser().parse_interactive(text)
    try:
        tree: Tree[Token] = parser.resume_parse()
    except UnexpectedCharacters as error:
        raise _unexpected(text, error.pos_in_stream or 0, parser.accepts()) from None
    except UnexpectedToken as error:
        offset = len(text) if error.token.type == "$END" else error.token.start_pos
        raise _unexpected(text, offset, parser.accepts()) from None
    _refuse_deep_nesting(text, tree)
    return tree


def _unexpected(text: str, offset: int, terminals: set[str]) -> ExpressionError:
    rest = text[offset:]
    if "STRING" in terminals and rest.startswith(("'", '"')):
        return ExpressionError.at(text, offset, f"this string has no closing {rest[0]}.")
    if "PATTERN" in terminals and rest.startswith("/"):
        return ExpressionError.at(text, offset, "this pattern has no closing /.")
    *others, last = sorted({_describe(terminal) for terminal in terminals})
    expected = f"{', '.join(others)} or {last}" if others else last
    found = f'"{rest.split()[0][:20]}"' if rest else "the end"
    return ExpressionError.at(text, offset, f"expected {expected}, but found {found}.")


def _describe(terminal: str) -> str:
    return _TERMINAL_WORDS.get(terminal) or f'"{_parser().get_terminal(terminal).pattern.value}"'


def _refuse_deep_nesting(text: str, tree: Tree[Token]) -> None:
    pending = [(tree, 0)]
    while pending:
        node, level = pending.pop()
        level += node.data in _NESTING_RULES
        if level > EXPRESSION_LEVELS:
            reason = f"an expression may nest at most {EXPRESSION_LEVELS} levels deep."
            raise ExpressionError(f"in {quote(text)}: {reason}")
        pending += ((child, level) for child in node.children if isinstance(child, Tree))
