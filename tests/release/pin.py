"""Pins a release: saves its stored data, its responses and its interfaces in fixtures/VERSION."""

import argparse
import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# For tests/support. The tests get the same from pytest.ini.
sys.path.append(str(Path(__file__).resolve().parents[1]))

from pinning import coverage, data_set, reads, snapshots
from pinning.api import serve
from pinning.clock import Clock
from pinning.fixture import FIXTURES, Fixture
from pinning.installation import Installation, new_database, run
from pinning.mocks import start_mocks


@contextmanager
def new_installation(binary: Path, postgres_url: str | None) -> Iterator[Installation]:
    with tempfile.TemporaryDirectory() as folder, new_database(postgres_url) as url:
        yield Installation(binary, Path(folder), url)


def pin_data(binary: Path, postgres_url: str | None, fixture: Fixture, openapi: Any) -> None:
    with new_installation(binary, postgres_url) as installation:
        fixture.save(installation, data_set.fill(installation))
        empty = coverage.empty_tables(installation.folder / "backup" / "postroom.db")
    # Record from a fresh install, as the tests use, so that both see the effects of start-up.
    with new_installation(binary, postgres_url) as installation, start_mocks() as mocks:
        fixture.install(installation, mocks.webhook_url)
        clock = Clock(fixture.stopped_at, is_stopped=True)
        with serve(installation, clock, mocks, fixture.manifest["keys"]) as api:
            recorded = reads.record(api)
        fixture.save_reads(recorded, mocks.webhook_url)
    if left_out := empty + coverage.unread_routes(openapi, recorded):
        raise SystemExit(f"add these to pinning/data_set or pinning/reads.py: {left_out}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the release, built with --all-features")
    parser.add_argument("postgres_url", help="of a user who may create databases")
    arguments = parser.parse_args()
    binary = arguments.binary.resolve()
    target = FIXTURES / run(binary, "--version").split()[-1]
    if target.exists():
        raise SystemExit(f"{target.name} is pinned already, and a pinned release never changes")

    with tempfile.TemporaryDirectory() as scratch:
        taken = snapshots.take(binary, Path(scratch))
        release = Path(scratch, "release")
        release.mkdir()
        for kind, snapshot in taken.items():
            text = json.dumps(snapshot, indent=1, sort_keys=True)
            (release / f"{kind}.json").write_text(f"{text}\n")
        for database, url in [("sqlite", None), ("postgres", arguments.postgres_url)]:
            pin_data(binary, url, Fixture(release / database), taken["openapi"])
        shutil.copytree(release, target)
    print(f"Pinned {target.name}.")


if __name__ == "__main__":
    main()
