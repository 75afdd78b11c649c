"""Cases by chat and by e-mail."""

from pinning.api import Api
from pinning.data_set.common import HELP_ADDRESS, compose, post_email, upload, wait_for_mail
from pinning.mocks import UNKNOWN_ADDRESS, Mocks
from support.waiting import wait_until

WRITER = "writer@customer.test"
BOUNCE = """\
From: mailer-daemon@customer.test
To: {to}
Subject: Undelivered mail
Content-Type: multipart/report; report-type=delivery-status; boundary=part

--part
Content-Type: message/delivery-status

Final-Recipient: rfc822; {address}
Action: failed
Status: 5.1.1

--part
Content-Type: text/rfc822-headers

Message-ID: {message_id}

--part--
"""


def add_chat_case(api: Api, roster: str) -> None:
    made = api.post("lead", "/v1/cases", title="Refund", customer="buyer", roster_id=roster)
    case = made["case"]["id"]
    api.patch("lead", f"/v1/cases/{case}", assignee="scout")
    api.send("buyer", case, "My parcel did not come.")
    api.send("scout", case, "A note on the parcel, which the customer must not see.")
    api.send("lead", case, "We will refund the parcel.", audience="customer", persona="Billing")
    api.patch("lead", f"/v1/cases/{case}", workflow_status="resolved")


def add_email_cases(api: Api, mocks: Mocks, roster: str) -> str:
    """Returns the id of the case that later steps continue."""
    api.post("lead", "/v1/email/inboxes", address=HELP_ADDRESS, roster_id=roster)
    api.post("admin", "/v1/email/inboxes", address="sales@example.test", member_handles=["cron"])

    mail = compose(
        f"Test Customer <{WRITER}>",
        "The invoice for my parcel is wrong.",
        Subject="Invoice № 7",
        Message_ID="<first@customer.test>",
        Cc="copied@customer.test",
    )
    mail.add_attachment(b"7,12.50\n", maintype="text", subtype="csv", filename="invoice.csv")
    case = post_email(api, mail)["conversation_id"]
    api.patch("lead", f"/v1/cases/{case}", assignee=roster)
    files = [upload(api, "lead", "corrected.txt", b"7,10.50\n")]
    api.send("lead", case, "Here is a new invoice.", audience="customer", attachments=files)
    reply_id = wait_for_mail(mocks, WRITER)["headers"]["Message-ID"]
    post_email(api, compose("copied@customer.test", "I agree.", In_Reply_To=reply_id))
    away = compose(WRITER, "I am away.", In_Reply_To=reply_id, Auto_Submitted="auto-replied")
    post_email(api, away)

    failing = post_email(api, compose(UNKNOWN_ADDRESS, "Hello?", Subject="No way back"))[
        "conversation_id"
    ]
    api.send("lead", failing, "The mail server refuses this.", audience="customer")
    _bounce(api, mocks)
    return case


def _bounce(api: Api, mocks: Mocks) -> None:
    address = "moved@customer.test"
    case = post_email(api, compose(address, "I am moving.", Subject="Moving"))["conversation_id"]
    reply = api.send("lead", case, "This comes back.", audience="customer")
    message_id = wait_for_mail(mocks, address)["headers"]["Message-ID"]
    wait_until(lambda: api.message("lead", reply)["email"]["status"] == "sent", "the e-mail to go")
    report = BOUNCE.format(to=HELP_ADDRESS, address=address, message_id=message_id)
    api.call("admin", "POST", "/v1/email/inbound", content=report)
