pub mod bridging;
pub mod filing;
pub mod routing;
