"""Finding what a definition refers to: OpenAPI documents, schemas and Secrets."""

import json

import pytest

from tests.e2e.services import Service


@pytest.fixture
def service():
    with Service() as running:
        yield running


def workflow(task, **fields):
    head = {"dsl": "1.0.0", "namespace": "test", "name": "pets", "version": "1.0.0"}
    return {"document": head, **fields, "do": [{"work": task}]}


def calling(uri):
    arguments = {"id": "a/b c", "q": "x&y", "name": "Rex"}
    given = {"document": {"endpoint": uri}, "operationId": "save", "parameters": arguments}
    return workflow({"call": "openapi", "with": given})


def api(server, parameter=None):
    save = {"operationId": "save", "parameters": [parameter or {"name": "q", "in": "query"}]}
    return {"openapi": "3.0.3", "servers": [{"url": server}], "paths": {"/pets/{id}": {"put": save}}}


def assert_saved(service):
    request = service.received[-1]
    assert (request.method, request.path, request.json) == (
        "PUT",
        "/v1/pets/a%2Fb%20c?q=x%26y",
        {"name": "Rex"},
    )


@pytest.mark.parametrize(
    "uri", ["file://specs/api.json", "file://{folder}/specs/api.json", "classpath:/specs/api.json"]
)
def test_document_beside_the_definition_may_refer_to_another(stepwell, service, tmp_path, uri):
    files = {
        "flow.json": calling(uri.format(folder=tmp_path)),
        "specs/api.json": json.dumps(api(f"{service.url}/v1", {"$ref": "my%20parts.yaml#/q"})).encode(
            "utf-16"
        ),
        "specs/my parts.yaml": "q: {name: q, in: query}",
    }

    assert stepwell("run", "flow.json", files=files).json == {}
    assert_saved(service)


def test_class_path_begins_at_the_resources_folder(stepwell, service):
    files = {
        "resources/api.json": api(f"{service.url}/v1"),
        "resources/flows/flow.json": calling("classpath:api.json"),
    }

    assert stepwell("run", "resources/flows/flow.json", files=files).json == {}
    assert_saved(service)


def test_document_at_a_url_is_fetched_to_run_and_not_to_validate(stepwell, service):
    service.route("/docs/parts.json", {"name": "q", "in": "query"})
    url = service.route("/docs/api.json", api("/v1", {"$ref": "parts.json"}))

    checked = stepwell("validate", "flow.json", files={"flow.json": calling(url)})
    assert (checked.code, service.received) == (0, [])
    assert f"{url} is not checked here" in checked.err

    assert stepwell("run", "flow.json").json == {}
    assert_saved(service)


def test_config_map_tells_files_of_one_name_apart_by_their_folders(stepwell, service):
    data = {"api.json": "{}", "specs__api.json": json.dumps(api(f"{service.url}/v1"))}
    spec = {"definition": calling("file://specs/api.json"), "assetsFrom": ["files"]}
    files = {
        "flow.json": {
            "apiVersion": "stepwell.dev/v1",
            "kind": "Workflow",
            "metadata": {"name": "pets"},
            "spec": spec,
        },
        "files.json": {"apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": "files"}, "data": data},
    }

    assert stepwell("run", *files, files=files).json == {}
    assert_saved(service)


def test_absent_document_is_a_warning_until_the_workflow_is_run(stepwell):
    checked = stepwell("validate", "flow.json", files={"flow.json": calling("file://api.json")})
    assert (checked.code, "put it beside the definition" in checked.err) == (0, True)

    ran = stepwell("run", "flow.json")
    assert (ran.code, 'cannot read "file://api.json"' in ran.err) == (2, True)


def test_schema_on_the_class_path_refers_to_its_neighbour(stepwell):
    schema = {"resource": {"endpoint": "classpath:schemas/order.json"}}
    files = {
        "flow.json": workflow({"set": {"ok": True}}, input={"schema": schema}),
        "schemas/order.json": {"$ref": "id.json"},
        "schemas/id.json": {"required": ["id"]},
    }

    assert stepwell("run", "flow.json", "--input", '{"id": 1}', files=files).json == {"ok": True}
    assert stepwell("run", "flow.json").code == 1


def test_secret_comes_from_a_file_and_its_absence_fails_the_run_at_once(stepwell):
    reading = {
        "set": {"token": "${ $secrets.apiKey.token }", "length": "${ $secrets.apiKey.token | length }"}
    }
    secret = {
        "apiVersion": "v1",
        "kind": "Secret",
        "metadata": {"name": "api-key"},
        "data": {"token": "aHVzaC1odXNo"},
    }
    files = {"flow.json": workflow(reading, use={"secrets": ["apiKey"]}), "secret.json": secret}

    assert stepwell("run", *files, files=files).json == {"token": "[redacted]", "length": 9}

    ran = stepwell("run", "flow.json")
    assert (ran.code, "SecretUnavailable: Secret default/api-key does not exist" in ran.err) == (1, True)
