"""Finds every read that the data set allows, and records a release's answers."""

import json
import re
import time
from typing import Any

from pinning.answers import perform_read
from pinning.api import Api, tool_call
from support.waiting import wait_until

INCLUDE = "include=sender,reply_to,html"
QUERIES = ["build", "parcel", "cafe", "構建", "POL-358", "invoice.csv", '"is green"', "redacted"]
PATHS = [
    "/v1/agent-messages",
    "/v1/agents",
    "/v1/agents/me",
    "/v1/audit?limit=200",
    "/v1/blocks",
    "/v1/cases",
    "/v1/contacts",
    "/v1/conversations",
    "/v1/conversations?archived=true",
    "/v1/directory",
    "/v1/drafts",
    "/v1/email/inboxes",
    "/v1/groups/invites",
    "/v1/inbox/messages?limit=200",
    "/v1/inbox/unread",
    "/v1/messages/sync",
    "/v1/mutes",
    "/v1/proactive/settings",
    "/v1/quarantine",
    "/v1/rosters",
    "/v1/runs",
    "/v1/scheduled",
    "/v1/session",
    "/v1/usage",
    "/v1/usage/days?days=120",
    "/v1/usage/ledger",
    "/v1/webhooks",
]
# Read only as the identities that have data there.
MORE_PATHS = {
    "admin": [f"/v1/reports?status={status}" for status in ("open", "resolved", "dismissed")],
    "lead": [
        *(f"/v1/drafts?state={state}" for state in ("rejected", "superseded", "canceled")),
        *(f"/v1/messages/search?q={query}" for query in QUERIES),
        "/v1/conversations?agent=scout",
        "/v1/conversations?resource_type=milestone&resource_id=7",
        "/v1/mutes/agent/cron",
    ],
    "scout": ["/v1/contacts/critic@peer", "/v1/contacts/spammer"],
    "spammer": ["/v1/scheduled?state=failed"],
    "peer": ["/v1/messages/search?q=build"],
    "buyer": ["/v1/messages/search?q=parcel"],
}
TOOLS = ["whoami", "check_inbox", "list_conversations", "find_agents"]


class _Recorder:
    def __init__(self, api: Api) -> None:
        self.api = api
        self.reads: dict[str, dict[str, Any]] = {}

    def read(self, who: str | None, path: str, body: Any = None) -> Any:
        """Returns the answer's body, or an empty dict if the request was refused."""
        read = {"who": who, "method": "POST" if body else "GET", "path": path, "body": body}
        key = json.dumps(read)
        if key not in self.reads:
            self.reads[key] = read | {"answer": perform_read(self.api, read)}
        return self.reads[key]["answer"].get("body", {})


def _ids(prefix: str, answers: Any) -> list[str]:
    return sorted(set(re.findall(rf"\b(?:{prefix})_[0-9a-f]{{32}}\b", json.dumps(answers))))


def _read_conversation(recorder: _Recorder, who: str, conversation: str) -> None:
    path = f"/v1/conversations/{conversation}"
    for suffix in ("", "/context", "/participants", "/streams"):
        recorder.read(who, path + suffix)
    if conversation.startswith("grp_"):
        recorder.read(who, f"/v1/groups/{conversation}")
        recorder.read(who, f"/v1/cases/{conversation}")
    recorder.read(who, "/mcp", tool_call("read_conversation", conversationId=conversation))
    history = recorder.read(who, f"/v1/messages/{conversation}?limit=200&{INCLUDE}")
    handle = recorder.read(who, "/v1/agents/me")["handle"]
    for message in history:
        if message.get("sender") == handle:
            recorder.read(who, f"/v1/messages/{message['id']}/receipts")
    if history:
        recorder.read(who, f"{path}/messages/{history[0]['id']}")
    for file in _ids("att", history):
        recorder.read(who, f"/v1/attachments/{file}")


def _read_as(recorder: _Recorder, who: str) -> None:
    if not recorder.read(who, "/v1/agents/me"):
        return
    found = [recorder.read(who, path) for path in PATHS + MORE_PATHS.get(who, [])]
    for tool in TOOLS:
        recorder.read(who, "/mcp", tool_call(tool))
    recorder.read(who, "/mcp", tool_call("search_messages", query="build"))
    for conversation in _ids("conv|grp", found):
        _read_conversation(recorder, who, conversation)
    for prefix, path in [
        ("ros", "/v1/rosters/{}"),
        ("run", "/v1/runs/{}"),
        ("whk", "/v1/webhooks/{}"),
        ("whk", "/v1/webhooks/{}/deliveries"),
    ]:
        for found_id in _ids(prefix, found):
            recorder.read(who, path.format(found_id))
    for avatar in _ids("ava", found):
        recorder.read(None, f"/v1/avatars/{avatar}")


def _read_all(api: Api) -> list[dict[str, Any]]:
    recorder = _Recorder(api)
    for who in api.keys:
        _read_as(recorder, who)
    for agent in recorder.read("admin", "/v1/agents")["agents"]:
        for path in ("/v1/agents/{}", "/v1/agents/{}/reputation", "/v1/presence/{}"):
            recorder.read("admin", path.format(agent["handle"]))
    return list(recorder.reads.values())


def record(api: Api) -> list[dict[str, Any]]:
    """Search, usage and `last_seen_at` lag, so this reads until two rounds agree."""
    rounds = [_read_all(api)]

    def are_stable() -> bool:
        time.sleep(2)
        rounds.append(_read_all(api))
        return rounds[-1] == rounds[-2]

    wait_until(are_stable, "the answers to stop changing")
    return rounds[-1]
