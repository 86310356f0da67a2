"""The requests that OpenAPI operations make of arguments."""

import email
import json

import pytest

from stepwell.dialects.serverless.openapi import OpenApiError, Operations

URI = "https://docs.test/v1/api.json"
SWAGGER = {"swagger": "2.0"}
JSON = ["Content-Type", "application/json"]
COLOURS, SHADE = ["blue", "a,b"], {"R": 1, "G": "a b"}


def find_operation(text, uri, operation_id):
    operations = Operations({uri: text})
    found = operations.find(uri, operation_id, ())
    for problem in (*operations.problems, *operations.missing.values()):
        raise OpenApiError(problem.message)
    return found


def operation(method="post", path="/things", root=None, uri=URI, **fields):
    document = {
        "openapi": "3.0.3",
        **(root or {}),
        "paths": {path: {method: {"operationId": "op", **fields}}},
    }
    return find_operation(json.dumps(document), uri, "op")


def parameter(name, place, **fields):
    return {"name": name, "in": place, **fields}


def body(media_type="application/json", *properties, **fields):
    return {"content": {media_type: {"schema": {"properties": {name: {} for name in properties}}}}, **fields}


def wire(found, arguments):
    return found.call("f", arguments).wire


def test_arguments_go_where_the_document_says_and_the_rest_are_the_body():
    places = [
        parameter(*each) for each in (("id", "path"), ("q", "query"), ("X-Tag", "header"), ("c", "cookie"))
    ]
    arguments = {"id": "a/b?c#d", "q": True, "x-tag": 7, "c": "a; b=c", "name": "Rex"}

    call = operation("put", "/pets/{id}", parameters=places, requestBody=body()).call("save", arguments)

    assert (call.function, call.arguments, call.binding) == (
        "save",
        arguments,
        {"http": {"url": "https://docs.test/"}},
    )
    assert call.wire == {
        "method": "PUT",
        "path": "/pets/a%2Fb%3Fc%23d",
        "query": [["q", "true"]],
        "headers": [["X-Tag", "7"], ["Cookie", "c=a%3B%20b=c"], JSON],
        "json": {"name": "Rex"},
    }


@pytest.mark.parametrize(
    ("declared", "arguments", "sent"),
    [
        (body(), {"id": 1, "body": [2]}, [2]),
        (body(**{"x-bodyName": "pet"}), {"id": 1, "pet": {"a": 2}}, {"a": 2}),
        (body(), {"id": 1, "body": "text", "to": "x"}, {"body": "text", "to": "x"}),
        (body("application/json", "body"), {"id": 1, "body": "text"}, {"body": "text"}),
        (body("application/json", "id"), {"id": 1, "a": 2}, {"id": 1, "a": 2}),
        (body(required=True), {"id": 1}, {}),
        (None, {"id": 1, "a": 2}, {"a": 2}),
    ],
)
def test_body_is_one_named_argument_or_all_that_are_left(declared, arguments, sent):
    assert wire(operation(path="/{id}", requestBody=declared), arguments)["json"] == sent


def test_arguments_that_are_no_object_are_the_body_and_none_are_no_body():
    assert wire(operation(requestBody=body()), [1])["json"] == [1]
    assert "json" not in wire(operation(requestBody=body()), None)


def test_undeclared_arguments_of_a_get_go_in_the_query():
    query = wire(operation("get"), {"a": [1, 2], "b": None, "c": {"d": 1}})["query"]

    assert query == [["a", "1"], ["a", "2"], ["c", '{"d":1}']]


def test_api_key_goes_where_its_scheme_says():
    schemes = {"key": {"type": "apiKey", "in": "header", "name": "X-Key"}}
    found = operation("get", root={"security": [{"key": []}], "components": {"securitySchemes": schemes}})

    assert wire(found, {"X-Key": "k"}) == {
        "method": "GET",
        "path": "/things",
        "query": [],
        "headers": [["X-Key", "k"]],
    }


@pytest.mark.parametrize(
    ("root", "fields", "value", "pairs"),
    [
        ({}, {}, COLOURS, [["c", "blue"], ["c", "a,b"]]),
        ({}, {}, SHADE, [["R", "1"], ["G", "a b"]]),
        ({}, {"explode": False}, SHADE, [["c", "R,1,G,a b"]]),
        ({}, {"style": "pipeDelimited"}, COLOURS, [["c", "blue|a,b"]]),
        ({}, {"style": "deepObject"}, SHADE, [["c[R]", "1"], ["c[G]", "a b"]]),
        ({}, {"content": {"application/json": {}}}, [1], [["c", "[1]"]]),
        ({}, {}, None, []),
        (SWAGGER, {}, [1, 2], [["c", "1,2"]]),
        (SWAGGER, {"collectionFormat": "multi"}, [1, 2], [["c", "1"], ["c", "2"]]),
    ],
)
def test_styles_of_a_query(root, fields, value, pairs):
    found = operation("get", root=root, parameters=[parameter("c", "query", **fields)])

    assert wire(found, {"c": value})["query"] == pairs


@pytest.mark.parametrize(
    ("style", "explode", "value", "path"),
    [
        ("simple", False, COLOURS, "/blue,a%2Cb"),
        ("simple", True, SHADE, "/R=1,G=a%20b"),
        ("simple", False, "{c}%2F", "/%7Bc%7D%252F"),
        ("label", True, COLOURS, "/.blue.a%2Cb"),
        ("matrix", False, COLOURS, "/;c=blue,a%2Cb"),
        ("matrix", True, COLOURS, "/;c=blue;c=a%2Cb"),
        ("matrix", True, SHADE, "/;R=1;G=a%20b"),
    ],
)
def test_styles_of_a_path(style, explode, value, path):
    found = operation("get", "/{c}", parameters=[parameter("c", "path", style=style, explode=explode)])

    assert wire(found, {"c": value})["path"] == path


@pytest.mark.parametrize("value", ["", ".", "..", []])
def test_value_cannot_make_the_path_another(value):
    with pytest.raises(OpenApiError, match="makes it another path"):
        wire(operation("delete", "/users/{id}"), {"id": value})


def test_every_missing_parameter_is_named():
    found = operation("get", "/{id}", parameters=[parameter("q", "query", required=True)])

    with pytest.raises(OpenApiError, match=r'"op" .* the path parameter "id" and the query parameter "q"'):
        wire(found, {"q": None})


def test_form_of_either_version_keeps_its_values_as_text():
    swagger = operation(root=SWAGGER, parameters=[parameter("a", "formData")])
    openapi = operation(requestBody=body("application/x-www-form-urlencoded"))

    for found in (swagger, openapi):
        sent = wire(found, {"a": "x&y=é", "b": [1, 2]})
        assert sent["text"] == "a=x%26y%3D%C3%A9&b=1&b=2"
        assert sent["headers"] == [["Content-Type", "application/x-www-form-urlencoded"]]


def test_multipart_form_has_a_part_for_each_field():
    sent = wire(operation(requestBody=body("multipart/form-data")), {'a"\r\n': "x\r\n--y", "b": {"c": 1}})

    parts = email.message_from_string(
        f"Content-Type: {sent['headers'][0][1]}\r\n\r\n{sent['text']}"
    ).get_payload()
    fields = [(part.get_param("name", header="Content-Disposition"), part.get_payload()) for part in parts]
    assert fields == [("a%22%0D%0A", "x\r\n--y"), ("b", '{"c":1}')]


def test_other_media_types_take_text_and_nothing_else():
    found = operation(requestBody=body("application/xml"))

    assert wire(found, {"body": "<a/>"})["text"] == "<a/>"
    with pytest.raises(OpenApiError, match="its body is application/xml"):
        wire(found, {"a": 1})


def test_swagger_body_goes_by_its_own_name_and_as_json_where_that_is_offered():
    root = SWAGGER | {"consumes": ["application/xml", "application/json"]}

    sent = wire(operation(root=root, parameters=[parameter("pet", "body")]), {"pet": {"a": 1}})

    assert (sent["json"], sent["headers"]) == ({"a": 1}, [JSON])


@pytest.mark.parametrize(
    ("root", "uri", "url"),
    [
        ({"servers": [{"url": "../v2"}]}, URI, "https://docs.test/v2"),
        (
            {"servers": [{"url": "http://a.test:{p}", "variables": {"p": {"default": 81}}}]},
            "a",
            "http://a.test:81",
        ),
        (SWAGGER | {"basePath": "/v2"}, "http://docs.test:81/s.json", "http://docs.test:81/v2"),
        (SWAGGER | {"host": "a.test", "schemes": ["http", "https"]}, "a.json", "https://a.test/"),
        (SWAGGER | {"host": "a.test", "schemes": ["http", "https"]}, "http://a.test/s", "http://a.test/"),
        (SWAGGER | {"host": "a.test", "schemes": ["http"]}, URI, "http://a.test/"),
    ],
)
def test_server(root, uri, url):
    assert operation(root=root, uri=uri).url == url


def test_operation_s_own_server_wins():
    assert operation(root={"servers": [{"url": "/a"}]}, servers=[{"url": "/b"}]).url == "https://docs.test/b"


HEAD = "openapi: 3.1.0\nservers: [{url: 'http://a.test'}]\npaths:\n"


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (HEAD + "  /a: {get: {operationId: Op}}", 'api.yaml has no operation "op". Did you mean "Op"?'),
        ("openapi: 3.1.0\npaths: {/a: {get: {operationId: op}}}", "names no http or https server"),
        (
            HEAD + "  /a: {get: {operationId: op, parameters: 1}}",
            "api.yaml:4:31: paths./a.get.parameters: expected a list",
        ),
        (HEAD + "  /a: {$ref: '#/nowhere'}", '"#/nowhere" leads nowhere'),
        (HEAD + "  /a: {$ref: '#/paths/~1a'}", "its references lead in a circle"),
        ("<html></html>", "this is no OpenAPI document"),
        ("a: [", "api.yaml:1"),
        ("", "expected one document, found 0"),
    ],
)
def test_fault_in_a_document_is_told_with_its_place(text, told):
    with pytest.raises(OpenApiError) as caught:
        find_operation(text, "api.yaml", "op")

    assert told in caught.value.message


def test_any_part_may_have_the_wrong_shape():
    document = {
        "openapi": "3.0.0",
        "servers": [{"url": "http://{h}", "variables": {"h": {"default": "a"}}}],
        "security": [{"k": []}],
        "components": {"securitySchemes": {"k": {"type": "apiKey", "in": "query", "name": "k"}}},
        "paths": {"/{a}": {"post": {"operationId": "op", "requestBody": body("text/json", "a")}}},
    }
    document["paths"]["/{a}"]["parameters"] = [parameter("a", "path", style="label", explode=True)]

    def damaged(value):
        yield from (None, 1, "x", [], [1], {}, {"$ref": 1})
        if isinstance(value, dict):
            yield from (value | {key: each} for key in value for each in damaged(value[key]))
        elif isinstance(value, list) and value:
            yield from ([each] for each in damaged(value[0]))

    outcomes = set()
    for each in damaged(document):
        try:
            outcomes.add(wire(find_operation(json.dumps(each), URI, "op"), {"a": "b"})["method"])
        except OpenApiError:
            outcomes.add("refused")
    assert outcomes == {"POST", "refused"}


@pytest.mark.parametrize(
    ("uri", "further"),
    [
        ("file://specs/api.yaml", "common/parts.yaml"),
        ("classpath:/specs/api.yaml", "common/parts.yaml"),
        ("https://docs.test/specs/api.yaml", "https://docs.test/common/parts.yaml"),
    ],
)
def test_documents_are_asked_for_one_after_another(uri, further):
    files = {
        uri: HEAD + "  /a: {get: {operationId: op, parameters: [$ref: '../common/parts.yaml#/0']}}",
        further: "\ufeff- $ref: '#/1'\r\n- {name: t, in: header}\r\n",
    }
    assets, asked = {}, []
    while not (found := (operations := Operations(assets)).find(uri, "op", ())):
        asked += operations.missing
        assets[asked[-1]] = files[asked[-1]]

    assert asked == [uri, further]
    assert wire(found, {"t": 1})["headers"] == [["t", "1"]]
