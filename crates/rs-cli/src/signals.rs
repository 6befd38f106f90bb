//! Removing temporary files, which can be as large as the data, when the user stops a command.

use std::process::Command;
use std::{fs, io, thread};

use rs_files::Canceller;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

pub fn watch(canceller: Canceller) -> io::Result<()> {
    // A shell has its background jobs ignore SIGINT, and `nohup` does that for SIGHUP.
    let fatal = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals = Signals::new(fatal)?;
    let watcher = move || {
        for signal in &mut signals {
            // Dying of the signal, and not with an exit code, lets a shell stop its loop too.
            canceller.abort(|| _ = emulate_default_handler(signal));
        }
    };
    thread::Builder::new().spawn(watcher).map(drop)
}

/// Calling `sigaction` takes `unsafe`. Linux lists the ignored signals; elsewhere a child, which
/// inherits them, shows whether it survives one.
fn is_ignored(signal: i32) -> bool {
    let listed = || {
        let status = fs::read_to_string("/proc/self/status").ok()?;
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        Some(u128::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
    };
    listed().unwrap_or_else(|| {
        let child = Command::new("/bin/sh").args(["-c", &format!("kill -{signal} $$")]).output();
        child.is_ok_and(|child| child.status.success())
    })
}
