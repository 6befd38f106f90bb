//! The other libraries. C libraries are loaded at run time, so that their absence is only a skip.

#[cfg(feature = "peers")]
pub mod crates;
pub mod isal;
pub mod libfec;
pub mod plonky3;
#[cfg(feature = "peers")]
pub mod simd;

use std::{collections::BTreeMap, ffi::OsStr};

use anyhow::Result;
use libloading::Library;
use rs_core::Backend;

use self::{isal::Isal, libfec::Libfec, plonky3::Plonky3};

/// Intel's Intelligent Storage Acceleration Library.
pub const ISAL: &str = "ISA-L";
/// Phil Karn's library of error-correcting codes.
pub const LIBFEC: &str = "libfec";
/// The prime fields of the Plonky3 proof system.
pub const PLONKY3: &str = "Plonky3";
/// The crate with generated transforms for some shapes.
pub const TAPE: &str = "tape-reed-solomon";
/// The port of ISA-L to Rust.
pub const RUSTY: &str = "rusty_erasure";
/// The crate that works over GF(2^16), in a format of its own.
pub const SIMD: &str = "reed-solomon-simd";
/// The port of Backblaze's library to Rust.
pub const ERASURE: &str = "reed-solomon-erasure";

const CRATES: [&str; 4] = [TAPE, RUSTY, SIMD, ERASURE];
const NOT_HELD: &str = "NOT HELD to the backend";

/// Whether a contestant is another library, as opposed to another of our own operations.
pub fn is_peer(contestant: &str) -> bool {
    [ISAL, LIBFEC, PLONKY3].iter().chain(&CRATES).any(|peer| contestant.starts_with(peer))
}

/// The peers that are loaded at run time, or why they are absent.
pub struct Peers {
    /// The backend whose instructions peers should keep to, if one was asked for.
    pub held: Option<Backend>,
    /// ISA-L.
    pub isal: Result<Isal>,
    /// libfec.
    pub libfec: Result<Libfec>,
    /// Plonky3.
    pub plonky3: Result<Plonky3>,
}

impl Peers {
    /// Loads what is installed.
    pub fn load(held: Option<Backend>) -> Self {
        // Nothing can outrun the best instructions that the processor has.
        let held = held.filter(|&backend| backend != Backend::detect());
        Self { held, isal: Isal::load(held), libfec: Libfec::load(), plonky3: Plonky3::load() }
    }

    /// Each peer's version and how it runs, or why it is skipped.
    pub fn describe(&self) -> BTreeMap<String, String> {
        let skipped = |error: &anyhow::Error| format!("skipped: {error:#}");
        let loaded = [
            (ISAL, self.isal.as_ref().map_or_else(skipped, Isal::describe)),
            (LIBFEC, self.libfec.as_ref().map_or_else(skipped, |_| "reports no version".into())),
            (PLONKY3, self.plonky3.as_ref().map_or_else(skipped, Plonky3::describe)),
        ];
        #[cfg(feature = "peers")]
        let linked = CRATES.map(|name| (name, crates::describe(name, self.held)));
        #[cfg(not(feature = "peers"))]
        let linked = CRATES.map(|name| (name, "skipped: build with --features peers".into()));
        loaded.into_iter().chain(linked).map(|(name, state)| (name.into(), state)).collect()
    }
}

/// The version of a crate that this program was built with.
fn locked_version(name: &str) -> &'static str {
    let entry = format!("name = \"{name}\"");
    let mut lines = include_str!("../../../Cargo.lock").lines().skip_while(|line| *line != entry);
    lines.nth(1).and_then(|line| line.split('"').nth(1)).unwrap_or("of unknown version")
}

/// A shared library that stays loaded for good, so that its functions can be copied about.
#[derive(Clone, Copy)]
pub struct Shared(&'static Library);

impl Shared {
    /// Loads the library, and keeps its symbols from those loaded later.
    ///
    /// # Errors
    /// If it cannot be loaded.
    pub fn open(path: impl AsRef<OsStr>) -> Result<Self> {
        // SAFETY: the peers' initialisers have no preconditions, and they are never unloaded.
        Ok(Self(Box::leak(Box::new(unsafe { Library::new(path) }?))))
    }

    /// The function called `name`.
    ///
    /// # Errors
    /// If the library has none.
    ///
    /// # Safety
    /// `F` is its type.
    pub unsafe fn function<F: Copy>(self, name: &str) -> Result<F> {
        // SAFETY: `F` is the function's type, and the library stays loaded as long as any copy of it.
        Ok(*unsafe { self.0.get::<F>(name.as_bytes()) }?)
    }
}
