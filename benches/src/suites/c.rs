//! Our two C libraries, called as a C program calls them.
//!
//! They choose their own backend, so their rivals are left to choose too.

use std::{
    env,
    ffi::{c_char, c_int, c_void},
    path::PathBuf,
    ptr,
};

use anyhow::{Context, Result, ensure};
use libloading::library_filename;
use rs_core::Verdict;

use super::{
    Cell, Setup, Suite,
    encode::{self, GRID},
    shapes,
};
use crate::{
    peers::{ISAL, Shared, isal::Isal},
    race::{Call, Race},
    shape::{KIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "c",
    about: "the stand-in's ec_encode_data against ISA-L's, and our C calls against the Rust ones",
    cells: |asked| {
        let stand_in = shapes(asked, &GRID).iter().map(|&shape| cell(shape, STAND_IN));
        let calls = |&shape: &Shape| CALLS.map(|job| cell(shape, job));
        let calls = shapes(asked, &[SMALL]).iter().flat_map(calls);
        if libraries().is_ok() { stand_in.chain(calls).collect() } else { Vec::new() }
    },
    targets: |_| {
        let grid = GRID.map(|shape| cell(shape, STAND_IN).name);
        let over_isal =
            Target::mean_and_least("the stand-in over ISA-L", (1.15, 0.9), &[ISAL], &grid);
        let calls = CALLS.map(|job| cell(SMALL, job).name);
        let over_rust =
            Target::new("C calls over Rust's, 4+2x4KiB", Goal::Time(1.05), &[RUST], calls);
        over_isal.into_iter().chain([over_rust]).collect()
    },
};

const SMALL: Shape = Shape::new(4, 2, 4 * KIB);
const RUST: &str = "from Rust";
const C: &str = "from C";

type Job = (&'static str, fn(Shape) -> Result<Race<Stripe>>);
const STAND_IN: Job = ("ec_encode_data", stand_in);
const CALLS: [Job; 3] = [("encode", encoding), ("verify", verifying), ("recover", recovering)];

fn cell(shape: Shape, (job, race): Job) -> Cell {
    Cell::new(format!("{shape} {job}"), Some(shape.data_bytes()), move |_| race(shape))
}

/// The C library and the stand-in, which cargo puts beside this program.
pub fn libraries() -> Result<[PathBuf; 2]> {
    let program = env::current_exe()?;
    let paths = ["rs_c", "rs_isal"].map(|name| program.with_file_name(library_filename(name)));
    ensure!(paths.iter().all(|path| path.exists()), "build them with -p rs-c -p rs-isal");
    Ok(paths)
}

fn stand_in(shape: Shape) -> Result<Race<Stripe>> {
    let ([_, path], setup) = (libraries()?, Setup::new(None));
    let (_, mut race) = setup.start(shape)?;
    encode::enter_tables(&mut race, "stand-in", &Isal::open(Shared::open(path)?, None)?)?;
    encode::enter_isal(&mut race, &setup)?;
    Ok(race)
}

type Handle = *mut c_void;
type List = *const *mut u8;

/// A code of the C library, which is never freed, and the functions of `rs_core.h` that are timed.
#[derive(Clone, Copy)]
struct Library {
    code: Handle,
    encode: unsafe extern "C" fn(Handle, List, usize, List, usize, usize) -> c_int,
    verify:
        unsafe extern "C" fn(Handle, List, usize, usize, *const usize, usize, *mut c_int) -> c_int,
    recover: unsafe extern "C" fn(Handle, List, usize, usize, *const usize, usize) -> c_int,
}

impl Library {
    fn load(Shape { k, m, .. }: Shape) -> Result<Self> {
        type New = unsafe extern "C" fn(usize, usize, *const c_char, *mut Handle) -> c_int;
        let ([path, _], mut code) = (libraries()?, ptr::null_mut());
        let library = Shared::open(path).context("cannot load the C library")?;
        // SAFETY: the types are those of rs_core.h, and the layout is a C string.
        unsafe {
            let new: New = library.function("rs_core_new")?;
            ensure!(new(k, m, c"backblaze".as_ptr(), &raw mut code) == 0, "rs_core_new failed");
            Ok(Self {
                code,
                encode: library.function("rs_core_encode")?,
                verify: library.function("rs_core_verify")?,
                recover: library.function("rs_core_recover")?,
            })
        }
    }
}

/// Enters a C call, which gets the list of all shards and must return success.
fn enter(
    race: &mut Race<Stripe>,
    check: impl FnOnce(&mut Stripe, Call<Stripe>) -> bool,
    call: impl Fn(List) -> c_int + 'static,
) -> Result<()> {
    race.enter(C, "", check, move |stripe, clock| {
        let shards: Vec<*mut u8> = stripe.shards.iter_mut().map(Vec::as_mut_ptr).collect();
        clock.time(|| assert_eq!(call(shards.as_ptr()), 0));
    })
}

fn encoding(shape @ Shape { k, m, len }: Shape) -> Result<Race<Stripe>> {
    let ((code, mut race), c) = (Setup::new(None).start(shape)?, Library::load(shape)?);
    // SAFETY: the list has k + m shards of `len` bytes.
    let call = move |shards: List| unsafe { (c.encode)(c.code, shards, k, shards.add(k), m, len) };
    enter(&mut race, Stripe::writes_parity, call)?;
    encode::enter_ours(&mut race, RUST, code)?;
    Ok(race)
}

fn verifying(shape: Shape) -> Result<Race<Stripe>> {
    const CONSISTENT: c_int = 1;
    let ((code, mut race), c) = (Setup::new(None).start(shape)?, Library::load(shape)?);
    enter(&mut race, Stripe::rebuilds([]), move |shards| {
        let mut verdict = 0;
        // SAFETY: the list has k + m shards of `len` bytes, and none is missing.
        let status = unsafe {
            (c.verify)(c.code, shards, shape.n(), shape.len, ptr::null(), 0, &raw mut verdict)
        };
        assert_eq!(verdict, CONSISTENT);
        status
    })?;
    race.enter(RUST, "", Stripe::rebuilds([]), move |stripe, clock| {
        clock.time(|| assert_eq!(code.verify(&stripe.shards, &[]), Ok(Verdict::Consistent)));
    })?;
    Ok(race)
}

fn recovering(shape: Shape) -> Result<Race<Stripe>> {
    let ((code, mut race), c) = (Setup::new(None).start(shape)?, Library::load(shape)?);
    let lost = Vec::from_iter(0..shape.m);
    let missing = lost.clone();
    // SAFETY: the list has k + m shards of `len` bytes, and `missing` has m entries.
    enter(&mut race, Stripe::rebuilds(lost.clone()), move |shards| unsafe {
        (c.recover)(c.code, shards, shape.n(), shape.len, missing.as_ptr(), shape.m)
    })?;
    race.enter(RUST, "", Stripe::rebuilds(lost.clone()), move |stripe, clock| {
        clock.time(|| code.recover(&mut stripe.shards, &lost).unwrap());
    })?;
    Ok(race)
}
