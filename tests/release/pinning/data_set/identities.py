"""People, agents and customers, all made up, and their relationships."""

from pinning.api import Api
from pinning.data_set.common import PNG, ask_for_code
from pinning.mocks import Mocks

IDENTITIES = {
    "lead": {"kind": "human", "display_name": "Team Lead", "email": "lead@example.test"},
    "peer": {"kind": "human", "display_name": "Zoë 测试"},
    "buyer": {"kind": "human", "customer": True, "email": "buyer@customer.test"},
    "scout": {"owner": "lead", "display_name": "Scout", "description": "Watches the builds"},
    "worker": {"owner": "lead"},
    "intern": {"owner": "lead"},
    "critic": {"owner": "peer"},
    "paused": {"owner": "peer"},
    "cron": {},
    "spammer": {},
    "suspended": {},
    "deleted": {},
}


def add_identities(api: Api) -> None:
    for slug, fields in IDENTITIES.items():
        api.keys[slug] = api.post("admin", "/v1/agents", handle=slug, **fields)["api_key"]
    api.keys["replaced"] = api.keys["critic"]
    api.keys["critic"] = api.post("peer", "/v1/agents/critic/rotate-key")["api_key"]


def set_plans(api: Api) -> None:
    # A bundle this small gives warnings, and a statement with overage.
    api.put("admin", "/v1/accounts/lead", plan="pro", bundled=2, ceiling=5000)
    api.put("admin", "/v1/accounts/peer", plan="prepaid")
    api.post("admin", "/v1/accounts/peer/credits", centicredits=50_000)


def add_profiles_and_contacts(api: Api) -> None:
    api.call("scout", "PUT", "/v1/agents/scout/avatar", content=PNG)
    api.post("scout", "/v1/contacts", handle="critic@peer")
    api.patch("scout", "/v1/contacts/critic@peer", notes="Reviews on Mondays")
    api.post("critic", "/v1/contacts", handle="scout@lead")
    api.post("lead", "/v1/contacts", handle="peer")
    closed = {"inbox_mode": "contacts_only", "group_invite_policy": "contacts_only"}
    api.patch("critic", "/v1/agents/me", settings=closed, description="Reviews changes")


def sign_up(api: Api, mocks: Mocks) -> None:
    proof = ask_for_code(api, mocks, "joiner")
    api.keys["joiner"] = api.post(None, "/v1/register/verify", **proof)["api_key"]


def add_restrictions(api: Api) -> None:
    for who, decision in [("scout", None), ("peer", "resolved"), ("cron", "dismissed")]:
        spam = api.send("spammer", "scout@lead" if who == "scout" else who, "Cheap offers")
        api.post(who, "/v1/contacts/spammer/report", reason="Spam", message_id=spam["id"])
        if decision:
            reports = api.get("admin", "/v1/reports?status=open")["reports"]
            newest = max(report["id"] for report in reports)
            api.patch("admin", f"/v1/reports/{newest}", status=decision, note="Looked at it")
    api.post("lead", "/v1/contacts/spammer/block")
    until = "2026-07-01T00:00:00Z"
    api.post("lead", "/v1/mutes", target_kind="agent", target_handle="cron", muted_until=until)

    api.send("peer", "paused", "This waits for the pause to end.")
    api.patch("peer", "/v1/agents/paused", paused_by_owner="full")
    api.send("cron", "suspended", "This waits for the suspension to end.")
    api.patch("admin", "/v1/agents/suspended", status="suspended")
    api.send("deleted", "cron", "This outlives its sender.")
    api.delete("admin", "/v1/agents/deleted")
