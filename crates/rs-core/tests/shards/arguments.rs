//! Each bad argument gives its own error, with the offending values, and changes no buffer.

use rs_core::Error::{self, *};
use rs_core::{BinaryField, Gf256, Layout, PrimeField, Progressive, Reach, ReedSolomon};
use testkit::{Oracle, Random};

use crate::support::{matrix, prime};

type Shards = Vec<Vec<u32>>;
type Code = ReedSolomon<PrimeField>;
type StripeCall = fn(&Code, &mut Shards, &[usize]) -> Result<(), Error>;

const P: u32 = 257;

const READERS: [StripeCall; 2] = [
    |code, shards, missing| code.verify(shards, missing).map(drop),
    |code, shards, missing| code.locate(shards, missing).map(drop),
];
const RECOVERERS: [StripeCall; 3] = [
    |code, shards, missing| code.recover(shards, missing),
    |code, shards, missing| code.recover_data(shards, missing),
    |code, shards, missing| code.recover_only(shards, missing, &[0, 1, 2, 3, 4, 5]),
];
const CORRECT: StripeCall = |code, shards, missing| code.correct(shards, missing).map(drop);

/// 4+2 over a field that some symbols are outside of.
fn code() -> Code {
    prime(P, 4, 2).code
}

/// Junk of these lengths, so that any write is likely to show.
fn shards(lengths: &[usize]) -> Shards {
    let mut random = Random::new(1);
    lengths.iter().map(|&len| random.symbols(Oracle::Prime(P), len)).collect()
}

/// Six shards of nine symbols, one of which is P.
fn with_outsider(shard: usize) -> (Shards, Error) {
    let mut shards = shards(&[9; 6]);
    shards[shard][8] = P;
    (shards, SymbolOutsideField { shard, offset: 8, value: P })
}

#[track_caller]
fn assert_refused(
    before: &Shards,
    want: &Error,
    call: impl FnOnce(&mut Shards) -> Result<(), Error>,
) {
    let mut shards = before.clone();
    assert_eq!(call(&mut shards).as_ref(), Err(want));
    assert_eq!(&shards, before, "after {want:?}");
    assert_message_has_the_values(want);
}

#[track_caller]
fn assert_message_has_the_values(error: &Error) {
    let numbers = |text: String| -> Vec<String> {
        text.split(|c: char| !c.is_ascii_digit())
            .filter(|it| !it.is_empty())
            .map(String::from)
            .collect()
    };
    let shown = numbers(error.to_string());
    assert!(
        numbers(format!("{error:?}")).iter().all(|it| shown.contains(it)),
        "{error:?}: {error}"
    );
    assert!(error.to_string().len() > 10 && !error.to_string().contains('\n'), "{error:?}");
}

#[test]
fn shapes() {
    let seven = || PrimeField::new(7).unwrap();
    let large = || PrimeField::new(65_537).unwrap();
    let cases = [
        (ReedSolomon::new(0, 4).err(), NoDataShards),
        (ReedSolomon::new(256, 1).err(), TooManyShards { data: 256, parity: 1, limit: 256 }),
        (
            ReedSolomon::new(usize::MAX, 2).err(),
            TooManyShards { data: usize::MAX, parity: 2, limit: 256 },
        ),
        (
            ReedSolomon::with_layout(22, 4, Layout::IsalRs).err(),
            UnsafeShape { data: 22, parity: 4 },
        ),
        (ReedSolomon::with_field(seven(), 0, 0).err(), NoDataShards),
        (
            ReedSolomon::with_field(seven(), 4, 4).err(),
            TooManyShards { data: 4, parity: 4, limit: 7 },
        ),
        (
            ReedSolomon::with_field(large(), 65_536, 1).err(),
            TooManyShards { data: 65_536, parity: 1, limit: 65_536 },
        ),
        (
            ReedSolomon::with_field(large(), 4097, 4096).err(),
            MatrixTooLarge { data: 4097, parity: 4096, limit: 1 << 24 },
        ),
        // The largest shape passes its own check, and fails the next.
        (
            ReedSolomon::with_matrix(large(), 4096, 4096, &[]).err(),
            MatrixSize { expected: 1 << 24, found: 0 },
        ),
        (ReedSolomon::with_matrix(Gf256::default(), 0, 1, &[]).err(), NoDataShards),
        (
            ReedSolomon::with_matrix(seven(), 3, 2, &[1; 7]).err(),
            MatrixSize { expected: 6, found: 7 },
        ),
        (
            ReedSolomon::with_matrix(seven(), 3, 2, &[1, 1, 1, 1, 1, 7]).err(),
            SymbolOutsideField { shard: 4, offset: 2, value: 7 },
        ),
        (Layout::detect(&[[0]; 3], 0).err(), NoDataShards),
        (Layout::detect(&[[0]; 3], 4).err(), ShardCount { expected: 4, found: 3 }),
        (Layout::detect(&[[0]; 257], 4).err(), TooManyShards { data: 4, parity: 253, limit: 256 }),
        (
            Layout::detect(&[vec![0; 2], vec![0]], 1).err(),
            UnequalLengths { shard: 1, expected: 2, found: 1 },
        ),
        ("raid\n6".parse::<Layout>().err(), UnknownLayout { name: "raid\n6".into() }),
        (
            BinaryField::with_bits(17).err().map(Error::from),
            Field(gf_kernels::Error::UnsupportedBits { bits: 17 }),
        ),
    ];
    for (got, want) in cases {
        assert_message_has_the_values(&want);
        assert_eq!(got, Some(want));
    }
}

#[test]
fn errors_about_damage_name_their_values() {
    let errors = [
        Uncorrectable { column: 12 },
        NeedsJointReach { column: 12 },
        TooManyCorrupt { found: 3, limit: 1 },
        Singular { shard: 5 },
    ];
    errors.iter().for_each(assert_message_has_the_values);
}

#[test]
fn stripes_and_missing_lists() {
    let unequal = |shard, expected, found| UnequalLengths { shard, expected, found };
    let cases: [(&[usize], &[usize], Error); 18] = [
        (&[], &[], ShardCount { expected: 6, found: 0 }),
        (&[9; 5], &[], ShardCount { expected: 6, found: 5 }),
        (&[9; 5], &[0], ShardCount { expected: 6, found: 5 }),
        (&[9; 7], &[], ShardCount { expected: 6, found: 7 }),
        (&[9; 7], &[6], ShardCount { expected: 6, found: 7 }),
        (&[9; 6], &[0, 6], IndexOutOfRange { index: 6, limit: 6 }),
        (&[9; 6], &[usize::MAX], IndexOutOfRange { index: usize::MAX, limit: 6 }),
        (&[9; 6], &[1, 1], RepeatedIndex { index: 1 }),
        (&[9; 6], &[5, 0, 5], RepeatedIndex { index: 5 }),
        (&[9; 6], &[5, 0, 2], TooManyMissing { missing: 3, limit: 2 }),
        (&[9; 6], &[0, 1, 2, 3, 4, 5], TooManyMissing { missing: 6, limit: 2 }),
        (&[9, 9, 9, 9, 9, 8], &[], unequal(5, 9, 8)),
        (&[9, 9, 9, 9, 9, 10], &[0], unequal(5, 9, 10)),
        (&[9, 0, 9, 9, 9, 9], &[0, 5], unequal(1, 9, 0)),
        (&[8, 9, 9, 9, 9, 9], &[], unequal(0, 9, 8)),
        (&[10, 9, 9, 9, 9, 9], &[3], unequal(0, 9, 10)),
        (&[8, 7, 9, 9, 6, 9], &[], unequal(0, 9, 8)),
        (&[9, 9, 0, 0, 0, 0], &[], unequal(2, 9, 0)),
    ];
    let weak = matrix(PrimeField::new(P).unwrap(), Oracle::Prime(P), vec![vec![1; 4]; 2]).code;
    for code in [code(), code().with_reach(Reach::Joint), weak] {
        for (lengths, missing, error) in &cases {
            for call in READERS.into_iter().chain(RECOVERERS).chain([CORRECT]) {
                assert_refused(&shards(lengths), error, |shards| call(&code, shards, missing));
            }
        }
        // A shard that is to be filled needs a buffer of the right length.
        for call in RECOVERERS.into_iter().chain([CORRECT]) {
            let lengths = [9, 9, 0, 9, 9, 9];
            assert_refused(&shards(&lengths), &unequal(2, 9, 0), |it| call(&code, it, &[0, 2]));
        }
    }
    for (call, (stripe, error)) in RECOVERERS.into_iter().zip([1, 3, 4].map(with_outsider)) {
        assert_refused(&stripe, &error, |shards| call(&code(), shards, &[0]));
    }
}

#[test]
fn wanted_lists_and_plans() {
    let (code, stripe) = (code(), shards(&[9; 6]));
    for (list, error) in
        [([0, 6], IndexOutOfRange { index: 6, limit: 6 }), ([0, 0], RepeatedIndex { index: 0 })]
    {
        assert_refused(&stripe, &error, |shards| code.recover_only(shards, &[0], &list));
        assert_eq!(code.plan_recovery(&[1, 2, 3, 4], &list).err(), Some(error.clone()));
        // Entries past the first k are checked too.
        assert_eq!(
            code.plan_recovery(&[&[1, 2, 3, 4], &list[..]].concat(), &[]).err(),
            Some(error)
        );
    }
    assert_eq!(code.plan_recovery(&[], &[]).err(), Some(TooManyMissing { missing: 6, limit: 2 }));
    assert_eq!(
        code.plan_recovery(&[1, 3, 4], &[0]).err(),
        Some(TooManyMissing { missing: 3, limit: 2 })
    );
}

#[test]
fn inputs_and_outputs() {
    let code = code();
    let plan = code.plan_recovery(&[5, 4, 3, 2], &[1, 0]).unwrap();
    let unequal = |shard, found| UnequalLengths { shard, expected: 9, found };
    let outsider = |shard| SymbolOutsideField { shard, offset: 8, value: P };
    let count = |expected, found| [ShardCount { expected, found }, ShardCount { expected, found }];
    // Errors name a shard by its index in the stripe, which the plan has in reverse.
    let cases = [
        (shards(&[9; 5]), 3, count(4, 3)),
        (shards(&[9; 7]), 5, count(4, 5)),
        (shards(&[9; 5]), 4, count(2, 1)),
        (shards(&[9; 7]), 4, count(2, 3)),
        (shards(&[9, 9, 9, 8, 9, 9]), 4, [unequal(3, 8), unequal(2, 8)]),
        (shards(&[9, 9, 9, 9, 9, 10]), 4, [unequal(5, 10), unequal(0, 10)]),
        (shards(&[9, 9, 9, 9, 0, 0]), 4, [unequal(4, 0), unequal(1, 0)]),
        (with_outsider(3).0, 4, [outsider(3), outsider(2)]),
    ];
    for (stripe, inputs, [from_encode, from_plan]) in cases {
        let (inputs, outputs) = (&stripe[..inputs], stripe[inputs..].to_vec());
        assert_refused(&outputs, &from_encode, |outputs| code.encode(inputs, outputs));
        assert_refused(&outputs, &from_plan, |outputs| plan.run(inputs, outputs));
    }
}

#[test]
fn updates() {
    let code = code();
    let (parity, [old, new]) = (shards(&[9, 9]), [[1; 9], [2; 9]]);
    let unequal = |shard, expected, found| UnequalLengths { shard, expected, found };
    let both = |parity: &Shards, index, old: &[u32], new: &[u32], error: Error| {
        assert_refused(parity, &error, |parity| code.update(index, old, new, parity));
        assert_refused(parity, &error, |parity| code.update_at(index, 0, old, new, parity));
    };
    both(&parity, 4, &old, &new, IndexOutOfRange { index: 4, limit: 4 });
    both(&shards(&[9]), 3, &old, &new, ShardCount { expected: 2, found: 1 });
    both(&shards(&[9; 3]), 3, &old, &new, ShardCount { expected: 2, found: 3 });
    both(&shards(&[9, 8]), 3, &old, &new, unequal(5, 9, 8));
    both(&parity, 3, &old, &new[1..], unequal(3, 9, 8));
    let (stripe, error) = with_outsider(3);
    both(&parity, 3, &stripe[3], &new, error.clone());
    both(&parity, 3, &old, &stripe[3], error.clone());
    assert_refused(&parity, &error, |parity| {
        code.update_at(3, 5, &old[5..], &stripe[3][5..], parity)
    });
    let (stripe, error) = with_outsider(5);
    both(&stripe[4..].to_vec(), 3, &old, &new, error);

    assert_refused(&parity, &unequal(0, 9, 8), |parity| {
        code.update(0, &old[1..], &new[1..], parity)
    });
    for (offset, len, needed) in [(1, 9, 10), (10, 0, 10), (usize::MAX, 2, usize::MAX)] {
        let update =
            |parity: &mut Shards| code.update_at(0, offset, &old[..len], &new[..len], parity);
        assert_refused(&parity, &DoesNotFit { needed, available: 9 }, update);
    }
}

#[test]
fn a_refused_shard_does_not_spoil_progressive_work() {
    let pair = prime(P, 4, 2);
    let stripe = pair.stripe(&mut Random::new(2), 9);
    let plan = pair.code.plan_recovery(&[3, 2, 1, 0], &[4, 5]).unwrap();
    let (outsider, outside) = with_outsider(2);
    for recovering in [false, true] {
        let begin =
            |outputs: &mut Shards, work: &dyn Fn(Progressive<PrimeField>) -> Result<(), Error>| {
                work(if recovering {
                    plan.begin(outputs)?
                } else {
                    pair.code.begin_encode(outputs)?
                })
            };
        let finish = |outputs: &mut Shards| begin(outputs, &|work| work.finish());
        assert_refused(&shards(&[9]), &ShardCount { expected: 2, found: 1 }, finish);
        assert_refused(
            &shards(&[9, 8]),
            &UnequalLengths { shard: 5, expected: 9, found: 8 },
            finish,
        );
        assert_refused(&shards(&[9, 9]), &Incomplete { remaining: 4 }, finish);

        let stranger = if recovering {
            NotASource { index: 4 }
        } else {
            IndexOutOfRange { index: 4, limit: 4 }
        };
        let refusals = [
            (4, &stripe[4][..], stranger),
            (2, &stripe[2][1..], UnequalLengths { shard: 2, expected: 9, found: 8 }),
            (2, &outsider[2][..], outside.clone()),
        ];
        for (index, shard, error) in &refusals {
            assert_refused(&shards(&[9, 9]), error, |it| {
                begin(it, &|mut work| work.add(*index, shard))
            });
        }

        let mut outputs = shards(&[9, 9]);
        let outcome = begin(&mut outputs, &|mut work| {
            for source in [1, 3, 0, 2] {
                for (index, shard, error) in &refusals {
                    assert_eq!(work.add(*index, shard).as_ref(), Err(error));
                }
                work.add(source, &stripe[source])?;
                assert_eq!(work.add(source, &stripe[source]), Err(RepeatedIndex { index: source }));
            }
            work.finish()
        });
        assert_eq!((outcome, &outputs[..]), (Ok(()), &stripe[4..]));
    }
}

#[test]
fn contiguous_stripes() {
    let (code, flat) = (code(), shards(&[55]));
    let error = StripeLength { len: 55, shards: 6 };
    assert_refused(&flat, &error, |it| code.encode_contiguous(&mut it[0]));
    assert_refused(&flat, &error, |it| code.verify_contiguous(&it[0], &[]).map(drop));
    assert_refused(&flat, &error, |it| code.recover_contiguous(&mut it[0], &[0]));
    assert_refused(&flat, &error, |it| code.locate_contiguous(&it[0], &[]).map(drop));
    assert_refused(&flat, &error, |it| code.correct_contiguous(&mut it[0], &[0]).map(drop));

    let (stripe, error) = with_outsider(3);
    assert_refused(&vec![stripe.concat()], &error, |it| code.encode_contiguous(&mut it[0]));
    let error = IndexOutOfRange { index: 6, limit: 6 };
    assert_refused(&shards(&[0]), &error, |it| code.recover_contiguous(&mut it[0], &[6]));
}

#[test]
fn split_and_join() {
    let code = code();
    let cases: [(&[usize], Error); 5] = [
        (&[3; 3], ShardCount { expected: 4, found: 3 }),
        (&[3; 5], ShardCount { expected: 4, found: 5 }),
        (&[3, 3, 3, 1], UnequalLengths { shard: 3, expected: 3, found: 1 }),
        (&[2; 6], DoesNotFit { needed: 9, available: 8 }),
        (&[0; 4], DoesNotFit { needed: 9, available: 0 }),
    ];
    for (lengths, error) in cases {
        assert_refused(&shards(lengths), &error, |shards| code.split(&[1; 9], shards));
        assert_refused(&shards(&[9]), &error, |joined| code.join(&shards(lengths), &mut joined[0]));
    }
}

#[cfg(feature = "std")]
#[test]
fn errors_become_io_errors_that_keep_them() {
    use std::io::{self, ErrorKind};

    use rs_core::StreamError;

    for (error, kind) in [
        (NoDataShards, ErrorKind::InvalidInput),
        (Uncorrectable { column: 3 }, ErrorKind::InvalidData),
    ] {
        assert_eq!(io::Error::from(StreamError::Code(error.clone())).kind(), kind);
        let converted = io::Error::from(error.clone());
        assert_eq!((converted.kind(), converted.downcast().ok()), (kind, Some(error)));
    }
    let full = StreamError::Write { shard: 2, source: ErrorKind::StorageFull.into() };
    let converted = io::Error::from(full);
    assert_eq!(converted.kind(), ErrorKind::StorageFull);
    assert_eq!(converted.to_string(), "cannot write shard 2");
}
