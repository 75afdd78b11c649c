//! E-mail that is deeply nested or has very many parts. The benchmarks measure what each costs.

use base64::{Engine, prelude::BASE64_STANDARD};

use crate::support::*;

const MIXED: &str = "Content-Type: multipart/mixed; boundary=b\n";

#[tokio::test]
async fn attached_mails_of_any_depth_become_one_file() {
    let server = Server::with_email_bridge().await;
    let nested = "Content-Type: message/rfc822\n\n".repeat(50_000) + "Subject: last\n\nThe end";
    for (headers, content) in [
        ("Content-Type: message/rfc822\n", nested.clone()),
        ("Con tent-type: (a comment) Message/RFC822\n", nested.clone()),
        (
            "Content-Type: message/global\nContent-Transfer-Encoding: base64\n",
            BASE64_STANDARD.encode(&nested),
        ),
    ] {
        let body = format!("--b\n\nSee the mail\n--b\n{headers}\n{content}\n--b--\n");
        let message = server.receive_mail(&mail(MIXED, &body)).await;
        assert_eq!(message["content"]["text"], "See the mail");
        has!(message["files"][0], { "filename": "message.eml", "size": nested.len() });
        assert!(
            server.admin.download(&message["files"][0]["attachment_id"]).await.text() == nested
        );
    }
}

#[tokio::test]
async fn each_mail_in_a_digest_becomes_a_file() {
    let server = Server::with_email_bridge().await;
    let body = "--b\n\nSubject: One\n\nFirst\n--b\n\nSubject: Two\n\nSecond\n--b--\n";
    let message =
        server.receive_mail(&mail("Content-Type: multipart/digest; boundary=b\n", body)).await;
    assert_eq!(message["content"]["text"], "Lamp");
    assert_eq!(
        pluck(&message["files"], "/content_type"),
        json!(["message/rfc822", "message/rfc822"])
    );
    assert_eq!(
        server.admin.download(&message["files"][1]["attachment_id"]).await.text(),
        "Subject: Two\n\nSecond"
    );
}

#[tokio::test]
async fn mail_with_too_many_parts_or_headers_is_filed_as_plain_text() {
    let server = Server::with_email_bridge().await;
    let words = "--b\n\nMy lamp is broken\n";
    let deep = (0..5000).fold(String::new(), |all, level| {
        all + &format!("Content-Type: multipart/digest; boundary=n{level}x\n\n--n{level}x\n")
    });
    for rest in [
        "--b\n\n".repeat(100_000),
        format!("--b\n{deep}"),
        format!("--b\n{}", "a:\n".repeat(100_000)),
        "--b\nContent-Type: multipart/mixed; boundary=missing\n\n".repeat(50),
    ] {
        let raw = mail(MIXED, &format!("{words}{rest}"));
        let message = server.receive_mail(&raw).await;
        let text = text(&message["content"]["text"]);
        assert!(
            text.starts_with("[This e-mail has too many parts")
                && text.contains("My lamp is broken")
        );
        assert!(server.admin.download(&message["email"]["original_id"]).await.text() == raw);
    }
}

#[tokio::test]
async fn ordinary_html_keeps_its_links_and_deeply_nested_html_keeps_only_its_text() {
    let server = Server::with_email_bridge().await;
    let receive = async |html: &str| {
        server.receive_mail(&mail("Content-Type: text/html\n", html)).await["content"]["text"]
            .take()
    };
    let link = "<a href=https://example.com/lamp>My lamp</a>";
    let item =
        r#"<table><tr><td><div><span style="color: red">Offer</span></div></td></tr></table>"#;
    for usual in [
        "<table><tr><td><div>".repeat(15) + &item.repeat(1000),
        format!(
            "<img src='data:image/png;base64,{}'>",
            format!("{}/", "A".repeat(63)).repeat(6000)
        ),
        format!("<!--[if mso]>{}<![endif]-->", "<td width=\"1\"> </td>".repeat(1500)),
        "<div><blockquote><div>Earlier".repeat(60),
    ] {
        let filed = receive(&format!("<div>{link}</div>{usual}")).await;
        assert!(text(&filed).starts_with("My lamp <https://example.com/lamp>"), "{}", &usual[..20]);
    }
    let too_deep = "<b>".repeat(1000) + "<div>Order 12</div><div>34 items</div>";
    assert_eq!(receive(&too_deep).await, "Order 12\n34 items");

    let unclosed = (0..3000).fold(String::new(), |all, n| all + &format!("<b alt={n}>"));
    let attributes = (0..50_000).fold(String::new(), |all, n| all + &format!(" a{n}"));
    for markup in [
        "<b>".repeat(9900),
        "<blockquote>".repeat(4000),
        "<b><!--</b>-->".repeat(4000),
        format!("<p>{unclosed}</p>{}", "<p>.</p>".repeat(3000)),
        format!("<b{attributes}>"),
        format!("<p>{}</p>{}", &unclosed[..1000], "<p>.</p>".repeat(40_000)),
        format!("{}<pre>{}", "<blockquote>".repeat(100), ".\n".repeat(100_000)),
    ] {
        let filed = receive(&format!("{link} {markup} is broken")).await;
        let is_words_only = text(&filed).starts_with("My lamp") && !text(&filed).contains("https:");
        assert!(is_words_only, "{}", &markup[..20]);
    }
}

#[tokio::test]
async fn sending_an_email_with_oversized_attachments_is_refused() {
    let server = Server::start();
    let case = server.open_case(&server.customer("cleo").await, &[]).await;
    let mut files = Vec::new();
    for name in ["a.bin", "b.bin"] {
        let id = server.admin.upload(name, "application/octet-stream", b"x").await;
        files.push(json!({ "kind": "file", "attachment_id": id }));
    }
    server.process.database.execute("UPDATE uploads SET size = 16000000");
    let send = async |channel: &str| {
        let reply = json!({ "to": case, "content": "x", "audience": "customer", "channel": channel, "attachments": files });
        server.admin.submit(reply).await
    };
    let refusal = send("email").await.refused(413, "PAYLOAD_TOO_LARGE");
    assert!(text(&refusal["message"]).contains("30 MiB"));
    send("chat").await.expect(201);
}
