//! Criterion benchmarks of this project's own side of each paired cell.

use std::time::Duration;

use benches::suites::{self, Setup};
use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};

fn subjects(criterion: &mut Criterion) {
    let setup = Setup::new(None);
    for suite in suites::ALL {
        let mut group = criterion.benchmark_group(suite.name);
        group.sampling_mode(SamplingMode::Flat);
        for cell in (suite.cells)(&[]) {
            let bytes = cell.bytes.map(|bytes| Throughput::BytesDecimal(bytes as u64));
            group.throughput(bytes.unwrap_or(Throughput::Elements(1)));
            // Set up on first use, so that a cell that is filtered out costs nothing.
            let mut race = None;
            group.bench_function(&cell.name, |bencher| {
                let race =
                    race.get_or_insert_with(|| (cell.race)(&setup).expect("the cell is set up"));
                bencher.iter_custom(|calls| race.time(0, calls));
            });
        }
    }
}

criterion_group! {
    name = all;
    config = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(500));
    targets = subjects
}
criterion_main!(all);
