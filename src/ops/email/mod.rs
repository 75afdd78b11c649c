//! Transactional rules for e-mail: bridged addresses, filing incoming e-mail and sending replies.

pub mod bridging;
pub mod email_status;
pub mod filing;
pub mod leak_warning;
pub mod mail_queue;
pub mod replies;
pub mod routing;
