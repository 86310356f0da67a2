"""The grammar, and what to tell someone whose JavaScript is outside it."""

import re
from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from stepwell.dialects.flowed.bounds import EXPRESSION_CHARACTERS, EXPRESSION_LEVELS
from stepwell.expressions.errors import ExpressionError, check_length, quote

_GRAMMAR = r"""
start: value

?value: choice | choice "?" value ":" value     -> conditional
?choice: either | fallback
fallback: (fallback | equality) NULLISH equality -> logical
?either: both | either OR both                  -> logical
?both: equality | both AND equality             -> logical
?equality: order | equality EQUALITY order      -> binary
?order: sum | order ORDER sum                   -> binary
?sum: product | sum SIGN product                -> binary
?product: prefixed | product FACTOR prefixed    -> binary
?prefixed: operand | (NOT | SIGN | TYPEOF) prefixed -> unary
?operand: atom | atom _link+                    -> chain

_link: member | index | method
member: (DOT | MAYBE) NAME
index: [MAYBE] "[" value "]"
method: (DOT | MAYBE) NAME arguments
arguments: "(" (_argument ("," _argument)*)? ")"
_argument: value | arrow
arrow: PARAMETERS value

?atom: "(" value ")"
    | NUMBER                                    -> number
    | STRING                                    -> string
    | NAME                                      -> name
    | NAME arguments                            -> function
    | "[" (value ("," value)* ","?)? "]"        -> array
    | "{" (field ("," field)* ","?)? "}"        -> object
field: (NAME | STRING) ":" value | NAME

NULLISH: "??"
OR: "||"
AND: "&&"
EQUALITY: /[=!]==?/
ORDER: /<(?!<)=?|>(?!>)=?/
SIGN: /\+(?![+=])|-(?![-=])/
FACTOR: /\*(?!\*)|[\/%]/
NOT: "!"
TYPEOF: "typeof"
DOT: /\.(?![0-9.])/
MAYBE: /\?\.(?![0-9])/
NAME: /(?!\d)[\w$]+/
PARAMETERS.2: /(?:(?!\d)[\w$]++|\((?:\s*+(?!\d)[\w$]++\s*+(?:,|(?=\))))*+\s*+\))\s*+=>/
NUMBER: /0[xX][0-9a-fA-F]+|(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?/
STRING: /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/
%ignore /\s+/
"""

# What people reach for, by how it begins.
_LEFT_OUT = {
    "=>": "an arrow function can only be the first argument of a method such as map.",
    "++": "an expression cannot assign.",
    "--": "an expression cannot assign.",
    "+=": "an expression cannot assign.",
    "-=": "an expression cannot assign.",
    "=": "an expression cannot assign. To compare, write ===.",
    "`": "template literals are not supported. Join the parts with +.",
    "...": "spreading is not supported. Use concat or Object.assign.",
    "/": "regular expressions and comments are not supported.",
    ";": "statements are not supported.",
    "'": "this string has no closing '.",
    '"': 'this string has no closing ".',
}
_KEYWORD = re.compile(r"(?<![\w$.])(?:new|function|return|var|let|const|delete|void|await)(?=\s*[\w$(])\b")
_ESCAPE = re.compile(
    r"\\(?:x([0-9a-fA-F]{2})|u([0-9a-fA-F]{4})|u\{(10[0-9a-fA-F]{4}|[0-9a-fA-F]{1,5})\}|(.))"
)
_ESCAPED = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v", "0": "\0"}


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def read(text: str) -> Tree[Token]:
    """The syntax tree of an expression. Raises ExpressionError."""
    check_length(text, EXPRESSION_CHARACTERS)
    try:
        tree = _parser().parse(text)
    except UnexpectedCharacters as error:
        raise _unexpected(text, error.pos_in_stream or 0) from None
    except UnexpectedToken as error:
        raise _unexpected(text, len(text) if error.token.type == "$END" else error.token.start_pos) from None
    level = [tree]
    for _ in range(EXPRESSION_LEVELS + 1):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
    if level:
        raise ExpressionError(
            f"in {quote(text)}: an expression may nest at most {EXPRESSION_LEVELS} levels deep."
        )
    return tree


def unquote(literal: str) -> str:
    def unescape(found: re.Match[str]) -> str:
        code = found[1] or found[2] or found[3]
        return chr(int(code, 16)) if code else _ESCAPED.get(found[4], found[4])

    return _ESCAPE.sub(unescape, literal[1:-1])


def _unexpected(text: str, offset: int) -> ExpressionError:
    if keyword := _KEYWORD.search(text, 0, offset + 1):
        return ExpressionError.at(text, keyword.start(), f'"{keyword[0]}" is not supported.')
    rest = text[offset:]
    if not rest:
        return ExpressionError.at(text, offset, "the expression is cut short. The first }} always ends it.")
    reason = next((reason for start, reason in _LEFT_OUT.items() if rest.startswith(start)), None)
    found = rest.split()[0][:20]
    return ExpressionError.at(
        text, offset, reason or f'"{found}" is not part of the supported JavaScript here.'
    )
