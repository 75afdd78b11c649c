//! The e-mail bridge, as a mail server would call it.

use reqwest::Method;

use super::{Reply, Server, User, Value, eventually, json, text};

/// An e-mail from cleo@example.com to help@example.com. `headers` can override the defaults.
pub fn mail(headers: &str, body: &str) -> String {
    let id = uuid::Uuid::new_v4();
    format!(
        "From: cleo@example.com\nTo: help@example.com\nSubject: Lamp\nMessage-ID: <{id}@example.com>\n{headers}\n{body}"
    )
}

impl User {
    pub async fn bridge(&self, address: &str) -> Reply {
        self.post("/v1/email/inboxes", json!({ "address": address })).await
    }

    /// The message that an e-mail was filed as.
    pub async fn filed_message(&self, filed: &Value) -> Value {
        let ids = json!({ "conversation_id": filed["conversation_id"], "id": filed["message_id"] });
        self.fetch(&ids).await.ok()
    }

    pub async fn download(&self, attachment: &Value) -> Reply {
        self.get(&self.download_link(text(attachment)).await).await
    }
}

impl Server {
    /// A server whose admin bridges help@example.com.
    pub async fn with_email_bridge() -> Self {
        let server = Self::start();
        server.admin.bridge("help@example.com").await.expect(201);
        server
    }

    /// `to` is the envelope recipient, or empty.
    pub async fn mail_in(&self, raw: &str, to: &str) -> Reply {
        let request = self.admin.request(Method::POST, "/v1/email/inbound").query(&[("to", to)]);
        Reply::to(request.body(raw.to_owned())).await
    }

    /// Delivers an e-mail to help@example.com, and returns its message.
    pub async fn receive_mail(&self, raw: &str) -> Value {
        self.admin.filed_message(&self.mail_in(raw, "").await.expect(201)).await
    }

    /// Replies by e-mail as the admin, and waits until the e-mail is sent.
    pub async fn reply_by_mail(&self, case: &Value) -> Value {
        let reply = json!({ "to": case, "content": "Try a new bulb.", "channel": "email" });
        let reply = self.admin.submit(reply).await.expect(201);
        eventually("the e-mail to leave", async || {
            Some(self.admin.fetch(&reply).await.ok()).filter(|it| it["email"]["status"] == "sent")
        })
        .await
    }
}
