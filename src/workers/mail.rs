//! Sends queued e-mail by SMTP or, with no SMTP server, writes it to the outbox folder.

use std::{path::PathBuf, time::Duration};

use anyhow::Context;
use lettre::{
    AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor,
    message::{Mailbox, header::ContentType},
    transport::smtp,
};

use crate::{
    config::Config,
    data_dir::{DataDir, write_private},
    domain::primitives::text,
    error::Result,
    ops::email::{
        mail_queue::{self, Failure},
        replies::Reply,
    },
    service::{app::App, email::outgoing},
    store::email::outbound_mail::{self, Mail},
};

pub const INTERVAL: Duration = Duration::from_millis(250);
const SMTP_TIMEOUT: Duration = Duration::from_secs(20);

const MAILS_PER_ROUND: i64 = 50;

enum Transport {
    Smtp(AsyncSmtpTransport<Tokio1Executor>),
    Outbox(PathBuf),
}

pub struct Mailer {
    transport: Transport,
}

impl Mailer {
    pub fn new(config: &Config, data_dir: &DataDir) -> anyhow::Result<Self> {
        let transport = match &config.smtp_url {
            Some(url) => {
                let smtp = AsyncSmtpTransport::<Tokio1Executor>::from_url(url);
                Transport::Smtp(
                    smtp.context("--smtp-url must read like smtps://user:password@host")?.build(),
                )
            }
            None => Transport::Outbox(data_dir.folder("outbox")?),
        };
        Ok(Self { transport })
    }

    /// A failure with one e-mail does not stop the others from being sent.
    pub(super) async fn run(&self, app: &App) -> Result<()> {
        let mut outcome = Ok(());
        for mail in app.store.read(|db| outbound_mail::due(db, MAILS_PER_ROUND)).await? {
            outcome = self.attempt(app, mail).await.and(outcome);
        }
        outcome
    }

    async fn attempt(&self, app: &App, mail: Mail) -> Result<()> {
        let wanted = mail.clone();
        let Some(reply) = app.writer.run(move |tx| mail_queue::claim(tx, &wanted)).await? else {
            return Ok(());
        };
        let (warning, failure) = match self.send(app, &mail, reply).await {
            Ok(warning) => (warning, None),
            Err(error) => {
                let reason = describe(&error);
                log::warn!("cannot send e-mail {}: {reason}", mail.id);
                let is_final = error.downcast_ref().is_some_and(smtp::Error::is_permanent);
                (None, Some(Failure { reason, is_final }))
            }
        };
        app.writer
            .run(move |tx| {
                mail_queue::record_attempt(tx, &mail, failure.as_ref(), warning.as_deref())
            })
            .await
    }

    /// Returns a warning if the e-mail was sent, but not to every recipient.
    async fn send(
        &self,
        app: &App,
        mail: &Mail,
        reply: Option<Reply>,
    ) -> anyhow::Result<Option<String>> {
        let from = &app.config.mail_from;
        let message = match reply {
            Some(reply) => outgoing::compose(app, reply).await?,
            None => Message::builder()
                .message_id(Some(format!("<{}@{}>", mail.id, from.email.domain())))
                .from(from.clone())
                .to(Mailbox::new(None, mail.recipient.parse()?))
                .subject(&mail.subject)
                .header(ContentType::TEXT_PLAIN)
                .body(mail.body.clone())?,
        };
        match &self.transport {
            Transport::Smtp(smtp) => {
                return tokio::time::timeout(SMTP_TIMEOUT, relay(smtp, message)).await?;
            }
            Transport::Outbox(folder) => {
                let path = folder.join(format!("{}.eml", mail.id));
                tokio::task::spawn_blocking(move || write_private(&path, &message.formatted()))
                    .await??;
            }
        }
        Ok(None)
    }
}

/// Sends by SMTP. After a permanent rejection, retries with only the first recipient, so that a bad
/// `cc` address does not stop a reply from reaching the customer.
async fn relay(
    smtp: &AsyncSmtpTransport<Tokio1Executor>,
    message: Message,
) -> anyhow::Result<Option<String>> {
    let (envelope, bytes) = (message.envelope().clone(), message.formatted());
    drop(message);
    match smtp.send_raw(&envelope, &bytes).await {
        Err(refusal) if refusal.is_permanent() && envelope.to().len() > 1 => {
            let first_only = lettre::address::Envelope::new(
                envelope.from().cloned(),
                envelope.to()[..1].to_vec(),
            )?;
            smtp.send_raw(&first_only, &bytes).await?;
            Ok(Some(format!(
                "it went to the customer alone, since a `cc` address was refused: {}",
                describe(&refusal)
            )))
        }
        outcome => Ok(outcome.map(|_| None)?),
    }
}

fn describe(error: &dyn std::fmt::Display) -> String {
    text::to_single_line(&error.to_string(), 500).unwrap_or_default()
}
