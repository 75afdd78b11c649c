//! The signals that ask this process to stop.

use std::io;

#[cfg(unix)]
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Like [`stop_signal`], but a closed terminal is a stop too, except under `nohup`.
#[cfg(unix)]
pub fn stop_or_hangup_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let hangup = (!ignores_hangup()).then(|| signal(SignalKind::hangup())).transpose()?;
    let stop = stop_signal()?;
    Ok(async move {
        let Some(mut hangup) = hangup else { return stop.await };
        tokio::select! {
            () = stop => {}
            _ = hangup.recv() => {}
        }
    })
}

/// Linux lists the ignored signals, with SIGHUP as the lowest bit. Elsewhere this guesses, since
/// `nohup` redirects stderr.
#[cfg(unix)]
fn ignores_hangup() -> bool {
    use std::io::IsTerminal;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.map_or_else(|| !io::stderr().is_terminal(), |mask| mask & 1 == 1)
}

#[cfg(not(unix))]
pub use self::stop_signal as stop_or_hangup_signal;
