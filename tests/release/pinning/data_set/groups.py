"""Rosters and groups, with every kind of change to a group's members."""

from pinning.api import Api
from pinning.data_set.common import PNG, upload


def add_roster(api: Api) -> str:
    return api.post("lead", "/v1/rosters", name="Support", member_handles=["scout", "intern"])["id"]


def _join(api: Api, group: str, who: str, access: str = "member") -> None:
    api.post("lead", f"/v1/groups/{group}/members", handle=who, access=access)
    [invitation] = api.get(who, "/v1/groups/invites")
    api.post(who, f"/v1/groups/invites/{invitation['id']}/accept")


def add_group(api: Api, roster: str) -> str:
    topic = {"resource_type": "milestone", "resource_id": "7"}
    made = api.post("lead", "/v1/groups", name="Builds", roster_id=roster, topic=topic)
    group = made["group"]["id"]
    path = f"/v1/groups/{group}"
    api.send("lead", group, "Later members do not see this build note.")
    _join(api, group, "peer")
    _join(api, group, "cron", "viewer")
    _join(api, group, "joiner")
    _join(api, group, "spammer")
    api.patch("lead", path, name="Release", description="Where releases are agreed")
    api.call("lead", "PUT", f"{path}/avatar", content=PNG)
    api.post("lead", f"{path}/members/peer/promote")
    api.patch("lead", f"{path}/members/scout", trigger_policy="keyword", trigger_keywords=["ship"])

    first = api.send("peer", group, "@scout@lead is the build ready?", mentions=["lead"])
    second = api.send("scout", group, "Nearly.", reply_to=first["id"], category="collaboration")
    api.send("lead", group, "Thank you.", reply_to=second["id"])
    api.post("peer", f"/v1/messages/{second['id']}/read")

    leak = [upload(api, "spammer", "leak.txt", b"Not for this group.\n")]
    redacted = api.send("spammer", group, "This build note is redacted.", attachments=leak)
    api.post("joiner", "/v1/contacts/spammer/report", reason="A leak", message_id=redacted["id"])
    api.post("lead", f"/v1/messages/{redacted['id']}/redact")
    api.delete("lead", f"{path}/members/spammer")
    api.post("joiner", f"{path}/leave")
    api.post("peer", "/v1/mutes", target_kind="conversation", target_id=group)
    return group


def delete_group(api: Api) -> None:
    group = api.post("peer", "/v1/groups", name="Old", member_handles=["critic"])["group"]["id"]
    api.send("peer", group, "This is still pending when its group is deleted.")
    api.delete("peer", f"/v1/groups/{group}")
