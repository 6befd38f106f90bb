//! GF(p) at BabyBear's prime, which we are given at run time and Plonky3 at compile time.

use std::{array, hint::black_box};

use anyhow::Result;
use rs_core::{Field, Packer, PrimeField, ReedSolomon};
use testkit::{Code, Oracle, Random};

use super::{Cell, OURS, Setup, Suite};
use crate::{
    peers::{
        PLONKY3,
        plonky3::{BABY_BEAR, K, M},
    },
    race::{Call, Race},
    shape::{KIB, Shape},
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "prime",
    about: "GF(p) at BabyBear's prime, against Plonky3 and a loop with %",
    cells,
    targets: |_| {
        let (sums, codes) = (SUMS.map(sum_name), CODES);
        vec![
            Target::new("GF(p) mul_add over a loop with %", Goal::Speed(8.0), &[REMAINDER], &sums),
            Target::new("GF(p) mul_add over Plonky3", Goal::Speed(0.9), &[PLONKY3], &sums),
            Target::new("GF(p) 10+4 over Plonky3's * and +", Goal::Speed(1.3), &[PLONKY3], codes),
            Target::new("GF(p) 10+4 over Plonky3's dot product", Goal::Speed(1.3), &[DOT], codes),
            Target::new(
                "packing or unpacking over encoding 10+4",
                Goal::Speed(0.5),
                &[ENCODE],
                packings().map(|(name, ..)| name),
            ),
        ]
    },
};

const REMAINDER: &str = "% loop";
const DOT: &str = "Plonky3 dot product";
const ENCODE: &str = "encode";
const ORACLE: Oracle = Oracle::Prime(BABY_BEAR);
const SYMBOL: usize = size_of::<u32>();
/// Slice lengths in bytes: one pair that fits the first cache, and one that fits the second.
const SUMS: [usize; 2] = [8 * KIB, 128 * KIB];
const CODES: [Shape; 2] = [Shape::new(K, M, 4 * KIB), Shape::new(K, M, 64 * KIB)];

type Shards = Vec<Vec<u32>>;

fn sum_name(bytes: usize) -> String {
    format!("{}KiB mul_add", bytes / KIB)
}

fn cells(asked: &[Shape]) -> Vec<Cell> {
    if !asked.is_empty() {
        return Cell::per_shape(asked, &[], encode);
    }
    let sum = |bytes| Cell::new(sum_name(bytes), Some(bytes), move |setup| mul_add(setup, bytes));
    let packing = |(name, shape, unpacks): (String, Shape, bool)| {
        Cell::new(name, Some(shape.data_bytes()), move |setup| packing(setup, shape, unpacks))
    };
    let codes = Cell::per_shape(&[], &CODES, encode);
    SUMS.map(sum).into_iter().chain(codes).chain(packings().map(packing)).collect()
}

/// Each cell's name, its shape, and whether it unpacks.
fn packings() -> impl Iterator<Item = (String, Shape, bool)> {
    let both =
        |shape| [(format!("{shape} pack"), shape, false), (format!("{shape} unpack"), shape, true)];
    CODES.into_iter().flat_map(both)
}

/// Between a stripe's data shards and the bytes that they hold.
fn packing(
    setup: &Setup,
    Shape { k, m, len }: Shape,
    unpacks: bool,
) -> Result<Race<(Vec<u8>, Shards)>> {
    let (packer, code) =
        (Packer::new(field(setup)?), ReedSolomon::with_field(field(setup)?, k, m)?);
    let part = packer.bytes_in(len / SYMBOL);
    let bytes = Random::new(1).bytes(k * part);
    let bit = |i: usize| u32::from(bytes[i / 8] >> (7 - i % 8) & 1);
    let symbol = |i: usize| (30 * i..30 * (i + 1)).fold(0, |value, j| value << 1 | bit(j));
    let symbols = Vec::from_iter((0..k * len / SYMBOL).map(symbol));
    let data = Vec::from_iter(symbols.chunks(len / SYMBOL).map(Vec::from));
    let expected = (bytes, Code::vandermonde(ORACLE, k, m).stripe(&data));
    let mut race = Race::new(expected.clone());
    let converts = |state: &mut (Vec<u8>, Shards), call: Call<(Vec<u8>, Shards)>| {
        if unpacks {
            state.0.fill(0)
        } else {
            state.1[..k].iter_mut().for_each(|shard| shard.fill(0))
        }
        call(state);
        *state == expected
    };
    race.enter(OURS, "", converts, move |(bytes, shards), clock| {
        clock.time(|| {
            for (bytes, shard) in bytes.chunks_mut(part).zip(&mut *shards) {
                if unpacks { packer.unpack(shard, bytes) } else { packer.pack(bytes, shard) }
                    .unwrap();
            }
        });
    })?;
    let encodes = |state: &mut (Vec<u8>, Shards), call: Call<(Vec<u8>, Shards)>| {
        state.1[k].fill(0);
        call(state);
        *state == expected
    };
    race.enter(ENCODE, "", encodes, move |(_, shards), clock| {
        let (data, parity) = shards.split_at_mut(k);
        clock.time(|| code.encode(data, parity).unwrap());
    })?;
    Ok(race)
}

fn field(setup: &Setup) -> Result<PrimeField> {
    Ok(PrimeField::new(black_box(BABY_BEAR))?.with_backend(setup.backend))
}

fn mul_add(setup: &Setup, bytes: usize) -> Result<Race<[Vec<u32>; 2]>> {
    let mut random = Random::new(1);
    let mut race = Race::new([(); 2].map(|()| random.symbols::<u32>(ORACLE, bytes / SYMBOL)));
    let c = random.u32() % BABY_BEAR;
    let adds = |slices: &mut [Vec<u32>; 2], call: Call<[Vec<u32>; 2]>| {
        let [src, mut expected] = slices.clone();
        ORACLE.mul_add(c, &src, &mut expected);
        call(slices);
        *slices == [src, expected]
    };
    let field = field(setup)?;
    race.enter("gf-kernels", "", adds, move |[src, dst], clock| {
        clock.time(|| field.mul_add_slice(black_box(c), src, dst).unwrap());
    })?;
    if let Ok(plonky3) = setup.peers.plonky3 {
        race.enter(PLONKY3, "", adds, move |[src, dst], clock| {
            clock.time(|| plonky3.mul_add(c, src, dst));
        })?;
    }
    race.enter(REMAINDER, "p given at run time", adds, move |[src, dst], clock| {
        clock.time(|| {
            let [c, p] = black_box([c, BABY_BEAR]).map(u64::from);
            for (sum, &x) in dst.iter_mut().zip(src.iter()) {
                *sum = ((u64::from(*sum) + c * u64::from(x)) % p) as u32;
            }
        });
    })?;
    Ok(race)
}

fn encode(setup: &Setup, Shape { k, m, len }: Shape) -> Result<Race<Shards>> {
    let symbols = len.div_ceil(SYMBOL);
    let mut race = Race::new(Random::new(1).shards::<u32>(ORACLE, k + m, symbols));
    let oracle = Code::vandermonde(ORACLE, k, m);
    let expected = oracle.stripe(&race.state[..k]);
    let writes_parity = |shards: &mut Shards, call: Call<Shards>| {
        shards[k..].iter_mut().for_each(|shard| shard.fill(1));
        call(shards);
        *shards == expected
    };
    let code = ReedSolomon::with_field(field(setup)?, k, m)?;
    race.enter(OURS, "", writes_parity, move |shards, clock| {
        let (data, parity) = shards.split_at_mut(k);
        clock.time(|| code.encode(data, parity).unwrap());
    })?;
    if let Ok(plonky3) = setup.peers.plonky3
        && (k, m) == (K, M)
        && len.is_multiple_of(64)
    {
        let matrix = array::from_fn(|i| array::from_fn(|j| oracle.parity[i][j]));
        for (name, dot) in [(PLONKY3, false), (DOT, true)] {
            race.enter(name, "", writes_parity, move |shards, clock| {
                clock.time(|| plonky3.encode(&matrix, shards, dot));
            })?;
        }
    }
    Ok(race)
}
