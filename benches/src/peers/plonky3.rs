//! Plonky3's BabyBear arithmetic, from the shared library that `../plonky3` builds.

use std::{array, env};

use anyhow::{Context, Result};

use super::{Shared, locked_version};

/// BabyBear's prime, 15·2²⁷ + 1.
pub const BABY_BEAR: u32 = 0x7800_0001;
/// The number of inputs that [`Plonky3::encode`] is compiled for.
pub const K: usize = 10;
/// The number of outputs that it is compiled for.
pub const M: usize = 4;

/// The loaded library.
#[derive(Clone, Copy)]
pub struct Plonky3 {
    lanes: usize,
    mul_add: unsafe extern "C" fn(u32, *const u32, *mut u32, usize),
    encode: unsafe extern "C" fn(&[[u32; K]; M], &[*const u32; K], &[*mut u32; M], usize, bool),
}

impl Plonky3 {
    /// Loads the library that `PLONKY3_PEER` names.
    ///
    /// # Errors
    /// If there is none.
    pub fn load() -> Result<Self> {
        let path = env::var_os("PLONKY3_PEER");
        let library =
            Shared::open(path.context("`cargo xtask bench` builds it and sets PLONKY3_PEER")?)?;
        // SAFETY: the types are those of plonky3/src/lib.rs, where a symbol is a transparent u32.
        unsafe {
            Ok(Self {
                lanes: library.function::<extern "C" fn() -> usize>("lanes")?(),
                mul_add: library.function("mul_add")?,
                encode: library.function("encode")?,
            })
        }
    }

    /// The version and the width of the packed type.
    pub fn describe(&self) -> String {
        let version = locked_version("p3-baby-bear");
        format!("{version}, built apart with -C target-cpu, {} lanes", self.lanes)
    }

    /// Adds `c` times `src` to `dst`, which hold reduced symbols.
    pub fn mul_add(&self, c: u32, src: &[u32], dst: &mut [u32]) {
        assert_eq!(src.len(), dst.len());
        // SAFETY: the slices are disjoint and of one length.
        unsafe { (self.mul_add)(c, src.as_ptr(), dst.as_mut_ptr(), src.len()) }
    }

    /// Writes the last [`M`] shards from the first [`K`], which hold reduced symbols. With `dot`, it
    /// uses Plonky3's dot product in place of `*` and `+`.
    pub fn encode(&self, matrix: &[[u32; K]; M], shards: &mut [Vec<u32>], dot: bool) {
        let len = shards[0].len();
        assert!(len.is_multiple_of(self.lanes) && shards.iter().all(|shard| shard.len() == len));
        let data = array::from_fn(|j| shards[j].as_ptr());
        let parity = array::from_fn(|i| shards[K + i].as_mut_ptr());
        // SAFETY: the shards are disjoint, of one length, and whole vectors long.
        unsafe { (self.encode)(matrix, &data, &parity, len, dot) }
    }
}
