"""Starts the real server on a private database: one process, or POSTROOM_TEST_NODES of them."""

import itertools
import os
import shutil
import signal
import subprocess
import uuid

import httpx

from harness import services
from support.server import BINARY, TemporaryServer, clean_environment
from support.waiting import TIMEOUT, wait_until

POSTGRES = os.environ.get("POSTROOM_TEST_DATABASE_URL")
NODES = int(os.environ.get("POSTROOM_TEST_NODES") or 1)
assert NODES == 1 or POSTGRES, "POSTROOM_TEST_NODES needs POSTROOM_TEST_DATABASE_URL"


def psql(statement):
    subprocess.run(
        ["psql", "--quiet", POSTGRES, "--command", statement], check=True, capture_output=True
    )


class Server:
    """`url` is the first node, which serves the admin. New agents are spread over the nodes."""

    def __init__(self, *flags):
        self._flags = list(flags)
        self._nodes, self._node_by_key = [], {}
        self._schema = f"test_{uuid.uuid4().hex}"
        self._http = httpx.Client(timeout=TIMEOUT)

    def __enter__(self):
        if POSTGRES:
            psql(f"CREATE SCHEMA {self._schema}")
            self._flags += ["--database-url", f"{POSTGRES}?options=-csearch_path%3D{self._schema}"]
        try:
            environment = {}
            if NODES > 1:
                environment, bucket = services.environment(), unique("files")
                self._bucket_url = f"{environment['AWS_ENDPOINT']}/{bucket}"
                self._http.put(self._bucket_url).raise_for_status()
                self._flags += ["--storage-url", f"s3://{bucket}/postroom"]
            first = self._add_node(environment)
            first.start()
            self.admin_key = first.read_admin_key()
            # Every node builds links with the same address, as it would behind a load balancer.
            self._flags += ["--public-url", self.url]
            self._start([self._add_node(environment) for _ in range(NODES - 1)])
        except BaseException:
            self.__exit__()
            raise
        self._round_robin = itertools.cycle(self._nodes)
        return self

    def __exit__(self, *_):
        for node in self._nodes:
            node.close()
        self._http.close()
        if POSTGRES:
            psql(f"DROP SCHEMA {self._schema} CASCADE")

    @property
    def url(self):
        return self._nodes[0].url

    def url_for(self, key):
        return self._node_by_key.get(key, self._nodes[0]).url

    def files(self, pattern):
        """The paths that match a glob pattern, in the data dirs of all nodes."""
        return {path for node in self._nodes for path in node.data_dir.glob(pattern)}

    def _add_node(self, environment):
        # Tests share a server. With the log on stderr, pytest shows each test its own part.
        node = TemporaryServer(*self._flags, environment=environment, capture_log=False)
        self._nodes.append(node)
        return node

    def _start(self, nodes):
        for node in nodes:
            node.spawn()
        for node in nodes:
            node.read_banner()
        # A node serves before it has connected to NATS, and until then it loses typing events.
        if NODES > 1:
            wait_until(lambda: all(map(self._is_on_bus, self._nodes)), "the nodes to reach NATS")

    def _is_on_bus(self, node):
        admin = {"authorization": f"Bearer {self.admin_key}"}
        return "bus_connected 1\n" in self._http.get(f"{node.url}/metrics", headers=admin).text

    def resume(self):
        self._start(self._nodes)

    def halt(self, how=signal.SIGTERM):
        for node in self._nodes:
            node.send_signal(how)
        for node in self._nodes:
            node.wait()

    def break_storage(self):
        """Makes file storage fail. Works only on a server that has not stored a file yet."""
        if NODES > 1:
            self._http.delete(self._bucket_url).raise_for_status()
            return
        for folder in [path for path in self.files("*") if path.is_dir()]:
            shutil.rmtree(folder)
            folder.touch()

    def request(self, key, method, path, **options):
        headers = {"authorization": f"Bearer {key}"}
        return self._http.request(method, self.url_for(key) + path, headers=headers, **options)

    def call(self, key, method, path, body=None):
        """Calls a route that the client has no method for. Raises unless the call succeeds."""
        response = self.request(key, method, path, json=body)
        if not response.is_success:
            raise RuntimeError(f"{method} {path}: {response.text}")
        return response.json()

    def as_admin(self, method, path, body=None):
        return self.call(self.admin_key, method, path, body)

    def send(self, key, to, content=None, **fields):
        """Sends a message that can have fields which the client does not support."""
        message = {"to": to, "client_msg_id": uuid.uuid4().hex, "content": content, **fields}
        return self.call(key, "POST", "/v1/messages", message)

    def command(self, *args, stdin):
        """Runs a CLI command as the admin."""
        env = {**clean_environment(), "POSTROOM_URL": self.url, "POSTROOM_KEY": self.admin_key}
        return subprocess.run(
            [BINARY, *args], input=stdin, env=env, capture_output=True, timeout=TIMEOUT
        )

    def add_agent(self, name, same_node_as=None, **fields):
        """Creates an identity whose handle starts with `name`. Returns its handle and its key.

        `same_node_as` is the key of another agent, whose node the new one will use.
        """
        made = self.as_admin("POST", "/v1/agents", {"handle": unique(name), **fields})
        node = self._node_by_key[same_node_as] if same_node_as else next(self._round_robin)
        self._node_by_key[made["api_key"]] = node
        return made["agent"]["handle"], made["api_key"]


def unique(name):
    """Adds a random suffix, because tests share a server and a handle can never be reused."""
    return f"{name}-{uuid.uuid4().hex[:8]}"
