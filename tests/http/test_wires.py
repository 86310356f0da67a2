"""Calls whose notation shapes the exchange itself."""

import base64

import pytest

from tests.http.world import redirect, reply


async def wired(world, url, wire, **binding):
    return await world.call(url, {"ignored": 1}, call={"wire": wire}, **binding)


async def test_wire_gives_the_method_path_query_headers_and_body_and_the_binding_keeps_its_own(world):
    service = await world.serve()
    wire = {
        "method": "put",
        "path": "/a b/c%2Fd?e",
        "query": [["q", "1&2"], ["q", "3"]],
        "headers": [["x-team", "theirs"], ["x-two", "a"], ["X-Two", "b"]],
        "base64": base64.b64encode(b"\x00\xff").decode(),
    }

    await wired(world, f"{service.url}/base/?k=v", wire, headers={"X-Team": "ours"})

    [sent] = service.received
    assert (sent.method, sent.body) == ("PUT", b"\x00\xff")
    assert sent.target == "/base/a%20b/c%2Fd%3Fe?k=v&q=1%262&q=3"
    assert (sent.headers["X-Team"], sent.headers["X-Two"]) == ("ours", "a, b")


@pytest.mark.parametrize(
    "wire",
    [{"path": "/../x"}, {"path": "a/%2e%2E/x"}, {"method": "GET /x"}, {"headers": [["A", "b\r\nC: d"]]}],
)
async def test_wire_that_would_change_the_shape_of_the_request_is_not_sent(world, wire):
    service = await world.serve()

    assert (await wired(world, f"{service.url}/base", wire)).name == "InvalidRequest"
    assert service.received == []


async def test_whole_reply_is_a_result_whatever_its_status(world):
    service = await world.serve(reply(b'{"why": "no"}', "application/json", 418, Extra="x"))

    content = (await wired(world, service.url, {"reply": "content"})).value
    raw = (await wired(world, service.url, {"reply": "bytes"})).value

    assert (content["status"], content["content"]) == (418, {"why": "no"})
    assert ["Extra", "x"] in raw["headers"]
    assert base64.b64decode(raw["base64"]) == b'{"why": "no"}'


async def test_redirect_is_left_alone_on_request(world):
    service = await world.serve(redirect(302, "/next"))

    outcome = await wired(world, service.url, {"reply": "content", "redirects": False})

    assert (outcome.value["status"], len(service.received)) == (302, 1)


async def test_credentials_of_a_wire_are_sent_and_kept_out_of_the_reply(world):
    service = await world.serve(
        lambda request: reply(request.headers["Authorization"], "text/plain")(request)
    )

    outcome = await wired(world, service.url, {"auth": {"bearer": "a-long-secret"}})

    assert service.received[0].headers["Authorization"] == "Bearer a-long-secret"
    assert outcome.value == "Bearer [redacted]"
