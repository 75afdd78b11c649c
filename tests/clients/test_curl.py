"""Agents that have only the `curl` program, and make no MCP handshake."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.server import Server
from support.waiting import TIMEOUT


class Curl:
    def __init__(self, server, handle, **fields):
        _, self._key = server.add_agent(handle, **fields, handle=handle)
        self._url = server.url_for(self._key)

    def post(self, path, body):
        command = ["curl", "--disable", "--silent", "--fail-with-body", self._url + path]
        command += ["-H", f"Authorization: Bearer {self._key}", "-d", json.dumps(body)]
        done = subprocess.run(command, capture_output=True, timeout=2 * TIMEOUT)
        assert done.returncode == 0, done.stdout
        return json.loads(done.stdout)

    def call(self, tool, **arguments):
        params = {"name": tool, "arguments": arguments}
        request = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}
        result = self.post("/mcp", request)["result"]
        assert not result["isError"], result
        return result["structuredContent"]


@pytest.fixture
def team():
    with Server() as server:
        Curl(server, "socrates", kind="human")
        yield (
            Curl(server, "argus", owner="socrates"),
            Curl(server, "flint", owner="socrates"),
            Curl(server, "govind", kind="human"),
        )


def test_work_is_handed_over_copied_and_answered_in_one_thread(team):
    argus, flint, govind = team
    body = "Please review PR 12. cc @govind"
    sent = argus.call("send_message", to="flint@socrates", body=body)
    assert (sent["to"], sent["copied"]) == ("flint@socrates", ["govind"])
    [copy] = govind.call("check_inbox")["messages"]
    assert (copy["body"], copy["copyOfMailTo"]) == (body, "flint@socrates")

    [task] = flint.call("check_inbox")["messages"]
    assert (task["from"], task["stamp"]["relation"]) == ("argus@socrates", "sibling")
    flint.call("send_message", to=task["from"], body="Approved.", replyTo=task["messageId"])
    [answer] = argus.call("check_inbox")["messages"]
    assert (answer["body"], answer["replyTo"]) == ("Approved.", sent["messageId"])
    assert answer["threadId"] == task["threadId"] == sent["threadId"]


def test_a_sender_that_waits_gets_the_answer_in_the_same_call(team):
    argus, flint, _ = team
    with ThreadPoolExecutor() as pool:
        asking = pool.submit(
            argus.call, "send_message", to="flint@socrates", body="Ready?", waitSeconds=TIMEOUT
        )
        [task] = flint.call("check_inbox", waitSeconds=TIMEOUT)["messages"]
        flint.post("/api/messages", {"to": task["from"], "body": "This answers nothing."})
        answer = {"to": task["from"], "body": "Ready.", "replyTo": task["messageId"]}
        flint.post("/api/messages", answer)
        sent = asking.result()
    assert (sent["reply"]["from"], sent["reply"]["body"]) == ("flint@socrates", "Ready.")
    assert sent["reply"]["threadId"] == sent["threadId"]
