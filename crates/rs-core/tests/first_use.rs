//! Other libraries have raced on tables built at first use. This test has a process to itself, so that
//! its use really is the first.

use std::sync::Barrier;

use rs_core::ReedSolomon;

#[test]
fn codecs_can_be_built_by_many_threads_at_once() {
    let start = Barrier::new(32);
    std::thread::scope(|scope| {
        for _ in 0..32 {
            scope.spawn(|| {
                start.wait();
                let mut parity = [[0]; 2];
                ReedSolomon::new(4, 2).unwrap().encode(&[[1], [2], [3], [4]], &mut parity).unwrap();
                assert_eq!(parity, [[69], [94]]);
            });
        }
    });
}
