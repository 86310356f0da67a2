import re
import subprocess
import sys

import pytest

from stepwell.dialects.programs import Definition
from stepwell.dialects.registry import find_dialect
from stepwell.dialects.serverless.surveying import members
from stepwell.dialects.serverless.v08 import expressions
from stepwell.dialects.serverless.v08.merging import update
from stepwell.documents import Document, read_documents
from stepwell.problems import InvalidInput
from stepwell.resources.compiling import compile_definition
from stepwell.resources.workflows import WorkflowSpec
from tests.e2e.sites import ROOT

HEAD = "id: w\nspecVersion: '0.8'\n"
IDLE = "states: [{name: A, type: inject, end: true}]\n"
EVENT = "events: [{name: e, type: e}]\n"
OAUTH2 = "auth: [{name: a, scheme: oauth2, properties: {authority: 'http://id.test', clientId: c, "
UNDO = "{name: U, type: inject, usedForCompensation: true}"


def compiled(text, assets=None, bound=()):
    first, *others = read_documents(text, "w.yaml")
    return compile_definition(Definition(first, others, assets or {}, bound), WorkflowSpec())


def refusal(text, assets=None):
    with pytest.raises(InvalidInput) as raised:
        compiled(text, assets)
    return [str(problem) for problem in raised.value.problems if not problem.warning]


def acting(action, function="{name: f, type: custom, operation: sysout}"):
    return (
        f"functions: [{function}]\nstates: [{{name: A, type: operation, actions: [{action}], end: true}}]\n"
    )


def defining(function):
    return f"functions: [{{name: f, {function}}}]\n{IDLE}"


def injecting(fields, *others):
    return f"states: [{', '.join([f'{{name: A, type: inject, {fields}}}', *others])}]\n"


@pytest.mark.parametrize(
    ("text", "module"),
    [
        (HEAD + IDLE, "v08"),
        ("id: w\nspecVersion: 0.8\n" + IDLE, "v08"),
        ("id: w\nspecVersion: '0.7'\n" + IDLE, "v08"),
        ("id: w\n" + IDLE, "v08"),
        ("id: w\nstart: A\nstates: [{name: A, type: inject, end: {}}]", "v08"),
        ("id: w\nname: w\nstates: [{name: A, type: inject, start: {}, end: {}}]", "draft"),
        ("id: w\nname: w\nstartsAt: A\nstates: [{name: A, type: inject, end: {}}]", "draft"),
    ],
)
def test_release_is_detected_from_the_file(text, module):
    language, dialect = find_dialect(read_documents(text)[0].value, None)
    assert (language, dialect.__name__.rpartition(".")[2]) == ("serverless-workflow", module)
    assert compiled(text).program.id == "w"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "id: w\nspecVersion: '0.9'\n" + IDLE,
            'w.yaml:2:1: specVersion: release "0.9" is not run. Its errors',
        ),
        ("id: w\nspecVersion: 0.6\n" + IDLE, 'release "0.6" is not run. Write it for 0.8, where a "delay"'),
        ("id: w\nspecVersion: 1.0.0\n" + IDLE, 'release "1.0" is not run. Set it to "0.8"'),
        ("id: w\nstart: A\nstates: [{name: A, type: delay, end: true}]", "this looks like release 0.6"),
        ("specVersion: '0.8'\n" + IDLE, 'give "id" or "key"'),
    ],
)
def test_other_releases_are_refused_with_advice(text, cause):
    (problem,) = refusal(text)
    assert cause in problem


def test_validating_a_draft_loads_only_the_detectors_of_the_other_releases():
    command = [sys.executable, "-v", "-m", "stepwell", "validate", ROOT / "examples/orders"]
    told = subprocess.run(command, capture_output=True, text=True, check=True).stderr

    loaded = re.findall(r"^import 'stepwell\S*?\.((?:v08|v10|openapi|jq|sandbox)\b\S*)'", told, re.MULTILINE)

    assert sorted(loaded) == ["v08", "v08.releases", "v10"]


NOT_RUN = [
    (defining("type: rpc, operation: 'a.proto#S#m'"), 'gRPC functions (type "rpc") are not run. Bind "f" to'),
    (defining("type: asyncapi, operation: 'a.yaml#m'"), "AsyncAPI functions"),
    (defining("type: odata, operation: 'http://a.test#Set'"), "OData functions"),
    ("expressionLang: jsonpath\n" + injecting("end: true, stateDataFilter: {output: $.a}"), "only jq is run"),
    ("extensions: [{extensionid: rate}]\n" + IDLE, "extensions are not run"),
    (IDLE + "---\n{extensionid: kpi, workflowid: w}", "w.yaml:5:1: extensions are not run"),
]
MISTAKES = [
    (injecting("transition: B"), 'w.yaml:3:34: states[0].transition: unknown state "B"'),
    (injecting("data: {}"), 'give either "transition" or "end"'),
    (injecting("end: true, stateDataFilters: {}"), 'Did you mean "stateDataFilter"?'),
    (injecting("end: true, stateDataFilter: {output: '${ .a | }'}"), "stateDataFilter.output: in `.a |`"),
    (injecting("end: true, stateDataFilter: {output: '${ .a } b'}"), "must be one expression"),
    (
        injecting("end: true, data: {a: [x, '${ .a']}"),
        "data.a[1]: in `${ .a`, column 1: this `${` is never closed",
    ),
    (injecting("end: true, data: {a: '${ $SECRET.a }'}"), 'Did you mean "$SECRETS"?'),
    (injecting("end: true, data: {a: '${ $ENV }'}"), "cannot read the environment"),
    (
        "secrets: [KEY]\n" + injecting("end: true, data: {a: '${ $SECRETS.KEYS }'}"),
        '"KEYS" is not in "secrets"',
    ),
    (injecting("end: true, data: {a: '${ fn:age }'}"), 'there is no expression function "age"'),
    (injecting("end: true, onErrors: [{errorRef: E, end: true}]"), 'undefined error "E"'),
    (injecting("end: {continueAs: w, terminate: false}"), "cannot go with terminate: false"),
    (
        injecting("end: {continueAs: {workflowId: w, workflowExecTimeout: {duration: PT1S, runBefore: Z}}}"),
        '"Z"',
    ),
    (
        injecting("end: true, compensatedBy: B", "{name: B, type: inject, end: true}"),
        "needs usedForCompensation",
    ),
    (injecting("transition: U", UNDO), "no other kind of state may lead to it"),
    (injecting("end: true, compensatedBy: U", UNDO.replace("}", ", compensatedBy: U}")), "can neither be"),
    (
        "timeouts: {workflowExecTimeout: {duration: PT1S, runBefore: A}}\n" + IDLE,
        "the main path may not lead",
    ),
    ("timeouts: {stateExecTimeout: 5s}\n" + IDLE, 'timeouts.stateExecTimeout.total: "5s" is not an ISO 8601'),
    ("start: {stateName: A, schedule: PT2H}\n" + IDLE, "is not a recurring interval"),
    ("start: {stateName: A, schedule: {cron: '* * * * *', timezone: Tokio}}\n" + IDLE, "unknown time zone"),
    ("retries: [{name: r, jitter: 2}]\n" + IDLE, "expected a share from 0 to 1"),
    ("errors: [{name: E}, {name: E}]\n" + IDLE, 'there is already an error named "E"'),
    ("auth: [{name: a, properties: {username: u}}]\n" + IDLE, 'auth[0].properties: missing field "password"'),
    (OAUTH2 + "grantType: password, username: u}}]\n" + IDLE, 'the grantType password needs "password"'),
    (OAUTH2 + "grantType: tokenExchange, username: u}}]\n" + IDLE, 'takes no "username"'),
    (defining("type: expression, operation: 'fn:f + 1'"), '"f" refers to itself'),
    (
        defining("operation: 'http://shop.test/orders'"),
        "For a bare URL, write type: custom and rest:METHOD:URL",
    ),
    (defining("type: custom, operation: 'rest:pots:/a'"), 'Did you mean "post"?'),
    (defining("type: custom, operation: 'rest:get:http://{host}/a'"), "with no {name} in its host"),
    (defining("type: custom, operation: 'sysout:LOUD'"), 'unknown log level "loud"'),
    (defining("type: graphql, operation: 'http://a.test#subscription#s'"), "expected URL#query#FIELD"),
    (defining("operation: 'a.json#b', authRef: key"), 'undefined auth "key"'),
    (acting("{functionRef: {refName: f, arguments: {key: $SECRET.key}}}"), 'Did you mean "$SECRETS"?'),
    (acting("{functionRef: g}"), 'undefined function "g"'),
    (acting("{functionRef: f, retryRef: r}"), 'undefined retry "r"'),
    (acting("{functionRef: f, subFlowRef: s}"), 'give one of "functionRef", "eventRef" or "subFlowRef"'),
    (EVENT + acting("{eventRef: {triggerEventRef: e, invoke: sync}}"), 'needs a "resultEventRef"'),
    (injecting("end: true, data: {a: '${ $WORKFLOW.headers.key }'}"), '$WORKFLOW has no "headers"'),
    (
        "events: [{name: e, type: e, kind: consumed}]\n" + injecting("end: {produceEvents: [{eventRef: e}]}"),
        "is of kind consumed, but this needs one of kind produced",
    ),
    (
        EVENT + injecting("end: {produceEvents: [{eventRef: e, contextAttributes: {id: x}}]}"),
        "cannot be set here",
    ),
]


@pytest.mark.parametrize(("text", "cause"), NOT_RUN + MISTAKES)
def test_problem_names_its_place_and_its_cause(text, cause):
    (problem,) = refusal(HEAD + text)
    assert problem.startswith("w.yaml:")
    assert cause in problem


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "function: []\n" + IDLE,
            '"function" is no field of release 0.8, and has no effect. Did you mean "functions"?',
        ),
        (injecting("end: true", "{name: B, type: inject, end: true}"), 'the state "B" is unreachable'),
        (injecting("end: true, timeouts: {eventTimeout: PT1S}"), 'nothing here for "eventTimeout" to limit'),
        (
            injecting("end: true, compensatedBy: U", UNDO.replace("}", ", end: {terminate: true}}")),
            "only ends the",
        ),
        ("errors: [{name: E, code: java.io.IOException}]\n" + IDLE, "no error has a Java class"),
        ("events: [{name: e, type: e, source: rooms/+}]\n" + IDLE, "a source has no wildcards"),
        (defining("type: custom, operation: 'service:Shop::buy'"), "so it needs a binding in spec.functions"),
        (defining("type: custom, operation: 'rest:get:/a'"), "has a path and no host"),
        (
            "states: [{name: A, type: switch, dataConditions: [{condition: .a, end: true}]}]",
            "it fails when no condition is met",
        ),
        (
            acting("{functionRef: {refName: f, arguments: {a: '.a | lenght'}}}"),
            "sent as text, because it is no valid jq",
        ),
        (acting("{functionRef: {refName: f, selectionSet: '{a}'}}"), "only a graphql function"),
        (
            acting("{functionRef: {refName: f, invoke: async}, actionDataFilter: {results: .a}}"),
            "no result to filter",
        ),
        (
            acting("{subFlowRef: {workflowId: s, onParentComplete: continue}}"),
            "no effect without invoke: async",
        ),
        (acting("{functionRef: f, actionDataFilter: {useResults: false, results: .a}}"), "useResults: false"),
        ("errors: [{name: E}]\n" + acting("{functionRef: f, nonRetryableErrors: [E]}"), "not retried on any"),
        (
            "events: [{name: e, type: e}]\n"
            + acting("{eventRef: {triggerEventRef: e, resultEventTimeout: PT1S}}"),
            "waits for no result",
        ),
        (
            "auth: [{name: a, scheme: bearer, properties: {token: t}}]\n"
            + defining("type: expression, operation: ., authRef: a"),
            "calls no service",
        ),
        (
            "states: [{name: A, type: foreach, inputCollection: .a, mode: sequential, batchSize: 5, "
            "actions: [], end: true}]",
            "no effect with mode: sequential",
        ),
        (
            "events: [{name: e, type: e}]\nstates: [{name: A, type: event, end: true, "
            "onEvents: [{eventRefs: [e], eventDataFilter: {useData: false, data: .a}}]}]",
            "useData: false",
        ),
    ],
)
def test_what_has_no_effect_is_warned_of(text, cause):
    (warning,) = compiled(HEAD + text).warnings
    assert cause in str(warning)


def test_long_function_cannot_be_copied_into_any_number_of_expressions(monkeypatch):
    monkeypatch.setattr(expressions, "LINKED_CHARACTERS", 10_000)
    arguments = ", ".join(f"k{n}: '${{ fn:f + {n} }}'" for n in range(12))
    function = f"{{name: f, type: expression, operation: '1 # {'x' * 1_000}'}}"

    problems = refusal(
        HEAD + acting(f"{{functionRef: {{refName: f, arguments: {{{arguments}}}}}}}", function)
    )

    assert "counted for each expression that calls them" in problems[0]


def test_binding_is_the_way_round_a_type_that_is_not_run():
    assert compiled(HEAD + defining("type: rpc, operation: 'a.proto#S#m'"), bound=["f"]).warnings == []


def test_operation_in_a_document_with_no_server_only_needs_a_binding():
    document = "openapi: 3.0.3\npaths: {/orders: {post: {operationId: buy}}}"
    text = HEAD + acting("{functionRef: f}", "{name: f, operation: 'shop.yaml#buy'}")

    (warning,) = compiled(text, {"shop.yaml": document}).warnings

    assert "is POST /orders in a document that names no server, so it needs a binding" in str(warning)


def test_names_expressions_and_shapes_are_reported_in_one_round():
    text = HEAD + injecting("transition: Z, data: {a: '${ ) }'}, timeouts: {stateExecTimeout: soon}")
    assert len(refusal(text)) == 3


def test_problem_in_an_included_file_has_that_files_line():
    text = HEAD + "events: defs/events.yaml\n" + IDLE
    assert list(compiled(text).program.missing_assets) == ["defs/events.yaml"]

    included = "events:\n  - {name: a, type: a}\n  - {name: b}\n"
    assert refusal(text, {"defs/events.yaml": included}) == [
        'defs/events.yaml:3:5: events[1]: missing field "type"'
    ]
    assert refusal(text, {"defs/events.yaml": "[a: {"})[0].startswith("defs/events.yaml:")
    assert "must hold one document, not 0" in refusal(text, {"defs/events.yaml": ""})[0]


def test_no_part_of_the_wrong_shape_breaks_the_checks():
    """Each value of a whole definition is replaced in turn. The checks may refuse that, but not raise."""

    whole = read_documents((ROOT / "examples/sw-0.8/trip.sw.yaml").read_text())[0].value
    refused = 0
    for location, _ in members(whole, ()):
        for wrong in (None, "x\ud800", [[]], {"a": 1}, 7):
            broken = update(whole, list(location), lambda _, wrong=wrong: wrong)
            try:
                compile_definition(Definition(Document.of(broken)), WorkflowSpec())
            except InvalidInput:
                refused += 1
    assert refused > 300
