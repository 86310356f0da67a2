"""What `stepwell validate` says of a definition in release 1.0."""

import copy
from pathlib import Path
from random import Random
from textwrap import dedent

import pytest

from stepwell.dialects.programs import Definition
from stepwell.dialects.serverless import v10
from stepwell.documents import Document, read_documents
from stepwell.drawing import lay_out
from stepwell.limits import TASK_LEVELS
from stepwell.problems import InvalidInput
from tests.sw10.corpus import EXAMPLES, needs_corpus
from tests.sw10.definitions import headed

MANUAL = Path(__file__).parents[2] / "docs/serverless-1.0.md"
HEADING = "document: {dsl: '1.0.3', namespace: test, name: main, version: '1.0.0'}\n"

REFUSED_EXAMPLES = {
    "call-asyncapi-subscribe-consume-amount": "AsyncAPI subscriptions",
    "call-asyncapi-subscribe-consume-forever-foreach": "AsyncAPI subscriptions",
    "call-asyncapi-subscribe-consume-until": "AsyncAPI subscriptions",
    "call-asyncapi-subscribe-consume-while": "AsyncAPI subscriptions",
    "call-grpc": "gRPC calls",
    "call-mcp": "MCP calls",
}


def compiled(definition, assets=None):
    return v10.compile_definition(Definition(Document.of(headed(definition)), assets=assets or {}))


def refusal(definition, assets=None):
    with pytest.raises(InvalidInput) as refused:
        compiled(definition, assets)
    return str(refused.value)


def task(text):
    return f"do: [{{a: {{{text}}}}}]"


def authenticated(policy):
    return task(
        f"call: http, with: {{method: get, endpoint: {{uri: 'http://a.test', authentication: {policy}}}}}"
    )


@needs_corpus
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example_validates_or_is_refused_for_a_reason_in_the_manual(stepwell, path):
    result = stepwell("validate", path)

    if reason := REFUSED_EXAMPLES.get(path.stem):
        assert result.code == 2
        assert f"Stepwell does not run {reason}" in result.err
        assert f"| {reason}" in MANUAL.read_text()
    else:
        assert result.code == 0, result.err


@needs_corpus
def test_nine_in_ten_examples_validate():
    assert REFUSED_EXAMPLES.keys() <= {path.stem for path in EXAMPLES}
    assert len(REFUSED_EXAMPLES) <= 0.1 * len(EXAMPLES)


def test_every_problem_has_its_file_line_cause_and_suggestion(stepwell):
    text = HEADING + dedent("""\
        use:
          retries: {patient: {delay: PT1S}}
        do:
          - first:
              set: {total: "${ .a + }"}
              then: secnod
          - second:
              try: [{inner: {wiat: PT1S}}]
              catch: {retry: pateint}
          - third:
              call: http
              with: {method: get, endpiont: "http://a.test"}
        """)

    result = stepwell("validate", "flow.yaml", files={"flow.yaml": text})

    lines = [line for line in result.err.splitlines() if line.startswith("flow.yaml:")]
    expected = [
        (6, ".a +"),
        (7, '"second"?'),
        (9, 'Did you mean "wait"'),
        (10, '"patient"?'),
        (13, '"endpoint"?'),
    ]
    assert result.code == 2
    assert len(lines) == len(expected), result.err
    for line, (number, part) in zip(lines, expected, strict=True):
        assert line.startswith(f"flow.yaml:{number}:")
        assert part in line


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_file_with_a_mark_and_windows_line_ends_runs(stepwell, encoding):
    text = (HEADING + "do:\n  - a:\n      set: {word: é}\n").replace("\n", "\r\n")

    assert stepwell("run", "flow.yaml", files={"flow.yaml": text.encode(encoding)}).json == {"word": "é"}


@pytest.mark.parametrize(
    ("definition", "feature", "way_round"),
    [
        (task("call: grpc, with: {method: m}"), "gRPC calls", 'Bind "a" in spec.functions'),
        (task("call: a2a, with: {method: m}"), "A2A calls", 'Bind "a" in spec.functions'),
        (
            task("call: asyncapi, with: {document: {endpoint: d.json}, protocol: kafka, message: {}}"),
            "AsyncAPI over kafka",
            "Bind",
        ),
        (task("call: 'log:1.0.0@default'"), "a default catalog", "use.catalogs"),
        (task("run: {container: {image: i, ports: {'80': 80}}}"), "a container's ports", "template"),
        (task("run: {container: {image: i, volumes: {/a: /b}}}"), "a container's volumes", "template"),
        (task("run: {container: {image: i, stdin: x}}"), "stdin for an image's own entry point", "command"),
        (task("run: {container: {image: '${ .image }'}}"), "an image that data chooses", "switch"),
        (task("run: {shell: {command: 'echo ${ .name }'}}"), "expressions in a command", "arguments"),
        (task("run: {container: {image: i, command: '${.command}'}}"), "expressions in a command", "stdin"),
        (task("run: {script: {language: js, code: '${ .code }'}}"), "code that an expression gives", "stdin"),
        (task("run: {shell: {command: '${ [.a] | @sh }'}}"), "expressions in a command", "arguments"),
        (
            task("call: http, with: {method: get, endpoint: 'http://a.test/{+path}'}"),
            "{+path} in a URI",
            "plain",
        ),
        (
            task("call: http, with: {method: get, endpoint: 'http://a.test/${ .id }'}"),
            "{ .id } in a URI",
            "whole",
        ),
        (task("run: {script: {language: lua, code: x}}"), 'scripts in "lua"', "container"),
        (
            task("set: {}, input: {schema: {format: avro, document: {}}}"),
            'schemas in the format "avro"',
            "json",
        ),
        (
            task("run: {script: {language: js, source: {endpoint: '${ .uri }'}}}"),
            "a file whose address",
            "Write",
        ),
        (
            task("run: {script: {language: js, source: {endpoint: {uri: a, authentication: {}}}}}"),
            "authentication for a file",
            "ConfigMap",
        ),
        (authenticated("{certificate: {}}"), "certificate authentication", "proxy"),
        (
            authenticated("{oidc: {authority: 'http://a.test', grant: refresh_token}}"),
            "the grant refresh_token",
            "bearer",
        ),
        (
            "{use: {functions: {f: {call: g}, g: {do: [{a: {call: f}}]}}}, do: []}",
            'the function "f", which calls itself',
            "then",
        ),
        ("{evaluate: {language: js}, do: []}", 'expressions in "js"', "jq"),
        ("{document: {dsl: 1.1.0}, do: []}", 'the DSL version "1.1.0"', "1.0.x"),
        (
            "{schedule: {every: PT1M, after: PT1M}, do: []}",
            "a schedule with both every and after",
            "one Workflow",
        ),
        ("{schedule: {on: {any: [], until: 'true'}}, do: []}", '"until" in a schedule', "listen"),
    ],
)
def test_what_does_not_run_is_refused_by_name_with_the_way_round(definition, feature, way_round):
    _, found, advice = refusal(definition).partition(f"Stepwell does not run {feature}")

    assert found
    assert way_round in advice


@pytest.mark.parametrize(
    ("definition", "cause"),
    [
        ("{do: [{a: null, set: {}}]}", "indented under it, found 2 keys: a, set"),
        ("{do: [], shedule: {}}", 'Did you mean "schedule"'),
        ("{do: [{a: {do: [{b: {set: {}, then: a}}]}}]}", "not a task in the same sequence"),
        ("{do: [{a: {set: {}, then: a}}, {a: {set: {}}}]}", "several tasks have that name"),
        ("{schedule: {cron: every day}, do: []}", "schedule.cron: "),
        ("{schedule: {every: {milliseconds: 500}}, do: []}", "whole seconds"),
        ("{schedule: {on: {one: {with: {data: '${ $input }'}}}}, do: []}", "$input"),
        ("{use: {authentications: {unused: {basic: {username: a}}}}, do: []}", 'missing field "password"'),
        ("{use: {catalogs: 7}, do: [{a: {call: 'f:1@shop'}}]}", "expected an object, found a number"),
        (
            task("fork: {branches: [{b: {set: {}, then: c}}, {c: {set: {}}}]}"),
            "not a task in the same sequence",
        ),
        (task("set: {}, wait: PT1S"), 'unknown field "wait"'),
        (task("set: '${ $item }'"), "$item"),
        (task("set: '${ $ENV.HOME }'"), "$ENV"),
        (task("set: '${ $secrets.api.key }'"), 'the secret "api" is not listed in use.secrets'),
        (task("wait: 30s"), "not an ISO 8601 duration"),
        (task("wait: {}"), "an empty object"),
        (task("wait: {seconds: -1}"), "at least 0"),
        (task("call: htpp"), 'Did you mean "http"'),
        (task("call: http, with: {method: get, endpoint: 'file:///etc/hosts'}"), "http://"),
        (task("for: {each: input, in: .a}, do: []"), "would hide the runtime argument $input"),
        (task("switch: [{b: {then: end}}, {c: {then: end}}]"), "only one case may be the default"),
        (task("listen: {to: {one: {with: {}}, until: 'true'}}"), 'goes only with "any"'),
        (task("emit: {event: {with: {source: s}}}"), 'missing field "type"'),
        (task("raise: {error: gone}"), 'unknown error "gone"'),
        (task("set: {}, input: {schema: {document: {type: text}}}"), "no valid JSON Schema"),
        (task("run: {script: {language: js, code: x, arguments: {--a: b}}}"), "the name of a variable"),
        (task("run: {workflow: {name: w}, return: code}"), "no code to return"),
        (authenticated("{use: absent}"), 'unknown authentication "absent"'),
        (authenticated("{oauth2: {authority: 'http://a.test', grant: password}}"), 'needs "username"'),
    ],
)
def test_mistake_is_refused_with_its_cause(definition, cause):
    assert cause in refusal(definition)


@pytest.mark.parametrize(
    ("definition", "warning"),
    [
        (task("set: {id: .order.id}"), "write ${ .order.id }"),
        (task("set: {text: 'Hello ${ .name }!'}"), "is not evaluated"),
        (task("run: {await: false, return: all, shell: {command: ls}}"), "return: this has no effect"),
        (
            authenticated("{oauth2: {authority: 'http://a.test', endpoints: {revocation: /r}}}"),
            "never revoked",
        ),
        (authenticated("{oidc: {authority: 'http://a.test', username: ada}}"), "only the grant password"),
        (
            authenticated("{oidc: {authority: 'http://a.test', client: {secret: s, authentication: none}}}"),
            "secret: this has no effect",
        ),
        (
            task("try: [], catch: {retry: {backoff: {linear: {}}, limit: {attempt: {count: 3}}}}"),
            'without a "delay"',
        ),
        (
            task("call: asyncapi, with: {document: {endpoint: d}, channel: c, operation: o, message: {}}"),
            'channel: this has no effect beside "operation"',
        ),
        (task("run: {container: {image: i, lifetime: {cleanup: never}}}"), "lifetime: this has no effect"),
        (task("run: {container: {image: i}, return: stderr}"), "cannot be told apart"),
        (task("run: {shell: {command: 'ls | wc', arguments: [a]}}"), "does not read these"),
        (task("run: {shell: {command: 'A=b', arguments: [a]}}"), "does not read these"),
        (task("listen: {to: {one: {with: {}, correlate: {o: {from: .orderId}}}}}"), "or .data.orderId"),
        (task("listen: {to: {one: {with: {type: 'a(b'}}}}"), "matched as plain text"),
    ],
)
def test_what_would_surprise_is_a_warning(definition, warning):
    (only,) = compiled(definition).warnings

    assert warning in str(only)


def test_large_part_of_use_cannot_be_named_by_any_number_of_tasks():
    errors = {"long": {"type": "t", "status": 500, "detail": "x" * 500_000}}
    tasks = [{f"t{n}": {"raise": {"error": "long"}}} for n in range(20)]

    assert refusal({"use": {"errors": errors}, "do": tasks}).count("past the limit of 4 MiB") == 1


@pytest.mark.parametrize("command", ["echo ${HOME} ${1:-x} ${$}", "${EDITOR:-vi}"])
def test_shell_variables_are_no_expressions(command):
    assert not compiled(task(f"run: {{shell: {{command: '{command}'}}}}")).warnings


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ("{operations: {sent: {}}}", 'Did you mean "sent"'),
        (
            "{operations: {send: {}}, servers: {a: {host: h, protocol: mqtt}}}",
            "does not run AsyncAPI over mqtt",
        ),
        ("{operations: {send: {$ref: '#/operations/send'}}}", "in a circle"),
    ],
)
def test_asyncapi_document_is_checked_once_it_is_found(document, cause):
    publishing = task("call: asyncapi, with: {document: {endpoint: d.yaml}, operation: send, message: {}}")

    assert cause in refusal(publishing, {"d.yaml": document})


def test_problem_in_a_cataloged_function_is_placed_in_its_file():
    url = "https://catalog.test/f/function.yaml"

    assert refusal(task(f"call: '{url}'"), {url: "\nwait: soon"}).startswith(f"{url}:2:")


@pytest.mark.parametrize("order", [list, reversed])
def test_functions_count_towards_the_limit_on_nesting(order):
    def chain(length):
        functions = {f"f{n}": {"call": f"f{n - 1}"} if n else {"set": {}} for n in order(range(length))}
        return {"use": {"functions": functions}, "do": [{"a": {"call": f"f{length - 1}"}}]}

    assert compiled(chain(TASK_LEVELS - 1))
    assert f"limit of {TASK_LEVELS} levels" in refusal(chain(TASK_LEVELS))
    assert f"limit of {TASK_LEVELS} levels" in refusal(chain(500))


def places_in(value):
    for key, member in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(member, dict | list):
            yield from places_in(member)


@needs_corpus
def test_damaged_example_is_refused_or_drawn_and_never_breaks_the_compiler():
    random, oddities = Random(1), [None, 7, True, "", "x", [], [7], [{}], {}, {"a": None}, {"a": {"b": []}}]
    refused = 0
    for path in EXAMPLES:
        whole = read_documents(path.read_text())[0].value
        for _ in range(25):
            damaged = copy.deepcopy(whole)
            owner, key = random.choice(list(places_in(damaged)))
            owner[key] = random.choice(oddities)
            try:
                lay_out(v10.compile_definition(Definition(Document.of(damaged))).diagram(None))
            except InvalidInput:
                refused += 1
    assert refused > 10 * len(EXAMPLES)
