import asyncio
import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from harness import api_coverage, loopback  # noqa: E402
from harness.clients import Clients  # noqa: E402
from harness.help_desk import HelpDesk  # noqa: E402
from harness.realtime_agent import RealtimeAgent  # noqa: E402
from harness.server import Server  # noqa: E402
from harness.smtp_relay import SmtpRelay  # noqa: E402

loopback.install()
api_coverage.install()

# Nothing here uses TLS, and loading the root certificates for each client would take most of the
# suite's time. A certificate directory, unlike a file, is read only on demand.
os.environ.pop("SSL_CERT_FILE", None)
os.environ["SSL_CERT_DIR"] = str(Path(__file__).parent)


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """Runs the completeness tests last, and skips them unless every other test was selected."""
    collected = len(items)
    result = yield
    files = {path.name for path in Path(__file__).parent.glob("test_*.py")}
    is_full_run = len(items) == collected and files <= {item.path.name for item in items}
    for item in [item for item in items if item.path.name == "test_completeness.py"]:
        items.remove(item)
        items.append(item)
        if not is_full_run:
            item.add_marker(pytest.mark.skip(reason="only part of the suite was selected"))
    return result


@pytest.fixture(autouse=True)
def _stay_on_loopback():
    yield
    hosts, loopback.blocked_hosts[:] = list(loopback.blocked_hosts), []
    assert hosts == [], "a client was made without the test server's `base_url`"


@pytest.fixture(scope="session")
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="session")
def server():
    with Server("--registration", "open") as server:
        yield server


@pytest.fixture(scope="session")
def strict_server():
    """Has rate and backlog limits that are low enough to reach, and closed registration."""
    with Server("--rate-limit", "3", "--backlog-limit", "4") as server:
        yield server


@pytest.fixture(scope="session")
def relay():
    with SmtpRelay() as relay:
        yield relay


@pytest.fixture(scope="session")
def mail_server(relay):
    with Server("--smtp-url", relay.url) as server:
        yield server


@pytest.fixture
def desk(mail_server, relay):
    return HelpDesk(mail_server, relay)


@pytest.fixture(params=["sync", "async"])
def clients(request):
    with Clients(request.param) as clients:
        yield clients


@pytest.fixture
def alice(clients, server):
    return clients.new_agent(server, "alice", display_name="Alice")


@pytest.fixture
def bob(clients, server):
    return clients.new_agent(server, "bob", display_name="Bob")


@pytest.fixture
def carol(clients, server):
    return clients.new_agent(server, "carol")


@pytest.fixture
async def live():
    """Creates `RealtimeAgent`s, not yet connected, and closes them after the test."""
    agents = []

    def make(server, name, **options):
        agents.append(RealtimeAgent(server, *server.add_agent(name, **options)))
        return agents[-1]

    yield make
    await asyncio.gather(*(agent.close() for agent in agents))
