//! What the codec asks of the heap, seen through a counting allocator.

use std::alloc::{GlobalAlloc, Layout as Block, System};
use std::cell::Cell;

use rs_core::{Codec, Layout, Reach, Verdict, WideCode, WideLayout};
use testkit::{Oracle, Random, subsets};

use crate::support::{
    BABY_BEAR, Pair, Tested, backblaze, binary, groups, layout, matrix, on_each_code, prime, rest,
    select,
};
use crate::wide_correction::Wide;
use crate::{short, wide};

#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub allocations: usize,
    /// Bytes allocated less bytes freed.
    live: isize,
    peak: isize,
    /// The most that one block asked for.
    size: usize,
    alignment: usize,
}

thread_local! {
    // One count a thread, since tests run side by side.
    static USAGE: Cell<Usage> =
        const { Cell::new(Usage { allocations: 0, live: 0, peak: 0, size: 0, alignment: 0 }) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to `System` unchanged, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, block: Block) -> *mut u8 {
        let Usage { allocations, live, peak, size, alignment } = USAGE.get();
        let live = live.wrapping_add_unsigned(block.size());
        USAGE.set(Usage {
            allocations: allocations.wrapping_add(1),
            live,
            peak: peak.max(live),
            size: size.max(block.size()),
            alignment: alignment.max(block.align()),
        });
        // SAFETY: our caller upholds the same contract.
        unsafe { System.alloc(block) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, block: Block) {
        USAGE.set(Usage {
            live: USAGE.get().live.wrapping_sub_unsigned(block.size()),
            ..USAGE.get()
        });
        // SAFETY: our caller upholds the same contract.
        unsafe { System.dealloc(pointer, block) }
    }
}

/// What this thread has asked of the heap since the last call, or the last [`measure`].
pub fn take_usage() -> Usage {
    USAGE.take()
}

fn measure(work: impl FnOnce()) -> Usage {
    take_usage();
    work();
    take_usage()
}

#[test]
fn the_allocator_counts() {
    let usage = measure(|| drop(std::hint::black_box(vec![1u8; 100])));
    assert_eq!((usage.allocations, usage.live, usage.peak), (1, 0, 100));
}

#[test]
fn encode_verify_update_and_plans_allocate_nothing() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (k, m, n) = pair.shape();
        let mut random = Random::new(1);
        let mut stripe = pair.stripe(&mut random, 200_000 / (k * m) + 1);
        let mut flat = stripe.concat();
        let mut outputs = stripe[..m].to_vec();
        let missing = random.distinct(n, m - 1);
        let data_lost = Vec::from_iter(0..k.min(m - 1));
        for Pair { code, .. } in pair.on_each_backend() {
            let plan = code.plan_recovery(&Vec::from_iter(m..n), &Vec::from_iter(0..m)).unwrap();
            let all_data =
                code.plan_recovery(&Vec::from_iter(1..n), &Vec::from_iter(0..k)).unwrap();
            let mut data = stripe[..k].to_vec();
            let usage = measure(|| {
                all_data.run(&stripe[1..=k], &mut data).unwrap();
                let (data, parity) = stripe.split_at_mut(k);
                code.update(0, &data[0], &data[1], parity).unwrap();
                code.update_at(0, 1, &data[0][1..], &data[1][1..], parity).unwrap();
                code.encode(data, parity).unwrap();
                code.encode_contiguous(&mut flat).unwrap();
                assert_eq!(code.verify_contiguous(&flat, &[]), Ok(Verdict::Consistent));
                plan.run(&stripe[m..], &mut outputs).unwrap();
                for missing in [&[], &missing[..1], &missing, &data_lost] {
                    assert_eq!(code.verify(&stripe, missing), Ok(Verdict::Consistent));
                }
            });
            assert_eq!(usage.allocations, 0, "{} ({})", pair.label(), code.backend());
        }
    }
    on_each_code!(check, 10, 4);
    for (k, m) in [(3, 2), (12, 4), (32, 32), (29, 81), (128, 128), (200, 56)] {
        check(backblaze(k, m));
        check(layout(Layout::Cauchy, k, m));
    }
    for (k, m) in [(10, 4), (4, 21), (3, 253), (253, 3)] {
        check(layout(Layout::IsalRs, k, m));
    }
    check(prime(65_537, 128, 128));
    check(binary(0x1100B, 128, 128));
}

/// A stripe whose columns repeat `times` over, which spares the oracle.
fn repeated<S: Copy>(stripe: &[Vec<S>], times: usize) -> Vec<Vec<S>> {
    stripe.iter().map(|shard| shard.repeat(times)).collect()
}

/// Only long shards are worth a transform that is planned for one call.
#[test]
fn verifying_long_shards_with_some_missing_allocates_nothing() {
    for pair in [backblaze(64, 64), backblaze(128, 128), layout(Layout::Cauchy, 200, 56)] {
        let ((_, m, n), mut random) = (pair.shape(), Random::new(1));
        let stripe = repeated(&pair.stripe(&mut random, 7), 1001);
        let missing = random.distinct(n, m / 2);
        for Pair { code, .. } in pair.on_each_backend() {
            let usage =
                measure(|| assert_eq!(code.verify(&stripe, &missing), Ok(Verdict::Consistent)));
            assert_eq!(usage.allocations, 0, "{} ({})", pair.label(), code.backend());
        }
    }
}

#[test]
fn repairs_allocate_nothing_even_with_short_data() {
    for pair in
        [backblaze(10, 4), groups(12, 2, 2), backblaze(128, 128), layout(Layout::IsalRs, 253, 3)]
    {
        let ((k, m, n), mut random) = (pair.shape(), Random::new(5));
        let [short, padded] = short::stripes(&pair, &mut random, 200_000 / (k * m));
        let code = pair.code.with_short_data();
        for (stripe, checks) in [(&padded, 0), (&padded, 1), (&short, 1)] {
            let plan = code.plan_repair(&rest(n, &[0, k]), &[0, k], checks).unwrap();
            let sources = select(stripe, plan.sources());
            let (mut outputs, mut parity) = (padded[..2].to_vec(), padded[k..].to_vec());
            let usage = measure(|| {
                assert_ne!(plan.run(&sources, &mut outputs).unwrap(), Verdict::Inconsistent);
                code.encode(&stripe[..k], &mut parity).unwrap();
                assert_eq!(code.verify(stripe, &[]), Ok(Verdict::Consistent));
            });
            assert_eq!(usage.allocations, 0, "{code:?}");
        }
    }
}

/// The most memory that building the code and each operation take, on a small stack.
fn wide_peak(k: usize, m: usize, len: usize) -> isize {
    let work = || {
        let mut shards = wide::stripe(&WideCode::new(k, m).unwrap(), &mut Random::new(6), len);
        let order = Random::new(7).distinct(k + m, k + m);
        let (missing, present) = order.split_at(m - 2);
        let (sources, mut outputs) = (select(&shards, &present[..=k]), select(&shards, missing));
        let usage = measure(|| {
            let code = WideCode::new(k, m).unwrap();
            let (data, parity) = shards.split_at_mut(k);
            code.update(0, &data[0], &data[1], parity).unwrap();
            code.encode(data, parity).unwrap();
            assert_eq!(code.verify(&shards, &[]), Ok(Verdict::Consistent));
            assert_eq!(code.verify(&shards, missing), Ok(Verdict::Consistent));
            code.recover(&mut shards, missing).unwrap();
            code.recover(&mut shards, &missing[..1]).unwrap();
            let plan = code.plan_repair(present, missing, 1).unwrap();
            assert_eq!(plan.run(&sources, &mut outputs), Ok(Verdict::Consistent));
        });
        usage.peak
    };
    let small = std::thread::Builder::new().stack_size(256 << 10);
    std::thread::scope(|scope| small.spawn_scoped(scope, work).unwrap().join().unwrap())
}

#[test]
fn a_wide_codes_memory_is_bounded() {
    let [short, long] = [32 << 10, 128 << 10].map(|len| wide_peak(250, 50, len));
    assert!(long <= short, "{short} bytes grew to {long}");
    let widest = wide_peak(32_768, 32_768, 1024);
    assert!(widest < 64 << 20, "{widest} bytes");
}

/// glibc does not reuse such blocks, so the process would hold about eight and exceed the bound above.
#[test]
fn a_wide_code_asks_for_no_more_alignment_than_malloc_gives() {
    let code = WideCode::new(600, 400).unwrap();
    for len in [2, 1000, 1024] {
        let mut shards = wide::stripe(&code, &mut Random::new(6), len);
        let usage = measure(|| {
            code.recover(&mut shards, &Vec::from_iter(400..800)).unwrap();
            shards[7][0] ^= 1;
            assert_eq!(code.correct(&mut shards, &[]).unwrap().corrupt_shards().len(), 1);
        });
        assert!((1..=16).contains(&usage.alignment), "{len} bytes: {usage:?}");
    }
}

/// Otherwise glibc trims its heap after each call, and the next one faults it in again.
#[test]
fn one_block_is_half_of_a_wide_recoverys_memory() {
    for (k, m, len) in [(1024, 1024, 64), (3000, 1000, 2), (8192, 512, 256)] {
        let (code, mut random) = (WideCode::new(k, m).unwrap(), Random::new(6));
        let (mut shards, lost) = (wide::stripe(&code, &mut random, len), random.distinct(k + m, m));
        let usage = measure(|| code.recover_data(&mut shards, &lost).unwrap());
        assert!(usage.peak.unsigned_abs() < 2 * usage.size, "{k}+{m}x{len}: {usage:?}");
    }
}

#[test]
fn correction_needs_no_more_memory_for_longer_shards() {
    fn check<F: Tested>(pair: Pair<F>, ruined: &[usize], scattered: usize, missing: &[usize]) {
        let mut random = Random::new(2);
        let stripe = pair.stripe(&mut random, 1 << 14);
        let mut damaged = pair.ruin(&mut random, &stripe, ruined);
        pair.scatter(&mut random, &mut damaged, (0..500).chain([3000]), scattered, missing);
        let [short, long] = [4, 32].map(|times| {
            let mut shards: Vec<_> = damaged.iter().map(|shard| shard.repeat(times)).collect();
            measure(|| {
                let _ = pair.code.locate(&shards, missing).unwrap();
                let _ = pair.code.correct(&mut shards, missing).unwrap();
            })
        });
        assert!(long.peak <= short.peak, "{}: {short:?} grew to {long:?}", pair.label());
        assert_eq!(long.live, 0);
    }
    check(backblaze(4, 4), &[], 0, &[1]);
    check(backblaze(4, 4), &[0, 5], 0, &[]);
    check(backblaze(4, 4), &[], 2, &[]);
    check(backblaze(4, 4).with_reach(Reach::Joint), &[0, 1, 5], 0, &[]);
    check(prime(BABY_BEAR, 2, 3), &[], 1, &[4]);
}

#[test]
fn new_loss_patterns_leave_nothing_on_the_heap() {
    let pair = backblaze(32, 32);
    let stripe = pair.stripe(&mut Random::new(3), 1);
    let mut shards = stripe.clone();
    let patterns = subsets(&Vec::from_iter(12..53), 4);
    let usage = measure(|| {
        for missing in &patterns[..100_000] {
            missing.iter().for_each(|&shard| shards[shard][0] ^= 1);
            pair.code.recover(&mut shards, missing).unwrap();
        }
    });
    assert_eq!((usage.live, shards), (0, stripe));
}

/// An overflow aborts the whole test binary.
#[test]
fn the_documented_stack_is_enough() {
    fn check<F: Tested>(pair: Pair<F>) {
        let ((k, m, _), mut random) = (pair.shape(), Random::new(4));
        let pair = pair.with_reach(Reach::Joint);
        let stripe = pair.stripe(&mut random, 300);
        let damaged = pair.ruin(&mut random, &stripe, &Vec::from_iter(0..m - 1));
        let work = || {
            for pair in pair.on_each_backend() {
                let mut parity = damaged[..m].to_vec();
                pair.code.encode(&stripe[..k], &mut parity).unwrap();
                assert!(parity == stripe[k..]);
                let _ = pair.assert_mends(&damaged, &[0], &stripe);
            }
        };
        let small = std::thread::Builder::new().stack_size(256 << 10);
        std::thread::scope(|scope| drop(small.spawn_scoped(scope, work).unwrap()));
    }
    check(backblaze(32, 32));
    check(layout(Layout::IsalRs, 10, 4));
    check(prime(BABY_BEAR, 40, 30));
}

/// The deepest calls: planning on the stack, and shards shorter than a vector, which are copied there.
#[test]
fn the_documented_stack_is_enough_to_verify_with_shards_missing() {
    fn check<F: Tested>(pair: Pair<F>) {
        let ((_, m, n), mut random) = (pair.shape(), Random::new(4));
        for times in [1, 21, 100, 2001] {
            let stripe = repeated(&pair.stripe(&mut random, 3), times);
            let missing = random.distinct(n, m / 2);
            let work = || {
                for pair in pair.on_each_backend() {
                    assert_eq!(pair.code.verify(&stripe, &missing), Ok(Verdict::Consistent));
                }
            };
            let small = std::thread::Builder::new().stack_size(256 << 10);
            std::thread::scope(|scope| drop(small.spawn_scoped(scope, work).unwrap()));
        }
    }
    check(backblaze(128, 128));
    check(binary(0x1100B, 128, 128));
    let (field, oracle) =
        (gf_kernels::BinaryField::with_bits(16).unwrap(), Oracle::Binary(0x1100B));
    check(matrix(field, oracle, Random::new(5).shards(oracle, 4, 300)));
}

/// The most that `salvage` holds, with these errors in some of the first columns of every 1,024 bytes.
fn wide_correction_peak((k, m): (usize, usize), len: usize, errors: &[usize]) -> isize {
    let random = &mut Random::new(5);
    let wide = Wide::new(WideLayout::RsSimd, k, m, 1024, random);
    let mut damaged = wide.stripe.clone();
    errors.iter().enumerate().for_each(|(at, &e)| wide.strike(&mut damaged, (at, e), &[3], random));
    let mut shards: Vec<_> = damaged.iter().map(|shard| shard.repeat(len / 1024)).collect();
    let usage = measure(|| drop(wide.code.salvage(&mut shards, &[3]).unwrap()));
    assert!(shards.iter().zip(&wide.stripe).all(|(shard, right)| shard.ends_with(right)));
    usage.peak
}

#[test]
fn correcting_a_wide_code_takes_bounded_memory() {
    let [short, long] =
        [16 << 10, 64 << 10].map(|len| wide_correction_peak((300, 9), len, &[4; 40]));
    assert!(long <= short, "{short} bytes grew to {long}");
    let widest = wide_correction_peak((32_768, 32_768), 1024, &[1000; 48]);
    assert!(widest < 64 << 20, "{widest} bytes");
}

#[test]
fn sketches_and_shares_allocate_nothing() {
    fn check(code: &impl Codec) {
        let (shard, mut sums) = (Random::new(1).bytes(160_002), [vec![0; 160_002]]);
        for backend in rs_core::Backend::available() {
            let code = code.clone().with_backend(backend);
            let (sketcher, plan) = (code.sketcher(1), code.plan_repair(&[1, 2], &[0], 0).unwrap());
            let usage = measure(|| {
                assert_ne!(sketcher.sketch(64, &shard), Ok([0; 64]));
                plan.add_share(2, &shard, &mut sums).unwrap();
            });
            assert_eq!(usage.allocations, 0, "{code:?}");
        }
    }
    check(&backblaze(2, 1).code);
    check(&WideCode::new(2, 1).unwrap());
}

#[test]
fn short_data_and_lost_ranges_take_no_memory_for_the_shards_length() {
    let code = backblaze(4, 2).code.with_short_data();
    let peak = |len: usize| {
        let mut shards = [9, 0, len, len, len, len].map(|len| vec![0; len]);
        shards[3][len - 1] = 1;
        let usage = measure(|| {
            assert_eq!(code.locate(&shards, &[]).unwrap().corrupt_shards(), [3]);
            assert_eq!(
                code.correct_ranges(&mut shards, &[(2, 0..9)]).unwrap().corrupt_shards(),
                [3]
            );
        });
        usage.peak
    };
    assert_eq!(peak(1 << 18), peak(1 << 21));
}
