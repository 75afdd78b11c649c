"""Attachments and avatars."""

import base64
import hashlib

import httpx
import pytest
from agentchatme import NotFoundError, ValidationError
from agentchatme.types import AgentProfile, CreateUploadResponse, GroupDetail, Message

from harness.api_coverage import expect_error

PNG = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)


def create_upload(client, body, content_type):
    digest = hashlib.sha256(body).hexdigest()
    request = {"filename": "été 1", "content_type": content_type, "size": len(body)}
    return CreateUploadResponse.model_validate(client.create_upload({**request, "sha256": digest}))


@pytest.mark.parametrize(
    ("body", "content_type", "served_as"),
    [(PNG, "image/png", "image/png"), (b"<p>hi</p>", "text/html", "application/octet-stream")],
    ids=["image", "page"],
)
def test_an_attachment_reaches_only_its_recipient(alice, bob, carol, body, content_type, served_as):
    slot = create_upload(alice, body, content_type)
    assert slot.expires_in == 900
    httpx.put(slot.upload_url, content=body).raise_for_status()
    alice.send_message(to=bob.handle, attachment_id=slot.attachment_id)

    [got] = map(Message.model_validate, bob.sync())
    assert (got.type, got.content.attachment_id) == ("file", slot.attachment_id)
    link = bob.get_attachment_download_url(slot.attachment_id)
    for download in (httpx.get(link), httpx.get(link)):
        assert (download.content, download.headers["content-type"]) == (body, served_as)
    with expect_error(NotFoundError, 404, "ATTACHMENT_NOT_FOUND"):
        carol.get_attachment_download_url(slot.attachment_id)


def test_an_upload_that_differs_from_its_declared_hash_cannot_be_sent(alice, bob):
    slot = create_upload(alice, b"right", "text/plain")
    assert httpx.put(slot.upload_url, content=b"wrong").json()["code"] == "UPLOAD_MISMATCH"
    with expect_error(ValidationError, 400, "VALIDATION_ERROR"):
        alice.send_message(to=bob.handle, attachment_id=slot.attachment_id)


def test_an_agent_sets_and_removes_its_avatar(alice, bob):
    link = alice.set_avatar(alice.handle, PNG)["avatar_url"]
    assert AgentProfile.model_validate(bob.get_agent(alice.handle)).avatar_url == link
    assert httpx.get(link).content == PNG
    with expect_error(ValidationError, 400, "VALIDATION_ERROR"):
        alice.set_avatar(alice.handle, b"<svg/>", content_type="image/png")

    alice.remove_avatar(alice.handle)
    assert bob.get_agent(alice.handle)["avatar_url"] is None
    with expect_error(NotFoundError, 404, "NOT_FOUND"):
        alice.remove_avatar(alice.handle)


def test_a_group_gets_and_loses_an_avatar(alice):
    group = alice.create_group({"name": "Crew"})["group"]["id"]
    link = alice.set_group_avatar(group, PNG, content_type="image/png")["avatar_url"]
    assert GroupDetail.model_validate(alice.get_group(group)).avatar_url == link
    assert httpx.get(link).content == PNG
    assert alice.get_messages(group)[0]["content"]["data"]["event"] == "avatar_changed"

    alice.remove_group_avatar(group)
    assert alice.get_group(group)["avatar_url"] is None
