//! `cargo xtask seaweedfs`: has a real SeaweedFS cluster spread a volume over four servers, changes one byte of
//! one shard, and expects the sketches alone to name that shard.
//!
//! The cluster is this command's own. It listens only on loopback, and is gone when the command ends.

use std::{
    fs::File,
    io::{Read, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::{Child, Command},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use xshell::{Shell, cmd};

use crate::workspace::{build_dir, sample};

const SERVERS: [&str; 4] = ["server1", "server2", "server3", "server4"];
const SHARDS: usize = 14;
/// Objects of a megabyte each, which are enough to reach every data shard.
const OBJECTS: usize = 12;
const PATIENCE: Duration = Duration::from_secs(120);

pub fn run(sh: &Shell) -> Result<()> {
    let weed = sh.var_os("WEED").map_or("weed".into(), PathBuf::from);
    cmd!(sh, "{weed} version").output().context(
        "SeaweedFS is missing; set WEED to the `weed` of `micromamba create -p DIR -c conda-forge seaweedfs=4.18`",
    )?;
    // Selecting what `cargo test --workspace` does shares its build.
    cmd!(sh, "cargo build -q --workspace --bin rsec --examples").run()?;
    let (rsec, folder) = (build_dir(sh, "debug/rsec"), sh.create_temp_dir()?);
    let _inside = sh.push_dir(folder.path());

    let mut cluster = Cluster { weed, children: Vec::new() };
    let shards = cluster.spread_a_volume(sh).with_context(|| {
        let log = sh.read_file("weed.log").unwrap_or_default();
        let last = Vec::from_iter(log.lines().skip(log.lines().count().saturating_sub(30)));
        format!("the cluster failed, and its log ends:\n{}\n", last.join("\n"))
    })?;
    for server in SERVERS {
        let alone = cmd!(sh, "{rsec} verify --raw --all {server}").read()?;
        ensure!(alone.contains("too few to check"), "{server} has shards enough alone: {alone}");
    }
    let (code, findings) = scrub(sh, &rsec, 1)?;
    ensure!(code == Some(0) && findings.ends_with("\nintact\n"), "of sound shards: {findings}");

    let victim = shards.iter().find(|shard| shard.ends_with("1.ec06")).context("no shard 6")?;
    let mut bytes = sh.read_binary_file(victim)?;
    bytes[700_001] ^= 0x10;
    sh.write_file(victim, bytes)?;
    let (code, findings) = scrub(sh, &rsec, 2)?;
    let named = Vec::from_iter(findings.lines().filter(|line| line.starts_with("shard ")));
    let expected = format!("shard 6 ({}): corrupt", victim.display());
    let is_right = matches!(named[..], [line] if line.starts_with(&expected));
    ensure!(code == Some(1) && is_right, "expected `{expected}`, and got: {findings}");
    print!("{findings}");
    Ok(())
}

/// Sketches each server's folder apart, and gives the exit code and the findings on all their lines.
fn scrub(sh: &Shell, rsec: &Path, seed: u64) -> Result<(Option<i32>, String)> {
    let (seed, files) = (seed.to_string(), SERVERS.map(|server| format!("{server}.txt")));
    for (server, file) in SERVERS.iter().zip(&files) {
        sh.write_file(file, cmd!(sh, "{rsec} sketch --seed {seed} --all {server}").read()?)?;
    }
    let output = cmd!(sh, "{rsec} verify --sketches {files...}").ignore_status().output()?;
    Ok((output.status.code(), String::from_utf8([output.stdout, output.stderr].concat())?))
}

struct Cluster {
    weed: PathBuf,
    children: Vec<Child>,
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for child in &mut self.children {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

impl Cluster {
    /// Starts the servers in the shell's folder, and gives the paths of volume 1's shards.
    fn spread_a_volume(&mut self, sh: &Shell) -> Result<Vec<PathBuf>> {
        let ports = free_ports(1 + SERVERS.len())?;
        let (port, master) = (ports[0], format!("127.0.0.1:{}", ports[0]));
        sh.create_dir("master")?;
        self.start(
            sh,
            port,
            "master -mdir master -peers none -telemetry=false -volumeSizeLimitMB 64",
        )?;
        for (server, &port) in SERVERS.iter().zip(&ports[1..]) {
            sh.create_dir(server)?;
            self.start(
                sh,
                port,
                &format!("volume -dir {server} -rack {server} -max 8 -master {master}"),
            )?;
        }
        self.wait_for("the servers to join", || {
            get(port, "/dir/status")
                .is_ok_and(|page| page.matches("\"Url\"").count() == SERVERS.len())
        })?;
        get(port, "/vol/grow?count=1")?;

        let (weed, objects) =
            (&self.weed.clone(), Vec::from_iter((0..OBJECTS).map(|n| format!("object{n}"))));
        for (number, object) in (1..).zip(&objects) {
            // Text would be stored compressed, and reach only the first shard.
            let noise = sample().into_bytes().into_iter().scan(number, |state: &mut u32, byte| {
                *state = state.wrapping_mul(1_664_525).wrapping_add(byte.into());
                Some((*state >> 24) as u8)
            });
            sh.write_file(object, Vec::from_iter(noise))?;
        }
        cmd!(sh, "{weed} upload -master {master} {objects...}").output()?;
        let shell = |command: &str| {
            let script = format!("lock\n{command}\nunlock\n");
            cmd!(sh, "{weed} shell -master {master}").stdin(script).output()
        };
        shell("ec.encode -volumeId 1")?;

        let held = |server: &str| {
            let names = (0..SHARDS).map(|index| Path::new(server).join(format!("1.ec{index:02}")));
            Vec::from_iter(names.filter(|shard| sh.path_exists(shard)))
        };
        // `ec.encode` moves no shard if the master has not yet heard of them.
        self.wait_for("the shards to spread", || {
            let counts = SERVERS.map(|server| held(server).len());
            let is_spread = !counts.contains(&0) && counts.iter().sum::<usize>() == SHARDS;
            if !is_spread {
                let _ = shell("ec.balance -apply");
            }
            is_spread
        })?;
        Ok(SERVERS.into_iter().flat_map(held).collect())
    }

    /// Without an address, `weed` would listen on the machine's outside one.
    fn start(&mut self, sh: &Shell, port: u16, arguments: &str) -> Result<()> {
        let log =
            File::options().create(true).append(true).open(sh.current_dir().join("weed.log"))?;
        let mut command = Command::new(&self.weed);
        command.args(arguments.split(' ')).args(["-ip", "127.0.0.1", "-ip.bind", "127.0.0.1"]);
        command.arg(format!("-port={port}"));
        command.current_dir(sh.current_dir()).stdout(log.try_clone()?).stderr(log);
        self.children.push(command.spawn()?);
        Ok(())
    }

    fn wait_for(&mut self, what: &str, is_done: impl Fn() -> bool) -> Result<()> {
        let start = Instant::now();
        loop {
            sleep(Duration::from_millis(250));
            for child in &mut self.children {
                if let Some(status) = child.try_wait()? {
                    bail!("a server ended with {status}");
                }
            }
            if is_done() {
                return Ok(());
            }
            ensure!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        }
    }
}

/// Ports that nothing listens on, so that the cluster meets no other program. A server also takes the one 10,000
/// higher, for gRPC. Both are below those that the system hands to outgoing connections.
fn free_ports(count: usize) -> Result<Vec<u16>> {
    let is_free = |port: u16| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
    let first = 12_000 + (std::process::id() % 1000) as u16 * 8;
    let free = (first..22_000).filter(|&port| is_free(port) && is_free(port + 10_000));
    let ports = Vec::from_iter(free.take(count));
    ensure!(ports.len() == count, "too few ports are free");
    Ok(ports)
}

/// A page of the cluster's master.
fn get(port: u16, path: &str) -> Result<String> {
    let (mut stream, mut page) = (TcpStream::connect((Ipv4Addr::LOCALHOST, port))?, String::new());
    stream.set_read_timeout(Some(PATIENCE))?;
    write!(stream, "GET {path} HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n")?;
    stream.read_to_string(&mut page)?;
    ensure!(page.starts_with("HTTP/1.0 200"), "the master answered {path} with {page}");
    Ok(page)
}
