//! One WebSocket connection: the decoder that reads from it and the session actor that writes.

use std::rc::Rc;

use actix::Addr;

use crate::{
    actors::agent::session::{Session, SessionState},
    api::socket::decoder::Decoder,
};

pub struct SocketConnection {
    pub session: Addr<Session>,
    pub decoder: Decoder,
    pub state: Rc<SessionState>,
}
