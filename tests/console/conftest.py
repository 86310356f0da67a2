import pytest

from tests.console.browsing import Tab
from tests.console.servers import Server, orders_example, pay_for_the_wrong_order
from tests.console.workflows import workflows
from tests.e2e.services import Service
from tests.pages.conftest import chromium  # noqa: F401


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """Tests share it, so each steers only the instances that it began."""
    directory = tmp_path_factory.mktemp("console")
    with (
        Service() as service,
        Server(directory, *orders_example(service), manifests=workflows(service)) as served,
    ):
        served.service = service
        yield served


@pytest.fixture(scope="session")
def stuck_order(server):
    pay_for_the_wrong_order(server)
    return "instances/order-17"


@pytest.fixture
def tab(chromium):  # noqa: F811
    with chromium.new_context(viewport={"width": 1280, "height": 800}) as context:
        opened = Tab(context)
        yield opened
        opened.check()
