//! The processor and the versions that a run was made with.

use std::{collections::BTreeMap, env, fs, process::Command, thread};

use serde::{Deserialize, Serialize};

use crate::suites::Setup;

/// What a figure depends on, besides the code.
#[derive(Debug, Serialize, Deserialize)]
pub struct Machine {
    /// The processor's name.
    pub processor: String,
    /// The threads that can run at once.
    pub threads: usize,
    /// The operating system and architecture.
    pub system: String,
    /// The compiler's version.
    pub rustc: String,
    /// The `RUSTFLAGS` that this project's libraries were built with.
    pub rustflags: String,
    /// This project's version and commit.
    pub version: String,
    /// The backend measured.
    pub backend: String,
    /// Whether buffers came from a heap that had been used.
    pub used_heap: bool,
    /// Each peer's version and how it runs, or why it was skipped.
    pub peers: BTreeMap<String, String>,
}

impl Machine {
    /// Describes this machine.
    pub fn describe(setup: &Setup, used_heap: bool) -> Self {
        let commit = first_line("git", &["describe", "--always", "--dirty"]);
        Self {
            processor: processor().unwrap_or_else(|| "unknown".into()),
            threads: thread::available_parallelism().map_or(1, usize::from),
            system: format!("{} {}", env::consts::OS, env::consts::ARCH),
            rustc: env!("BUILD_RUSTC").into(),
            rustflags: env!("BUILD_RUSTFLAGS").into(),
            version: format!("{} {}", env!("CARGO_PKG_VERSION"), commit.unwrap_or_default()),
            backend: setup.backend.name().into(),
            used_heap,
            peers: setup.peers.describe(),
        }
    }

    /// Prints the heading of a run.
    pub fn print(&self) {
        let Self { processor, threads, system, rustc, rustflags, version, backend, .. } = self;
        println!("{processor}, {threads} threads, {system}, {rustc}");
        let build = if rustflags.is_empty() { "plain build, no RUSTFLAGS" } else { rustflags };
        println!("  {:<22}{version}, backend {backend}, {build}", crate::suites::OURS);
        if let Err(error) = crate::suites::c::libraries() {
            println!("  {:<22}skipped: {error}", "our C libraries");
        }
        for (name, state) in &self.peers {
            println!("  {name:<22}{state}");
        }
    }
}

fn processor() -> Option<String> {
    let Ok(info) = fs::read_to_string("/proc/cpuinfo") else {
        return first_line("sysctl", &["-n", "machdep.cpu.brand_string"])
            .or_else(|| env::var("PROCESSOR_IDENTIFIER").ok());
    };
    let field = |name: &str| {
        let mut fields = info.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
    };
    // Virtual machines often hide the model's name, but not its numbers.
    Some(match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        _ => format!("implementer {}, part {}", field("CPU implementer")?, field("CPU part")?),
    })
}

/// The first line that a program prints, if it exists and succeeds.
pub(crate) fn first_line(program: &str, args: &[&str]) -> Option<String> {
    let output = Command::new(program).args(args).current_dir(env!("CARGO_MANIFEST_DIR")).output();
    let output = output.ok().filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.lines().next()?.into())
}
