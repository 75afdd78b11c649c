"""The current binary still has every interface that each release had."""

import json

import pytest

from pinning import snapshots
from pinning.fixture import releases
from pinning.interfaces import breaking_changes


@pytest.fixture(scope="module")
def current(binary, tmp_path_factory):
    return snapshots.take(binary, tmp_path_factory.mktemp("snapshots"))


@pytest.mark.parametrize("kind", ["openapi", "mcp", "cli"])
@pytest.mark.parametrize("release", releases(), ids=lambda release: release.name)
def test_nothing_released_is_gone_or_newly_required(current, release, kind):
    released = json.loads((release / f"{kind}.json").read_text())
    found = breaking_changes(kind, released, current[kind])
    assert not found, "\n".join(found[:40])
