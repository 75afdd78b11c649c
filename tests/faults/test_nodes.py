"""Three nodes start together, lock out a server that has no bus, and lose nothing in a fault."""

import time
from random import Random

import pytest

from harness.node_client import concurrently
from harness.server import Server, run_command
from harness.waiting import wait_until
from harness.workload import Workload


def test_nodes_that_start_together_set_the_database_up_once(nodes):
    assert sum("/sign-in/" in banner for banner in nodes.first_banners) == 1
    admins = {nodes.admin.call(node, "GET", "/v1/agents/me")["id"] for node in range(3)}
    assert len(admins) == 1


def test_nodes_and_a_server_with_no_bus_keep_each_other_out(nodes, postgres, tmp_path):
    taken = postgres.new_database()
    second_servers = {
        "server": nodes.storage,
        "node": ("--database-url", taken, "--nats-url", nodes.nats.url),
    }

    def start(name):
        own = ("--listen", "127.0.0.1:0", "--data-dir", tmp_path / name)
        return run_command(*own, *second_servers[name], environment=nodes.environment)

    with Server(database_url=taken):
        # Each waits some seconds before it gives up.
        for ended in concurrently(start, second_servers):
            assert ended.returncode == 1
            assert "another postroom server is using this database" in ended.stderr
            assert "give every node the same --nats-url" in ended.stderr


def test_a_node_is_killed_and_the_bus_stopped_under_load(nodes, seed, is_long):
    random = Random(seed)
    with Workload(nodes.urls, nodes.admin.key, seed, remote_database=True) as load:
        for agent in load.agents:
            nodes.admin.call(0, "PUT", f"/v1/accounts/{agent.handle}", {"plan": "scale"})
        for _ in range(20 if is_long else 1):
            victim = random.choice(nodes.servers)
            # In any order, so that a node may also die or start while there is no bus.
            faults = [[victim.kill, victim.start], [nodes.nats.stop, nodes.nats.start]]
            while faults:
                load.wait_for_traffic(random.randint(10, 30))
                time.sleep(random.uniform(0, 0.05))
                random.choice(faults).pop(0)()
                faults = [steps for steps in faults if steps]
        nodes.wait_for_gauge("bus_connected", 1)
        load.wait_for_traffic(20)


def test_agents_on_a_stopped_node_go_offline(nodes, postgres, alice, bob):
    def is_shown(status):
        path = f"/v1/presence/{bob.handle}"
        return all(alice.call(node, "GET", path)["status"] == status for node in (0, 1))

    def has_live_node():
        sql = f"""SELECT 1 FROM presences JOIN nodes ON nodes.id = node_id
            JOIN agents ON pk = agent_pk WHERE handle = '{bob.handle}' AND seen_at > 0"""
        return bool(postgres.query(nodes.database_url, sql))

    with bob.socket(2):
        wait_until(lambda: is_shown("online"), "bob to be online")
        assert has_live_node()
        nodes.servers[2].stop()
        # A killed node stays live until its heartbeat expires. This check needs no timing.
        assert not has_live_node()
        wait_until(lambda: is_shown("offline"), "bob to be offline")


def test_agents_on_a_killed_node_go_offline(nodes, alice, bob, is_long):
    if not is_long:
        pytest.skip("a node counts as dead after 15 s, so this needs --long")

    def status():
        return alice.call(0, "GET", f"/v1/presence/{bob.handle}")["status"]

    with bob.socket(2):
        wait_until(lambda: status() == "online", "bob to be online")
        nodes.servers[2].kill()
        wait_until(lambda: status() == "offline", "bob to be offline")
