from contextlib import closing

import pytest

from tests.fnflow.clients import HeaderFlow, JsonFlow
from tests.fnflow.fn import Fn
from tests.fnflow.hosts import Local


@pytest.fixture(scope="session")
def fn():
    with Fn() as running:
        yield running


@pytest.fixture(scope="session")
def host(fn, tmp_path_factory):
    """One `stepwell serve` for all the tests that do not kill it."""
    directory = tmp_path_factory.mktemp("fn-flow")
    (directory / "flows.json").write_text(fn.manifest())
    with closing(Local(directory, directory / "flows.json")) as running:
        yield running


@pytest.fixture(params=[JsonFlow, HeaderFlow], ids=["json", "headers"])
def new_flow(request, host, fn):
    return lambda *function: request.param(host.base, fn, *function)


@pytest.fixture
def flow(new_flow):
    return new_flow()


@pytest.fixture
def json_flow(host, fn):
    return JsonFlow(host.base, fn)


@pytest.fixture
def header_flow(host, fn):
    return HeaderFlow(host.base, fn)
