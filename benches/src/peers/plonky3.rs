//! Plonky3's BabyBear arithmetic, from the shared library that `../plonky3` builds.

use std::{array, env, ffi::c_void, ptr::null_mut};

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
    extension_new: extern "C" fn(usize) -> *mut c_void,
    extension_load: unsafe extern "C" fn(*mut c_void, *const u32, usize, usize),
    extension_run: unsafe extern "C" fn(*mut c_void, *mut u32),
    extension_free: unsafe extern "C" fn(*mut c_void),
}

/// Its batch transforms, in the order in which the library numbers them.
pub const TRANSFORMS: [&str; 5] =
    ["Radix2DitParallel", "Radix2DFTSmallBatch", "RecursiveDft", "Radix2Bowers", "Radix2Dit"];

/// One of those, with the twiddles that it has cached and the matrix that it is to extend.
pub struct Extension {
    library: Plonky3,
    state: *mut c_void,
    len: usize,
}

impl Extension {
    /// Takes a copy of a matrix of reduced symbols, with a power of two of rows.
    pub fn load(&mut self, matrix: &[u32], width: usize) {
        self.len = matrix.len();
        // SAFETY: the state is live, and the matrix has this length.
        unsafe { (self.library.extension_load)(self.state, matrix.as_ptr(), self.len, width) }
    }

    /// Extends that matrix to the coset of 31. Only if there is an `output` are its rows put in order.
    pub fn run(&mut self, output: Option<&mut [u32]>) {
        let output = output.map_or(null_mut(), |output| output[..self.len].as_mut_ptr());
        // SAFETY: the state is live, and any output is as long as the matrix.
        unsafe { (self.library.extension_run)(self.state, output) }
    }
}

impl Drop for Extension {
    fn drop(&mut self) {
        // SAFETY: the state is live, and is not used again.
        unsafe { (self.library.extension_free)(self.state) }
    }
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
                extension_new: library.function("extension_new")?,
                extension_load: library.function("extension_load")?,
                extension_run: library.function("extension_run")?,
                extension_free: library.function("extension_free")?,
            })
        }
    }

    /// The version and the width of the packed type.
    pub fn describe(&self) -> String {
        let version = locked_version("p3-baby-bear");
        format!("{version}, built apart with -C target-cpu, {} lanes", self.lanes)
    }

    /// The low-degree extension by this one of the [`TRANSFORMS`].
    pub fn extension(&self, transform: usize) -> Extension {
        Extension { library: *self, state: (self.extension_new)(transform), len: 0 }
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
