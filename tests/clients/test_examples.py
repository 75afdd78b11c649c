"""The programs in examples/ work against the real server, and the manual shows them as they are."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from support.waiting import TIMEOUT, wait_until

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"


@dataclass
class Example:
    command: list
    # The same program, with the function that prints replaced by one that fails.
    command_with_failing_handler: list


@pytest.fixture(scope="module")
def python_example():
    script = EXAMPLES / "receive.py"
    break_print = (
        "import builtins, runpy, sys\n"
        "builtins.print = lambda *_, **__: sys.exit('the handler failed')\n"
        "runpy.run_path(sys.argv[1])"
    )
    # -S leaves out installed packages, so only the standard library can be imported.
    python = [sys.executable, "-S"]
    return Example([*python, script], [*python, "-c", break_print, script])


@pytest.fixture(scope="module")
def typescript_example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typescript")
    compiler = [ROOT / "node_modules/.bin/tsc", "--strict", "--skipLibCheck", "--types", "node"]
    options = ["--module", "nodenext", "--target", "es2022", "--lib", "es2022", "--outDir", folder]
    subprocess.run([*compiler, *options, EXAMPLES / "receive.ts"], cwd=ROOT, check=True)
    script = (folder / "receive.js").rename(folder / "receive.mjs")
    break_log = "data:text/javascript,console.log = () => { throw Error('the handler failed'); };"
    return Example(["node", script], ["node", "--import", break_log, script])


@pytest.fixture(params=["python_example", "typescript_example"])
def example(request):
    return request.getfixturevalue(request.param)


def environment(server, key):
    return {"PATH": os.environ["PATH"], "POSTROOM_URL": server.url_for(key), "POSTROOM_KEY": key}


def pending(server, key):
    return server.call(key, "GET", "/v1/messages/sync")


def wait_until_all_confirmed(server, key, client):
    def is_confirmed():
        assert client.poll() is None, "the example exited"
        return pending(server, key) == []

    wait_until(is_confirmed, "the example to confirm its messages")


def test_an_example_prints_and_confirms_pending_and_new_messages(server, example):
    sender, sender_key = server.add_agent("sender")
    recipient, key = server.add_agent("recipient")
    server.send(sender_key, recipient, "first")
    server.send(sender_key, recipient, {"data": {"has_text": False}})

    with subprocess.Popen(
        example.command, env=environment(server, key), stdout=subprocess.PIPE, text=True
    ) as client:
        try:
            wait_until_all_confirmed(server, key, client)
            last = server.send(sender_key, recipient, "last")
            wait_until_all_confirmed(server, key, client)
        finally:
            client.kill()
        printed = client.stdout.read().splitlines()

    assert printed == [f"{sender}: first", f"{sender}: ", f"{sender}: last"]
    history = server.call(sender_key, "GET", f"/v1/messages/{last['conversation_id']}")
    assert [message["status"] for message in history] == ["delivered"] * 3


def test_an_example_leaves_a_message_pending_if_its_handler_fails(server, example):
    _, sender_key = server.add_agent("sender")
    recipient, key = server.add_agent("recipient")
    sent = server.send(sender_key, recipient, "Hello")

    result = subprocess.run(
        example.command_with_failing_handler,
        env=environment(server, key),
        capture_output=True,
        text=True,
        timeout=TIMEOUT,
    )

    assert result.returncode != 0
    assert "the handler failed" in result.stderr
    assert [message["id"] for message in pending(server, key)] == [sent["id"]]


@pytest.mark.parametrize(("name", "language"), [("receive.py", "python"), ("receive.ts", "ts")])
def test_the_manual_shows_the_whole_example(name, language):
    source = (EXAMPLES / name).read_text()
    assert f"```{language}\n{source}```\n" in (ROOT / "docs/messages.md").read_text()
