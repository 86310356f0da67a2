"""What jq programs give, and how their faults read."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepwell.expressions.errors import EvaluationError, ExpressionError
from stepwell.expressions.jq import compile_jq, compile_value, evaluating, unwrap
from stepwell.problems import InvalidInput

NAMES = st.sampled_from(["a", "b", "if", "_1"])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats(-1e15, 1e15) | st.text()
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(NAMES, inner), max_leaves=8)


def refusal(source, *variables, prelude=""):
    with pytest.raises(ExpressionError) as caught:
        compile_jq(source, variables, prelude)
    return str(caught.value)


@pytest.mark.parametrize(("source", "result"), [("empty", None), (".[0]", 1), (".[]", [1, 2]), ("[]", [])])
def test_no_result_is_null_and_several_are_a_list(source, result):
    assert compile_jq(source).evaluate([1, 2]) == result


def test_results_tell_null_from_nothing():
    assert [compile_jq(source).results(None) for source in ("null", "empty")] == [[None], []]


def test_numbers_and_the_order_of_keys_pass_through_unchanged():
    data = {"z": 2**53 + 1, "y": -(10**40) - 1, "x": 1.0, "w": 1, "v": 0.1, "u": 1e300, "t": 5e-324}

    copies = compile_jq("[., $v, with_entries(.)]", ["v"]).evaluate(data, {"v": data})

    assert json.dumps(copies) == json.dumps([data] * 3)


def test_large_integers_compare_exactly():
    assert compile_jq(".[0] == .[1]").evaluate([2**53, 2**53 + 1]) is False


def test_arithmetic_gives_integers_where_it_can_and_never_what_json_lacks():
    assert (
        json.dumps(compile_jq("[. + 1.5, nan, infinite]").evaluate(1.5))
        == "[3, null, 1.7976931348623157e+308]"
    )
    with pytest.raises(EvaluationError, match="too large"):
        compile_jq("1e1000").evaluate(None)


def test_half_a_surrogate_pair_is_replaced_and_other_text_is_kept():
    assert compile_jq(".[]").results(["a\ud800b\udc00", "\0é\U0001f600"]) == [
        "a\ufffdb\ufffd",
        "\0é\U0001f600",
    ]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(VALUES, st.lists(NAMES, max_size=3), st.sampled_from(["", "$v"]))
def test_plain_path_gives_what_jq_gives(value, keys, root):
    def outcome(source):
        try:
            return json.dumps(compile_jq(source, ["v"]).results(value, {"v": {"a": value}}))
        except EvaluationError as error:
            return error.message.partition("`: ")[2]

    path = root + "".join(f".{key}" for key in keys) or "."
    assert outcome(path) == outcome(f"({path})")


def test_only_the_variables_that_a_program_names_are_read():
    unsendable = object()
    program = compile_jq("{$a, b: twice, $c}", ["a", "ab", "b", "c"], "def twice: 2 * $b;")

    assert program.evaluate(None, {"a": 1, "b": 2, "ab": unsendable}) == {"a": 1, "b": 4, "c": None}


def test_now_is_the_time_that_the_engine_gives():
    with evaluating(86_400.5):
        assert compile_jq("[now, (now | localtime | todate)]").evaluate(None) == [
            86_400.5,
            "1970-01-02T00:00:00Z",
        ]


@pytest.mark.parametrize("source", ["1 # note", "1 # note \\", "def f: 1;\nf\n"])
def test_comments_and_definitions_do_not_reach_the_text_around_a_program(source):
    assert compile_jq(source).results(None) == [1]


@pytest.mark.parametrize(
    ("source", "told"),
    [
        ('1 |\n "é" b', "line 2, column 6: syntax error"),
        (".a | lenght", "column 6: lenght/0 is not defined"),
        ("$CONSTS.a", 'column 1: $CONSTS is not defined. Did you mean "$CONST"?'),
        ("1) | (2", "column 2: syntax error"),
        (".a |", "unexpected end of the expression"),
        ("1\0 | junk", "column 2: write this character as \\u0000"),
        (" ", "the expression is empty"),
    ],
)
def test_malformed_program_is_refused_with_the_place(source, told):
    assert told in refusal(source, "CONST", prelude="def f:\n 1;")


@pytest.mark.parametrize(
    ("source", "told"),
    [
        (".a + 1", 'string ("x") and number (1) cannot be added'),
        ('1, error("no")', "no"),
        (".a.b", "Cannot index"),
    ],
)
def test_error_at_run_time_quotes_the_program(source, told):
    with pytest.raises(EvaluationError) as caught:
        compile_jq(source).evaluate({"a": "x"})

    assert caught.value.message.startswith(f"in `{source}`: {told}")


@pytest.mark.parametrize(("text", "source"), [(" ${ {a} }\n", "{a}"), ("a ${ . }", None), (".a", None)])
def test_only_a_whole_string_is_an_expression(text, source):
    assert unwrap(text) == source


def test_value_is_filled_in_once_and_its_member_names_are_text():
    render = compile_value({"${ .a }": ["${ .a }", 1, {"n": "${ $n + 1 }"}], "text": "$.a"}, ["n"])

    assert render({"a": "${ 1 }"}, {"n": 1}) == {"${ .a }": ["${ 1 }", 1, {"n": 2}], "text": "$.a"}


def test_every_fault_in_a_value_is_reported_with_its_location():
    with pytest.raises(InvalidInput) as caught:
        compile_value({"a": ["${ . }", "${ ] }"], "b": "${ nothing }"})

    assert [problem.location for problem in caught.value.problems] == [("a", 1), ("b",)]
