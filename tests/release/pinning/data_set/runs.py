"""A proactive agent, and its runs in every final state."""

from typing import Any

from pinning.api import Api
from pinning.data_set.common import USAGE


def start_run(api: Api, sender: str, text: str) -> Any:
    api.send(sender, "worker@lead", text)
    return api.post("worker", "/v1/runs/claim", lease_seconds=3600)["run"]


def reply(api: Api, run: dict[str, Any], text: str, **fields: Any) -> Any:
    ids = {"run_id": run["id"], "lease_id": run["lease_id"]}
    return api.send("worker", run["conversation_id"], text, **ids, **fields)


def add_finished_runs(api: Api) -> None:
    # The owner's limit is stored apart from the agent's own, which is stricter.
    api.put("lead", "/v1/proactive/settings?agent=worker", enabled=True, max_runs_per_day=500)
    api.put("worker", "/v1/proactive/settings", max_runs_per_day=400, min_reputation=10)
    reply(api, start_run(api, "lead", "Sum up the build."), "It passed.", usage=USAGE)
    for verb in ["complete", "fail", "cancel", "await-input"]:
        run = start_run(api, "lead", f"This run ends with {verb}.")
        error = {"error": "The model timed out"} if verb == "fail" else {}
        api.post("worker", f"/v1/runs/{run['id']}/{verb}", lease_id=run["lease_id"], **error)


def add_lab(api: Api) -> None:
    staff = ["worker", "scout"]
    made = api.post("lead", "/v1/groups", name="Lab", member_handles=staff, orchestrator="worker")
    api.send("lead", made["group"]["id"], "Find out why the build is slow.")
    run = api.post("worker", "/v1/runs/claim")["run"]
    reply(api, run, "@scout please time each step.", category="delegation")


def reach_daily_limit(api: Api) -> None:
    api.put("peer", "/v1/proactive/settings?agent=critic", enabled=True, max_runs_per_day=1)
    api.send("peer", "critic", "This makes the day's only run.")
    api.send("peer", "critic", "This makes none, and the owner is told.")
