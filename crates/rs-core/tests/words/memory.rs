//! Long words under an allocator that refuses large blocks. An allocation that cannot fail would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use rs_core::{CyclicCode, Error, EvaluationCode, PrimeField, Roots, pack};
use testkit::{Oracle, Random};

use crate::support::{Received, damage};

const PRIME: u32 = 15 << 27 | 1;
const ROOTS: Roots = Roots { first: 0, step: 1 };
/// Blocks of a bounded size stay below this.
const LARGE: usize = 96 << 10;

thread_local! {
    /// The large blocks that this thread may still have.
    static ALLOWED: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Rationed;

#[global_allocator]
static ALLOCATOR: Rationed = Rationed;

// SAFETY: every call goes to `System` unchanged, or fails as an allocator may.
unsafe impl GlobalAlloc for Rationed {
    unsafe fn alloc(&self, block: Layout) -> *mut u8 {
        if block.size() >= LARGE && ALLOWED.replace(ALLOWED.get().saturating_sub(1)) == 0 {
            return std::ptr::null_mut();
        }
        // SAFETY: our caller upholds the same contract.
        unsafe { System.alloc(block) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, block: Layout) {
        // SAFETY: our caller upholds the same contract.
        unsafe { System.dealloc(pointer, block) }
    }
}

fn rationed<T>(blocks: usize, f: impl FnOnce() -> T) -> T {
    ALLOWED.set(blocks);
    let result = f();
    ALLOWED.set(usize::MAX);
    result
}

/// Allows `f` more and more blocks until it succeeds. Each failure must leave the word as it was.
fn fails_cleanly<T>(word: &mut [u32], mut f: impl FnMut(&mut [u32]) -> Result<T, Error>) -> T {
    let (before, mut blocks) = (word.to_vec(), 0);
    loop {
        match rationed(blocks, || f(word)) {
            Ok(result) if blocks > 0 => return result,
            result => assert!(matches!(result, Err(Error::OutOfMemory { .. })) && *word == before),
        }
        blocks += 1 + blocks / 2;
    }
}

#[test]
fn a_word_that_does_not_fit_is_an_error_and_stays_as_it_was() {
    let (field, oracle, mut random) =
        (PrimeField::new(PRIME).unwrap(), Oracle::Prime(PRIME), Random::new(1));
    let mut sent: Vec<u32> = random.symbols(oracle, 300_000);
    let code = CyclicCode::new(field.clone(), 300_000, 270_000, ROOTS).unwrap();
    fails_cleanly(&mut sent, |word| code.encode_in_place(word));
    let Received { mut word, errors, erasures } = damage(&mut random, oracle, &sent, (200, 13_000));
    assert!(
        fails_cleanly(&mut word, |word| code.correct(word, &erasures)) == errors && word == sent
    );

    let (points, sent) = (Vec::from_iter(1..=60_000), &mut sent[..60_000]);
    let code = fails_cleanly(sent, |_| EvaluationCode::new(field.clone(), &points, 30_000));
    assert!(fails_cleanly(sent, |word| code.encode(&word[..30_000])).starts_with(&sent[..30_000]));
    assert!(matches!(rationed(0, || pack(&field, &[0; 100_000])), Err(Error::OutOfMemory { .. })));
}

#[test]
fn memory_follows_the_checks_and_not_the_word() {
    let (field, oracle, mut random) =
        (PrimeField::new(PRIME).unwrap(), Oracle::Prime(PRIME), Random::new(2));
    let mut sent: Vec<u32> = random.symbols(oracle, 1_000_000);
    let code = rationed(0, || CyclicCode::new(field, 1_000_000, 999_000, ROOTS)).unwrap();
    rationed(0, || code.encode_in_place(&mut sent)).unwrap();
    let Received { mut word, errors, erasures } = damage(&mut random, oracle, &sent, (400, 200));
    assert!(rationed(0, || code.correct(&mut word, &erasures)) == Ok(errors) && word == sent);
}
