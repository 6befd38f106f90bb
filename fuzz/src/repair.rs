//! Checked repair of one stripe, whose data shards may be short.

use rs_core::{Error, Field, Verdict};
use testkit::Symbol;

use crate::choices::Choices;
use crate::codec::{Codec, Stripe};
use crate::placed::{collect, place};

/// Cuts some data shards of `stripe` short. Gives that stripe, and the same one padded with zeros.
fn shorten<F: Field<Symbol: Symbol>>(
    codec: &Codec<F>,
    stripe: &Stripe<F>,
    choices: &mut Choices<'_>,
) -> [Stripe<F>; 2] {
    let (k, len, mut random) = (codec.oracle.k, stripe[0].len(), choices.random());
    let mut short = stripe[..k].to_vec();
    for i in random.distinct(k, choices.between(0, k - 1)) {
        short[i].truncate(random.between(0, len));
    }
    let mut padded = short.clone();
    padded.iter_mut().for_each(|shard| shard.resize(len, Symbol::of(0)));
    let padded = codec.oracle.stripe(&padded);
    short.extend_from_slice(&padded[k..]);
    [short, padded]
}

pub fn repair<F: Field<Symbol: Symbol>>(
    codec: &Codec<F>,
    stripe: &Stripe<F>,
    choices: &mut Choices<'_>,
) {
    let ((k, m, n), mut code) = (codec.shape(), codec.code.clone());
    let [mut held, mut whole] = [stripe.clone(), stripe.clone()];
    if choices.one_in(3) {
        code = code.with_short_data();
        [held, whole] = shorten(codec, stripe, choices);
        let mut parity = vec![Vec::new(); m];
        code.encode_append(&held[..k], &mut parity).unwrap();
        assert!(parity == whole[k..], "short data: {code:?}");
    }

    let (lost, asked) = (choices.between(0, n.min(m + 1)), choices.between(1, n.min(m + 1)));
    let mut available = choices.distinct(n, n);
    let mut wanted = available.split_off(n - lost);
    if wanted.is_empty() || choices.one_in(3) {
        wanted = choices.distinct(n, asked);
    }
    // Proving many checks of a matrix can take the planner's whole budget.
    let checks = choices.between(0, if codec.is_mds { m.saturating_sub(lost) + 1 } else { 2 });
    let plan = code.plan_repair(&available, &wanted, checks);
    let case = format!("{wanted:?} from {available:?} with {checks}: {plan:?}, {code:?}");
    if codec.has_points {
        assert_eq!(plan.is_ok(), available.len() >= k + checks, "{case}");
    }
    let plan = match plan {
        Ok(plan) => plan,
        Err(Error::CannotCheck { .. }) => {
            return assert!(checks > 0 && lost + checks >= codec.distance, "{case}");
        }
        Err(_) if codec.has_points => return,
        Err(_) => return assert!(!codec.oracle.determines(&available, &wanted), "{case}"),
    };
    assert!(plan.sources().iter().all(|i| available.contains(i)), "{case}");

    let pick = |stripe: &Stripe<F>, shards: &[usize]| -> Stripe<F> {
        shards.iter().map(|&i| stripe[i].clone()).collect()
    };
    let (mut sources, expected) = (pick(&held, plan.sources()), pick(&whole, &wanted));
    let mut outputs = place(&expected, &Vec::from_iter(0..wanted.len()), choices);
    let verdict = if checks == 0 { Verdict::Unchecked } else { Verdict::Consistent };
    assert_eq!(plan.run(&place(&sources, &[], choices), &mut outputs), Ok(verdict), "{case}");
    assert!(collect(&outputs) == expected, "{case}");

    // All in one column, where errors have a chance to cancel.
    let (column, mut random) = (choices.between(0, whole[0].len()), choices.random());
    let victims = choices.distinct(sources.len(), checks.min(sources.len()));
    let mut is_damaged = false;
    for victim in victims {
        if let Some(symbol) = sources[victim].get_mut(column..=column) {
            random.corrupt(codec.oracle.field, symbol);
            is_damaged = true;
        }
    }
    if is_damaged {
        assert_eq!(plan.run(&sources, &mut outputs), Ok(Verdict::Inconsistent), "{case}");
    }
}
