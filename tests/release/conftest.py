import os

import pytest

from pinning.fixture import Fixture, releases
from pinning.installation import Installation, new_database
from pinning.mocks import start_mocks
from support.server import BINARY

POSTGRES = os.environ.get("POSTROOM_TEST_DATABASE_URL")

# Each entry is the release's database, how its data is loaded, and the database it is loaded into.
# Backups have a single format, so two restores cover both sources and both targets.
UPGRADES = [
    ("sqlite", "install", "sqlite"),
    ("postgres", "install", "postgres"),
    ("sqlite", "restore", "postgres"),
    ("postgres", "restore", "sqlite"),
]


@pytest.fixture(scope="session")
def binary():
    return BINARY


@pytest.fixture(
    scope="module",
    params=[(release, *upgrade) for release in releases() for upgrade in UPGRADES],
    ids=lambda param: "-".join([param[0].name, *param[1:]]),
)
def upgrade(request, binary, tmp_path_factory):
    """A release's data, ready for the current binary to serve."""
    release, source, method, target = request.param
    if target == "postgres" and not POSTGRES:
        pytest.skip("POSTROOM_TEST_DATABASE_URL is not set")
    fixture = Fixture(release / source)
    with new_database(POSTGRES if target == "postgres" else None) as url, start_mocks() as mocks:
        installation = Installation(binary, tmp_path_factory.mktemp("upgrade"), url)
        put_in_place = fixture.install if method == "install" else fixture.restore
        put_in_place(installation, mocks.webhook_url)
        yield fixture, installation, mocks
