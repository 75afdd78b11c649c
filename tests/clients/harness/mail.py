"""Reads the codes that the server sends by e-mail."""

import email
import email.policy
import re

from support.waiting import wait_until


def parse(raw):
    return email.message_from_bytes(raw, policy=email.policy.default)


def code_in(mail):
    found = re.search(r"\b\d{6}\b", mail.get_content())
    return found and found[0]


class Outbox:
    def __init__(self, server):
        self._server = server
        self._consumed = server.files("outbox/*.eml")

    def unread(self, address):
        mails = {path: parse(path.read_bytes()) for path in self._new_files()}
        return {path: mail for path, mail in mails.items() if mail["To"] == address}

    def _new_files(self):
        return self._server.files("outbox/*.eml") - self._consumed

    def take_code(self, address):
        """Waits for the next code for `address`. The server writes the e-mail after it replies."""

        def find_code():
            for path, mail in self.unread(address).items():
                if code := code_in(mail):
                    self._consumed.add(path)
                    return code
            return None

        return wait_until(find_code, f"a code for {address}")
