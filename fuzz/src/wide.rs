//! The life of one stripe of a wide code.

use rs_core::{Error, Verdict, WideCode, WideLayout};
use testkit::Wide;

use crate::choices::Choices;
use crate::placed::{collect, place};
use crate::salvage::Salvaged;

type Stripe = Vec<Vec<u8>>;

pub fn life(choices: &mut Choices<'_>) {
    let layout = choices.pick(WideLayout::ALL);
    // The oracle is quadratic, or for one layout cubic, so wide shapes are rare.
    let largest = match (choices.between(0, 63), layout) {
        (0..=31, _) => 9,
        (32..=61, _) => 40,
        (_, WideLayout::Leopard8 | WideLayout::Galois16) => 128,
        _ => 300,
    };
    let (k, m) = (choices.between(1, largest), choices.between(0, largest));
    let code = WideCode::with_layout(k, m, layout).unwrap().with_backend(choices.backend());
    let oracle = Wide::new(layout.name(), k, m);

    let work = choices.pick(&[4_000, 4_000, 4_000, 200_000]);
    let mut len = choices.between(0, (work / (k * m + k + m)).max(140));
    if len % 2 == 1 && layout != WideLayout::Leopard8 {
        let verdict = code.verify(&vec![vec![0; len]; k + m], &[]);
        assert!(matches!(verdict, Err(Error::OddLength { .. })), "{code:?}");
        len -= 1;
    }
    let mut random = choices.random();
    let stripe = oracle.stripe(&Vec::from_iter((0..k).map(|_| random.bytes(len))));
    encode_and_update(&code, &stripe, choices);

    let lost = if choices.one_in(3) { m } else { choices.between(0, m) };
    let order = choices.random().distinct(k + m, k + m);
    let (missing, present) = order.split_at(lost);
    recover(&code, &stripe, missing, choices);
    repair(&code, &stripe, (missing, present), choices);
    correct(&code, &stripe, &oracle.symbols(len), (missing, present), choices);
}

/// Encodes the stripe with one data shard changed, and then changes it back.
fn encode_and_update(code: &WideCode, stripe: &Stripe, choices: &mut Choices<'_>) {
    let (k, n) = (code.data_shards(), code.total_shards());
    let index = choices.between(0, k - 1);
    let mut shards = place(stripe, &Vec::from_iter((k..n).chain([index])), choices);
    let (data, parity) = shards.split_at_mut(k);
    code.encode(data, parity).unwrap();
    code.update(index, data[index].as_ref(), &stripe[index], parity).unwrap();
    assert!(collect(parity) == stripe[k..], "encode and update: {code:?}");
}

fn recover(code: &WideCode, stripe: &Stripe, missing: &[usize], choices: &mut Choices<'_>) {
    let mut shards = place(stripe, missing, choices);
    let is_checked = missing.len() < code.parity_shards();
    let verdict = if is_checked { Verdict::Consistent } else { Verdict::Unchecked };
    assert_eq!(code.verify(&shards, missing), Ok(verdict), "{missing:?}: {code:?}");

    let wanted = &missing[..choices.between(0, missing.len())];
    let mut expected = collect(&shards);
    wanted.iter().for_each(|&i| expected[i].clone_from(&stripe[i]));
    code.recover_only(&mut shards, missing, wanted).unwrap();
    assert!(collect(&shards) == expected, "recover {wanted:?} of {missing:?}: {code:?}");
    code.recover(&mut shards, missing).unwrap();
    assert!(collect(&shards) == *stripe, "recover {missing:?}: {code:?}");
}

fn repair(
    code: &WideCode,
    stripe: &Stripe,
    (missing, present): (&[usize], &[usize]),
    choices: &mut Choices<'_>,
) {
    let checks = choices.between(0, present.len() - code.data_shards());
    let plan = code.plan_repair(present, missing, checks).unwrap();
    let pick = |shards: &[usize]| Stripe::from_iter(shards.iter().map(|&i| stripe[i].clone()));
    let mut sources = place(&pick(plan.sources()), &[], choices);
    let mut outputs = place(&pick(missing), &Vec::from_iter(0..missing.len()), choices);
    let verdict = if checks > 0 { Verdict::Consistent } else { Verdict::Unchecked };
    assert_eq!(plan.run(&sources, &mut outputs), Ok(verdict), "{plan:?}: {code:?}");
    assert!(collect(&outputs) == pick(missing), "{plan:?}: {code:?}");

    if checks > 0 && !stripe[0].is_empty() {
        let (at, mut random) = (choices.between(0, stripe[0].len() - 1), choices.random());
        for victim in random.distinct(sources.len(), choices.between(1, checks)) {
            sources[victim].as_mut()[at] ^= random.between(1, 255) as u8;
        }
        let verdict = plan.run(&sources, &mut outputs);
        assert_eq!(verdict, Ok(Verdict::Inconsistent), "{plan:?}: {code:?}");
    }
}

/// `columns` holds the offsets of each symbol's bytes.
fn correct(
    code: &WideCode,
    stripe: &Stripe,
    columns: &[Vec<usize>],
    (missing, present): (&[usize], &[usize]),
    choices: &mut Choices<'_>,
) {
    let (checks, mut random) = (present.len() - code.data_shards(), choices.random());
    let errors = if choices.one_in(2) { checks / 2 } else { choices.between(0, checks / 2) };
    let (is_scattered, spacing) = (choices.one_in(2), choices.pick(&[1, 1, 7, 300]));
    // An odd number of checks always detects one error past the bound.
    let hopeless = (checks % 2 == 1 && !columns.is_empty() && choices.one_in(2))
        .then(|| random.below(columns.len()));

    let (mut damaged, mut victims) = (stripe.clone(), random.distinct(present.len(), errors));
    for (column, offsets) in columns.iter().enumerate() {
        if is_scattered {
            victims = random.distinct(present.len(), errors);
        }
        let here = match hopeless {
            Some(at) if at == column => &random.distinct(present.len(), checks / 2 + 1)[..],
            _ if column % spacing == 0 => &victims,
            _ => &[],
        };
        for &victim in here {
            let error = random.between(1, (1 << (8 * offsets.len())) - 1).to_le_bytes();
            offsets.iter().zip(error).for_each(|(&at, byte)| damaged[present[victim]][at] ^= byte);
        }
    }
    let mut shards = place(&damaged, missing, choices);
    let before = collect(&shards);
    let (located, corrected) = (code.locate(&shards, missing), code.correct(&mut shards, missing));
    assert_eq!(located, corrected, "{code:?}");

    if let Some(offsets) = hopeless.map(|column| &columns[column]) {
        assert!(corrected.is_err() && collect(&shards) == before, "{corrected:?}: {code:?}");
        let report = code.salvage(&mut shards, missing).unwrap();
        assert_eq!(report.lost().len(), 1, "{code:?}");
        return Salvaged { original: stripe, before: &before, after: &collect(&shards) }
            .assert_fits(&report, 512 * offsets.len(), |run| !run.contains(&offsets[0]));
    }
    let report = corrected.unwrap();
    assert!(collect(&shards) == *stripe, "{report}: {code:?}");
    let mut in_order = present.to_vec();
    in_order.sort_unstable();
    crate::damage::assert_reported(&report, &before, stripe, &in_order);
    let worst = if columns.is_empty() { 0 } else { errors };
    assert_eq!(report.margin(), checks - 2 * worst, "{code:?}");
}
