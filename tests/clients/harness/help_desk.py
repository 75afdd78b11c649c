"""A support inbox on the e-mail bridge, with one customer who writes to it."""

import hashlib

from harness import mail
from harness.server import unique
from support.waiting import TIMEOUT, wait_until


class HelpDesk:
    """Its staff are the admin and a proactive agent, which each customer message triggers."""

    def __init__(self, server, relay):
        self.server, self.relay = server, relay
        self.address = f"{unique('help')}@example.test"
        self.customer = f"{unique('ada')}@customer.test"
        self.agent, self._agent_key = server.add_agent("triage")
        server.call(self._agent_key, "PUT", "/v1/proactive/settings", {"enabled": True})
        inbox = {"address": self.address, "member_handles": [self.agent]}
        server.as_admin("POST", "/v1/email/inboxes", inbox)

    def compose(self, body, **headers):
        """Builds an e-mail with CRLF line ends. `_` in a header name becomes `-`; None omits it."""
        usual = {
            "From": f"Ada Lovelace <{self.customer}>",
            "To": self.address,
            "Subject": "My order",
            "Date": "Mon, 5 Jan 2026 09:30:00 +0100",
            "Message_ID": f"<{unique('id')}@customer.test>",
            "MIME_Version": "1.0",
        }
        lines = [
            f"{name.replace('_', '-')}: {value}\n"
            for name, value in {**usual, **headers}.items()
            if value is not None
        ]
        body = body.encode() if isinstance(body, str) else body
        return ("".join(lines).encode() + b"\n" + body).replace(b"\n", b"\r\n")

    def post(self, raw):
        return self.server.request(self.server.admin_key, "POST", "/v1/email/inbound", content=raw)

    def receive_raw(self, raw):
        """Posts an e-mail to the server, and returns the message that it was stored as."""
        answer = self.post(raw)
        assert answer.status_code == 201, answer.text
        return self.message(**answer.json())

    def receive(self, body, **headers):
        return self.receive_raw(self.compose(body, **headers))

    def message(self, conversation_id, message_id):
        path = f"/v1/conversations/{conversation_id}/messages/{message_id}"
        return self.server.as_admin("GET", path)

    def case(self, message):
        return self.server.as_admin("GET", f"/v1/cases/{message['conversation_id']}")["case"]

    def triggers(self):
        runs = self.server.call(self._agent_key, "GET", "/v1/runs")["runs"]
        return [run["trigger"]["message_id"] for run in reversed(runs)]

    def download(self, attachment_id):
        path = f"/v1/attachments/{attachment_id}"
        answer = self.server.request(self.server.admin_key, "GET", path, follow_redirects=True)
        return answer.raise_for_status().content

    def files(self, message):
        return {it["filename"]: self.download(it["attachment_id"]) for it in message["files"]}

    def upload(self, filename, content_type, content):
        described = {"filename": filename, "content_type": content_type, "size": len(content)}
        described["sha256"] = hashlib.sha256(content).hexdigest()
        slot = self.server.as_admin("POST", "/v1/uploads", described)
        path = slot["upload_url"].removeprefix(self.server.url)
        self.server.request(self.server.admin_key, "PUT", path, content=content).raise_for_status()
        return {"kind": "file", "attachment_id": slot["attachment_id"]}

    def reply(self, to, text, **fields):
        key, case = self.server.admin_key, to["conversation_id"]
        return self.server.send(key, case, text, audience="customer", **fields)

    def next_sent(self):
        """Waits for the next e-mail to the customer, and returns it with its envelope."""
        envelope = self.relay.queue_for(self.customer).get(timeout=TIMEOUT)
        return mail.parse(envelope.content), envelope

    def wait_for_email_state(self, message, condition):
        """Waits until the message's `email` field meets the condition, and returns the field."""
        email = None

        def is_met():
            nonlocal email
            email = self.message(message["conversation_id"], message["id"])["email"]
            return condition(email)

        try:
            wait_until(is_met, "the state of the e-mail")
        except TimeoutError as error:
            error.add_note(f"Its last state was {email}")
            raise
        return email
