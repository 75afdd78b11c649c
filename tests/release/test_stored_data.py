"""The current binary reads a release's data, or its backup, as the release did."""

import time

from pinning.answers import differences, perform_read
from pinning.api import serve
from pinning.clock import Clock
from support.waiting import TIMEOUT


def compare(api, read):
    name = f"{read['who']}: {read['path']} {read['body'] or ''}"
    return [f"{name} {line}" for line in differences(read["answer"], perform_read(api, read))]


def test_every_read_gives_what_the_release_gave(upgrade):
    fixture, installation, mocks = upgrade
    clock = Clock(fixture.stopped_at, is_stopped=True)
    with serve(installation, clock, mocks, fixture.manifest["keys"]) as api:
        reads = fixture.reads(mocks.webhook_url)
        assert reads
        differing = [read for read in reads if compare(api, read)]
        # Search, usage and `last_seen_at` catch up in the background.
        deadline = time.monotonic() + TIMEOUT
        while differing and time.monotonic() < deadline:
            time.sleep(0.2)
            differing = [read for read in differing if compare(api, read)]
        found = [line for read in differing for line in compare(api, read)]
        assert not found, "\n".join(found[:40])
        assert "are sound" in installation.command("check", **clock.environment())
