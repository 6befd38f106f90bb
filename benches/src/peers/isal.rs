//! ISA-L's erasure code, found through `ISAL_DIR` or pkg-config.

use std::{
    env,
    ffi::{CStr, c_char, c_int},
    marker::PhantomData,
    path::PathBuf,
};

use anyhow::{Context, Result};
use libloading::library_filename;
use rs_core::Backend;

use super::{NOT_HELD, Shared};
use crate::machine::first_line;

const HOW_TO_GET: &str = "set ISAL_DIR to its install prefix, as made by \
    `micromamba create -p DIR -c conda-forge isa-l=2.32.1`";

/// Fills a matrix of (rows, columns) whose top is the identity.
type Generate = unsafe extern "C" fn(*mut u8, c_int, c_int);

/// The loaded library.
#[derive(Clone, Copy)]
pub struct Isal {
    version: &'static str,
    kernels: &'static str,
    init_tables: unsafe extern "C" fn(c_int, c_int, *const u8, *mut u8),
    encode: unsafe extern "C" fn(c_int, c_int, c_int, *const u8, *const *const u8, *const *mut u8),
    update: unsafe extern "C" fn(c_int, c_int, c_int, c_int, *const u8, *const u8, *const *mut u8),
    invert: unsafe extern "C" fn(*mut u8, *mut u8, c_int) -> c_int,
    cauchy: Generate,
    vandermonde: Generate,
}

/// The suffixes of the table and coding functions that keep to a backend's instructions.
fn suffixes(backend: Backend) -> Option<(&'static str, &'static str)> {
    Some(match backend.name() {
        "scalar" => ("_base", "_base"),
        "ssse3" => ("_base", "_sse"),
        "avx2" => ("_base", "_avx2"),
        "avx512" => ("_base", "_avx512"),
        "avx2-gfni" => ("_gfni", "_avx2_gfni"),
        _ => return None,
    })
}

/// Where the shared library is.
///
/// # Errors
/// If it is not installed. The error says how to get it.
pub fn path() -> Result<PathBuf> {
    let file = library_filename("isal");
    if let Some(prefix) = env::var_os("ISAL_DIR") {
        let mut paths =
            ["lib", "lib64", "bin"].iter().map(|lib| PathBuf::from(&prefix).join(lib).join(&file));
        let found = paths.find(|path| path.exists());
        return found.with_context(|| format!("{prefix:?} holds no {file:?}; {HOW_TO_GET}"));
    }
    let folder = first_line("pkg-config", &["--variable=libdir", "libisal"]);
    Ok(PathBuf::from(folder.with_context(|| format!("not found; {HOW_TO_GET}"))?).join(file))
}

impl Isal {
    /// Loads the library, with the kernels that match `held` or else its own choice.
    ///
    /// # Errors
    /// If it is not installed. The error says how to get it.
    pub fn load(held: Option<Backend>) -> Result<Self> {
        Self::open(Shared::open(path()?)?, held)
    }

    /// Takes the functions from ISA-L, or from a library that stands in for it.
    pub(crate) fn open(library: Shared, held: Option<Backend>) -> Result<Self> {
        let (tables, coding) = held.and_then(suffixes).unwrap_or_default();
        // SAFETY: the types are those of erasure_code.h and isal_api.h; the version is static.
        unsafe {
            let version =
                library.function::<extern "C" fn() -> *const c_char>("isal_get_version_str");
            Ok(Self {
                version: version
                    .map_or(Ok("2.31 or older"), |get| CStr::from_ptr(get()).to_str())?,
                kernels: match coding.strip_prefix('_') {
                    Some(name) => name,
                    None if held.is_some() => NOT_HELD,
                    None => "its own choice",
                },
                // Releases from before GFNI have one table format, under the plain name.
                init_tables: (library.function(&format!("ec_init_tables{tables}")))
                    .or_else(|_| library.function("ec_init_tables"))?,
                encode: library.function(&format!("ec_encode_data{coding}"))?,
                update: library.function(&format!("ec_encode_data_update{coding}"))?,
                invert: library.function("gf_invert_matrix")?,
                cauchy: library.function("gf_gen_cauchy1_matrix")?,
                vandermonde: library.function("gf_gen_rs_matrix")?,
            })
        }
    }

    /// The version and the kernels in use.
    pub fn describe(&self) -> String {
        format!("{}, kernels: {}", self.version, self.kernels)
    }

    /// The n by k generator of `gf_gen_cauchy1_matrix`.
    pub fn cauchy(&self, k: usize, n: usize) -> Vec<u8> {
        generate(self.cauchy, k, n)
    }

    /// The n by k generator of `gf_gen_rs_matrix`.
    pub fn vandermonde(&self, k: usize, n: usize) -> Vec<u8> {
        generate(self.vandermonde, k, n)
    }

    /// The inverse of a k by k matrix, if it has one.
    pub fn invert(&self, mut matrix: Vec<u8>, k: usize) -> Option<Vec<u8>> {
        assert_eq!(matrix.len(), k * k);
        let mut inverse = vec![0; k * k];
        // SAFETY: both matrices are k by k.
        let status = unsafe { (self.invert)(matrix.as_mut_ptr(), inverse.as_mut_ptr(), int(k)) };
        (status == 0).then_some(inverse)
    }

    /// Prepares a matrix of `k` columns, given row by row.
    pub fn tables(&self, k: usize, matrix: &[u8]) -> Tables {
        let rows = matrix.len() / k;
        let mut lines = vec![Line([0; 64]); (32 * matrix.len()).div_ceil(64)];
        // SAFETY: the matrix has k·rows entries, and the tables 32 bytes for each.
        unsafe {
            (self.init_tables)(int(k), int(rows), matrix.as_ptr(), lines.as_mut_ptr().cast())
        };
        Tables { isal: *self, k, rows, lines }
    }
}

fn generate(function: Generate, k: usize, n: usize) -> Vec<u8> {
    assert!(k <= n);
    let mut matrix = vec![0; n * k];
    // SAFETY: the matrix is n by k.
    unsafe { function(matrix.as_mut_ptr(), int(n), int(k)) };
    matrix
}

fn int(value: usize) -> c_int {
    value.try_into().expect("ISA-L counts in ints")
}

/// Aligned, so that no table load straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([u8; 64]);

/// A matrix in the form that ISA-L's kernels read.
pub struct Tables {
    isal: Isal,
    k: usize,
    rows: usize,
    lines: Vec<Line>,
}

impl Tables {
    /// Gathers and checks the shards' addresses, so that the calls that follow need not.
    pub fn bind<'a>(
        &'a self,
        inputs: &'a [impl AsRef<[u8]>],
        outputs: &'a mut [impl AsMut<[u8]>],
    ) -> Bound<'a> {
        let inputs: Vec<&[u8]> = inputs.iter().map(AsRef::as_ref).collect();
        let outputs: Vec<&mut [u8]> = outputs.iter_mut().map(AsMut::as_mut).collect();
        let len = inputs[0].len();
        assert_eq!((inputs.len(), outputs.len()), (self.k, self.rows));
        assert!(inputs.iter().all(|s| s.len() == len) && outputs.iter().all(|s| s.len() == len));
        Bound {
            tables: self,
            size: [len, self.k, self.rows].map(int),
            inputs: inputs.into_iter().map(<[u8]>::as_ptr).collect(),
            outputs: outputs.into_iter().map(<[u8]>::as_mut_ptr).collect(),
            borrow: PhantomData,
        }
    }
}

/// Tables with the shards that they apply to.
pub struct Bound<'a> {
    tables: &'a Tables,
    size: [c_int; 3],
    inputs: Vec<*const u8>,
    outputs: Vec<*mut u8>,
    borrow: PhantomData<&'a mut [u8]>,
}

impl Bound<'_> {
    /// `ec_encode_data`: overwrites the outputs with the product.
    pub fn encode(&mut self) {
        let ([len, k, rows], Tables { isal, lines, .. }) = (self.size, self.tables);
        let (inputs, outputs) = (self.inputs.as_ptr(), self.outputs.as_ptr());
        // SAFETY: `bind` checked the counts and lengths, and still borrows the shards.
        unsafe { (isal.encode)(len, k, rows, lines.as_ptr().cast(), inputs, outputs) }
    }

    /// Zeroes the outputs.
    pub fn clear(&mut self) {
        for &output in &self.outputs {
            // SAFETY: as in `encode`.
            unsafe { output.write_bytes(0, self.size[0] as usize) };
        }
    }

    /// `ec_encode_data_update`: adds the share of input `index` to the outputs.
    pub fn update(&mut self, index: usize) {
        let ([len, k, rows], Tables { isal, lines, .. }) = (self.size, self.tables);
        let (input, outputs) = (self.inputs[index], self.outputs.as_ptr());
        // SAFETY: as in `encode`; indexing has shown that `index` is below k.
        unsafe { (isal.update)(len, k, rows, int(index), lines.as_ptr().cast(), input, outputs) }
    }
}
