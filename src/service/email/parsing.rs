//! Parses incoming e-mail, masks any valid API key in it, and warns that key's owner.

use bytes::Bytes;

use crate::{
    domain::{
        email::{
            inbound::{File, Inbound},
            leaked_keys,
        },
        identity::key::ApiKey,
        moderation::safety::SafetyMode,
        primitives::secret::Digest,
    },
    error::{Error, Result},
    ops::email::leak_warning,
    service::app::App,
    store::identity::keys,
};

pub struct Parsed {
    pub mail: Inbound,
    /// The attachments, followed by the whole e-mail as `original.eml`.
    pub files: Vec<File>,
    pub leaked: Vec<ApiKey>,
}

pub async fn parse(app: &App, raw: Bytes) -> Result<Parsed> {
    let (settings, bytes) = (app.store.settings.clone(), raw.clone());
    let (mut mail, mut files, candidates) = run_blocking(move || {
        let (mail, files) = Inbound::parse(&bytes)?;
        let candidates = (settings.safety != SafetyMode::Off)
            .then(|| leaked_keys::candidates(&mail, &bytes, settings.chosen_admin_key.as_deref()));
        Ok::<_, Error>((mail, files, candidates.unwrap_or_default()))
    })
    .await??;
    let hashes: Vec<Digest> = candidates.iter().map(|key| Digest::of(key)).collect();
    let leaked = app.store.read(move |db| keys::by_hashes(db, hashes)).await?;
    let is_leaked = |secret: &String| leaked.iter().any(|key| key.hash == Digest::of(secret));
    let secrets: Vec<String> = candidates.into_iter().filter(is_leaked).collect();
    run_blocking(move || {
        let bytes = if secrets.is_empty() {
            raw.into()
        } else {
            leaked_keys::mask(&mut mail, &mut files, &raw, &secrets)
        };
        let (name, content_type) = ("original.eml".to_owned(), "message/rfc822".to_owned());
        files.push(File { name, content_type, bytes });
        Parsed { mail, files, leaked }
    })
    .await
}

pub async fn warn_key_owners(app: &App, email_id: &str, leaked: Vec<ApiKey>) -> Result<()> {
    for key in leaked {
        let subject = format!("leaked {} {email_id}", key.id);
        app.writer.run(move |tx| leak_warning::tell_owner(tx, &key, &subject)).await?;
    }
    Ok(())
}

/// Runs `work` on a blocking thread, so that a large e-mail does not stall other requests.
pub async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(Error::internal)
}
