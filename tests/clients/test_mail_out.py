"""Replies to a customer, as a real SMTP server gets them."""

import pytest

from harness.server import unique


def test_a_reply_is_threaded_and_its_answer_joins_the_case(desk):
    first_id, second_id = (f"<{unique('id')}@customer.test>" for _ in range(2))
    first = desk.receive("Where is it?", Message_ID=first_id)
    desk.server.send(desk.server.admin_key, first["conversation_id"], "A note.")
    reply = desk.reply(first, "On its way.")
    email, envelope = desk.next_sent()
    assert (envelope.mail_from, envelope.rcpt_tos) == (desk.address, [desk.customer])
    assert email["From"] == f"Customer Service <{desk.address}>"
    assert (email["Subject"], email.get_content().strip()) == ("Re: My order", "On its way.")
    assert (email["In-Reply-To"], email["References"]) == (first_id, first_id)
    assert b"admin" not in envelope.content
    desk.wait_for_email_state(reply, lambda email: email["status"] == "sent")

    reply_id = email["Message-ID"]
    second = desk.receive("Thanks", Message_ID=second_id, In_Reply_To=reply_id)
    assert second["conversation_id"] == first["conversation_id"]
    assert second["reply_to"] == reply["id"]
    desk.reply(second, "You are welcome.")
    email, _ = desk.next_sent()
    assert email["In-Reply-To"] == second_id
    assert email["References"].split() == [first_id, reply_id, second_id]


def test_cc_attachments_and_non_ascii_text_arrive_intact(desk):
    first, colleague = desk.receive("Hello"), f"{unique('bob')}@customer.test"
    subject = "Ihre Rückerstattung über 20 € für die Bestellung 請求書, wie besprochen"
    persona, text = "Zoë, Kundendienst", f"Grüße 🌍\n.\nFrom here on\n{'long ' * 300}line"
    files = {"Rechnung März.pdf": bytes(range(256)), "notes.txt": b"one\ntwo\r\n\xff"}
    kinds = ("application/pdf", "text/plain")
    attachments = list(map(desk.upload, files, kinds, files.values()))
    desk.reply(
        first, text, subject=subject, persona=persona, cc=[colleague], attachments=attachments
    )

    email, envelope = desk.next_sent()
    assert envelope.content.isascii()
    assert (envelope.rcpt_tos, email["Cc"]) == ([desk.customer, colleague], colleague)
    assert (email["Subject"], email["From"].addresses[0].display_name) == (subject, persona)
    assert email.get_body().get_content().splitlines() == text.splitlines()
    parts = email.iter_attachments()
    assert {part.get_filename(): part.get_payload(decode=True) for part in parts} == files

    answer = desk.receive("Got it", From=colleague, In_Reply_To=email["Message-ID"])
    assert answer["conversation_id"] == first["conversation_id"]


@pytest.mark.parametrize("line_break", ["\r\n", "\n", "\r"], ids=["crlf", "lf", "cr"])
def test_a_line_break_in_a_field_is_refused(desk, line_break):
    first, text = desk.receive("Hello"), f"bob@customer.test{line_break}Bcc: eve@customer.test"
    for field, value in {"subject": text, "persona": text, "cc": [text]}.items():
        with pytest.raises(RuntimeError, match=f"VALIDATION_ERROR.*`{field}`"):
            desk.reply(first, "Hello", **{field: value})


def test_a_line_break_in_the_customers_subject_adds_no_header(desk):
    desk.reply(desk.receive("Hello", Subject="=?UTF-8?Q?Hi=0D=0ABcc:_eve@customer.test?="), "Hello")
    email, envelope = desk.next_sent()
    assert (envelope.rcpt_tos, email["Bcc"]) == ([desk.customer], None)
    assert email["Subject"].split() == ["Re:", "Hi", "Bcc:", "eve@customer.test"]


def test_a_permanent_refusal_shows_on_the_message(desk):
    desk.relay.refusals[desk.customer] = "550 5.1.1 No such user"
    reply = desk.reply(desk.receive("Hello"), "On its way.")
    email = desk.wait_for_email_state(reply, lambda email: "error" in email)
    assert email["status"] == "failed"
    assert "No such user" in email["error"]
    assert desk.case(reply)["workflow_status"] == "waiting_internal"


def test_the_customer_gets_the_reply_even_if_a_cc_address_is_refused(desk):
    colleague = f"{unique('bob')}@customer.test"
    desk.relay.refusals[colleague] = "550 5.1.1 No such user"
    reply = desk.reply(desk.receive("Hello"), "On its way.", cc=[colleague])
    assert desk.next_sent()[1].rcpt_tos == [desk.customer]
    email = desk.wait_for_email_state(reply, lambda email: email["status"] == "sent")
    assert "No such user" in email["error"]


def test_a_temporary_refusal_is_retried(desk):
    desk.relay.refusals[desk.customer] = "451 4.7.1 Greylisted"
    reply = desk.reply(desk.receive("Hello"), "On its way.")
    email = desk.wait_for_email_state(reply, lambda email: "error" in email)
    assert email["status"] == "queued"
    assert "Greylisted" in email["error"]

    del desk.relay.refusals[desk.customer]
    assert desk.wait_for_email_state(reply, lambda email: email["status"] != "queued") == {
        "status": "sent"
    }
    assert desk.relay.queue_for(desk.customer).qsize() == 1
