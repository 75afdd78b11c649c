"""Takes snapshots of a binary's interfaces: HTTP, MCP and the command line."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pinning.api import Api, connect
from pinning.installation import Installation
from support.waiting import TIMEOUT, wait_until

ADMIN_KEY = "a-key-for-the-snapshots"
# A line of --help that starts an option or an argument, and its continuation lines.
ENTRY = re.compile(r"^(  -\w\b|      --|  [<\[])(?:.*\n)(?:(?: {8}.*)?\n)*", re.MULTILINE)


def take(binary: Path, folder: Path) -> dict[str, Any]:
    installation = Installation(binary, folder)
    # POSTROOM_ADMIN_KEY is in no help text, so it is pinned by being used here.
    with (
        installation.serve(None, POSTROOM_ADMIN_KEY=ADMIN_KEY) as url,
        connect(url, {"admin": ADMIN_KEY}) as api,
    ):
        tools = api.post("admin", "/mcp", jsonrpc="2.0", id=1, method="tools/list")
        return {
            "openapi": api.get(None, "/openapi.json"),
            "mcp": tools["result"]["tools"],
            "cli": {
                "commands": _commands(installation, []),
                "run_environment": _run_environment(installation, api, url),
            },
        }


def _run_environment(installation: Installation, api: Api, url: str) -> list[str]:
    """The variables that `postroom run` gives to its command."""
    key = api.post("admin", "/v1/agents", handle="printer", owner="admin")["api_key"]
    env = {"HOME": str(installation.folder), "POSTROOM_URL": url, "POSTROOM_KEY": key}
    # Names only: the server refuses a reply that holds a key.
    script = "/usr/bin/env | /usr/bin/cut -d = -f 1"
    args = [installation.binary, "run", "--pass-key", "--", "/bin/sh", "-c", script]
    with _background(args, env, installation.folder / "run.log"):
        api.send("admin", "printer", "Print your environment.")
        [reply] = wait_until(lambda: api.get("admin", "/v1/messages/sync"), "the command's reply")
    return sorted(re.findall(r"(?m)^POSTROOM_\w+$", reply["content"]["text"]))


def _commands(installation: Installation, args: list[str]) -> dict[str, Any]:
    text = installation.command(*args, "-h")
    commands = {" ".join(["postroom", *args]): parse_help(text)}
    listing = re.search(r"^Commands:\n((?: .*\n)+)", text, re.MULTILINE)
    for name in re.findall(r"(?m)^  (\S+)", listing[1]) if listing else []:
        if name != "help":
            commands |= _commands(installation, [*args, name])
    return commands


def parse_help(text: str) -> dict[str, Any]:
    """Keys options by long name, and arguments by position, since callers never name them."""
    usage = re.search(r"Usage: (.*)", text)[1].split()
    inputs, position = {}, 0
    for match in ENTRY.finditer(text):
        head, _, description = match[0].strip().replace("\n", "  ").partition("  ")
        description = " ".join(description.split())
        if flag := re.search(r"--[\w-]+", head):
            name, is_required = flag[0], flag[0] in usage
        else:
            position += 1
            name, is_required = f"argument {position}", head.startswith("<")
        short = re.match(r"-\w\b", head)
        variable = re.search(r"\[env: (\w+)", description)
        values = re.search(r"\[possible values: (.*?)\]", description)
        inputs[name] = {
            "required": is_required,
            "short": short and short[0],
            "variable": variable and variable[1],
            "values": values and values[1].split(", "),
            "forms": _forms(head) if flag else ["one", "many"][: 1 + head.endswith("...")],
        }
    return inputs


def _forms(head: str) -> list[str]:
    if "[<" in head:
        return ["with no value", "with a value"]
    return ["with a value" if "<" in head else "with no value"]


@contextmanager
def _background(args: list[str | Path], env: dict[str, str], log: Path) -> Iterator[None]:
    with log.open("w") as output:
        process = subprocess.Popen(
            args, env=env, cwd=log.parent, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(TIMEOUT)
        finally:
            process.kill()
