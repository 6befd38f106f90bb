//! Encoding on the shapes for which tape-reed-solomon ships a generated transform.
//!
//! Our loops serve any shape, so these are counted apart from the `encode` suite.

use super::{Cell, Suite, encode};
use crate::{shape::Shape, target::Target};

pub const SUITE: Suite = Suite {
    name: "generated",
    about: "encode against every peer, on tape-reed-solomon's generated shapes",
    cells: |asked| Cell::per_shape(asked, &shapes(), encode::race),
    targets: |_| {
        let what = "encode over the fastest peer, tape's generated shapes";
        Target::mean_and_least(what, (0.95, 0.75), &encode::PEERS, &shapes()).into()
    },
};

/// A packet's payload.
const LEN: usize = 1200;

fn shapes() -> [Shape; 6] {
    [(7, 13), (10, 10), (14, 14), (16, 16), (17, 33), (18, 6)].map(|(k, m)| Shape::new(k, m, LEN))
}
