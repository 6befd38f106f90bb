//! Encoding in every layout, against ISA-L with the same matrix.

use rs_core::{Layout, ReedSolomon};

use super::{Cell, OURS, Suite, encode, shapes};
use crate::{
    peers::ISAL,
    shape::{KIB, Shape},
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "layouts",
    about: "encode in every layout, against ISA-L with the same matrix",
    cells: |asked| shapes(asked, &[SHAPE]).iter().copied().flat_map(cells).collect(),
    targets: |_| {
        let names = cells(SHAPE).map(|cell| cell.name);
        vec![Target::new("every layout over ISA-L", Goal::Speed(0.95), &[ISAL], names)]
    },
};

const SHAPE: Shape = Shape::new(10, 4, 256 * KIB);

fn cells(shape: Shape) -> impl Iterator<Item = Cell> {
    let has_shape = move |layout: &&Layout| {
        **layout != Layout::IsalRs || ReedSolomon::with_layout(shape.k, shape.m, **layout).is_ok()
    };
    Layout::ALL.iter().filter(has_shape).map(move |&layout| {
        Cell::new(format!("{shape} {layout}"), Some(shape.data_bytes()), move |setup| {
            let (code, mut race) = setup.start_in(layout, shape)?;
            encode::enter_ours(&mut race, OURS, code)?;
            encode::enter_isal(&mut race, setup)?;
            Ok(race)
        })
    })
}
