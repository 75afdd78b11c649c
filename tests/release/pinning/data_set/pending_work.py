"""Work that is still pending when the server stops, and credentials that are still valid."""

import time
from datetime import datetime, timedelta
from typing import Any

from pinning.api import Api
from pinning.data_set.cases import WRITER
from pinning.data_set.common import USAGE, ask_for_code, create_upload, upload, wait_for_mail
from pinning.data_set.runs import reply, start_run
from pinning.mocks import Mocks
from support.waiting import wait_until

SAME_ORIGIN = {"x-postroom-inbox": "1"}


def create_pending_work(
    api: Api, mocks: Mocks, now: datetime, group: str, case: str
) -> dict[str, Any]:
    mocks.is_down = True
    mocks.calls.clear()
    mocks.mails.clear()
    work = {
        **_unsent_messages(api, now + timedelta(minutes=1), group, case),
        **_runs(api),
        **_requests(api, group),
        **_secrets(api, mocks),
        **_outbound(api, mocks, case),
    }
    # Last, so that it is still open when the server stops.
    work["stream"] = api.send("cron", "admin", streaming=True)
    api.post("cron", f"/v1/messages/{work['stream']['id']}/chunks", index=0, text="Half a sen")
    # A stream is saved about once a second, and the API does not show when.
    time.sleep(3)
    return work


def _unsent_messages(api: Api, due: datetime, group: str, case: str) -> dict[str, Any]:
    def every_field(who: str) -> dict[str, Any]:
        return {
            "content": {"text": "Ready, @peer.", "data": {"big": 2**70}},
            "attachments": [
                upload(api, who, "notes.txt", b"Held with its message.\n"),
                {"kind": "link", "url": "https://example.test/notes"},
            ],
            "reply_to": parent["id"],
            "mentions": ["cron"],
            "metadata": {"trace": "t-2"},
            "category": "proposal",
            "usage": USAGE,
        }

    parent = api.send("lead", group, "Who is ready?")
    draft = api.send("intern", group, **every_field("intern"))
    when = due.isoformat()
    return {
        "draft": api.patch("lead", f"/v1/messages/{draft['id']}", metadata={"trace": "t-3"}),
        "scheduled": api.send("scout", group, scheduled_at=when, **every_field("scout")),
        "email_draft": api.send(
            "intern",
            case,
            "A drafted answer.",
            channel="email",
            subject="Your credit note",
            cc=["copied@customer.test"],
            persona="Billing",
        ),
    }


def _runs(api: Api) -> dict[str, Any]:
    approving = start_run(api, "admin", "Draft an answer.")
    draft = reply(api, approving, "An answer that needs approval.", mode="draft")
    return {
        "run_draft": draft,
        "running_run": start_run(api, "peer", "This run is under way."),
        "pending_run_input": api.send("cron", "worker@lead", "This run waits for a worker."),
    }


def _requests(api: Api, group: str) -> dict[str, Any]:
    """Requests that a client may repeat or continue after an upgrade."""
    send = {"to": "scout", "client_msg_id": "sent-before-the-upgrade", "content": "Only once."}
    roster = {"json": {"name": "Only once"}, "headers": {"idempotency-key": "before-the-upgrade"}}
    api.post("lead", f"/v1/groups/{group}/members", handle="admin")
    text = "Announced before the upgrade.\n"
    return {
        "send": {"body": send, "answer": api.post("lead", "/v1/messages", **send)},
        "idempotent": {
            "request": roster,
            "answer": api.request("peer", "POST", "/v1/rosters", **roster).json(),
        },
        "invitation": api.get("admin", "/v1/groups/invites")[0],
        "pending_mail": api.get("critic", "/v1/messages/sync"),
        "upload": {"text": text, **create_upload(api, "lead", "late.txt", text.encode())},
    }


def _secrets(api: Api, mocks: Mocks) -> dict[str, Any]:
    proof = {"api_key": api.keys["lead"]}
    signed_in = api.request(None, "POST", "/v1/session", json=proof, headers=SAME_ORIGIN)
    file = upload(api, "lead", "linked.txt", b"Behind a link.\n")["attachment_id"]
    redirect = api.request("lead", "GET", f"/v1/attachments/{file}")
    return {
        "cookie": signed_in.headers["set-cookie"].split(";")[0],
        "sign_in_link": api.post("peer", "/v1/sign-in-links")["url"],
        "download": {"url": redirect.headers["location"], "text": "Behind a link.\n"},
        "sign_up": ask_for_code(api, mocks, "latecomer"),
    }


def _outbound(api: Api, mocks: Mocks, case: str) -> dict[str, Any]:
    files = [upload(api, "lead", "receipt.txt", b"Paid.\n")]
    fields = {"audience": "customer", "cc": ["copied@customer.test"], "attachments": files}
    queued = api.send("lead", case, "Here is the receipt.", **fields)
    wait_for_mail(mocks, WRITER)
    wait_until(lambda: api.message("lead", queued)["email"].get("error"), "the e-mail's failure")

    [webhook] = api.get("scout", "/v1/webhooks")["webhooks"]

    def all_were_tried() -> bool:
        calls = api.get("scout", f"/v1/webhooks/{webhook['id']}/deliveries")["deliveries"]
        return all(call["attempts"] for call in calls)

    wait_until(all_were_tried, "an attempt at each webhook call")
    return {
        "queued_email": queued,
        "mails": list(mocks.mails),
        "calls": {call["headers"]["webhook-id"]: call["body"] for call in mocks.calls},
    }
