//! The exported functions, called as C calls them.

use std::{
    ffi::{CStr, c_char},
    mem::MaybeUninit,
    ptr::{null, null_mut},
    slice, thread,
};

use rs_core::{ReedSolomon, WideCode};

use crate::{code::*, ranges::*, repair::*, report::*, sketch::*, status::*, stripe::*};

const LEN: usize = 70;

fn string(text: *const c_char) -> String {
    // SAFETY: the library gives only C strings.
    unsafe { CStr::from_ptr(text) }.to_str().unwrap().into()
}

fn last_error() -> String {
    string(rs_core_last_error())
}

/// The result that a call leaves behind a pointer, or its status.
fn result<T>(call: impl FnOnce(Option<&mut MaybeUninit<T>>) -> Status) -> Outcome<T> {
    let mut place = MaybeUninit::uninit();
    match call(Some(&mut place)) {
        // SAFETY: a call that succeeds writes its result.
        Status::Ok => Ok(unsafe { place.assume_init() }),
        status => Err(status),
    }
}

type Outcome<T> = std::result::Result<T, Status>;

fn narrow(k: usize, m: usize, layout: &CStr) -> Outcome<Box<Code>> {
    // SAFETY: the layout is a C string.
    result(|code| unsafe { rs_core_new(k, m, layout.as_ptr(), code) })
}

fn wide(k: usize, m: usize, layout: &CStr) -> Outcome<Box<Code>> {
    // SAFETY: the layout is a C string.
    result(|code| unsafe { rs_core_new_wide(k, m, layout.as_ptr(), code) })
}

/// Shards that lie end to end, with a list of them that a test may spoil. Its methods are the calls.
///
/// Each entry of the list is null or has `LEN` bytes of the block, which is all that the calls require
/// while `len` is at most that, or is refused.
struct Stripe<'a> {
    code: Option<&'a Code>,
    k: usize,
    len: usize,
    block: Vec<u8>,
    shards: Vec<*mut u8>,
}

impl<'a> Stripe<'a> {
    fn new(code: &'a Code) -> Self {
        let (k, m) = (rs_core_data_shards(Some(code)), rs_core_parity_shards(Some(code)));
        let mut block: Vec<u8> = (0..(k + m) * LEN).map(|at| (at * at % 251) as u8).collect();
        let start = block.as_mut_ptr();
        let shards = (0..k + m).map(|index| start.wrapping_add(index * LEN)).collect();
        let stripe = Self { code: Some(code), k, len: LEN, block, shards };
        assert_eq!(stripe.encode(), Status::Ok);
        stripe
    }

    fn flip(&self, shard: usize, at: usize) {
        assert!(at < LEN);
        // SAFETY: the shard has `LEN` bytes.
        unsafe { *self.shards[shard].add(at) ^= 0x5A };
    }

    fn encode(&self) -> Status {
        let (data, parity) = self.shards.split_at(self.k);
        let (k, m) = (data.len(), parity.len());
        // SAFETY: see the type.
        unsafe { rs_core_encode(self.code, data.as_ptr().cast(), k, parity.as_ptr(), m, self.len) }
    }

    fn update(&self, index: usize, before: *const u8) -> Status {
        let (after, parity) = (self.shards[0], &self.shards[self.k..]);
        // SAFETY: see the type; `before` is like an entry of the list.
        unsafe {
            rs_core_update(self.code, index, before, after, parity.as_ptr(), parity.len(), self.len)
        }
    }

    fn verify(&self, missing: &[usize]) -> Outcome<Verdict> {
        let (shards, n) = (self.shards.as_ptr().cast(), self.shards.len());
        // SAFETY: see the type.
        result(|verdict| unsafe {
            rs_core_verify(self.code, shards, n, self.len, missing.as_ptr(), missing.len(), verdict)
        })
    }

    fn recover(&self, missing: &[usize]) -> Status {
        let (shards, n) = (self.shards.as_ptr(), self.shards.len());
        // SAFETY: see the type.
        unsafe { rs_core_recover(self.code, shards, n, self.len, missing.as_ptr(), missing.len()) }
    }

    /// Rebuilds shard 0 with one check.
    fn repair(&self) -> Outcome<Verdict> {
        let rest = Vec::from_iter(1..self.shards.len());
        // SAFETY: the lists have their counts.
        let plan = result(|plan| unsafe {
            rs_core_plan_repair(self.code, rest.as_ptr(), rest.len(), &0, 1, 1, plan)
        })?;
        let (plan, count) = (Some(&*plan), rs_core_plan_source_count(Some(&plan)));
        // SAFETY: the plan has that many sources.
        let indices = unsafe { slice::from_raw_parts(rs_core_plan_sources(plan), count) };
        let sources = Vec::from_iter(indices.iter().map(|&index| self.shards[index].cast_const()));
        // SAFETY: see the type.
        result(|verdict| unsafe {
            rs_core_plan_run(plan, sources.as_ptr(), count, &self.shards[0], 1, self.len, verdict)
        })
    }

    /// Each damaged shard with its span, from `correct` if `mend` is set and else from `locate`.
    fn search(&self, mend: bool, missing: &[usize]) -> Outcome<Vec<[usize; 3]>> {
        let Self { code, len, .. } = *self;
        let (shards, n) = (self.shards.as_ptr(), self.shards.len());
        let (missing, count) = (missing.as_ptr(), missing.len());
        // SAFETY: see the type. The report is read before it is freed, and only if it has damage.
        unsafe {
            let report = result(|report| match mend {
                true => rs_core_correct(code, shards, n, len, missing, count, report),
                false => rs_core_locate(code, shards.cast(), n, len, missing, count, report),
            })?;
            let damage = (0..(*report).damage_count).map(|at| &*(*report).damage.add(at));
            let found = damage.map(|damage| [damage.shard, damage.start, damage.end]).collect();
            rs_core_report_free(report);
            Ok(found)
        }
    }

    /// The status of each call that writes.
    fn writes(&self) -> [Status; 5] {
        let status = |failure: Option<Status>| failure.unwrap_or(Status::Ok);
        let (repair, correct) = (self.repair().err(), self.search(true, &[]).err());
        let update = self.update(0, self.shards[1]);
        [self.encode(), update, self.recover(&[0]), status(repair), status(correct)]
    }
}

/// One of each kind, and on each side of the number of shards at which overlaps are found by sorting.
fn codes() -> [Box<Code>; 4] {
    let grouped = result(|code| rs_core_new_grouped(12, 2, 3, code));
    [narrow(6, 4, c"cauchy"), narrow(40, 20, c"backblaze"), grouped, wide(300, 8, c"jam")]
        .map(|code| code.unwrap())
}

#[test]
fn parity_is_that_of_the_rust_calls() {
    let grouped = ReedSolomon::with_groups(12, 2, 3).unwrap();
    let cauchy = ReedSolomon::with_layout(6, 4, "cauchy".parse().unwrap()).unwrap();
    let jam = WideCode::with_layout(300, 8, "jam".parse().unwrap()).unwrap();
    let [from_cauchy, _, from_grouped, from_jam] = codes();
    let shards = |code: &Code| Vec::from_iter(Stripe::new(code).block.chunks(LEN).map(Vec::from));
    let verdicts = [
        cauchy.verify(&shards(&from_cauchy), &[]),
        grouped.verify(&shards(&from_grouped), &[]),
        jam.verify(&shards(&from_jam), &[]),
    ];
    assert_eq!(verdicts, [const { Ok(rs_core::Verdict::Consistent) }; 3]);
}

#[test]
fn one_fault_after_another_is_found_and_mended() {
    for code in codes() {
        let mut stripe = Stripe::new(&code);
        let before = stripe.block[..LEN].to_vec();
        stripe.flip(0, 3);
        assert_eq!(stripe.verify(&[]), Ok(Verdict::Inconsistent));
        assert_eq!(stripe.update(0, before.as_ptr()), Status::Ok);
        assert_eq!(stripe.verify(&[]), Ok(Verdict::Consistent));
        let intact = stripe.block.clone();

        stripe.flip(0, 9);
        assert_eq!(stripe.repair(), Ok(Verdict::Consistent));
        assert_eq!(stripe.block, intact);

        stripe.flip(2, 20);
        stripe.flip(2, 41);
        assert_eq!(stripe.repair(), Ok(Verdict::Inconsistent));
        let found = stripe.search(false, &[0]).unwrap();
        assert!(matches!(found[..], [[2, 20, 42]]), "{found:?}");
        assert_eq!(stripe.search(true, &[0]), Ok(found));
        assert_eq!(stripe.block, intact);

        stripe.flip(1, 0);
        stripe.shards[4] = null_mut();
        assert_eq!(stripe.verify(&[4, 1]), Ok(Verdict::Consistent));
        assert_eq!(stripe.search(false, &[4, 1]), Ok(vec![]));
        assert_eq!([stripe.recover(&[4]), stripe.recover(&[4, 1])], [Status::Ok; 2]);
        assert_eq!(stripe.block, intact);
    }
}

#[test]
fn sketches_name_a_shard_and_shares_rebuild_it() {
    for code in codes() {
        let stripe = Stripe::new(&code);
        let (n, intact) = (stripe.shards.len(), stripe.block.clone());
        stripe.flip(2, 33);
        let sketcher = result(|sketcher| rs_core_sketcher_new(stripe.code, 5, sketcher)).unwrap();
        let sketches = Stripe { len: 64, ..Stripe::new(&code) };
        for (&shard, &sketch) in stripe.shards.iter().zip(&sketches.shards) {
            // SAFETY: both have `LEN` bytes.
            let status = unsafe { rs_core_sketch(Some(&sketcher), 0, shard, LEN, sketch) };
            assert_eq!(status, Status::Ok);
        }
        assert!(matches!(sketches.search(false, &[]).unwrap()[..], [[2, ..]]));

        let others = Vec::from_iter((0..n).filter(|&index| index != 2));
        // SAFETY: the lists have their counts, and each shard has `LEN` bytes.
        unsafe {
            let plan = result(|plan| {
                rs_core_plan_repair(stripe.code, others.as_ptr(), n - 1, &2, 1, 0, plan)
            });
            let (plan, sum) = (plan.unwrap(), &stripe.shards[2]);
            let add =
                |index, source| rs_core_plan_add_share(Some(&plan), index, source, sum, 1, LEN);
            sum.write_bytes(0, LEN);
            plan.sources().iter().for_each(|&i| assert_eq!(add(i, stripe.shards[i]), Status::Ok));
            let refused = [add(2, stripe.shards[0]), add(0, *sum), add(0, null())];
            assert_eq!(refused, [Status::BadIndex, Status::Overlap, Status::NullPointer]);
            let sketch = |offset, part, to| rs_core_sketch(Some(&sketcher), offset, part, LEN, to);
            assert_eq!(
                [sketch(0, null(), *sum), sketch(0, *sum, null_mut())],
                [Status::NullPointer; 2]
            );
            assert_eq!(sketch(u64::MAX - 1, *sum, *sum), Status::BadLength);
        }
        assert_eq!(stripe.block, intact);
    }
}

#[test]
fn lost_ranges_may_touch_more_shards_than_there_is_parity() {
    for code in codes() {
        let stripe = Stripe::new(&code);
        let intact = stripe.block.clone();
        let mut lost = Vec::new();
        for (shard, start) in (0..stripe.shards.len()).zip((0..LEN).step_by(2)) {
            stripe.flip(shard, start + 1);
            lost.push(Loss { shard, start, end: start + 2 });
        }
        let (shards, n) = (stripe.shards.as_ptr(), stripe.shards.len());
        // SAFETY: see the type; `lost` has its count. The report is freed once.
        let correct = |lost: &[Loss]| unsafe {
            let report = result(|report| {
                rs_core_correct_ranges(
                    stripe.code,
                    shards,
                    n,
                    LEN,
                    lost.as_ptr(),
                    lost.len(),
                    report,
                )
            });
            report.map(|report| rs_core_report_free(report))
        };
        assert_eq!(correct(&[Loss { shard: 0, start: 0, end: LEN + 1 }]), Err(Status::BadLength));
        assert_eq!(correct(&[Loss { shard: n, start: 0, end: 2 }]), Err(Status::BadIndex));
        assert_eq!(correct(&lost), Ok(()));
        assert_eq!(stripe.block, intact);
    }
    let code = wide(4, 2, c"rs-simd").unwrap();
    let range = result(|range| rs_core_aligned_range(Some(&code), 70, 130, 150, range)).unwrap();
    assert_eq!((range.start, range.end), (64, 150));
}

#[test]
fn a_local_group_alone_recovers_its_shard() {
    let [plain, _, code, _] = codes();
    let mut stripe = Stripe::new(&code);
    let (intact, group) = (stripe.block.clone(), |index| rs_core_group_of(Some(&code), index));
    let mut missing = Vec::from_iter((0..17).filter(|&index| group(index) != 1));
    missing.iter().for_each(|&index| stripe.shards[index] = null_mut());
    missing.push(7);
    stripe.flip(7, 0);
    assert_eq!(stripe.verify(&missing), Err(Status::TooFewShards));
    assert_eq!(stripe.recover(&missing), Status::Ok);
    assert_eq!(stripe.block, intact);
    assert_eq!([group(12), rs_core_group_of(Some(&plain), 0)], [usize::MAX; 2]);
}

#[test]
fn bad_arguments_change_nothing() {
    for code in codes() {
        let refused = |expected: Status, spoil: &dyn Fn(&mut Stripe)| {
            let mut stripe = Stripe::new(&code);
            stripe.flip(0, 0);
            let before = stripe.block.clone();
            spoil(&mut stripe);
            assert_eq!(stripe.writes(), [expected; 5], "{}", last_error());
            assert_eq!(stripe.block, before);
        };
        refused(Status::NullPointer, &|stripe| stripe.code = None);
        refused(Status::NullPointer, &|stripe| stripe.shards[1] = null_mut());
        refused(Status::BadLength, &|stripe| stripe.len = usize::MAX - 1);
        // Shard 0 and the first parity shard have a byte in common, and one of them is always written.
        refused(Status::Overlap, &|stripe| {
            stripe.shards[0] = stripe.shards[stripe.k].wrapping_sub(LEN - 1);
        });

        let mut stripe = Stripe::new(&code);
        let (n, before) = (stripe.shards.len(), stripe.block.clone());
        assert_eq!(stripe.recover(&[n]), Status::BadIndex);
        assert_eq!(stripe.recover(&[1, 1]), Status::BadIndex);
        assert_eq!(stripe.update(stripe.k, stripe.shards[1]), Status::BadIndex);
        assert_eq!(stripe.recover(&Vec::from_iter(0..=n - stripe.k)), Status::TooFewShards);
        stripe.shards.pop();
        assert_eq!([stripe.encode(), stripe.recover(&[0])], [Status::WrongCount; 2]);
        assert_eq!(stripe.verify(&[]), Err(Status::WrongCount));
        assert_eq!(stripe.block, before);
    }
}

#[test]
fn an_overlap_is_found_exactly_when_an_output_shares_a_byte() {
    for code in codes() {
        for shift in [-1, 0, 1, LEN as isize] {
            let mut stripe = Stripe::new(&code);
            let last = stripe.shards.len() - 1;
            // Inputs may share bytes. That frees the place of shard 1, which the last output takes.
            let place = std::mem::replace(&mut stripe.shards[1], null_mut());
            stripe.shards[1] = stripe.shards[3].wrapping_add(1);
            stripe.shards[last] = place.wrapping_offset(shift);
            assert_eq!(stripe.encode(), if shift == 0 { Status::Ok } else { Status::Overlap });
            if shift == -1 {
                assert_eq!(last_error(), format!("parity[{}] overlaps data[0]", last - stripe.k));
            }
        }
        let mut stripe = Stripe::new(&code);
        stripe.shards[stripe.k + 1] = stripe.shards[stripe.k];
        assert_eq!(stripe.encode(), Status::Overlap);
    }
}

#[test]
fn null_is_taken_only_for_what_is_empty() {
    let code = narrow(2, 1, c"zfec").unwrap();
    let mut stripe = Stripe::new(&code);
    let (code, shards) = (stripe.code, stripe.shards.as_ptr());
    // SAFETY: each pointer is null, or has its count of items.
    let refused = unsafe {
        [
            rs_core_new(2, 1, null(), Some(&mut MaybeUninit::uninit())),
            rs_core_new(2, 1, c"zfec".as_ptr(), None),
            rs_core_encode(code, null(), 2, shards.add(2), 1, LEN),
            rs_core_recover(code, shards, 3, LEN, null(), 1),
            rs_core_verify(code, shards.cast(), 3, LEN, null(), 0, None),
            rs_core_correct(code, shards, 3, LEN, null(), 0, None),
            rs_core_plan_run(None, null(), 0, null(), 0, LEN, Some(&mut MaybeUninit::uninit())),
        ]
    };
    assert_eq!(refused, [Status::NullPointer; 7]);
    stripe.len = 0;
    stripe.shards.fill(null_mut());
    assert_eq!([stripe.encode(), stripe.recover(&[0])], [Status::Ok; 2]);
}

#[test]
fn each_refusal_has_its_status_and_says_why() {
    assert_eq!(narrow(0, 4, c"backblaze").err(), Some(Status::BadShape));
    assert_eq!(narrow(1000, 200, c"backblaze").err(), Some(Status::BadShape));
    assert!(last_error().contains("1000+200"));
    assert_eq!(narrow(22, 4, c"isal-rs").err(), Some(Status::BadShape));
    assert_eq!(wide(200, 56, c"leopard8").err(), Some(Status::BadShape));
    assert_eq!(result(|code| rs_core_new_grouped(4, 5, 2, code)).err(), Some(Status::BadShape));
    assert_eq!(wide(4, 2, c"cauchy").err(), Some(Status::UnknownLayout));
    let long = std::ffi::CString::new("é".repeat(600)).unwrap();
    assert_eq!(narrow(4, 2, &long).err(), Some(Status::UnknownLayout));
    assert!(last_error().starts_with("no layout is named"));

    let code = wide(4, 2, c"rs-simd").unwrap();
    let mut stripe = Stripe::new(&code);
    stripe.flip(1, 0);
    assert_eq!(stripe.search(true, &[0]), Err(Status::Uncorrectable));
    stripe.shards.pop();
    assert_eq!(stripe.repair(), Err(Status::TooFewShards));
    let stripe = Stripe { len: LEN - 1, ..Stripe::new(&code) };
    assert_eq!(stripe.encode(), Status::BadLength);

    assert_eq!(string(rs_core_status_message(Status::NullPointer as i32)), "a pointer is null");
    assert_eq!(string(rs_core_status_message(-1)), "an unknown status");
}

#[test]
fn a_panic_becomes_a_status() {
    assert_eq!(guard(|| panic!("on purpose")), Status::Internal);
    assert_eq!(last_error(), "a bug in rs-core: on purpose");
}

#[test]
fn threads_share_a_code_but_not_their_errors() {
    let code = narrow(10, 4, c"backblaze").unwrap();
    let expected = Stripe::new(&code).block;
    thread::scope(|scope| {
        for index in 100..108 {
            let (code, expected) = (&code, &expected);
            scope.spawn(move || {
                let stripe = Stripe::new(code);
                assert_eq!(stripe.recover(&[index]), Status::BadIndex);
                assert_eq!(stripe.block, *expected);
                assert!(last_error().contains(&index.to_string()));
            });
        }
    });
    assert_eq!(last_error(), "");
}
