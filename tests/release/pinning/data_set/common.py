"""Helpers for several parts of the data set."""

import base64
import hashlib
import re
from email.message import EmailMessage
from typing import Any

from pinning.api import Api
from pinning.mocks import Mocks
from support.waiting import wait_until

# One pixel.
PNG = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)
HELP_ADDRESS = "help@example.test"
USAGE = {"model": "small", "token_count": 7, "cost_usd": 0.0025}


def create_upload(api: Api, who: str, name: str, data: bytes, kind: str = "text/plain") -> Any:
    digest = hashlib.sha256(data).hexdigest()
    return api.post(
        who, "/v1/uploads", filename=name, content_type=kind, size=len(data), sha256=digest
    )


def upload(api: Api, who: str, name: str, data: bytes, kind: str = "text/plain") -> dict[str, str]:
    """Returns an item for a message's `attachments`."""
    slot = create_upload(api, who, name, data, kind)
    api.call(None, "PUT", slot["upload_url"], content=data)
    return {
        "kind": "image" if kind == "image/png" else "file",
        "attachment_id": slot["attachment_id"],
    }


def compose(sender: str, text: str, **headers: str) -> EmailMessage:
    """`Message_ID` is the header `Message-ID`."""
    mail = EmailMessage()
    for name, value in {"From": sender, "To": HELP_ADDRESS, **headers}.items():
        mail[name.replace("_", "-")] = value
    mail.set_content(text)
    return mail


def post_email(api: Api, mail: EmailMessage) -> Any:
    return api.call("admin", "POST", "/v1/email/inbound", content=mail.as_bytes())


def wait_for_mail(mocks: Mocks, address: str, text: str = "") -> dict[str, Any]:
    return wait_until(
        lambda: [m for m in mocks.mails if address in m["recipients"] and text in m["text"]],
        f"an e-mail to {address}",
    )[0]


def ask_for_code(api: Api, mocks: Mocks, handle: str) -> dict[str, str]:
    address = f"{handle}@example.test"
    asked = api.post(None, "/v1/register", email=address, handle=handle, display_name="Signed up")
    code = re.search(r"\b\d{6}\b", wait_for_mail(mocks, address)["text"])[0]
    return {"pending_id": asked["pending_id"], "code": code}


def wait_for_queues(api: Api) -> None:
    def are_empty() -> bool:
        lines = api.request("admin", "GET", "/metrics").text.splitlines()
        return {"postroom_owed_webhook_calls 0", "postroom_queued_emails 0"} <= set(lines)

    wait_until(are_empty, "all webhook calls and e-mails to go out")
