"""Inbound e-mail in the formats of real mail programs, and the case that it is added to."""

import base64
import json
import quopri

import pytest

from harness.server import unique

UTF8 = "text/plain; charset=UTF-8"
HTML = "text/html; charset=UTF-8"
EARLIER = "<earlier@example.test>"
EVERY_BYTE = bytes(range(256)) * 3


def in_base64(raw):
    return base64.encodebytes(raw).decode()


def multipart(boundary, *parts):
    return "".join(f"--{boundary}\n{part}\n" for part in parts) + f"--{boundary}--\n"


def base64_part(content, *headers):
    return "\n".join([*headers, "Content-Transfer-Encoding: base64", "", in_base64(content)])


GMAIL = """\
<div dir="ltr">It still hasn&#39;t come.<div><br></div><div>Ada &amp; Co</div></div><br>
<div class="gmail_quote gmail_quote_container"><div dir="ltr" class="gmail_attr">On Mon, Jan 5, 2026
at 9:00 AM Customer Service &lt;<a href="mailto:help@example.test">help@example.test</a>&gt;
wrote:<br></div><blockquote class="gmail_quote" style="margin:0px 0px 0px 0.8ex">It is on its
way.<br></blockquote></div>
"""

OUTLOOK = """\
<html xmlns:o="urn:schemas-microsoft-com:office:office"><head>
<meta name="Generator" content="Microsoft Word 15 (filtered medium)">
<style><!-- p.MsoNormal {margin:0cm; font-family:"Calibri",sans-serif;} --></style>
<!--[if gte mso 9]><xml><o:shapedefaults v:ext="edit" spidmax="1026" /></xml><![endif]-->
</head><body lang="EN-GB"><div class="WordSection1">
<p class="MsoNormal">It still hasn't come.<o:p></o:p></p>
<p class="MsoNormal"><o:p>&nbsp;</o:p></p>
<p class="MsoNormal">Ada&nbsp;&amp; Co<o:p></o:p></p>
<div style="border:none;border-top:solid #E1E1E1 1.0pt;padding:3.0pt 0cm 0cm 0cm">
<p class="MsoNormal"><b>From:</b> Customer Service &lt;help@example.test&gt;<br>
<b>Sent:</b> 05 January 2026 09:00<br><b>To:</b> Ada<br><b>Subject:</b> Re: My order</p></div>
<p class="MsoNormal">It is on its way.<o:p></o:p></p></div></body></html>
"""

APPLE = """\
<html><head><meta http-equiv="content-type" content="text/html; charset=utf-8"></head>
<body style="overflow-wrap: break-word;">It still hasn't come.<div><br></div><div>Ada &amp; Co<br
id="lineBreakAtBeginningOfMessage"><div><br><blockquote type="cite"><div>On 5 Jan 2026, at 09:00,
Customer Service &lt;help@example.test&gt; wrote:</div><br class="Apple-interchange-newline">
<div><div>It is on its way.</div></div></blockquote></div><br></div></body></html>
"""


@pytest.mark.parametrize("html", [GMAIL, OUTLOOK, APPLE], ids=["gmail", "outlook", "apple"])
def test_an_html_only_mail_gives_the_new_text_without_the_quoted_history(desk, html):
    message = desk.receive(html, Content_Type=HTML, In_Reply_To=EARLIER)
    assert message["content"]["text"] == "It still hasn't come.\n\nAda & Co"
    assert message["files"] == []


@pytest.mark.parametrize(
    "history",
    [
        "From: Help <help@example.test>\nDate: Monday, 5 January 2026 at 09:00\nTo: Ada\n\nOld",
        "On Monday, 5 January 2026 at 09:00:00 GMT, Help <help@example.test> wrote:\n\nOld",
    ],
    ids=["outlook-for-mac", "yahoo"],
)
def test_a_history_without_quote_marks_is_cut(desk, history):
    assert desk.receive(f"New\n\n{history}", In_Reply_To=EARLIER)["content"]["text"] == "New"


def test_a_link_keeps_its_address(desk):
    html = OUTLOOK.replace("It still", '<a href="https://shop.test/12">It</a> still')
    message = desk.receive(html, Content_Type=HTML, In_Reply_To=EARLIER)
    assert "https://shop.test/12" in message["content"]["text"]


def test_a_first_mail_keeps_lines_that_only_look_quoted(desk):
    text = "It fails when I type this:\n> npm install\n> npm start"
    assert desk.receive(text)["content"]["text"] == text


WESTERN = "Grüße: the “blue” one costs 20 € = too much. " * 3 + "Sorry…"
JAPANESE = "注文した商品がまだ届きません。"


@pytest.mark.parametrize(
    ("text", "charset", "encoding"),
    [
        (WESTERN, "utf-8", "8bit"),
        (WESTERN, "utf-8", "quoted-printable"),
        (WESTERN, "utf-8", "base64"),
        (WESTERN, "windows-1252", "8bit"),
        (WESTERN, "windows-1252", "quoted-printable"),
        (JAPANESE, "ISO-2022-JP", "7bit"),
        (JAPANESE, "Shift_JIS", "base64"),
    ],
    ids=lambda value: value if value.isascii() else "text",
)
def test_each_charset_and_encoding_gives_the_text(desk, text, charset, encoding):
    encode = {"quoted-printable": quopri.encodestring, "base64": base64.encodebytes}
    message = desk.receive(
        encode.get(encoding, bytes)(text.encode(charset)),
        Content_Type=f'text/plain; charset="{charset}"',
        Content_Transfer_Encoding=encoding,
    )
    assert message["content"]["text"] == text


@pytest.mark.parametrize(
    ("header", "subject"),
    [
        ("=?UTF-8?Q?Gr=C3=BC=C3=9Fe_aus?=\n =?UTF-8?Q?_K=C3=B6ln?=", "Grüße aus Köln"),
        ("Re: =?windows-1252?Q?20_=80?= back", "Re: 20 € back"),
        (f"=?ISO-2022-JP?B?{in_base64(JAPANESE.encode('ISO-2022-JP')).strip()}?=", JAPANESE),
        ("Grüße,\n folded", "Grüße, folded"),
        ("Re: =?UTF-8?Q?K=C3?=\n =?utf-8?B?tmxu?= again", "Re: Köln again"),
    ],
    ids=["two-words", "windows-1252", "iso-2022-jp", "raw", "cut-character"],
)
def test_an_encoded_subject_and_name_are_decoded(desk, header, subject):
    sender = f"=?iso-8859-1?Q?J=F6rg?= <{desk.customer}>"
    message = desk.receive("Hello", Subject=header, From=sender)
    case = desk.case(message)
    assert (message["subject"], case["title"]) == (subject, subject)
    assert case["customer_profile"]["display_name"] == "Jörg"


def test_a_name_whose_encoded_words_split_a_character_is_decoded(desk):
    name = "=?UTF-8?Q?J=C3?=\n =?UTF-8?Q?=B6rg?="
    file = base64_part(EVERY_BYTE, f'Content-Disposition: attachment; filename="{name}"')
    message = desk.receive(
        multipart("b", f"Content-Type: {UTF8}\n\n{name}", file),
        Content_Type="multipart/mixed; boundary=b",
        From=f"{name} <{desk.customer}>",
    )
    assert [(file["filename"], file["size"]) for file in message["files"]] == [("Jörg", 768)]
    assert desk.case(message)["customer_profile"]["display_name"] == "Jörg"
    assert message["content"]["text"] == name


FILES = {
    "Rechnung März.pdf": EVERY_BYTE,
    "請求書 2026.bin": EVERY_BYTE[::-1],
    "Preise €.csv": "Größe;20 €\r\n".encode("windows-1252"),
    "logo.png": b"\x89PNG\r\n\x1a\n" + EVERY_BYTE,
}


def with_files(desk):
    pdf, binary, table, logo = FILES.values()
    bodies = multipart(
        "inner",
        f"Content-Type: {UTF8}\n\nSee *these*.",
        f"Content-Type: {HTML}\n\nSee <b>these</b>.",
    )
    parts = multipart(
        "outer",
        f'Content-Type: multipart/alternative; boundary="inner"\n\n{bodies}',
        base64_part(
            pdf, 'Content-Type: application/pdf; name="=?UTF-8?Q?Rechnung_M=C3=A4rz.pdf?="'
        ),
        base64_part(
            binary,
            "Content-Type: application/octet-stream",
            "Content-Disposition: attachment;",
            " filename*0*=UTF-8''%E8%AB%8B%E6%B1%82;",
            " filename*1*=%E6%9B%B8%202026.bin",
        ),
        base64_part(
            table,
            "Content-Type: text/csv; charset=windows-1252",
            "Content-Disposition: attachment; filename*=windows-1252''Preise%20%80.csv",
        ),
        base64_part(
            logo, "Content-Type: image/png", "Content-Disposition: inline; filename=logo.png"
        ),
    )
    return desk.compose(parts, Content_Type='multipart/mixed;\n\tboundary="outer"')


@pytest.mark.parametrize("line_end", [b"\r\n", b"\n"], ids=["crlf", "bare-lf"])
def test_attachments_keep_their_names_and_bytes(desk, line_end):
    raw = with_files(desk).replace(b"\r\n", line_end)
    message = desk.receive_raw(raw)
    assert message["content"]["text"] == "See *these*."
    assert desk.files(message) == FILES
    assert desk.download(message["email"]["original_id"]) == raw


def test_the_mail_in_command_accepts_mail_piped_from_a_mail_server(desk):
    envelope = f"From {desk.customer}  Mon Jan  5 09:30:00 2026\n".encode()
    raw = with_files(desk).replace(b"\r\n", b"\n")
    raw = envelope + raw.replace(desk.address.encode(), b"undisclosed-recipients:;")
    assert desk.server.command("mail-in", stdin=raw).returncode not in (0, 75)
    assert (
        desk.server.command("mail-in", "--to", "not-yet@example.test", stdin=raw).returncode == 75
    )

    args = ("mail-in", "--json", "--to", desk.address)
    first, again = (desk.server.command(*args, stdin=raw) for _ in range(2))
    assert (first.returncode, again.returncode, again.stdout) == (0, 0, first.stdout)
    message = desk.message(**json.loads(first.stdout))
    assert (message["content"]["text"], desk.files(message)) == ("See *these*.", FILES)


@pytest.mark.parametrize("headers", [{}, {"Message_ID": None}], ids=["with-id", "without"])
def test_a_repeated_mail_is_stored_once(desk, headers):
    raw = desk.compose("Hello", **headers)
    first, again = desk.post(raw), desk.post(raw)
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    other = desk.receive("Hello again", **headers)
    assert desk.triggers() == [first.json()["message_id"], other["id"]]


def test_two_senders_may_use_one_message_id(desk):
    same = f"<{unique('id')}@localhost>"
    first = desk.receive("Hello", Message_ID=same)
    other = desk.receive("Hello", Message_ID=same, From=f"other-{desk.customer}")
    assert other["conversation_id"] != first["conversation_id"]


def test_the_customer_of_a_web_form_mail_is_its_reply_to_address(desk):
    message = desk.receive("Hello", From="Shop <noreply@shop.test>", Reply_To=desk.customer)
    assert desk.case(message)["customer_email"] == desk.customer
    assert message["email"]["third_party"]
    assert not desk.receive("Hello")["email"]["third_party"]


def test_a_long_history_is_cut_and_answers_between_quotes_stay(desk):
    history = "".join(f"{'>' * (1 + line // 200)} Earlier line {line}\n" for line in range(4000))
    written = "> Which colour?\nBlue.\n\n> Which size?\nLarge."
    attribution = f"On Mon, Jan 5, 2026 at 9:00 AM Customer Service <\n{desk.address}> wrote:"
    message = desk.receive(f"{written}\n\n{attribution}\n\n{history}")
    assert message["content"]["text"] == written


def test_a_reply_joins_a_case_only_if_its_sender_is_on_the_thread(desk):
    first_id = f"<{unique('id')}@customer.test>"
    colleague, stranger = (f"{unique(name)}@customer.test" for name in ("bob", "eve"))
    first = desk.receive("Hello", Message_ID=first_id, Cc=f"Bob <{colleague}>")
    assert first["cc"] == [colleague]

    def answer(sender):
        return desk.receive("Me too", From=sender, In_Reply_To=first_id, References=first_id)

    for sender in (desk.customer.upper(), colleague):
        joined = answer(sender)
        assert (joined["reply_to"], joined["email"]["from"]) == (first["id"], sender.lower())
        assert joined["conversation_id"] == first["conversation_id"]
    apart = answer(stranger)
    assert apart["conversation_id"] != first["conversation_id"]
    assert (apart["reply_to"], desk.case(apart)["customer_email"]) == (None, stranger)


@pytest.mark.parametrize(
    "mark",
    [
        {"Auto_Submitted": "auto-replied"},
        {"Precedence": "bulk"},
        {"X_Autoreply": "yes"},
        {"Return_Path": "<>"},
    ],
    ids=lambda mark: next(iter(mark)),
)
def test_an_auto_reply_is_stored_and_triggers_no_run(desk, mark):
    first_id = f"<{unique('id')}@customer.test>"
    first = desk.receive("Hello", Message_ID=first_id, Auto_Submitted="no")
    away = desk.receive("I am away.", In_Reply_To=first_id, **mark)
    assert (away["conversation_id"], away["email"]["automatic"]) == (first["conversation_id"], True)
    assert desk.triggers() == [first["id"]]


def receive_delivery_report(desk, action, returned):
    original = desk.next_sent()[1].content.decode().replace("\r\n", "\n")
    if returned == "text/rfc822-headers":
        original = original.partition("\n\n")[0]
    report = multipart(
        "report",
        f"Content-Type: text/plain\n\n<{desk.customer}>: Mailbox full",
        "Content-Type: message/delivery-status\n\nReporting-MTA: dns; mail.example.test\n\n"
        f"Final-Recipient: rfc822; {desk.customer}\nAction: {action}\n",
        f"Content-Type: {returned}\n\n{original}",
    )
    return desk.receive(
        report,
        From="MAILER-DAEMON@mail.example.test (Mail Delivery System)",
        Subject="Delivery Status Notification",
        Content_Type='multipart/report; report-type=delivery-status; boundary="report"',
    )


@pytest.mark.parametrize("returned", ["message/rfc822", "text/rfc822-headers"])
def test_a_bounce_marks_the_reply_and_triggers_no_run(desk, returned):
    first = desk.receive("Hello")
    reply = desk.reply(first, "It is on its way.")
    marked = receive_delivery_report(desk, "failed", returned)
    assert (marked["id"], marked["email"]["status"]) == (reply["id"], "bounced")
    assert "Mailbox full" in marked["email"]["error"]
    assert desk.case(first)["workflow_status"] == "waiting_internal"
    assert desk.triggers() == [first["id"]]


def test_a_delay_warning_is_not_a_bounce(desk):
    first = desk.receive("Hello")
    reply = desk.reply(first, "It is on its way.")
    receive_delivery_report(desk, "delayed", "text/rfc822-headers")
    assert (
        desk.wait_for_email_state(reply, lambda email: email["status"] != "queued")["status"]
        == "sent"
    )
    assert desk.triggers() == [first["id"]]
