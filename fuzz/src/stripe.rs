//! The life of one stripe, with right arguments throughout.

use rs_core::{Error, Field, Reach, Verdict};
use testkit::Symbol;

use crate::choices::Choices;
use crate::codec::{Codec, Stripe, Trial};
use crate::damage;
use crate::placed::{collect, place};
use crate::repair::repair;
use crate::salvage::Salvaged;

pub struct Life;

impl Trial for Life {
    /// The oracle takes cubic time to build a code, so wide ones are rare.
    fn largest_side(choices: &mut Choices<'_>) -> usize {
        match choices.between(0, 255) {
            0..=127 => 6,
            128..=239 => 16,
            240..=254 => 40,
            _ => 256,
        }
    }

    fn run<F: Field<Symbol: Symbol>>(codec: Codec<F>, choices: &mut Choices<'_>) {
        let (k, m, n) = codec.shape();
        // The oracle's products for one stripe: rarely, enough to cross several tiles.
        let work = match choices.between(0, 255) {
            0..=191 => 4_000,
            192..=253 => 40_000,
            _ => 2_000_000,
        };
        let len = choices.between(0, (work / (k * m + n)).max(70));
        let mut stripe = codec.stripe(len, choices);
        encode_and_update(&codec, &mut stripe, choices);

        let count = if choices.one_in(3) { 0 } else { choices.between(0, m) };
        let missing = choices.distinct(n, count);
        recover(&codec, &stripe, &missing, choices);
        repair(&codec, &stripe, choices);
        if codec.determined_by(&codec.others(&missing)) {
            correct(codec, &stripe, &missing, choices);
        }
    }
}

fn encode_and_update<F: Field<Symbol: Symbol>>(
    codec: &Codec<F>,
    stripe: &mut Stripe<F>,
    choices: &mut Choices<'_>,
) {
    let (Codec { code, oracle, .. }, (k, _, n)) = (codec, codec.shape());
    let mut shards = place(stripe, &Vec::from_iter(k..n), choices);
    let (data, parity) = shards.split_at_mut(k);
    if choices.one_in(8) {
        let mut encoding = code.begin_encode(parity).unwrap();
        choices.distinct(k, k).into_iter().for_each(|i| encoding.add(i, data[i].as_ref()).unwrap());
        encoding.finish().unwrap();
    } else {
        code.encode(data, parity).unwrap();
    }
    assert!(collect(&shards) == *stripe, "encode: {code:?}");

    let (index, start) = (choices.between(0, k - 1), choices.between(0, stripe[0].len()));
    let part = start..choices.between(start, stripe[0].len());
    let old = stripe[index][part.clone()].to_vec();
    let new = choices.random().symbols(oracle.field, part.len());
    code.update_at(index, start, &old, &new, &mut shards[k..]).unwrap();
    stripe[index][part.clone()].copy_from_slice(&new);
    for (row, shard) in stripe[k..].iter_mut().enumerate() {
        codec.update((row, index), [&old, &new], &mut shard[part.clone()]);
    }
    assert!(collect(&shards[k..]) == stripe[k..], "update: {code:?}");
}

fn recover<F: Field<Symbol: Symbol>>(
    codec: &Codec<F>,
    stripe: &Stripe<F>,
    missing: &[usize],
    choices: &mut Choices<'_>,
) {
    let (code, (k, m, n)) = (&codec.code, codec.shape());
    let present = codec.others(missing);
    let mut shards = place(stripe, missing, choices);
    if !codec.determined_by(&present) {
        let before = collect(&shards);
        assert!(matches!(code.recover(&mut shards, missing), Err(Error::Singular { .. })));
        assert!(collect(&shards) == before, "a failed recovery wrote: {code:?}");
        return;
    }
    assert_eq!(code.verify(&shards, missing), Ok(codec.verdict_if_sound(&present)), "{code:?}");
    code.recover(&mut shards, missing).unwrap();
    assert!(collect(&shards) == *stripe, "recover {missing:?}: {code:?}");

    let count = choices.between(0, n.min(m + 2));
    let (sources, wanted) = (choices.distinct(n, k), choices.distinct(n, count));
    if codec.determined_by(&sources) {
        let plan = code.plan_recovery(&sources, &wanted).unwrap();
        let expected: Stripe<F> = wanted.iter().map(|&i| stripe[i].clone()).collect();
        let mut outputs = place(&expected, &Vec::from_iter(0..count), choices);
        let sources: Vec<_> = plan.sources().iter().map(|&i| &shards[i]).collect();
        plan.run(&sources, &mut outputs).unwrap();
        assert!(collect(&outputs) == expected, "{plan:?}");
    }
}

fn correct<F: Field<Symbol: Symbol>>(
    mut codec: Codec<F>,
    stripe: &Stripe<F>,
    missing: &[usize],
    choices: &mut Choices<'_>,
) {
    let (k, m, _) = codec.shape();
    let (present, checks) = (codec.others(missing), m - missing.len());
    let radius = codec.radius(missing.len());
    let usual = if codec.decodes { radius } else { checks / 2 };
    let errors = if choices.one_in(4) { choices.between(0, checks + 1) } else { usual };
    let mut damaged = stripe.clone();
    damage::inflict(&mut damaged, codec.oracle.field, &present, errors, choices);
    let corrupt = present.iter().filter(|&&i| damaged[i] != stripe[i]).count();

    let at_most = Reach::AtMost(choices.between(0, m));
    let reach = choices.pick(&[Reach::HalfDistance, Reach::HalfDistance, Reach::Joint, at_most]);
    codec.code = codec.code.with_reach(reach);
    let code = &codec.code;
    let mut shards = place(&damaged, missing, choices);
    let before = collect(&shards);
    if corrupt > 0 && errors + missing.len() < codec.distance {
        assert_eq!(code.verify(&shards, missing), Ok(Verdict::Inconsistent), "{code:?}");
    }
    let (located, corrected) = (code.locate(&shards, missing), code.correct(&mut shards, missing));
    assert_eq!(located, corrected, "{code:?}");
    let after = collect(&shards);

    let wrong_at = |a: &Stripe<F>, b: &Stripe<F>, at: usize| {
        present.iter().filter(|&&i| a[i][at] != b[i][at]).count()
    };
    let mut shards = place(&before, &[], choices);
    match code.salvage(&mut shards, missing) {
        Ok(report) if corrected.is_ok() => {
            assert!(corrected == Ok(report) && collect(&shards) == after, "{code:?}");
        }
        Ok(report) => Salvaged { original: stripe, before: &before, after: &collect(&shards) }
            .assert_fits(&report, 512, |mut run| {
                !report.used_joint_view() && run.all(|at| wrong_at(&before, stripe, at) <= radius)
            }),
        Err(error) => {
            let is_excused = matches!(error, Error::TooManyCorrupt { .. }) && corrected.is_err();
            assert!(is_excused && collect(&shards) == before, "{error}: {code:?}");
        }
    }

    if corrupt == 0 || errors <= radius {
        match reach {
            Reach::AtMost(limit) if corrupt > limit => {
                assert_eq!(corrected, Err(Error::TooManyCorrupt { found: corrupt, limit }));
            }
            _ => assert!(corrected.is_ok() && after == *stripe, "{corrected:?}: {code:?}"),
        }
    }
    // Past the bound there is no one right answer, but there are many wrong ones.
    let Ok(report) = corrected else {
        return assert!(after == before, "a failed correction wrote: {code:?}");
    };
    damage::assert_reported(&report, &before, &after, &present);
    let is_blind = !missing.is_empty() && codec.verdict_if_sound(&present) == Verdict::Unchecked;
    assert_eq!(report.spare_checks(), if is_blind { 0 } else { checks });
    if after != *stripe {
        let inside = |symbol: &F::Symbol| (*symbol).into() < codec.oracle.field.order();
        assert!(after.iter().flatten().all(inside), "a symbol outside the field: {code:?}");
        assert!(after == codec.oracle.stripe(&after[..k]), "not a codeword: {code:?}");
    }
    if report.used_joint_view() {
        assert!(reach == Reach::Joint && report.corrupt_shards().len() < checks, "{code:?}");
    } else {
        let worst = |a, b| (0..stripe[0].len()).map(|at| wrong_at(a, b, at)).max().unwrap_or(0);
        let changed = worst(&before, &after);
        assert!(changed <= radius, "too far: {code:?}");
        let promised = (codec.distance - 1).saturating_sub(missing.len() + 2 * changed);
        assert!(report.margin() == promised || !codec.decodes && report.margin() > promised);
        let is_fooled = after != *stripe && worst(&before, stripe) <= changed + report.margin();
        assert!(!is_fooled, "the margin is overstated: {report}, {code:?}");
    }
}
