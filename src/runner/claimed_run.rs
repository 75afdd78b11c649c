//! A claimed run, as the server returns it to the runner.

use serde::Deserialize;

use crate::domain::{
    cases::case::Visibility,
    messages::{content::Content, details::EmailInfo},
};

#[derive(Deserialize)]
pub struct Run {
    pub id: String,
    pub lease_id: String,
    pub conversation_id: String,
    pub input: Option<Input>,
}

#[derive(Deserialize)]
pub struct Input {
    pub id: String,
    pub sender: String,
    content: Content,
    visibility: Option<Visibility>,
    email: Option<EmailInfo>,
}

impl Input {
    /// Returns the text for the command's stdin. Anyone can send e-mail in a customer's name, so an
    /// e-mail from another address starts with a warning.
    pub fn stdin(&self) -> String {
        let text = self.content.text_or_data();
        match self.email.as_ref().filter(|email| email.third_party == Some(true)) {
            Some(email) => format!(
                "[This e-mail came from {}, which is not the customer's address.]\n\n{text}",
                email.from.as_deref().unwrap_or_default()
            ),
            None => text.to_owned(),
        }
    }
}

impl Run {
    pub fn is_for_customer(&self) -> bool {
        self.input.as_ref().is_some_and(|input| input.visibility == Some(Visibility::External))
    }
}
