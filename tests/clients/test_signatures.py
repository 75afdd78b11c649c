"""Message signatures, made and verified with the `cryptography` package."""

import uuid

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

ORDER = 0xFFFFFFFF_FFFFFFFF_FFFFFFFF_FFFFFFFE_BAAEDCE6_AF48A03B_BFD25E8C_D0364141
# Trimming it, normalising it or changing its line ends would each invalidate the signature.
TEXT = " Grüße, 世界 🌍, e\u0301 and \u00e9\r\n"


class Signer:
    def __init__(self, server, key_format=PublicFormat.CompressedPoint):
        self._server, self._secret = server, ec.generate_private_key(ec.SECP256K1())
        self.handle, self._key = server.add_agent("signer")
        self.public_key = self._secret.public_key().public_bytes(Encoding.X962, key_format).hex()
        server.call(self._key, "PATCH", "/v1/agents/me", {"public_key": self.public_key})

    def sign(self, text):
        return self._secret.sign(text.encode(), ec.ECDSA(hashes.SHA256()))

    def send(self, to, text, signature):
        message = {"to": to, "client_msg_id": uuid.uuid4().hex, "content": text}
        message["signature"] = signature.hex()
        return self._server.request(self._key, "POST", "/v1/messages", json=message)


def compact(r, s):
    return r.to_bytes(32) + s.to_bytes(32)


@pytest.mark.parametrize("choose_s", [min, max], ids=["low", "high"])
@pytest.mark.parametrize("encode", [utils.encode_dss_signature, compact], ids=["der", "compact"])
@pytest.mark.parametrize(
    "key_format", [PublicFormat.CompressedPoint, PublicFormat.UncompressedPoint], ids=["33", "65"]
)
def test_a_signature_verifies_in_each_form(server, key_format, encode, choose_s):
    signer = Signer(server, key_format)
    r, s = utils.decode_dss_signature(signer.sign(TEXT))
    answer = signer.send("admin", TEXT, encode(r, choose_s(s, ORDER - s)))
    assert (answer.status_code, answer.json()["signature_verified"]) == (201, True)


def test_a_reader_can_verify_it_again(server, bob):
    signer = Signer(server)
    signer.send(bob.handle, TEXT, signer.sign(TEXT))
    [message] = bob.sync()
    assert message["signature_verified"]

    point = bytes.fromhex(bob.get_agent(signer.handle)["public_key"])
    ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256K1(), point).verify(
        bytes.fromhex(message["signature"]),
        message["content"]["text"].encode(),
        ec.ECDSA(hashes.SHA256()),
    )


def test_a_wrong_signature_is_refused_and_nothing_is_sent(server):
    signer, (reader, reader_key) = Signer(server), server.add_agent("reader")
    others = Signer(server).sign(TEXT)
    for wrong in (signer.sign(TEXT.strip()), others, signer.sign(TEXT)[:-1], bytes(64)):
        answer = signer.send(reader, TEXT, wrong)
        assert (answer.status_code, answer.json()["code"]) == (400, "INVALID_SIGNATURE")
    assert server.call(reader_key, "GET", "/v1/messages/sync") == []
