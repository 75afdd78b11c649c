//! Short-lived signed links, which let a client upload or download without sending a key.

use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use serde::Deserialize;
use sha2::Sha256;
use utoipa::IntoParams;

use crate::domain::{
    identity::key::Caller,
    primitives::{
        ids::{KeyId, UploadId},
        secret,
        time::Timestamp,
    },
};

#[derive(Clone, Copy)]
pub enum LinkPurpose {
    Upload,
    Download,
}

impl LinkPurpose {
    fn route(self) -> &'static str {
        match self {
            Self::Upload => "/v1/uploads",
            Self::Download => "/v1/files",
        }
    }

    pub fn lifetime(self) -> Duration {
        match self {
            Self::Upload => Duration::from_mins(15),
            Self::Download => Duration::from_mins(5),
        }
    }
}

/// The query parameters of a signed link.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct LinkSignature {
    /// The handle of the identity that the link was issued to.
    pub holder: String,
    /// The id of the key that requested the link. Absent for the main key.
    pub key: Option<KeyId>,
    expires: i64,
    signature: String,
}

pub struct Signer(String);

impl Signer {
    pub fn new(server_secret: String) -> Self {
        Self(server_secret)
    }

    /// Derives a key from the server's secret. `parts` separates it from keys for other purposes.
    pub fn derive(&self, parts: &[&[u8]]) -> [u8; 32] {
        self.mac(parts).finalize().into_bytes().into()
    }

    fn mac(&self, parts: &[&[u8]]) -> Hmac<Sha256> {
        let mac = Hmac::new_from_slice(self.0.as_bytes()).expect("HMAC takes a key of any length");
        Mac::chain_update(mac, secret::hash(parts))
    }

    /// The MAC covers the hash of the holder's key, so revoking that key invalidates the link.
    fn link_mac(
        &self,
        purpose: LinkPurpose,
        id: UploadId,
        holder: &Caller,
        expires: i64,
    ) -> Hmac<Sha256> {
        let (handle, key_hash) = (&holder.agent.handle, holder.credential.key_hash.as_ref());
        let parts = [purpose.route(), id.as_ref(), handle, key_hash, &expires.to_string()];
        self.mac(&parts.map(str::as_bytes))
    }

    /// Returns the signed link's path and query string.
    pub fn sign(&self, purpose: LinkPurpose, id: UploadId, holder: &Caller) -> String {
        let expires = Timestamp::now().plus(purpose.lifetime()).0;
        let signature =
            hex::encode(self.link_mac(purpose, id, holder, expires).finalize().into_bytes());
        let key = holder.credential.added_key.map(|key| format!("&key={}", key.id));
        format!(
            "{}/{id}?holder={}{}&expires={expires}&signature={signature}",
            purpose.route(),
            holder.agent.handle,
            key.unwrap_or_default(),
        )
    }

    pub fn is_valid(
        &self,
        purpose: LinkPurpose,
        id: UploadId,
        holder: &Caller,
        link: &LinkSignature,
    ) -> bool {
        let signature = hex::decode(&link.signature).unwrap_or_default();
        self.link_mac(purpose, id, holder, link.expires).verify_slice(&signature).is_ok()
            && link.expires > Timestamp::now().0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::identity::key::Credential;
    use crate::testing::human;

    #[test]
    fn a_correctly_signed_link_expires() {
        let (signer, id) = (Signer::new("secret".to_owned()), UploadId::generate());
        let credential = Credential::main(secret::Digest::of("key"));
        let holder = Caller { agent: human(1, "ada").into(), credential };
        let is_good = |expires| {
            let signature = hex::encode(
                signer
                    .link_mac(LinkPurpose::Download, id, &holder, expires)
                    .finalize()
                    .into_bytes(),
            );
            let link = LinkSignature { holder: "ada".to_owned(), key: None, expires, signature };
            signer.is_valid(LinkPurpose::Download, id, &holder, &link)
        };
        assert!(is_good(Timestamp::now().0 + 60_000));
        assert!(!is_good(Timestamp::now().0 - 1));
    }
}
