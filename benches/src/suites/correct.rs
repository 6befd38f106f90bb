//! Finding and mending the common kinds of silent corruption.

use anyhow::Result;
use rs_core::Reach;

use super::{
    Cell, Setup, Suite,
    damage::Damage,
    encode::{self, ENCODE},
};
use crate::{
    peers::{LIBFEC, libfec::Libfec},
    race::{Call, Race},
    shape::{KIB, Shape},
    stripe::Stripe,
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "correct",
    about: "correct on common damage, against encode and libfec",
    cells: |asked| {
        if asked.is_empty() {
            return TABLE.iter().map(|&(shape, case, ..)| cell(shape, case)).collect();
        }
        let cases = asked.iter().flat_map(|&shape| Case::ALL.map(|case| (shape, case)));
        cases
            .filter(|(shape, case)| case.fits(*shape))
            .map(|(shape, case)| cell(shape, case))
            .collect()
    },
    targets: |_| {
        let target = |(shape, case, least, rival)| {
            let name = cell(shape, case).name;
            Target::new(
                &format!("correct over {rival}, {name}"),
                Goal::Speed(least),
                &[rival],
                [&name],
            )
        };
        TABLE.map(target).into()
    },
};

const BLOCKS: Shape = Shape::new(10, 4, 256 * KIB);
const SECTOR: usize = 4 * KIB;

/// Each cell, with the least ratio that it should reach and to what.
const TABLE: [(Shape, Case, f64, &str); 6] = [
    (BLOCKS, Case::Clean, 0.8, ENCODE),
    (BLOCKS, Case::Shards, 0.35, ENCODE),
    (BLOCKS, Case::Sector, 0.6, ENCODE),
    (BLOCKS, Case::Joint, 0.2, ENCODE),
    (Shape::new(10, 4, 16 * KIB), Case::Scattered, 30.0, LIBFEC),
    (Shape::new(223, 32, KIB), Case::Scattered, 15.0, LIBFEC),
];

#[derive(Clone, Copy, PartialEq)]
enum Case {
    Clean,
    Shards,
    Sector,
    Joint,
    Scattered,
}

impl Case {
    const ALL: [Self; 5] = [Self::Clean, Self::Shards, Self::Sector, Self::Joint, Self::Scattered];

    fn fits(self, Shape { m, len, .. }: Shape) -> bool {
        match self {
            Self::Clean => true,
            // The joint view needs clearly more damaged columns than damaged shards.
            Self::Joint => m > 2 && len > 2 * m,
            _ => m >= 2,
        }
    }

    fn describe(self, m: usize) -> String {
        match self {
            Self::Clean => "clean".into(),
            Self::Shards => format!("{} shards corrupt", m / 2),
            Self::Sector => "one bad sector".into(),
            Self::Joint => format!("{} shards corrupt, Joint", m - 1),
            Self::Scattered => format!("{} errors in every column", m / 2),
        }
    }

    fn damage(self, stripe: &Stripe) -> Damage {
        let Shape { k, m, len } = stripe.shape;
        let in_sector = |column| column / SECTOR == len / 2 / SECTOR;
        match self {
            Self::Clean => Damage::whole_shards(stripe, 0),
            Self::Shards => Damage::whole_shards(stripe, m / 2),
            Self::Sector => {
                Damage::new(stripe, |at, _| Vec::from_iter(in_sector(at).then_some(k / 2)))
            }
            Self::Joint => Damage::whole_shards(stripe, m - 1),
            Self::Scattered => Damage::every_column(stripe),
        }
    }
}

fn cell(shape: Shape, case: Case) -> Cell {
    let name = format!("{shape} {}", case.describe(shape.m));
    Cell::new(name, Some(shape.data_bytes()), move |setup| race(setup, shape, case))
}

fn race(setup: &Setup, shape: Shape, case: Case) -> Result<Race<Stripe>> {
    let (code, mut race) = setup.start(shape)?;
    let code = if case == Case::Joint { code.with_reach(Reach::Joint) } else { code };
    let damage = case.damage(&race.state);
    damage.clone().enter(&mut race, "correct", &code)?;
    encode::enter_ours(&mut race, ENCODE, code)?;
    if let Ok(libfec) = &setup.peers.libfec
        && case == Case::Scattered
        && shape.n() <= 255
    {
        enter_libfec(&mut race, libfec, &damage)?;
    }
    Ok(race)
}

/// libfec has no shards. It gets each column as a contiguous word of its own code, with the same
/// message and the same errors, and is not charged for that transposition.
fn enter_libfec(race: &mut Race<Stripe>, libfec: &Libfec, damage: &Damage) -> Result<()> {
    let stripe = &mut race.state;
    let (Shape { k, m, len }, n) = (stripe.shape, stripe.shape.n());
    let transpose = |shards: &[Vec<u8>]| -> Vec<u8> {
        (0..len).flat_map(|column| shards.iter().map(move |shard| shard[column])).collect()
    };
    let code = libfec.code(k, m)?;
    let columns = transpose(&stripe.intact);
    let mut sent = columns.clone();
    sent.chunks_mut(n).for_each(|word| code.encode(word));
    damage.apply(stripe);
    let errors = transpose(&stripe.shards).into_iter().zip(columns).map(|(bad, good)| bad ^ good);
    let received: Vec<u8> = errors.zip(&sent).map(|(error, byte)| error ^ byte).collect();
    stripe.restore();

    let note = code.functions();
    let decode = move |words: &mut [u8]| words.chunks_mut(n).for_each(|word| _ = code.decode(word));
    let mut words = received.clone();
    decode(&mut words);
    let mended = words == sent;
    race.enter(
        LIBFEC,
        note,
        |_, _: Call<Stripe>| mended,
        move |_, clock| {
            clock.time_after(&mut words[..], |words| words.copy_from_slice(&received), &decode);
        },
    )
}
