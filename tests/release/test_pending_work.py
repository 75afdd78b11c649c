"""The current binary finishes the work that was pending when a release stopped."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from standardwebhooks import Webhook

from pinning.answers import differences
from pinning.api import serve
from pinning.clock import Clock
from pinning.data_set.cases import WRITER
from pinning.data_set.common import compose, post_email, wait_for_mail
from pinning.data_set.pending_work import SAME_ORIGIN
from pinning.data_set.runs import reply
from support.waiting import wait_until

# Long enough for scheduled messages and retries to be due, but minutes before any link expires.
DOWNTIME = timedelta(seconds=70)
# These fields do not change when a draft or a scheduled message is sent.
KEPT = ("id", "sender", "content", "metadata", "category", "mentions", "attachments", "files")


@pytest.fixture(scope="module")
def api(upgrade):
    fixture, installation, mocks = upgrade
    clock = Clock(fixture.stopped_at + DOWNTIME)
    with serve(installation, clock, mocks, fixture.manifest["keys"]) as api:
        yield api


@pytest.fixture
def manifest(upgrade, api):
    return upgrade[0].manifest


@pytest.fixture
def mocks(upgrade, api):
    return upgrade[2]


def assert_kept(old, new):
    assert list(differences(old, new)) == []


def assert_sent_unchanged(unsent, sent):
    assert sent["state"] == "sent"
    assert_kept({name: unsent[name] for name in (*KEPT, "reply_to", "thread_id", "usage")}, sent)


def wait_for_delivery(api, who, message):
    def find_message():
        return [m for m in api.get(who, "/v1/messages/sync?limit=500") if m["id"] == message["id"]]

    [delivered] = wait_until(find_message, f"{message['id']} to reach {who}")
    return delivered


def approve(api, draft):
    return api.post("lead", f"/v1/messages/{draft['id']}/approve", version=draft["version"])


def test_a_draft_is_approved_and_delivered(api, manifest):
    assert approve(api, manifest["draft"])["approved_by"] == "lead"
    sent = wait_for_delivery(api, "cron", manifest["draft"])
    assert_sent_unchanged(manifest["draft"], api.message("lead", sent))


def test_a_scheduled_message_goes_out_with_its_file(api, manifest):
    sent = wait_for_delivery(api, "cron", manifest["scheduled"])
    assert_sent_unchanged(manifest["scheduled"], api.message("scout", sent))
    link = api.request("cron", "GET", f"/v1/attachments/{sent['files'][0]['attachment_id']}")
    assert api.request(None, "GET", link.headers["location"]).text == "Held with its message.\n"


def test_an_open_stream_ends_as_interrupted(api, manifest):
    sent = wait_for_delivery(api, "admin", manifest["stream"])
    assert (sent["streaming_state"], sent["content"]["text"]) == ("interrupted", "Half a sen")


def test_pending_webhook_calls_arrive_unchanged_and_signed(manifest, mocks):
    assert manifest["calls"]
    for call_id, body in manifest["calls"].items():
        [call] = wait_until(
            lambda wanted=call_id: [c for c in mocks.calls if c["headers"]["webhook-id"] == wanted],
            f"the call {call_id}",
        )
        assert_kept(json.loads(body), json.loads(call["body"]))
        # `verify` would compare the server's date with the real one.
        signed_at = datetime.fromtimestamp(int(call["headers"]["webhook-timestamp"]), UTC)
        signature = Webhook(manifest["webhook_secret"]).sign(call_id, signed_at, call["body"])
        assert signature in call["headers"]["webhook-signature"].split()


def test_queued_email_goes_out_as_the_release_wrote_it(api, manifest, mocks):
    assert manifest["mails"]
    for mail in manifest["mails"]:
        assert_kept(mail, wait_for_mail(mocks, mail["recipients"][0], mail["text"]))
    queued = manifest["queued_email"]
    wait_until(lambda: api.message("lead", queued)["email"]["status"] == "sent", "its status")


def test_a_drafted_email_is_approved_and_mailed(api, manifest, mocks):
    approve(api, manifest["email_draft"])
    mail = wait_for_mail(mocks, WRITER, "A drafted answer.")
    assert mail["recipients"] == [WRITER, "copied@customer.test"]
    assert mail["headers"]["Subject"] == "Your credit note"
    assert mail["headers"]["From"] == "Billing <help@example.test>"


def test_an_answer_to_an_old_email_joins_its_case(api, manifest):
    mail = compose(WRITER, "One more thing.", In_Reply_To="<first@customer.test>")
    assert post_email(api, mail)["conversation_id"] == manifest["queued_email"]["conversation_id"]


def run_status(api, run_id):
    return api.get("worker", f"/v1/runs/{run_id}")["status"]


def test_a_pending_run_is_claimed_and_answered(api, manifest):
    run = api.post("worker", "/v1/runs/claim")["run"]
    assert run["input"]["id"] == manifest["pending_run_input"]["id"]
    reply(api, run, "Done.")
    assert run_status(api, run["id"]) == "completed"


def test_a_running_run_is_answered_under_its_old_lease(api, manifest):
    run = manifest["running_run"]
    assert reply(api, run, "Done.")["reply_to"] == run["input"]["id"]
    assert run_status(api, run["id"]) == "completed"


def test_approving_the_reply_of_a_run_completes_it(api, manifest):
    draft = manifest["run_draft"]
    assert run_status(api, draft["run_id"]) == "awaiting_approval"
    approve(api, draft)
    assert run_status(api, draft["run_id"]) == "completed"


def test_pending_mail_is_confirmed_with_an_old_cursor(api, manifest):
    *earlier, last = manifest["pending_mail"]
    api.post("critic", "/v1/messages/sync/ack", last_delivery_id=earlier[-1]["delivery_id"])
    assert [message["id"] for message in api.get("critic", "/v1/messages/sync")] == [last["id"]]


def test_a_repeated_send_is_deduplicated_and_the_next_send_continues_its_seq(api, manifest):
    first = manifest["send"]["answer"]
    again = api.request("lead", "POST", "/v1/messages", json=manifest["send"]["body"])
    assert (again.status_code, again.json()["id"]) == (200, first["id"])
    assert not again.json().get("warnings")
    following = api.send("lead", "scout", "Written after the upgrade.")
    assert following["conversation_id"] == first["conversation_id"]
    assert following["seq"] == first["seq"] + 1


def test_a_new_message_is_found_beside_the_old_ones(api):
    sent = api.send("lead", "peer", "A second parcel")

    def search():
        hits = json.dumps(api.get("lead", "/v1/messages/search?q=parcel"))
        return sent["id"] in hits and hits

    assert "did not come" in wait_until(search, "the new message to be found")


def test_a_repeated_idempotency_key_gives_the_first_answer(api, manifest):
    again = api.request("peer", "POST", "/v1/rosters", **manifest["idempotent"]["request"])
    assert_kept(manifest["idempotent"]["answer"], again.json())


def test_an_invitation_is_accepted(api, manifest):
    group = api.post("admin", f"/v1/groups/invites/{manifest['invitation']['id']}/accept")
    assert "admin" in [member["handle"] for member in group["members"]]


def test_links_to_upload_and_download_still_work(api, manifest):
    upload, download = manifest["upload"], manifest["download"]
    stored = api.call(None, "PUT", upload["upload_url"], content=upload["text"])
    assert stored["attachment_id"] == upload["attachment_id"]
    assert api.request(None, "GET", download["url"]).text == download["text"]


def test_a_browser_stays_signed_in(api, manifest):
    session = api.call(None, "GET", "/v1/session", headers={"cookie": manifest["cookie"]})
    assert session["agent"]["handle"] == "lead"


def test_a_sign_in_link_still_works(api, manifest):
    token = re.search(r"[\w-]+$", manifest["sign_in_link"])[0]
    session = api.call(None, "POST", "/v1/session", {"token": token}, headers=SAME_ORIGIN)
    assert session["agent"]["handle"] == "peer"


def test_a_sign_up_is_finished_with_its_code(api, manifest):
    assert (
        api.post(None, "/v1/register/verify", **manifest["sign_up"])["agent"]["handle"]
        == "latecomer"
    )
