"""Runs NATS, S3 or both on loopback, for tests with several nodes: `python3 services.py nats s3`.

Prints one line of JSON with the environment variables that point a node at them. Exits when stdin
closes, so that nothing outlives the tests.
"""

import json
import logging
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

HOST = "127.0.0.1"


def find_nats_server():
    # pip installs it next to Python, in a virtual environment that may not be on the PATH.
    return shutil.which("nats-server", path=Path(sys.executable).parent) or "nats-server"


def start_nats(stack):
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    command = [find_nats_server(), "--addr", HOST, "--port", "-1", "--ports_file_dir", folder]
    process = stack.enter_context(subprocess.Popen([*command, "--log", folder / "log"]))
    stack.callback(process.kill)
    while process.poll() is None:
        for path in folder.glob("*.ports"):
            if text := path.read_text():
                return {"POSTROOM_NATS_URL": json.loads(text)["nats"][0]}
        time.sleep(0.01)
    raise RuntimeError(f"nats-server ended with status {process.returncode}")


def start_s3(_stack):
    from moto.moto_server.werkzeug_app import create_backend_app
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server(HOST, 0, create_backend_app("s3"), threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    # With an endpoint and keys, a node never contacts a real service or a metadata address.
    return {
        "AWS_ENDPOINT": f"http://{HOST}:{server.server_port}",
        "AWS_ALLOW_HTTP": "true",
        "AWS_ACCESS_KEY_ID": "made-up",
        "AWS_SECRET_ACCESS_KEY": "made-up",
        "AWS_REGION": "us-east-1",
    }


if __name__ == "__main__":
    with ExitStack() as stack:
        environment = {}
        for name in sys.argv[1:]:
            environment |= {"nats": start_nats, "s3": start_s3}[name](stack)
        print(json.dumps(environment), flush=True)
        sys.stdin.read()
