//! Writing a parity file.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::budget::{Budget, Coding};
use super::findings::{Done, Findings};
use super::format::{Header, Key, MAX_FILE_LEN, Time};
use super::pair::{self, Pair};
use super::pass::{Pass, Task};
use super::replace::{ensure_room, ensure_untouched};
use super::stripe::Codec;
use super::tree_hash::TreeHash;
use super::weave::Side;
use super::{Protect, plan};
use crate::access::Access;
use crate::durable::{self, Draft, Over, cannot_read, folder_of};
use crate::escape::shown;
use crate::lock::Lock;
use crate::medium::Medium;
use crate::report::{BeyondRepair, Shard};
use crate::scan::Outcome;

pub fn protect(pair: &Pair, args: &Protect, budget: Budget) -> Result<Findings> {
    let name = shown(&pair.file);
    // A link leads to parity on another disk. One that leads to anything else is itself replaced.
    let is_ours = pair::is_parity_file(&pair.parity);
    let target = if is_ours { durable::follow_links(&pair.parity) } else { pair.parity.clone() };
    let _lock = Lock::take([&pair.parity, &target].map(|path| folder_of(path)));
    let file = Medium::open(&pair.file).with_context(|| cannot_read(&pair.file))?;
    ensure!(file.len() <= MAX_FILE_LEN, "{name} is longer than the limit of 2^60 bytes");

    let is_taken = durable::is_taken(&pair.parity);
    ensure!(args.force || !is_taken, "{} exists; use --force to replace it", shown(&pair.parity));
    let modified = Time::of(file.stamp().modified());
    let old = if is_taken { old_header(pair)? } else { None };
    let old = old.filter(|old| modified.is_copy_of(old.modified));
    let rot = || {
        format!(
            "{name} has changed and its modification time has not, so it has rotted and {} is its \
             only cure: use rsec repair. If the change is yours, touch the file first",
            shown(&pair.parity)
        )
    };
    ensure!(old.is_none_or(|old| old.shape.file_len == file.len()), rot());

    let shape = plan::shape(file.len(), args.redundancy, |shape| budget.allows(shape));
    let key = Key(getrandom::u64().ok().context("cannot draw a random key")?);
    let blank = Header { shape, key, modified, hash: [0; 32] };
    let access = file.rights().map_or(Access::Default, Access::DerivedFrom);
    let (draft, header) = encode(&file, blank, budget, (&target, access))?;
    let synced = draft.sync()?;
    ensure_untouched(&file)?;
    ensure!(old.is_none_or(|old| old.hash == header.hash), rot());
    synced.commit(if is_taken { Over::Anything } else { Over::Nothing })?;

    let parity = Shard::new(0, Some(pair.parity.clone()), Some(shape.parity_file_len()));
    let mut findings = Findings::new(pair, header, Some(file.len()), parity);
    findings.written.push(pair.parity.clone().into());
    Ok(Findings { done: Some(Done::Protected), ..findings })
}

/// The header of the parity file that is to be replaced, unless too little is left of it.
fn old_header(pair: &Pair) -> Result<Option<Header>> {
    ensure!(
        !durable::is_same_file(&pair.file, &pair.parity),
        "{} and {} are one file",
        shown(&pair.file),
        shown(&pair.parity)
    );
    if !pair.parity.exists() {
        return Ok(None);
    }
    let parity = Medium::open(&pair.parity).with_context(|| cannot_read(&pair.parity))?;
    match pair::read_header(&parity) {
        Err(error) if error.is::<BeyondRepair>() => Ok(None),
        header => header.map(Some),
    }
}

/// Drafts the parity file of `file`. Returns it with its header, which is `header` with the hash of
/// the bytes that were encoded.
pub fn encode(
    file: &Medium,
    header: Header,
    budget: Budget,
    (target, access): (&Path, Access),
) -> Result<(Draft, Header)> {
    let shape = header.shape;
    let share = budget.share(&shape, Coding::Erasures)?;
    ensure_room(target, shape.parity_file_len(), "the parity file")?;
    let mut draft = Draft::create(target, access)?;
    let (codec, hash) = (Codec::new(header)?, TreeHash::new(shape.file_len, shape.chunk));
    let unreadable = OnceLock::new();
    let work = |Task { stripe, data, pages, threads }: Task| {
        if let Some(gap) = data.gaps.unreadable.first() {
            let _ = unreadable.set(header.file_offset(stripe, gap.start));
            return Outcome::Lost;
        }
        codec.encode(stripe, (&mut data.bytes, &mut pages.bytes), &hash, threads);
        Outcome::Proven
    };
    let pass = Pass { header: &header, share, file: Some(file), parity: None };
    pass.run("encoding", work, Side::Parity, |weave, pages| {
        let Some(offset) = unreadable.get() else { return weave.write(&mut draft, pages) };
        ensure_untouched(file)?;
        file.fault().map_or(Ok(()), |fault| Err(anyhow!(fault)))?;
        bail!("{}: there is a bad sector at byte {offset}", cannot_read(file.path()))
    })?;

    let header = Header { hash: hash.finish().expect("the stripes cover the file"), ..header };
    for offset in shape.header_offsets() {
        draft.seek(offset)?;
        draft.write(&header.block())?;
    }
    Ok((draft, header))
}
