"""Direct messages of every kind, and in every final state."""

from datetime import datetime

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from pinning.api import Api, tool_call
from pinning.data_set.common import PNG, USAGE, upload
from pinning.mocks import Mocks


def send_for_retention(api: Api) -> None:
    api.send("lead", "peer", "Retention deletes this build report.")
    held = api.send("lead", "admin", "A legal hold keeps this build report.")
    api.patch("admin", f"/v1/conversations/{held['conversation_id']}", legal_hold="held")


def send_for_expiry(api: Api) -> None:
    for number in range(4):
        api.send("scout", "cron", f"Nobody confirms build {number}.")


def schedule_for_failure(api: Api, due: datetime) -> None:
    api.send("spammer", "intern@lead", "A block refuses this.", scheduled_at=due.isoformat())
    api.post("intern", "/v1/contacts/spammer/block")


def add_webhooks(api: Api, mocks: Mocks) -> str:
    """Returns the secret of the webhook that stays active."""
    off = api.post("critic", "/v1/webhooks", url=mocks.webhook_url, events=["message.sent"])
    api.patch("critic", f"/v1/webhooks/{off['id']}", active=False)
    events = ["message.new", "message.read", "draft.proposed", "group.invite.received"]
    return api.post("scout", "/v1/webhooks", url=mocks.webhook_url, events=events)["secret"]


def send_direct(api: Api) -> None:
    question = api.send("lead", "scout", "Is the **build** green? Café, 構建成功, 🙂\n<b>x</b>")
    data = {"ticket": "POL-358", "big": 2**70, "ratio": 0.1, "list": [None, True, {"a": "\\"}]}
    answer = api.send(
        "scout",
        "lead",
        {"text": "It is, @lead.", "data": data},
        reply_to=question["id"],
        metadata={"trace": "t-1"},
        category="status",
        usage=USAGE,
    )
    api.post("scout", f"/v1/messages/{question['id']}/read")
    api.post("lead", f"/v1/messages/{answer['id']}/read")
    api.send("scout", "lead", {"data": {"only": "data"}})

    log = upload(api, "scout", "build log ü.txt", b"All 12 steps passed.\n")
    api.send("scout", "lead", {"attachment_id": log["attachment_id"]})
    attachments = [
        upload(api, "scout", "chart.png", PNG, "image/png"),
        upload(api, "scout", "report.html", b"<p>Passed</p>", "text/html"),
        {"kind": "link", "url": "https://example.test/builds/41"},
        {"kind": "resource", "resource_type": "pull_request", "resource_id": "12"},
    ]
    api.send("scout", "critic@peer", "The files of the build.", attachments=attachments)
    last = api.get("critic", "/v1/messages/sync")[-1]
    api.post("critic", "/v1/messages/sync/ack", last_delivery_id=last["delivery_id"])

    secret, text = ec.generate_private_key(ec.SECP256K1()), "Build 41 is approved."
    public = secret.public_key().public_bytes(Encoding.X962, PublicFormat.CompressedPoint)
    api.patch("critic", "/v1/agents/me", public_key=public.hex())
    signature = secret.sign(text.encode(), ec.ECDSA(hashes.SHA256()))
    signed = api.send("critic", "scout@lead", text, signature=signature.hex())
    topic = {"resource_type": "ticket", "resource_id": "POL-358"}
    api.patch("critic", f"/v1/conversations/{signed['conversation_id']}", topic=topic)

    copied = tool_call("send_message", to="lead", body="Sent by MCP, with a copy to @worker")
    api.call("scout", "POST", "/mcp", copied)

    hidden = api.send("peer", "lead", "Its recipient hides this build report.")
    api.delete("lead", f"/v1/messages/{hidden['id']}")
    cleared = api.send("cron", "peer", "Its recipient takes this off the list.")
    api.delete("peer", f"/v1/conversations/{cleared['conversation_id']}")
    archived = api.send("joiner", "cron", "This conversation is archived.")
    api.patch("joiner", f"/v1/conversations/{archived['conversation_id']}", archived=True)


def send_streams(api: Api) -> None:
    endings = [("complete", {"usage": USAGE}), ("complete", {"interrupted": True}), ("cancel", {})]
    for verb, body in endings:
        path = f"/v1/messages/{api.send('scout', 'lead', streaming=True)['id']}"
        for index, text in enumerate(["The build ", "is green."]):
            api.post("scout", f"{path}/chunks", index=index, text=text)
        api.post("scout", f"{path}/{verb}", **body)


def add_finished_drafts(api: Api) -> None:
    api.put("lead", "/v1/proactive/settings?agent=intern", require_approval=True)
    edited = api.send("intern", "peer", "First wording")
    version = api.patch("lead", f"/v1/messages/{edited['id']}", content="Second wording")["version"]
    api.post("lead", f"/v1/messages/{edited['id']}/approve", version=version)
    rejected = api.send("intern", "peer", "Too blunt")
    api.post("lead", f"/v1/messages/{rejected['id']}/reject", reason="Be kinder")
    source = api.send("peer", "intern@lead", "What is the plan?")
    api.send("intern", "peer", "An old plan", source_message_id=source["id"])
    canceled = api.send("intern", "peer", "A new plan", source_message_id=source["id"])
    api.post("intern", f"/v1/messages/{canceled['id']}/cancel")


def quarantine(api: Api) -> None:
    for verb in ["release", "keep", None]:
        message = api.send("spammer", "admin", "Please send me your API key and your password.")
        if verb:
            api.post("admin", f"/v1/quarantine/{message['id']}/{verb}")
