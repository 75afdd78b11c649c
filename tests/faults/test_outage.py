"""With storage down, the server answers 503 and acknowledges nothing. It needs no restart."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from websockets.exceptions import ConnectionClosed

from harness.checker import Outcome
from harness.disk import small_disk
from harness.proxy import Proxy
from harness.server import Server
from harness.transport import Socket, body_of, http_client
from harness.waiting import wait_until
from harness.workload import Workload


@pytest.fixture
def disk(tmp_path, pytestconfig, record_property):
    with small_disk(tmp_path, may_mount=not pytestconfig.getoption("no_mount")) as disk:
        record_property("the full disk was", disk.name)
        yield disk


def assert_out_of_service(server, load):
    # In parallel, because each may wait some seconds for a connection to the database.
    with ThreadPoolExecutor(len(load.agents) + 1) as threads:
        readiness = threads.submit(server.request, "GET", "/readyz")
        for response in threads.map(load.send_in_outage, load.agents):
            assert response.status_code == 503, response.text
            assert int(response.headers["retry-after"]) > 0
        assert readiness.result().status_code == 503, "/readyz passes while sends fail"


def assert_recovers(server, load):
    load.wait_until(server.is_ready, "/readyz to pass")
    load.wait_for_traffic(20)


def test_full_disk(disk, seed):
    with (
        Server(parent_dir=disk.path) as server,
        Workload([server.url], server.admin_key, seed) as load,
    ):
        load.wait_for_traffic(20)
        fill_until_refused(disk, server)
        refusals = load.checker.attempts(Outcome.REFUSED)
        load.wait_until(
            lambda: load.checker.attempts(Outcome.REFUSED) > refusals + 10, "more refusals"
        )
        assert_out_of_service(server, load)
        assert server.request("GET", "/healthz").status_code == 200
        disk.free(server.pid)
        assert_recovers(server, load)


def test_readiness_returns_after_a_full_disk_with_no_send(disk):
    """A load balancer sends nothing to a server that is not ready."""
    with Server(parent_dir=disk.path) as server:
        fill_until_refused(disk, server)
        assert not server.is_ready()
        disk.free(server.pid)
        wait_until(server.is_ready, "/readyz to pass")


def test_no_pong_for_an_ack_that_was_not_stored(disk):
    with Server(parent_dir=disk.path) as server:
        key = server.call("POST", "/v1/agents", {"handle": "reader"})["api_key"]
        with closing(Socket(server.url, key)) as socket, http_client(key) as http:
            message = {"to": "reader", "client_msg_id": "one", "content": "Confirm this."}
            sent = server.call("POST", "/v1/messages", message)
            while socket.receive()["type"] != "message.new":
                pass
            fill_until_refused(disk, server)
            answer = None
            with suppress(ConnectionClosed):
                socket.send({"type": "ack", "message_id": sent["id"]})
                socket.send({"type": "ping"})
                while answer not in ("pong", "error"):
                    answer = socket.receive()["type"]
            disk.free(server.pid)
            pending = body_of(http.get(f"{server.url}/v1/messages/sync"))
            assert (answer == "pong") == (not pending)


def fill_until_refused(disk, server):
    """Even on a full disk, files can have free space inside. Small writes use that up."""

    def is_refused():
        disk.fill(server.pid)
        return server.request("POST", "/v1/ws/ticket").status_code == 503

    wait_until(is_refused, "a write to fail")


def test_database_stopped(postgres, seed):
    with (
        Server(database_url=postgres.new_database()) as server,
        Workload([server.url], server.admin_key, seed, remote_database=True) as load,
    ):
        load.wait_for_traffic(20)
        postgres.stop("fast")
        assert_out_of_service(server, load)
        postgres.start()
        assert_recovers(server, load)


def test_database_refuses_connections(postgres, seed):
    with (
        Proxy(postgres.port) as proxy,
        Server(database_url=postgres.new_database(proxy.port)) as server,
        Workload([server.url], server.admin_key, seed, remote_database=True) as load,
    ):
        load.wait_for_traffic(20)
        proxy.refuse()
        assert_out_of_service(server, load)
        proxy.accept()
        assert_recovers(server, load)


def test_readiness_fails_while_the_database_hangs(postgres, is_long):
    if not is_long:
        pytest.skip("/readyz waits 10 s for the database, so this needs --long")
    with (
        Proxy(postgres.port) as proxy,
        Server(database_url=postgres.new_database(proxy.port)) as server,
    ):
        wait_until(server.is_ready, "/readyz to pass")
        proxy.stall()
        # The stall outlasts the request, so only the server's own deadline can bring an answer.
        answer = server.request("GET", "/readyz")
        assert (answer.status_code, answer.json()["code"]) == (503, "STORAGE_UNAVAILABLE")
        assert server.request("GET", "/healthz").status_code == 200
        proxy.resume()
        wait_until(server.is_ready, "/readyz to pass again")
