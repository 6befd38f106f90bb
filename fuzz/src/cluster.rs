//! What a store does with any codec: scrubbing by sketches, correcting ranges, and healing by sums.

use rs_core::{
    __AnyCodec as AnyCodec, Backend, Codec, Error, Gf256, Layout, Reach, ReedSolomon, Verdict,
    WideCode, WideLayout,
};
use testkit::Random;

use crate::choices::Choices;

type Stripe = Vec<Vec<u8>>;

/// Sizes that disks work in, and the rows of each of a sketch's folds, where a weak one would be blind.
const SIZES: [usize; 9] = [1, 2, 8, 32, 64, 512, 576, 4096, 4608];
/// The damaged stripes that one sound one gives. The scalar backend takes far longer over each.
const DAMAGED: u64 = 500;
const DAMAGED_ON_SCALAR: u64 = 10;

/// A code, its distance less one, and the errors in a column that it is sure to locate.
fn any_code(choices: &mut Choices<'_>) -> (AnyCodec, usize, usize) {
    let (k, m) = (choices.between(1, 12), choices.between(2, 5));
    let (code, checks, errors) = match choices.between(0, 7) {
        0..=2 => {
            let layout = choices.pick(&Layout::ALL[..4]);
            (ReedSolomon::with_layout(k, m, layout), m, m / 2)
        }
        3 => (ReedSolomon::with_groups(k, choices.between(1, k.min(3)), m - 1), m, m / 2),
        4 => {
            // A caller's matrix, in a caller's field.
            let field = Gf256::new(0x11B).unwrap();
            let matrix = ReedSolomon::with_field(field.clone(), k, m).unwrap().parity_matrix();
            (ReedSolomon::with_matrix(field, k, m, &matrix), m, 0)
        }
        _ => {
            let code = WideCode::with_layout(k, m, choices.pick(WideLayout::ALL));
            return (AnyCodec::wide(code.unwrap()), m, m / 2);
        }
    };
    (AnyCodec::narrow(code.unwrap()), checks, errors)
}

/// Random data, or mostly zeros. Other trials hold `encode` to the oracle.
fn any_stripe(code: &AnyCodec, len: usize, random: &mut Random) -> Stripe {
    let mut stripe: Stripe = (0..code.total_shards()).map(|_| random.bytes(len)).collect();
    let (data, parity) = stripe.split_at_mut(code.data_shards());
    if random.below(3) == 0 {
        let sectors = data.iter_mut().flat_map(|shard| shard.chunks_mut(512));
        sectors.filter(|_| random.below(8) != 0).for_each(|sector| sector.fill(0));
    }
    code.encode(data, parity).unwrap();
    stripe
}

/// Harms a shard of two bytes or more in a way that a checksum of plain sums would miss, or as disks do. It
/// may come out the same.
fn harm(shard: &mut [u8], random: &mut Random) {
    let (len, size) = (shard.len(), random.pick(&SIZES).min(shard.len() / 2));
    let blocks = len / size;
    let first = random.below(blocks - 1);
    let (near, far) = (first * size, random.between(first + 1, blocks - 1) * size);
    let (within, bit) = (random.below(size), 1 << random.below(8));
    match random.below(8) {
        0..=2 => [near, far].iter().for_each(|block| shard[block + within] ^= bit),
        3 | 4 => {
            let (front, back) = shard.split_at_mut(far);
            front[near..near + size].swap_with_slice(&mut back[..size]);
        }
        5 => shard[random.below(len)] ^= bit,
        6 => shard[near..near + size].fill(random.pick(&[0, 0xFF])),
        _ => shard.copy_within(near..far, near + within),
    }
}

/// Damages one stripe in many ways, each of which its sketches must show. Gives the number of ways.
pub fn scrub(choices: &mut Choices<'_>) -> u64 {
    let (code, checks, errors) = any_code(choices);
    let backend = if choices.one_in(8) { choices.backend() } else { Backend::detect() };
    let (code, mut random) =
        (code.with_backend(backend).with_reach(Reach::AtMost(errors)), choices.random());
    let longest = if choices.one_in(200) { 200_000 } else { choices.pick(&[300, 6000, 10_000]) };
    let sound = any_stripe(&code, 2 * choices.between(1, longest), &mut random);

    let sketcher = code.sketcher(u64::from(random.u32()) << 32 | u64::from(random.u32()));
    let offset =
        if choices.one_in(2) { 0 } else { u64::from(random.u32()) << choices.between(6, 30) };
    let sketch = |shard: &Vec<u8>| sketcher.sketch(offset, shard).unwrap();
    let clean: Vec<_> = sound.iter().map(sketch).collect();
    assert_eq!(code.verify(&clean, &[]), Ok(Verdict::Consistent), "{code:?}");

    let rounds = if backend.name() == "scalar" { DAMAGED_ON_SCALAR } else { DAMAGED };
    let (mut shard, mut sketches) = (Vec::new(), Vec::new());
    for _ in 0..rounds {
        let count = if random.below(8) == 0 { random.between(1, checks) } else { 1 };
        let mut victims = random.distinct(sound.len(), count);
        victims.sort_unstable();
        sketches.clone_from(&clean);
        for &victim in &victims {
            shard.clone_from(&sound[victim]);
            while shard == sound[victim] {
                harm(&mut shard, &mut random);
            }
            sketches[victim] = sketch(&shard);
        }
        assert_eq!(code.verify(&sketches, &[]), Ok(Verdict::Inconsistent), "{victims:?}: {code:?}");
        // Locating takes longer than all the rest, and a changed sketch is all that it needs.
        if count <= errors && (count > 1 || random.below(8) == 0) {
            assert_eq!(code.locate(&sketches, &[]).unwrap().corrupt_shards(), victims, "{code:?}");
        }
    }
    rounds
}

/// Loses ranges of a stripe, some of them no ranges at all, and then a whole shard.
pub fn heal(choices: &mut Choices<'_>) {
    let (code, checks, errors) = any_code(choices);
    let (code, mut random) = (code.with_backend(choices.backend()), choices.random());
    let (n, longest) = (code.total_shards(), choices.pick(&[40, 400, 40_000]));
    let len = 2 * choices.between(1, longest);
    let sound = any_stripe(&code, len, &mut random);

    let (mut shards, mut lost) = (sound.clone(), Vec::new());
    let mut erased = vec![0u32; len];
    for _ in 0..choices.between(0, 12) {
        let (shard, start) = (choices.between(0, n - 1), choices.between(0, len));
        let end = len.min(start + choices.pick(&[0, 1, 70, 4096, len]));
        shards[shard][start..end].fill(0xA5);
        if start < end {
            erased[code.aligned_range(start..end, len)]
                .iter_mut()
                .for_each(|set| *set |= 1 << shard);
        }
        lost.push((shard, start..end));
    }
    let (victim, at) = (random.below(n), random.below(len));
    if errors > 0 && erased[at].count_ones() as usize + 2 <= checks {
        shards[victim][at] ^= 1;
    }
    let is_refused = choices.one_in(16);
    if is_refused {
        lost.push(choices.pick(&[
            (n, 0..0),
            (0, 0..len + 1),
            (0, len..len - 1),
            (0, 0..usize::MAX),
        ]));
    }
    let worst = erased.iter().map(|set| set.count_ones() as usize).max().unwrap_or(0);
    let before = shards.clone();
    match code.correct_ranges(&mut shards, &lost) {
        Ok(_) => assert!(!is_refused && shards == sound, "{lost:?}: {code:?}"),
        Err(error) => {
            let is_loss = matches!(error, Error::TooManyMissing { .. } | Error::Singular { .. });
            assert!(is_refused || is_loss && worst > checks, "{error}: {lost:?}: {code:?}");
            assert!(shards == before, "{error}: {code:?}");
        }
    }

    let order = random.distinct(n, n);
    let plan = code.plan_repair(&order[1..], &order[..1], choices.between(0, 1)).unwrap();
    let mut sums = [vec![0; len]];
    plan.sources().iter().for_each(|&i| plan.add_share(i, &sound[i], &mut sums).unwrap());
    assert!(sums[0] == sound[order[0]], "{plan:?}: {code:?}");
}
