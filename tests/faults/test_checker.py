"""The checker passes a correct run, and reports each kind of problem in a faulty one."""

import pytest

from harness.checker import Checker, Message


def message(seq, name=None):
    name = name or f"m{seq}"
    return Message(f"msg_{seq}", "conv", seq, "ann", name, f"text of {name}")


ONE, TWO, THREE = message(1), message(2), message(3)


class Run(Checker):
    """Ann writes to Bob, unless a test says otherwise."""

    def start(self, message, recipients=("bob",)):
        return self.begin("ann", message.client_msg_id, message.text, recipients)

    def send(self, *messages):
        for message in messages:
            self.acknowledged(self.start(message), message)

    def deliver(self, *messages, to="bob"):
        stream = self.now()
        for message in messages:
            self.received(to, stream, message)

    def kinds(self, *history):
        self.history(history)
        return {problem.kind for problem in self.problems()}


@pytest.fixture
def run():
    return Run()


def test_retries_refusals_and_unconfirmed_repeats_are_allowed(run):
    first = run.start(ONE)
    run.unknown(first)
    run.deliver(ONE)
    run.refused(first)
    run.acknowledged(first, ONE)
    run.refused(run.start(message(2, "bad")))
    run.send(TWO)
    run.acknowledged(first, ONE)
    run.deliver(ONE, TWO)
    run.confirmed("bob", [ONE.id, TWO.id])
    assert run.kinds(ONE, TWO) == set()
    run.verify()


def test_loss_for_one_member_of_a_group(run):
    run.acknowledged(run.start(ONE, ["bob", "cy"]), ONE)
    run.deliver(ONE)
    assert run.kinds(ONE) == {"loss"}
    with pytest.raises(AssertionError, match="cy never got"):
        run.verify()


def test_loss_from_history(run):
    run.send(ONE, TWO)
    run.deliver(ONE, TWO)
    assert run.kinds(ONE) == {"loss"}


def test_a_retry_that_made_a_second_message(run):
    again = message(2, "m1")
    send = run.start(ONE)
    run.unknown(send)
    run.acknowledged(send, again)
    run.deliver(ONE, again)
    assert run.kinds(ONE, again) == {"duplicate"}


def test_redelivery_after_a_confirmation(run):
    run.send(ONE)
    run.deliver(ONE)
    run.confirmed("bob", [ONE.id])
    run.deliver(ONE)
    assert run.kinds(ONE) == {"redelivery"}


def test_confirmed_mail_that_is_still_pending(run):
    run.send(ONE)
    run.deliver(ONE)
    before = run.now()
    run.confirmed("bob", [ONE.id])
    run.still_pending("bob", [ONE], asked_at=before)
    assert run.kinds(ONE) == set()
    run.still_pending("bob", [ONE], asked_at=run.now())
    assert run.kinds(ONE) == {"redelivery"}


def test_a_refused_send_that_arrived(run):
    run.refused(run.start(ONE))
    run.deliver(ONE)
    assert run.kinds() == {"refused"}


def test_a_refused_send_that_was_stored(run):
    run.refused(run.start(ONE))
    assert run.kinds(ONE) == {"refused"}


@pytest.mark.parametrize(
    "streams",
    [[[TWO, ONE]], [[TWO], [ONE, TWO]], [[ONE, TWO], [TWO, ONE]], [[ONE, ONE, TWO]]],
    ids=["in a stream", "across streams", "in a repeat", "twice in a stream"],
)
def test_disorder_at_a_reader(run, streams):
    run.send(ONE, TWO)
    for stream in streams:
        run.deliver(*stream)
    assert run.kinds(ONE, TWO) == {"disorder"}


def test_a_later_send_with_an_earlier_seq(run):
    run.send(TWO, ONE)
    run.deliver(ONE, TWO)
    assert run.kinds(ONE, TWO) == {"disorder"}


def test_two_messages_with_one_seq(run):
    twin = TWO._replace(seq=1)
    run.send(ONE, twin)
    run.deliver(ONE)
    run.deliver(twin)
    assert run.kinds(ONE, twin) == {"disorder"}


@pytest.mark.parametrize("messages", [[ONE, THREE], [TWO, THREE]], ids=["middle", "start"])
def test_a_gap_in_seq(run, messages):
    run.send(*messages)
    run.deliver(*messages)
    assert run.kinds(*messages) == {"gap"}


def test_mail_for_someone_else(run):
    run.send(ONE)
    run.deliver(ONE)
    run.deliver(ONE, to="cy")
    assert run.kinds(ONE) == {"stray"}


def test_text_that_nobody_sent(run):
    changed = ONE._replace(text="something else")
    run.acknowledged(run.start(ONE), changed)
    run.deliver(changed)
    assert run.kinds(changed) == {"stray"}


def test_an_unknown_send_that_was_never_settled(run):
    run.unknown(run.start(ONE))
    assert run.kinds() == {"unsettled"}
