//! Making and freeing a code, and encoding with it.

use std::ffi::c_char;

use rs_core::{Codec, Error, ReedSolomon, WideCode};

use crate::{
    buffers::{Buffers, in_lists},
    pointers::{Out, list, required, text},
    shapes,
    status::{Result, Status, guard},
};

/// `rs_core_code`.
pub type Code = rs_core::__AnyCodec;

/// Checks a list's count before any of its entries is read.
#[inline(always)]
pub fn expect_count(expected: usize, found: usize) -> Result {
    if expected == found { Ok(()) } else { Err(Error::ShardCount { expected, found }.into()) }
}

fn make(code: Out<Box<Code>>, build: impl FnOnce() -> Result<Code>) -> Status {
    guard(|| {
        required(code, "code")?.write(Box::new(build()?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_new(
    k: usize,
    m: usize,
    layout: *const c_char,
    code: Out<Box<Code>>,
) -> Status {
    make(code, || {
        // SAFETY: by the contract, `layout` is null or a C string.
        let layout = unsafe { text(layout, "layout") }?.parse()?;
        Ok(Code::narrow(shapes::codec(k, m, layout)?))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_new_grouped(
    k: usize,
    groups: usize,
    globals: usize,
    code: Out<Box<Code>>,
) -> Status {
    make(code, || Ok(Code::narrow(ReedSolomon::with_groups(k, groups, globals)?)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_new_wide(
    k: usize,
    m: usize,
    layout: *const c_char,
    code: Out<Box<Code>>,
) -> Status {
    make(code, || {
        // SAFETY: by the contract, `layout` is null or a C string.
        let layout = unsafe { text(layout, "layout") }?.parse()?;
        Ok(Code::wide(WideCode::with_layout(k, m, layout)?))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_data_shards(code: Option<&Code>) -> usize {
    code.map_or(0, Code::data_shards)
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_parity_shards(code: Option<&Code>) -> usize {
    code.map_or(0, Code::parity_shards)
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_group_of(code: Option<&Code>, index: usize) -> usize {
    code.and_then(|code| code.group_of(index)).unwrap_or(usize::MAX)
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_free(code: Option<Box<Code>>) {
    drop(code);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_encode(
    code: Option<&Code>,
    data: *const *const u8,
    data_count: usize,
    parity: *const *mut u8,
    parity_count: usize,
    len: usize,
) -> Status {
    guard(|| {
        let code = required(code, "code")?;
        expect_count(rs_core_data_shards(Some(code)), data_count)?;
        expect_count(rs_core_parity_shards(Some(code)), parity_count)?;
        // SAFETY: by the contract the lists have these counts, and their shards `len` bytes.
        let buffers = unsafe {
            let (data, parity) =
                (list(data, data_count, "data")?, list(parity, parity_count, "parity")?);
            Buffers::new(data, parity, len, in_lists("data", data_count, "parity"))?
        };
        Ok(buffers.lend(|data, parity| code.encode(data, parity))?)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_update(
    code: Option<&Code>,
    index: usize,
    before: *const u8,
    after: *const u8,
    parity: *const *mut u8,
    parity_count: usize,
    len: usize,
) -> Status {
    guard(|| {
        let code = required(code, "code")?;
        expect_count(rs_core_parity_shards(Some(code)), parity_count)?;
        let versions = [before, after];
        let name = |at| match at {
            0 => "before".into(),
            1 => "after".into(),
            _ => format!("parity[{}]", at - 2),
        };
        // SAFETY: by the contract the list has this count, and every shard `len` bytes.
        let buffers =
            unsafe { Buffers::new(&versions, list(parity, parity_count, "parity")?, len, name) }?;
        Ok(buffers.lend(|versions, parity| code.update(index, versions[0], versions[1], parity))?)
    })
}
