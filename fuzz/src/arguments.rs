//! Calls on small codes, with any counts, lengths, indices and symbols.
//!
//! For each call a model says what the buffers must hold afterwards, or that it must be refused.

use std::fmt::Debug;

use rs_core::{Error, Field, ReedSolomon, Verdict};
use testkit::{Symbol, narrow};

use crate::choices::{Choices, valid};
use crate::codec::{Codec, Stripe, Trial};
use crate::damage;

pub struct Calls;

impl Trial for Calls {
    /// The oracle decodes by trying every set of error positions.
    fn largest_side(_: &mut Choices<'_>) -> usize {
        5
    }

    fn run<F: Field<Symbol: Symbol>>(codec: Codec<F>, choices: &mut Choices<'_>) {
        let shards = mangled_stripe(&codec, choices);
        let call = Call { codec, shards };
        match choices.between(0, 7) {
            0 => call.construct(choices),
            1 => call.encode(choices),
            2 => call.update(choices),
            3 => call.verify(choices),
            4 => call.recover(choices),
            5 => call.plan(choices),
            6 => call.correct(choices),
            _ => call.split_and_join(choices),
        }
    }
}

/// A stripe with a few symbols replaced, and sometimes a wrong length or number of shards.
fn mangled_stripe<F: Field<Symbol: Symbol>>(
    codec: &Codec<F>,
    choices: &mut Choices<'_>,
) -> Stripe<F> {
    let (field, n, len) = (codec.oracle.field, codec.oracle.n(), choices.between(0, 4));
    let mut shards = codec.stripe(len, choices);
    for _ in 0..choices.between(0, 2 * len) {
        let value = Symbol::of(choices.between(0, field.order() as usize - 1) as u32);
        let outside = damage::outside(field, value).filter(|_| choices.one_in(8));
        shards[choices.between(0, n - 1)][choices.between(0, len - 1)] = outside.unwrap_or(value);
    }
    while choices.one_in(8) {
        shards[choices.between(0, n - 1)].resize(choices.between(0, len + 1), 1.into());
    }
    shards.resize(choices.size(n), vec![1.into(); len]);
    shards
}

struct Call<F: Field> {
    codec: Codec<F>,
    shards: Stripe<F>,
}

impl<F: Field<Symbol: Symbol>> Call<F> {
    /// Runs `call` on a copy of the shards. It must leave `expected`, or fail and change nothing.
    fn expect<T: Debug>(
        &self,
        expected: Option<Stripe<F>>,
        call: impl FnOnce(&ReedSolomon<F>, &mut Stripe<F>) -> Result<T, Error>,
    ) -> Option<T> {
        let (code, mut shards) = (&self.codec.code, self.shards.clone());
        let result = call(code, &mut shards);
        assert_eq!(result.is_ok(), expected.is_some(), "{result:?}: {code:?} on {:?}", self.shards);
        assert_eq!(&shards, expected.as_ref().unwrap_or(&self.shards), "{code:?}");
        result.ok()
    }

    /// The length of the shards `used`, if they share one and the stripe has n shards.
    fn len(&self, used: &[usize]) -> Option<usize> {
        let len = self.shards.get(*used.first()?)?.len();
        let whole = self.shards.len() == self.codec.oracle.n();
        (whole && used.iter().all(|&i| self.shards[i].len() == len)).then_some(len)
    }

    fn inside<'a>(&self, symbols: impl IntoIterator<Item = &'a F::Symbol>) -> bool {
        symbols.into_iter().all(|&symbol| symbol.into() < self.codec.oracle.field.order())
    }

    /// The other shards, if `missing` is a list that the code can do without.
    fn present(&self, missing: &[usize]) -> Option<Vec<usize>> {
        let present = self.codec.others(missing);
        let usable = valid(missing, self.codec.oracle.n()) && self.codec.determined_by(&present);
        usable.then_some(present)
    }

    /// The stripe whose columns `decode` finds from the `present` shards.
    fn decoded(
        &self,
        present: &[usize],
        decode: impl Fn(&[u32], &[usize]) -> Option<Vec<u32>>,
    ) -> Option<Stripe<F>> {
        let (len, erased) = (self.len(present)?, self.codec.others(present));
        let mut stripe = vec![Vec::new(); self.shards.len()];
        for at in 0..len {
            let symbols = self.shards.iter().map(|shard| shard.get(at).map_or(0, |&s| s.into()));
            let word = narrow(&decode(&symbols.collect::<Vec<_>>(), &erased)?);
            stripe.iter_mut().zip(word).for_each(|(shard, symbol)| shard.push(symbol));
        }
        Some(stripe)
    }

    /// The one stripe that agrees with the `present` shards.
    fn completed(&self, present: &[usize]) -> Option<Stripe<F>> {
        self.decoded(present, |word, erased| self.codec.oracle.complete(word, erased))
    }

    fn construct(&self, choices: &mut Choices<'_>) {
        let (field, (k, m, _)) = (self.codec.code.field(), self.codec.shape());
        let (k, m) = (choices.around(k), choices.around(m));
        let fits = k > 0 && k.checked_add(m).is_some_and(|n| n as u64 <= field.order().min(65_536));
        assert_eq!(ReedSolomon::with_field(field.clone(), k, m).is_ok(), fits, "{k}+{m}");
        let matrix = self.shards.concat();
        let fits = fits && matrix.len() == k * m && self.inside(&matrix);
        assert_eq!(ReedSolomon::with_matrix(field.clone(), k, m, &matrix).is_ok(), fits);
    }

    fn encode(&self, choices: &mut Choices<'_>) {
        let (k, _, n) = self.codec.shape();
        let cut = choices.size(k).min(self.shards.len());
        let usable = cut == k && self.len(&Vec::from_iter(0..n)).is_some();
        let expected = self.completed(&Vec::from_iter(0..k)).filter(|_| usable);
        self.expect(expected, |code, shards| {
            let (data, parity) = shards.split_at_mut(cut);
            code.encode(data, parity)
        });
    }

    fn update(&self, choices: &mut Choices<'_>) {
        let (oracle, (k, m, n)) = (&self.codec.oracle, self.codec.shape());
        let (index, offset) = (choices.between(0, k - 1), choices.between(0, 4));
        let (index, offset, len) = (choices.around(index), choices.around(offset), choices.size(1));
        let old = choices.random().symbols(oracle.field, len);
        let new = choices.random().symbols(oracle.field, choices.size(len));
        let cut = k.min(self.shards.len());
        let model = || {
            let mut stripe = self.shards.clone();
            (index < k && old.len() == new.len() && stripe.len() - cut == m).then_some(())?;
            if m > 0 {
                self.len(&Vec::from_iter(k..n))?;
            }
            for (row, shard) in stripe[cut..].iter_mut().enumerate() {
                let part = shard.get_mut(offset..offset.checked_add(len)?)?;
                self.inside(&*part).then_some(())?;
                self.codec.update((row, index), [&old, &new], part);
            }
            Some(stripe)
        };
        self.expect(model(), |code, s| code.update_at(index, offset, &old, &new, &mut s[cut..]));
    }

    fn verify(&self, choices: &mut Choices<'_>) {
        let missing = choices.indices(self.codec.oracle.n());
        let present = self.present(&missing).filter(|present| self.len(present).is_some());
        let expected = present.map(|present| match self.completed(&present) {
            None => Verdict::Inconsistent,
            Some(_) => self.codec.verdict_if_sound(&present),
        });
        assert_eq!(self.codec.code.verify(&self.shards, &missing).ok(), expected);
    }

    /// `recover` may trust any k shards, so the model covers only stripes that agree.
    fn recover(&self, choices: &mut Choices<'_>) {
        let n = self.codec.oracle.n();
        let (missing, wanted) = (choices.indices(n), choices.indices(n));
        let filled: Vec<usize> = missing.iter().copied().filter(|i| wanted.contains(i)).collect();
        let recover = |code: &ReedSolomon<F>, shards: &mut Stripe<F>| {
            code.recover_only(shards, &missing, &wanted)
        };
        if valid(&missing, n) && self.is_local(&self.codec.others(&missing), &wanted) {
            return self.recover_locally(&missing, &wanted, choices);
        }
        let present = self.present(&missing).filter(|present| {
            let lengths =
                valid(&wanted, n) && self.len(&[&present[..], &filled].concat()).is_some();
            lengths && self.inside(present.iter().flat_map(|&i| &self.shards[i]))
        });
        match present.map(|present| self.completed(&present)) {
            // With nothing to fill, a singular loss does no harm.
            None if filled.is_empty() && !self.codec.has_points => {}
            None => _ = self.expect(None, recover),
            Some(None) => recover(&self.codec.code, &mut self.shards.clone()).unwrap(),
            Some(Some(whole)) => {
                let mut expected = self.shards.clone();
                filled.iter().for_each(|&i| expected[i].clone_from(&whole[i]));
                self.expect(Some(expected), recover);
            }
        }
    }

    /// Whether the `present` shards determine the `wanted` ones, but not the whole stripe.
    fn is_local(&self, present: &[usize], wanted: &[usize]) -> bool {
        let is_list = |list: &[usize]| !list.is_empty() && valid(list, self.codec.oracle.n());
        let is_partial = is_list(present) && is_list(wanted) && !self.codec.determined_by(present);
        is_partial && !self.codec.has_points && self.codec.oracle.determines(present, wanted)
    }

    fn recover_locally(&self, missing: &[usize], wanted: &[usize], choices: &mut Choices<'_>) {
        let stripe = self.codec.stripe(3, choices);
        let mut shards = stripe.clone();
        missing.iter().for_each(|&i| shards[i].fill(1.into()));
        self.codec.code.recover_only(&mut shards, missing, wanted).unwrap();
        assert!(wanted.iter().all(|&i| shards[i] == stripe[i]), "{wanted:?} without {missing:?}");
    }

    fn plan(&self, choices: &mut Choices<'_>) {
        let n = self.codec.oracle.n();
        let (present, wanted) = (choices.indices(n), choices.indices(n));
        let usable = valid(&present, n) && valid(&wanted, n) && self.codec.determined_by(&present);
        let plan = self.codec.code.plan_recovery(&present, &wanted);
        if self.is_local(&present, &wanted) {
            assert!(plan.unwrap().sources().iter().all(|source| present.contains(source)));
            return self.recover_locally(&self.codec.others(&present), &wanted, choices);
        }
        assert_eq!(plan.is_ok(), usable, "{present:?} {wanted:?}: {plan:?}");
        let (Ok(plan), true) = (plan, self.shards.len() == n) else { return };
        let adds = |&i: &usize| !self.codec.oracle.determines(&present[..i], &[present[i]]);
        assert!((0..present.len()).filter(adds).map(|i| &present[i]).eq(plan.sources()));

        let pick = |stripe: &Stripe<F>, list: &[usize]| -> Stripe<F> {
            list.iter().map(|&i| stripe[i].clone()).collect()
        };
        let usable = self.len(&[plan.sources(), &wanted].concat()).is_some();
        let whole = self.completed(plan.sources()).filter(|_| usable);
        let mut outputs = pick(&self.shards, &wanted);
        let result = plan.run(&pick(&self.shards, plan.sources()), &mut outputs);
        assert_eq!(result.is_ok(), whole.is_some(), "{result:?}");
        assert_eq!(outputs, pick(whole.as_ref().unwrap_or(&self.shards), &wanted));
    }

    fn correct(&self, choices: &mut Choices<'_>) {
        let n = self.codec.oracle.n();
        let missing = choices.indices(n);
        let present = self.present(&missing);
        let radius = self.codec.radius(missing.len());
        let found = present.as_ref().and_then(|present| {
            self.decoded(present, |word, erased| self.codec.oracle.within(radius, word, erased))
        });
        let located = self.codec.code.locate(&self.shards, &missing);
        assert_eq!(located.is_ok(), found.is_some(), "{located:?} on {:?}", self.shards);
        if let (Ok(report), Some(found), Some(present)) = (&located, &found, &present) {
            damage::assert_reported(report, &self.shards, found, present);
        }
        let expected = found.filter(|_| self.len(&Vec::from_iter(0..n)).is_some());
        let report = self.expect(expected, |code, shards| code.correct(shards, &missing));
        assert!(report.is_none() || report == located.ok());
    }

    fn split_and_join(&self, choices: &mut Choices<'_>) {
        let (k, _, n) = self.codec.shape();
        let data = choices.random().symbols(self.codec.oracle.field, choices.between(0, 4 * k));
        let model = || {
            let (mut stripe, len) = (self.shards.clone(), self.shards.first()?.len());
            let equal = stripe.iter().take(k).all(|shard| shard.len() == len);
            ([k, n].contains(&stripe.len()) && equal && data.len() <= k * len).then_some(())?;
            for (at, symbol) in stripe[..k].iter_mut().flatten().enumerate() {
                *symbol = data.get(at).copied().unwrap_or_default();
            }
            Some(stripe)
        };
        self.expect(model(), |code, shards| code.split(&data, shards));
        let mut joined = vec![1.into(); data.len()];
        let result = self.codec.code.join(&model().unwrap_or(self.shards.clone()), &mut joined);
        assert_eq!(result.ok().map(|()| joined), model().map(|_| data.clone()));
    }
}
