//! Heavy inputs at their usual size and ten times that, while another agent keeps sending.

use std::{
    cell::Cell,
    process::Command,
    time::{Duration, Instant},
};

use futures_util::{StreamExt, stream};

use crate::{
    load::Sender,
    peers::Postgres,
    support::{Server, User, Value, eventually, json, mail, text},
};

const BYSTANDER_PAUSE: Duration = Duration::from_millis(2);
const MIB: usize = 1024 * 1024;

struct Bench<'a> {
    postgres: Option<&'a str>,
    scale: usize,
}

pub async fn on_sqlite() {
    Box::pin(report("SQLite", None)).await;
}

pub async fn on_postgres() {
    if let Some(cluster) = Postgres::start() {
        Box::pin(report("PostgreSQL", Some(&cluster.url))).await;
    }
}

async fn report(database: &str, postgres: Option<&str>) {
    println!("Heavy inputs on {database}");
    Bench { postgres, scale: 1 }.nothing().await;
    for scale in [1, 10] {
        let bench = Bench { postgres, scale };
        bench.mail_in().await;
        bench.markdown().await;
        bench.deletion().await;
        bench.keywords().await;
        bench.display_names().await;
        bench.mail_out().await;
    }
}

/// Prints the duration of `work`, the bystander's slowest send during it, and peak memory.
async fn measure(server: &Server, name: &str, work: impl Future) {
    let from = server.admin.add_agent(&format!("bystander-{:x}", rand::random::<u32>())).await;
    let mut bystander = Sender::connect(&from, "admin").await;
    bystander.send().await;
    // Let indexing and disk writeback from the setup finish, so that they are not measured.
    assert!(Command::new("sync").status().unwrap().success());
    tokio::time::sleep(Duration::from_secs(2)).await;
    let (before, took) = (server.process.memory_kib("VmRSS"), Cell::new(None));
    let timed = server.process.peak_rise_kib(async {
        let started = Instant::now();
        work.await;
        took.set(Some(started.elapsed()));
    });
    let sending = async {
        let mut longest = Duration::ZERO;
        while took.get().is_none() {
            let started = Instant::now();
            bystander.send().await;
            longest = longest.max(started.elapsed());
            tokio::time::sleep(BYSTANDER_PAUSE).await;
        }
        longest
    };
    let (rise, longest) = tokio::join!(timed, sending);
    println!(
        "  {name:<58} takes {:>6} ms; longest wait {:>4} ms; peak {:>3} MB",
        took.get().unwrap().as_millis(),
        longest.as_millis(),
        (before + rise) * 1024 / 1_000_000
    );
}

/// Runs `step` for each number below `count`, several at once.
async fn repeat<T>(count: usize, step: impl AsyncFn(usize) -> T) -> Vec<T> {
    stream::iter(0..count).map(|number| step(number)).buffered(16).collect().await
}

impl Bench<'_> {
    fn server(&self) -> Server {
        Server::on(self.postgres, &["--backlog-limit", "0"])
    }

    async fn nothing(&self) {
        let idle = async { tokio::time::sleep(Duration::from_secs(30)).await };
        measure(&self.server(), "nothing, for comparison", idle).await;
    }

    async fn mail_in(&self) {
        let (html, nested) = ("Content-Type: text/html\n", "Content-Type: message/rfc822\n");
        for (headers, unit, count, what) in [
            (nested, "Content-Type: message/rfc822\n\n", 50_000, "nested e-mails"),
            (html, "<b>x ", 9900, "nested <b>"),
            (html, "<blockquote>x", 4000, "nested <blockquote>"),
        ] {
            let (server, count) = (self.server(), count * self.scale);
            server.admin.bridge("help@example.com").await.expect(201);
            let raw = mail(headers, &unit.repeat(count));
            let receive = async { server.mail_in(&raw, "").await.expect(201) };
            measure(&server, &format!("an e-mail of {count} {what}"), receive).await;
        }
    }

    /// The message is already at the length limit, so scale 10 reads ten of them in one request.
    async fn markdown(&self) {
        for unit in [">", "- "] {
            let server = self.server();
            let [ada] = server.agents(["ada"]).await;
            let markdown = unit.repeat(32_000 / unit.len());
            let sent = repeat(self.scale, async |_| ada.send("admin", &markdown).await).await;
            let path = format!("/v1/messages/{}?include=html", text(&sent[0]["conversation_id"]));
            let name = format!("{} characters of `{unit}` as HTML", 32_000 * self.scale);
            measure(&server, &name, async { ada.get(&path).await.ok() }).await;
        }
    }

    async fn deletion(&self) {
        let (server, count) = (self.server(), 4000 * self.scale);
        let [member] = server.agents(["member"]).await;
        repeat(count, async |_| server.admin.start_group(&[&member]).await).await;
        let delete = async {
            let request = server.admin.request(reqwest::Method::DELETE, "/v1/agents/member");
            assert!(
                request
                    .timeout(Duration::from_mins(20))
                    .send()
                    .await
                    .unwrap()
                    .status()
                    .is_success()
            );
        };
        measure(&server, &format!("deleting an agent that is in {count} groups"), delete).await;
    }

    /// The message and group are already at their limits, so scale 10 gives each agent ten keywords.
    async fn keywords(&self) {
        let server = self.server();
        let (admin, agents) = (&server.admin, server.numbered_agents(999).await);
        let group = admin.start_group(&agents.iter().collect::<Vec<_>>()).await;
        let set_keywords = async |number: usize| {
            let own = (1..self.scale).map(|word| format!("word{number} x{word}"));
            let keywords: Vec<_> = own.chain(["everybody".to_owned()]).collect();
            let triggers = json!({ "trigger_policy": "keyword", "trigger_keywords": keywords });
            agents[number].enable_runs().await;
            admin.patch(&format!("/v1/groups/{group}/members/agent{number}"), triggers).await.ok();
        };
        repeat(agents.len(), set_keywords).await;
        let words: Vec<_> = (0..4000).map(|number| format!("word{}", number % 1000)).collect();
        for (last_word, outcome) in [("nobody", "none"), ("everybody", "all")] {
            let long = format!("{} {last_word}", words.join(" "));
            let name =
                format!("32000 characters to {} keywords, calling {outcome}", 999 * self.scale);
            measure(&server, &name, admin.send(&group, &long)).await;
        }
        assert_eq!(server.process.database.number("SELECT count(*) AS n FROM runs"), 999);
    }

    /// 10,000 contacts is the limit. A group takes at most 999 others, so 2,000 names are refused.
    async fn display_names(&self) {
        let server = self.server();
        let [ada] = server.agents(["ada"]).await;
        let add_contact = async |number: usize| {
            let new = json!({ "handle": format!("c{number}"), "display_name": format!("Contact {number}") });
            let contact = server.admin.add(new).await;
            ada.post("/v1/contacts", json!({ "handle": contact.handle })).await.ok();
        };
        repeat(10_000, add_contact).await;
        let sizes: &[(usize, u16)] =
            if self.scale == 1 { &[(200, 201)] } else { &[(999, 201), (2000, 400)] };
        for (count, status) in sizes {
            let names: Vec<_> = (0..*count).map(|number| format!("Contact {number}")).collect();
            let create = async {
                ada.post("/v1/groups", json!({ "name": "Many", "member_handles": names }))
                    .await
                    .expect(*status)
            };
            measure(&server, &format!("a group of {count} display names ({status})"), create).await;
        }
    }

    /// Ten or a hundred files of 25 MiB are refused. Ten of 3 MiB are the most that can be sent.
    async fn mail_out(&self) {
        let sizes: &[(usize, usize, u16)] =
            if self.scale == 1 { &[(10, 3, 201), (10, 25, 413)] } else { &[(100, 25, 400)] };
        for &(count, mib, status) in sizes {
            let server = self.server();
            let case = server.open_case(&server.customer("cleo").await, &[]).await;
            let (admin, bytes, mut files) = (&server.admin, vec![7; mib * MIB], Vec::new());
            for _ in 0..count {
                let id = admin.upload("a.bin", "application/octet-stream", &bytes).await;
                files.push(json!({ "kind": "file", "attachment_id": id }));
            }
            let reply =
                json!({ "to": case, "content": "Here", "channel": "email", "attachments": files });
            let name = format!("an e-mail with {count} files of {mib} MiB ({status})");
            measure(&server, &name, send_mail(admin, reply, status)).await;
        }
    }
}

async fn send_mail(from: &User, reply: Value, status: u16) {
    let sent = from.submit(reply).await.expect(status);
    if status == 201 {
        let has_left =
            async || (from.fetch(&sent).await.ok()["email"]["status"] == "sent").then_some(());
        eventually("the e-mail to leave", has_left).await;
    }
}
