//! A scrub reads the disk, and not the system's cache.

use std::fs;
use std::process::Command;

use testkit::Random;

use super::inject::skip_if_emulated;

const LEN: usize = 2_000_000;

#[test]
fn a_scrub_reads_every_kind_of_file_from_its_disk() {
    skip_if_emulated!();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    fs::write(folder.path().join("f"), Random::new(1).bytes(LEN)).unwrap();
    // The kernel counts what a shell's children have had read from a disk.
    let bytes_read = |script: &str| {
        let script = format!("{{ {script}; }} >/dev/null && grep ^read_bytes /proc/$$/io");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script]).env("RSEC", env!("CARGO_BIN_EXE_rsec"));
        let counted = String::from_utf8(shell.current_dir(&folder).output().unwrap().stdout);
        counted.unwrap().split_whitespace().nth(1).map_or(0, |it| it.parse::<usize>().unwrap())
    };
    if bytes_read("sync f && dd if=f iflag=nocache count=0 && cat f") < LEN {
        return eprintln!("skipped: reads of this file system are not counted");
    }
    bytes_read(
        "\"$RSEC\" protect -r 100 f && \"$RSEC\" split f -k 1 -m 1 -o s && cp f 0 && cp f 1",
    );
    for command in ["verify", "repair"] {
        for args in ["f", "s", "--raw -k 1 -m 1 0 1"] {
            let read = bytes_read(&format!("\"$RSEC\" {command} {args}"));
            assert!(read >= 2 * LEN, "{command} {args} read {read} bytes");
        }
    }
}
