//! Other libraries have raced on tables built at first use, and `WideCode`'s are built so. This test has a
//! process to itself, so that its use really is the first.

use std::sync::Barrier;

use rs_core::{WideCode, WideLayout};
use testkit::{Random, Wide};

const THREADS: usize = 30;

#[test]
fn wide_codes_can_be_built_by_many_threads_at_once() {
    let mut random = Random::new(1);
    let data = Vec::from_iter((0..5).map(|_| random.bytes(64)));
    let start = Barrier::new(THREADS);
    std::thread::scope(|scope| {
        for &layout in WideLayout::ALL.iter().cycle().take(THREADS) {
            let (data, start) = (&data, &start);
            let stripe = Wide::new(layout.name(), 5, 3).stripe(data);
            scope.spawn(move || {
                let mut parity = [[0; 64]; 3];
                start.wait();
                WideCode::with_layout(5, 3, layout).unwrap().encode(data, &mut parity).unwrap();
                assert_eq!(stripe[5..], parity, "{layout}");
            });
        }
    });
}
