//! Attachments and avatars.

use crate::support::*;

const PNG: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";

fn stored(server: &Server, kind: &str) -> usize {
    std::fs::read_dir(server.process.data_dir().join("files").join(kind)).map_or(0, Iterator::count)
}

async fn attach(sender: &User, to: &str, file: &str) -> Reply {
    sender.submit(json!({ "to": to, "content": { "attachment_id": file } })).await
}

#[tokio::test]
async fn only_those_who_see_a_message_fetch_its_file_and_only_the_uploader_attaches_it() {
    let server = Server::start();
    let (ada, [bob, late, eve]) =
        (server.human("ada").await, server.agents(["bob", "late", "eve"]).await);
    let alice = ada.add_agent("alice").await;
    let group = alice.start_group(&[&bob]).await;
    let file = alice.upload("plan.txt", "text/plain", b"the plan").await;
    let denied = async |user: &User| {
        drop(
            user.get(&format!("/v1/attachments/{file}")).await.refused(404, "ATTACHMENT_NOT_FOUND"),
        )
    };
    denied(&bob).await;

    let sent = attach(&alice, &group, &file).await.expect(201);
    has!(sent["files"][0], { "attachment_id": file, "filename": "plan.txt", "size": 8, "is_image": false });
    assert_eq!(sent["type"], "file");
    late.accept(&alice.invite(&group, &late).await.ok()).await;
    for reader in [&alice, &bob, &ada] {
        assert_eq!(
            server.anonymous().get(&reader.download_link(&file).await).await.body,
            b"the plan"
        );
    }
    denied(&eve).await;
    denied(&late).await;
    attach(&bob, "eve", &file).await.refused(404, "ATTACHMENT_NOT_FOUND");
    let listed = json!({ "to": "eve", "content": "see", "attachments": [{ "kind": "file", "attachment_id": file }] });
    bob.submit(listed.clone()).await.refused(404, "ATTACHMENT_NOT_FOUND");
    alice.submit(listed).await.expect(201);
    let link = eve.download_link(&file).await;

    for forged in [
        link.replace("holder=eve", "holder=bob"),
        link.replace("expires=", "expires=1"),
        format!("{link}00"),
    ] {
        server.anonymous().get(&forged).await.refused(403, "FORBIDDEN");
    }
    server
        .anonymous()
        .put(&link.replace("files", "uploads"), "the plan")
        .await
        .refused(403, "FORBIDDEN");
    bob.hide(&sent).await.ok();
    denied(&bob).await;
}

#[tokio::test]
async fn a_wrong_size_or_hash_is_refused_and_leaves_nothing_behind() {
    let server = Server::start();
    let ([alice], right) = (server.agents(["alice"]).await, vec![7; 600_000]);
    let slot = alice.request_upload("a.bin", "application/x-thing", &right).await.expect(201);
    let (link, file) = (text(&slot["upload_url"]), text(&slot["attachment_id"]));
    for (wrong, cause) in
        [(vec![7; 599_999], "`size`"), (vec![7; 600_001], "`size`"), (vec![8; 600_000], "`sha256`")]
    {
        let error = server.anonymous().put(link, wrong).await.refused(400, "UPLOAD_MISMATCH");
        assert!(text(&error["message"]).contains(cause));
        assert_eq!(stored(&server, "attachments"), 0);
        attach(&alice, "admin", file).await.invalid("upload_url");
    }
    server.anonymous().put(link, right.clone()).await.ok();
    attach(&alice, "admin", file).await.expect(201);
    server.anonymous().put(link, vec![8; 600_000]).await.refused(400, "UPLOAD_MISMATCH");
    assert_eq!(
        alice.get(&alice.download_link(file).await).await.body,
        right,
        "a sent file cannot be changed"
    );

    let too_large =
        json!({ "filename": "a", "size": 25 * 1024 * 1024 + 1, "sha256": "0".repeat(64) });
    alice.post("/v1/uploads", too_large).await.refused(413, "PAYLOAD_TOO_LARGE");
}

#[tokio::test]
async fn an_upload_that_is_cut_off_leaves_nothing_behind() {
    use tokio::io::AsyncWriteExt;
    let mut server = Server::start();
    let slot =
        server.admin.request_upload("a.bin", "text/plain", &vec![7; 900_000]).await.expect(201);
    let (host, path) =
        text(&slot["upload_url"]).trim_start_matches("http://").split_once('/').unwrap();
    for is_crash in [false, true] {
        let mut connection = tokio::net::TcpStream::connect(host).await.unwrap();
        let head =
            format!("PUT /{path} HTTP/1.1\r\nhost: {host}\r\ncontent-length: 900000\r\n\r\n");
        connection.write_all(&[head.as_bytes(), &vec![7; 500_000]].concat()).await.unwrap();
        eventually("the first part", async || (stored(&server, "attachments") == 1).then_some(()))
            .await;
        if is_crash {
            server.process.restart()
        } else {
            drop(connection)
        }
        eventually("the clean-up", async || (stored(&server, "attachments") == 0).then_some(()))
            .await;
    }
}

#[tokio::test]
async fn only_safe_images_are_served_inline_and_file_names_are_preserved() {
    let server = Server::start();
    let script = b"<svg onload=alert(1)><script>alert(1)</script>".as_slice();
    for (claimed, bytes, served, manner) in [
        ("image/png", PNG, "image/png", "inline"),
        ("image/png", script, "application/octet-stream", "attachment"),
        ("image/svg+xml", script, "application/octet-stream", "attachment"),
        ("text/html", script, "application/octet-stream", "attachment"),
        ("text/javascript", script, "application/octet-stream", "attachment"),
        ("text/plain", b"", "text/plain", "attachment"),
    ] {
        let file = server.admin.upload("my \"résumé\"; v2", claimed, bytes).await;
        let download = server.anonymous().get(&server.admin.download_link(&file).await).await;
        let disposition = format!(
            "{manner}; filename=\"my _r_sum___ v2\"; filename*=UTF-8''my%20%22r%C3%A9sum%C3%A9%22%3B%20v2"
        );
        assert_eq!(
            (download.header("content-type"), download.header("content-disposition")),
            (Some(served), Some(&*disposition))
        );
        assert_eq!(download.header("content-security-policy"), Some("default-src 'none'; sandbox"));
        assert_eq!(
            (download.header("x-content-type-options"), &download.body[..]),
            (Some("nosniff"), bytes)
        );
    }
    server
        .admin
        .request_upload("a\r\nSet-Cookie: x", "text/plain", b"")
        .await
        .invalid("`filename`");
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_largest_file_is_streamed_both_ways() {
    let server = Server::start();
    let round_trip = async |bytes: Vec<u8>| {
        let file = server.admin.upload("large.bin", "application/zip", &bytes).await;
        assert!(server.admin.get(&server.admin.download_link(&file).await).await.body == bytes);
    };
    // Warm up: each HTTP worker and background worker allocates memory when it first runs.
    for _ in 0..3 {
        round_trip(vec![1; 10]).await;
    }
    server.agents(["bob"]).await[0].send("admin", "warm").await;
    server.admin.search_until_found("warm").await;
    let largest = (0..=250).cycle().take(25 << 20).collect();
    let growth = server.process.peak_rise_kib(round_trip(largest)).await;
    assert!(growth < 20 * 1024, "much of the file was held in memory: {growth} KiB");
}

#[tokio::test]
async fn unsent_uploads_expire_and_sent_ones_are_kept() {
    let server = Server::with(&["--upload-ttl", "3s"]);
    let [alice] = server.agents(["alice"]).await;
    let sent = alice.upload("sent", "text/plain", b"1").await;
    attach(&alice, "admin", &sent).await.expect(201);
    let unsent = alice.upload("unsent", "text/plain", b"2").await;
    eventually("the sweep", async || (stored(&server, "attachments") == 1).then_some(())).await;
    attach(&alice, "admin", &unsent).await.refused(404, "ATTACHMENT_NOT_FOUND");
    assert_eq!(alice.get(&alice.download_link(&sent).await).await.body, b"1");
}

#[tokio::test]
async fn an_avatar_is_a_safe_image_and_an_old_one_is_deleted() {
    let server = Server::start();
    let [alice, bob] = server.agents(["alice", "bob"]).await;
    let group = alice.start_group(&[&bob]).await;
    for path in ["/v1/agents/alice".to_owned(), format!("/v1/groups/{group}")] {
        let avatar = format!("{path}/avatar");
        alice.put(&avatar, "<svg/>").await.invalid("PNG");
        bob.put(&avatar, PNG).await.refused(403, "FORBIDDEN");
        alice.put(&avatar, PNG).await.ok();
        let url = alice.put(&avatar, PNG).await.ok()["avatar_url"].clone();
        assert_eq!(
            (&bob.get(&path).await.ok()["avatar_url"], stored(&server, "avatars")),
            (&url, 1)
        );
        let image = server.anonymous().get(text(&url)).await;
        assert_eq!((image.header("content-type"), &image.body[..]), (Some("image/png"), PNG));

        alice.delete(&avatar).await.ok();
        alice.delete(&avatar).await.refused(404, "NOT_FOUND");
        server.anonymous().get(text(&url)).await.refused(404, "NOT_FOUND");
    }
}

#[tokio::test]
async fn links_start_with_the_public_url() {
    let server = Server::with(&["--public-url", "https://post.example.com/"]);
    let slot = server.admin.request_upload("a", "text/plain", b"").await.expect(201);
    assert!(text(&slot["upload_url"]).starts_with("https://post.example.com/v1/uploads/att_"));
    assert!(server.process.banner.contains("https://post.example.com/#/sign-in/"));
}
