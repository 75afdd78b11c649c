//! One identity's HTTP client.

use reqwest::{Method, RequestBuilder, header::HeaderMap};
use sha2::{Digest, Sha256};

use super::{Socket, TEST_TIMEOUT, Value, json, text};

#[derive(Clone)]
pub struct User {
    http: reqwest::Client,
    pub url: String,
    pub handle: String,
    key: Option<String>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub async fn to(request: RequestBuilder) -> Self {
        Self::try_to(request).await.unwrap()
    }

    pub async fn try_to(request: RequestBuilder) -> reqwest::Result<Self> {
        let response = request.send().await?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        assert!(headers.contains_key("x-request-id"));
        Ok(Self { status, headers, body: response.bytes().await?.into() })
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn expect(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn ok(&self) -> Value {
        self.expect(if self.status == 201 { 201 } else { 200 })
    }

    #[track_caller]
    pub fn refused(&self, status: u16, code: &str) -> Value {
        let error = self.expect(status);
        assert_eq!(error["code"], code, "{error}");
        error
    }

    /// Asserts a 400 whose message contains `cause`.
    #[track_caller]
    pub fn invalid(&self, cause: &str) {
        let error = self.refused(400, "VALIDATION_ERROR");
        assert!(text(&error["message"]).contains(cause), "{error} does not name {cause}");
    }
}

impl User {
    pub fn new(url: &str, handle: &str, key: Option<&str>) -> Self {
        #[allow(deprecated, reason = "the provider that the server uses")]
        rustls::crypto::ring::default_provider().install_default().ok();
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).timeout(TEST_TIMEOUT);
        // No connection pool: a pooled connection would be dead after a server restart.
        let http = http
            .pool_max_idle_per_host(0)
            .redirect(reqwest::redirect::Policy::none())
            .build()
            .unwrap();
        Self { http, url: url.to_owned(), handle: handle.to_owned(), key: key.map(str::to_owned) }
    }

    pub fn key(&self) -> &str {
        self.key.as_ref().unwrap()
    }

    pub fn with_key(&self, key: &str) -> Self {
        Self { key: Some(key.to_owned()), ..self.clone() }
    }

    /// `path` may also be a full URL that the server returned.
    pub fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let request = self
            .http
            .request(method, format!("{}{}", self.url, path.trim_start_matches(&self.url)));
        match &self.key {
            Some(key) => request.bearer_auth(key),
            None => request,
        }
    }

    pub async fn get(&self, path: &str) -> Reply {
        Reply::to(self.request(Method::GET, path)).await
    }

    pub async fn delete(&self, path: &str) -> Reply {
        Reply::to(self.request(Method::DELETE, path)).await
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        Reply::to(self.request(Method::POST, path).json(&body)).await
    }

    /// A POST with no body.
    pub async fn act(&self, path: &str) -> Reply {
        Reply::to(self.request(Method::POST, path)).await
    }

    pub async fn patch(&self, path: &str, body: Value) -> Reply {
        Reply::to(self.request(Method::PATCH, path).json(&body)).await
    }

    pub async fn put(&self, path: &str, body: impl Into<reqwest::Body>) -> Reply {
        Reply::to(self.request(Method::PUT, path).body(body)).await
    }

    pub async fn add(&self, identity: Value) -> Self {
        let made = self.post("/v1/agents", identity).await.expect(201);
        Self {
            handle: text(&made["agent"]["handle"]).to_owned(),
            ..self.with_key(text(&made["api_key"]))
        }
    }

    pub async fn add_agent(&self, handle: &str) -> Self {
        self.add(json!({ "handle": handle })).await
    }

    /// Sends `body`, with a new `client_msg_id` unless it has one.
    pub async fn submit(&self, mut body: Value) -> Reply {
        if body.get("client_msg_id").is_none() {
            body["client_msg_id"] = json!(uuid::Uuid::new_v4().to_string());
        }
        self.post("/v1/messages", body).await
    }

    /// `to` is an address or a conversation's id.
    pub async fn try_send(&self, to: &str, text: &str) -> Reply {
        self.submit(json!({ "to": to, "content": text })).await
    }

    pub async fn send(&self, to: &str, text: &str) -> Value {
        self.try_send(to, text).await.expect(201)
    }

    pub async fn sync(&self) -> Value {
        self.get("/v1/messages/sync?limit=500").await.ok()
    }

    pub async fn confirm(&self, delivered: &Value) -> Reply {
        self.post("/v1/messages/sync/ack", json!({ "last_delivery_id": delivered["delivery_id"] }))
            .await
    }

    /// Fetches and confirms all pending messages.
    pub async fn drain(&self) -> Value {
        let mut all = Vec::new();
        loop {
            let page = self.sync().await;
            let Some(last) = super::items(&page).last() else { return all.into() };
            self.confirm(last).await.ok();
            all.extend_from_slice(super::items(&page));
        }
    }

    /// All messages of a conversation, oldest first.
    pub async fn history(&self, conversation: &str) -> Value {
        let mut all: Vec<Value> = Vec::new();
        loop {
            let after = all.last().map_or(json!(0), |last| last["seq"].clone());
            let page = self
                .get(&format!("/v1/messages/{conversation}?limit=200&after_seq={after}"))
                .await
                .ok();
            all.extend_from_slice(super::items(&page));
            if super::items(&page).len() < 200 {
                return all.into();
            }
        }
    }

    pub async fn fetch(&self, message: &Value) -> Reply {
        self.get(&format!(
            "/v1/conversations/{}/messages/{}",
            text(&message["conversation_id"]),
            text(&message["id"])
        ))
        .await
    }

    pub async fn read(&self, message: &Value) -> Reply {
        self.act(&format!("/v1/messages/{}/read", text(&message["id"]))).await
    }

    pub async fn hide(&self, message: &Value) -> Reply {
        self.delete(&format!("/v1/messages/{}", text(&message["id"]))).await
    }

    pub async fn unread(&self) -> Value {
        self.get("/v1/inbox/unread").await.ok()["unread_count"].clone()
    }

    pub async fn search(&self, query: &str) -> Value {
        Reply::to(self.request(Method::GET, "/v1/messages/search").query(&[("q", query)]))
            .await
            .ok()["messages"]
            .take()
    }

    /// Retries until there is a hit. Indexing is in commit order, so earlier messages are indexed too.
    pub async fn search_until_found(&self, query: &str) -> Value {
        super::eventually(query, async || {
            Some(self.search(query).await).filter(|hits| *hits != json!([]))
        })
        .await
    }

    /// Starts a group, and has the members accept if they were only invited.
    pub async fn start_group(&self, members: &[&Self]) -> String {
        let handles: Vec<_> = members.iter().map(|member| &member.handle).collect();
        let made = self
            .post("/v1/groups", json!({ "name": "Team", "member_handles": handles }))
            .await
            .expect(201);
        for (member, result) in members.iter().zip(super::items(&made["add_results"])) {
            member.accept(result).await;
        }
        text(&made["group"]["id"]).to_owned()
    }

    pub async fn invite(&self, group: &str, member: &Self) -> Reply {
        self.post(&format!("/v1/groups/{group}/members"), json!({ "handle": member.handle })).await
    }

    pub async fn accept(&self, addition: &Value) {
        if let Some(id) = addition["invite_id"].as_str() {
            self.act(&format!("/v1/groups/invites/{id}/accept")).await.ok();
        }
    }

    pub async fn request_upload(&self, filename: &str, content_type: &str, bytes: &[u8]) -> Reply {
        let sha256 = hex::encode(Sha256::digest(bytes));
        self.post("/v1/uploads", json!({ "filename": filename, "content_type": content_type, "size": bytes.len(), "sha256": sha256 })).await
    }

    /// Returns the `attachment_id`.
    pub async fn upload(&self, filename: &str, content_type: &str, bytes: &[u8]) -> String {
        let slot = self.request_upload(filename, content_type, bytes).await.expect(201);
        self.put(text(&slot["upload_url"]), bytes.to_vec()).await.ok();
        text(&slot["attachment_id"]).to_owned()
    }

    pub async fn download_link(&self, attachment: &str) -> String {
        let redirect = self.get(&format!("/v1/attachments/{attachment}")).await;
        assert_eq!(redirect.status, 302, "{}", redirect.text());
        redirect.header("location").unwrap().to_owned()
    }

    /// An authenticated socket with explicit acks.
    pub async fn socket(&self) -> Socket {
        Socket::sign_in(self, &["ack"]).await
    }
}
