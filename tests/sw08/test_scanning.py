"""jq is handed only the members that a program can read, which must never change its answer."""

from random import Random

import pytest

from stepwell.dialects.serverless.v08.scanning import link, members_read, split
from stepwell.expressions.jq import compile_jq
from stepwell.problems import Fault

DATA = {"a": 1, "b": [1, 2, 3, 4, 5, 6, 7], "c d": "x", "and": 2, "other": {"a": 5}, "last": None}
ATOMS = [".a", ".b", ".b[0]", ".other.a", ".", "..", '."c d"', '.["a"]', "1", '"a"', "length", "keys", "null"]
ATOMS += [
    "{a}",
    '{"c d"}',
    "{and}",
    '"\\(.a)"',
    "@json",
    "$x",
    "{a, b: length}",
    ".b[length:]",
    ".b[1, length:]",
]
FORMS = ["{0} | {1}", "({0}), {1}", "[{0}, {1}]", "{{k: ({0}), a: ({1})}}", "{0} // {1}", "{0} == {1}"]
FORMS += ["{0} as $x | {1}", ".a |= ({0})", ".a += ({0})", "({0} | {1})", "{{k: {0} | {1}}}", "{0} and {1}"]


def program(random, depth):
    if depth == 0:
        return random.choice(ATOMS)
    return random.choice(FORMS).format(*(program(random, random.randrange(depth)) for _ in range(2)))


def answer(jq, data):
    try:
        return jq.results(data, {})
    except Fault as fault:
        return fault.message


def test_members_that_are_left_out_change_no_answer():
    random, narrowed = Random(8), 0
    for source in sorted({program(random, random.randint(0, 2)) for _ in range(600)}):
        if (names := members_read(source)) is not None:
            try:
                jq = compile_jq(source, ["x"])
            except ValueError:
                continue
            narrowed += 1
            assert answer(jq, {key: DATA[key] for key in DATA if key in names}) == answer(jq, DATA), source
    assert narrowed > 50


@pytest.mark.parametrize("source", [".item.n * 2", ".item | tojson", "{item, rate: $CONST.rate}"])
def test_expression_on_an_item_does_not_read_the_collection(source):
    assert members_read(source) & {"item", "rows"} == {"item"}


@pytest.mark.parametrize(
    "program",
    [
        ".a # not } yet\n + 1",
        '.a # 5" (or {\n',
        ".a # goes \\\n on }\n + 1",
        ".a # stops \\\\\n + {b: 1}.b",
        '"#" + "\\(.a # }\n)"',
        ".a # why",
    ],
)
def test_comment_holds_no_brace_or_quote(program):
    assert split(f"#1 ${{ {program} }} and ${{ .b }}") == ["#1 ", program.strip(), " and ", ".b", ""]


def test_comment_calls_no_function():
    assert link("fn:a # not fn:gone\n", {"a": "fn_a"}) == ("fn_a # not fn:gone\n", ["a"])
