"""`backup`, `restore`, `check` and `migrate-data` with PostgreSQL and S3."""

from harness.node_client import NodeClient
from harness.server import Server, run_command

CONTENT = b"the bytes of a file"


def run_successfully(*args, environment):
    ended = run_command(*args, environment=environment)
    assert ended.returncode == 0, ended.stdout + ended.stderr


def send_file(sender, recipient):
    content = {"attachment_id": sender.upload(0, 0, CONTENT)}
    return sender.send(0, recipient.handle, None, content=content)


def assert_serves(nodes, storage, sent, reader):
    """A node started on that storage has the message and its file, and continues the `seq`."""
    with Server(*storage, "--nats-url", nodes.nats.url, environment=nodes.environment) as server:
        reader = NodeClient([server.url], reader.handle, reader.key)
        assert [it["id"] for it in reader.call(0, "GET", "/v1/messages/sync")] == [sent["id"]]
        assert reader.download(0, 0, sent["content"]["attachment_id"]) == CONTENT
        assert reader.send(0, sent["sender"], "thanks")["seq"] == 2


def test_a_backup_of_running_nodes_restores_elsewhere(nodes, postgres, s3, alice, bob, tmp_path):
    sent, backup = send_file(alice, bob), tmp_path / "backup"
    environment = {**s3.environment, "POSTROOM_DATA_DIR": str(tmp_path / "data")}
    run_successfully("backup", backup, *nodes.storage, environment=environment)
    run_successfully("check", *nodes.storage, environment=environment)
    alice.send(1, bob.handle, "too late for the backup")

    storage = ("--database-url", postgres.new_database(), "--storage-url", s3.new_storage())
    run_successfully("restore", backup, *storage, environment=environment)
    assert_serves(nodes, storage, sent, bob)

    emptied = run_command("check", *storage[:3], s3.new_storage(), environment=environment)
    assert emptied.returncode == 1
    assert f"{sent['content']['attachment_id']} is missing" in emptied.stdout


def test_a_sqlite_installation_moves_to_postgres_and_s3(nodes, postgres, s3):
    database, files = postgres.new_database(), s3.new_storage()
    with Server() as old:
        admin = NodeClient([old.url], "admin", old.admin_key)
        alice, bob = admin.add_agent("alice"), admin.add_agent("bob")
        sent = send_file(alice, bob)
        old.kill()
        move = ("--data-dir", old.data_dir, "--to", database, "--to-storage", files)
        run_successfully("migrate-data", *move, environment=s3.environment)
    assert_serves(nodes, ("--database-url", database, "--storage-url", files), sent, bob)
