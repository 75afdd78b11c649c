import os
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any

import pytest

pytest.register_assert_rewrite("harness")

from harness.fuzzing import Fuzzer  # noqa: E402
from harness.node_client import NodeClient  # noqa: E402
from harness.nodes import Nodes  # noqa: E402
from harness.postgres import Postgres  # noqa: E402
from harness.server import Server  # noqa: E402
from harness.services import S3  # noqa: E402
from harness.slow_clients import start_all  # noqa: E402

# The suite starts its own PostgreSQL, so the developer's libpq settings must not reach any child.
for variable in [name for name in os.environ if name.startswith("PG")]:
    del os.environ[variable]

# These fixtures run for a long time in the background. They start before any test, and the tests
# that check their results run last.
BACKGROUND = ("slow_clients", "fuzzing")


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--long", action="store_true", help="many more rounds and examples")
    parser.addoption("--seed", type=int, default=1, help="seeds every random choice")
    parser.addoption("--rounds", type=int, help="kills on each database: 3, or 100 with --long")
    parser.addoption("--no-mount", action="store_true", help="limit file size; mount no tmpfs")


def pytest_collection_modifyitems(items: list[pytest.Function]) -> None:
    # The nodes stay up once started, so their tests run after the tests that stop PostgreSQL.
    late = (*BACKGROUND, "installation")
    items.sort(key=lambda item: [name in item.fixturenames for name in late])


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    notes = {"seed": terminalreporter.config.getoption("seed")}
    notes.update(note for report in reports for note in report.user_properties)
    for name, value in notes.items():
        terminalreporter.line(f"{name}: {value}")


@pytest.fixture(scope="session", autouse=True)
def _start_background_fixtures(request: pytest.FixtureRequest) -> None:
    for name in BACKGROUND:
        if any(name in item.fixturenames for item in request.session.items):
            request.getfixturevalue(name)


@pytest.fixture(scope="session")
def seed(pytestconfig: pytest.Config) -> int:
    return pytestconfig.getoption("seed")


@pytest.fixture(scope="session")
def is_long(pytestconfig: pytest.Config) -> bool:
    return pytestconfig.getoption("long")


@pytest.fixture(scope="session")
def cluster() -> Iterator[Postgres]:
    with Postgres() as cluster:
        yield cluster


@pytest.fixture
def postgres(cluster: Postgres) -> Postgres:
    """The cluster, restarted if the previous test left it stopped."""
    cluster.start()
    return cluster


@pytest.fixture(scope="session")
def s3() -> Iterator[S3]:
    with S3() as s3:
        yield s3


@pytest.fixture(scope="session")
def installation(cluster: Postgres, s3: S3) -> Iterator[Nodes]:
    cluster.start()
    with Nodes(cluster.new_database(), s3, "--metering", "on", "--webhook-allow-private") as nodes:
        yield nodes


@pytest.fixture
def nodes(installation: Nodes) -> Nodes:
    """The nodes, all running and connected to NATS, whatever the previous test stopped."""
    installation.start_nodes()
    installation.start_bus()
    return installation


@pytest.fixture
def alice(nodes: Nodes) -> NodeClient:
    return nodes.admin.add_agent("alice")


@pytest.fixture
def bob(nodes: Nodes) -> NodeClient:
    return nodes.admin.add_agent("bob")


@pytest.fixture
def carol(nodes: Nodes) -> NodeClient:
    return nodes.admin.add_agent("carol")


@pytest.fixture(scope="session")
def slow_clients() -> Iterator[dict[str, Future[Any]]]:
    with start_all() as clients:
        yield clients


@pytest.fixture(scope="session")
def fuzzing(tmp_path_factory: pytest.TempPathFactory, seed: int, is_long: bool) -> Iterator[Fuzzer]:
    # With no --smtp-url, e-mail goes to files. With no --webhook-allow-private, the one URL that
    # webhooks are given is never called.
    with (
        Server("--registration", "open") as server,
        Fuzzer(server, tmp_path_factory.mktemp("fuzzing"), seed, is_long=is_long) as fuzzing,
    ):
        yield fuzzing
