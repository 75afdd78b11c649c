"""Fills an installation through the API, with data for every feature."""

from datetime import UTC, datetime, timedelta
from typing import Any

from pinning.api import serve
from pinning.clock import Clock
from pinning.data_set import cases, groups, identities, messages, pending_work, runs
from pinning.data_set.common import wait_for_queues
from pinning.installation import Installation
from pinning.mocks import start_mocks

STOPPED_AT = datetime(2026, 6, 15, 12, tzinfo=UTC)


def fill(installation: Installation) -> dict[str, Any]:
    """Returns the manifest. The server runs at four dates, since some states come only with age."""
    keys: dict[str, str] = {}
    with start_mocks() as mocks:
        with serve(installation, Clock(STOPPED_AT - timedelta(days=100)), mocks, keys) as api:
            keys["admin"] = (installation.data_dir / "admin.key").read_text().strip()
            identities.add_identities(api)
            identities.set_plans(api)
            messages.send_for_retention(api)
        with serve(installation, Clock(STOPPED_AT - timedelta(days=40)), mocks, keys) as api:
            messages.send_for_expiry(api)
            messages.schedule_for_failure(api, STOPPED_AT - timedelta(days=1))
        with serve(installation, Clock(STOPPED_AT - timedelta(hours=1)), mocks, keys) as api:
            secret = messages.add_webhooks(api, mocks)
            identities.add_profiles_and_contacts(api)
            identities.sign_up(api, mocks)
            messages.send_direct(api)
            messages.send_streams(api)
            messages.add_finished_drafts(api)
            messages.quarantine(api)
            roster = groups.add_roster(api)
            group = groups.add_group(api, roster)
            groups.delete_group(api)
            cases.add_chat_case(api, roster)
            case = cases.add_email_cases(api, mocks, roster)
            runs.add_finished_runs(api)
            runs.add_lab(api)
            runs.reach_daily_limit(api)
            identities.add_restrictions(api)
            wait_for_queues(api)
        # With the clock stopped, a failed delivery is never retried.
        with serve(installation, Clock(STOPPED_AT, is_stopped=True), mocks, keys) as api:
            waiting = pending_work.create_pending_work(api, mocks, STOPPED_AT, group, case)
        return {
            "stopped_at": STOPPED_AT.isoformat(),
            "keys": keys,
            "webhook_url": mocks.webhook_url,
            "webhook_secret": secret,
            **waiting,
        }
