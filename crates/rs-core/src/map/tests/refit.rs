//! Measures the numbers in gf-kernels' `kernel/costs.rs`, and how good the choices that they lead to are.
//!
//! It times every likely form of each sample. The model's time is linear in each number, so least squares on
//! the relative errors gives the numbers that explain those times best.

use std::boxed::Box;
use std::collections::BTreeSet;
use std::hint::black_box;
use std::iter::empty;
use std::string::String;
use std::time::{Duration, Instant};
use std::vec::Vec;
use std::{env, format, println, vec};

use gf_kernels::Backend;
use gf_kernels::steps::{Costs, OVERHEADS, Operator, Overheads};
use testkit::Random;

use super::samples::{self, Sample, contenders, kind, price, write};
use crate::format::Format;
use crate::map::between::Between;
use crate::map::binary::Form;
use crate::map::choice::{Purpose, TYPICAL_LEN};
use crate::map::cost::{Cost, Model};

/// The bytes in a shard. A sample skips those at which its stripe would leave the second-level cache, unless
/// that is all of them, since the model knows nothing of memory.
const LENS: [usize; 3] = [256, 1200, TYPICAL_LEN];
const CACHED_BYTES: usize = 768 << 10;
/// Forms are timed if their estimate is within this factor of the least.
const CONTENDING: f64 = 1.6;
/// Each contestant's time is the least of this many rounds, which take turns with the others'.
const ROUNDS: usize = 5;
const ROUND: Duration = Duration::from_micros(30);

/// The numbers of the table, and a way to reach each.
type Number = (&'static str, for<'a> fn(&'a mut Costs, &'a mut Overheads) -> &'a mut usize);
const RUNNING: [Number; 8] = [
    ("operand", |costs, _| &mut costs.operand),
    ("mul_add", |costs, _| &mut costs.mul_add),
    ("store", |costs, _| &mut costs.store),
    ("butterfly", |costs, _| &mut costs.butterfly),
    ("row", |costs, _| &mut costs.row),
    ("start_list", |_, overheads| &mut overheads.start_list),
    ("start_step", |_, overheads| &mut overheads.start_step),
    ("fetch_constant", |_, overheads| &mut overheads.fetch_constant),
];
const PLANNING: [Number; 6] = [
    ("write_list", |_, overheads| &mut overheads.write_list),
    ("write_step", |_, overheads| &mut overheads.write_step),
    ("write_constant", |_, overheads| &mut overheads.write_constant),
    ("write_entry", |_, overheads| &mut overheads.write_entry),
    ("estimate", |_, overheads| &mut overheads.estimate),
    ("estimate_row", |_, overheads| &mut overheads.estimate_row),
];

#[test]
#[ignore = "it measures; `cargo xtask refit` runs it"]
fn refit() {
    let backend = match env::var("REFIT_BACKEND") {
        Ok(name) => Backend::named(&name).expect("REFIT_BACKEND names a backend of this processor"),
        Err(_) => Backend::detect(),
    };
    let unit = cycle() / 4.0;
    println!("\n{backend}, at {:.2} GHz", 0.25e-9 / unit);
    report("GF(2^8)", &samples::of_bytes(backend), unit);
    report("GF(2^16)", &samples::of_pairs(backend), unit);
}

/// The seconds in a cycle. A rotation and an addition that depend on each other take one each.
fn cycle() -> f64 {
    const PAIRS: u32 = 10_000;
    let mut chain = || {
        let step = black_box(1u64);
        black_box((0..PAIRS).fold(step, |x, _| x.rotate_left(7).wrapping_add(step)));
    };
    race(&mut [&mut chain])[0] / f64::from(2 * PAIRS)
}

/// The seconds that each contestant takes.
fn race(contestants: &mut [&mut dyn FnMut()]) -> Vec<f64> {
    let time = |work: &mut dyn FnMut(), calls: u32| {
        let start = Instant::now();
        (0..calls).for_each(|_| work());
        start.elapsed().as_secs_f64() / f64::from(calls)
    };
    let mut least = Vec::from_iter(contestants.iter_mut().map(|work| time(work, 1)));
    for _ in 0..ROUNDS {
        for (work, least) in contestants.iter_mut().zip(&mut least) {
            work();
            *least = least.min(time(work, (ROUND.as_secs_f64() / *least).clamp(1.0, 1e4) as u32));
        }
    }
    least
}

/// One measured time, what the table predicts for it, and what one more of each number adds to that.
struct Observation {
    measured: f64,
    predicted: f64,
    slopes: Vec<f64>,
}

impl Observation {
    fn new(
        measured: f64,
        model: &Model,
        numbers: &[Number],
        predict: &mut dyn FnMut(&Model) -> u64,
    ) -> Self {
        /// Enough that the model's divisions leave nothing over.
        const STEP: usize = 4;
        let predicted = predict(model) as f64;
        let slope = |(_, number): &Number| {
            let (mut profile, mut overheads) = (*model.profile, *model.overheads);
            *number(&mut profile.tuning.costs, &mut overheads) += STEP;
            let (profile, overheads) = (Box::leak(profile.into()), Box::leak(overheads.into()));
            (predict(&Model { profile, overheads, ..*model }) as f64 - predicted) / STEP as f64
        };
        Self { measured, predicted, slopes: numbers.iter().map(slope).collect() }
    }

    fn relative_error(&self, changes: &[f64]) -> f64 {
        let change: f64 =
            self.slopes.iter().zip(changes).map(|(slope, change)| slope * change).sum();
        (self.predicted + change) / self.measured - 1.0
    }
}

/// Prints the `numbers` that fit best, none of them negative. It improves one at a time until all settle.
fn fit(numbers: &[Number], mut costs: Costs, observations: &[Observation]) {
    let table = Vec::from_iter(
        numbers.iter().map(|number| *number.1(&mut costs, &mut { OVERHEADS }) as f64),
    );
    let mut changes = vec![0.0; numbers.len()];
    for i in (0..numbers.len()).cycle().take(500 * numbers.len()) {
        let (mut gradient, mut curvature) = (0.0, f64::MIN_POSITIVE);
        for observation in observations {
            let slope = observation.slopes[i] / observation.measured;
            gradient += slope * observation.relative_error(&changes);
            curvature += slope * slope;
        }
        changes[i] = (changes[i] - gradient / curvature).max(-table[i]);
    }
    for (((name, _), table), change) in numbers.iter().zip(&table).zip(&changes) {
        println!("  {name:28}{table:>9}{:>11.1}", table + change);
    }
    let error = |changes: &[f64]| {
        let squares =
            observations.iter().map(|observation| observation.relative_error(changes).powi(2));
        100.0 * (squares.sum::<f64>() / observations.len() as f64).sqrt()
    };
    println!("  {:28}{:>8.0}%{:>10.0}%", "typical error", error(&[]), error(&changes));
}

/// The times of one sample's forms at one length. The matrix is one of them if the sample is narrow.
struct Heat {
    name: String,
    len: usize,
    /// The kind of each form, and its time, in the planner's order of preference.
    times: Vec<(String, f64)>,
}

impl Heat {
    fn fastest(&self) -> &(String, f64) {
        self.times.iter().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
    }

    /// The speed of the planner's choice over that of the fastest form.
    fn merit(&self) -> f64 {
        self.fastest().1 / self.times[0].1
    }

    /// Its speed over what the planner would choose if there were no form of that kind.
    fn gain(&self) -> Option<f64> {
        let other = self.times.iter().find(|other| other.0 != self.times[0].0)?;
        Some(other.1 / self.times[0].1)
    }
}

fn report<T: Format<Unit = u8>>(title: &str, samples: &[Sample<T>], unit: f64) {
    let (mut running, mut planning, mut heats) = (Vec::new(), Vec::new(), Vec::new());
    for sample in samples {
        let rows = sample.sources.len() + sample.targets.len();
        sample.with_map(|map| {
            for len in LENS.into_iter().filter(|&len| len == LENS[0] || len * rows <= CACHED_BYTES)
            {
                heats.push(run_forms(sample, map, len, unit, &mut running));
            }
            planning.extend(plan(sample, map, unit));
        });
    }
    let costs = gf_kernels::steps::profile(samples[0].format.field()).tuning.costs;
    println!("\n{title:30}{:>9}{:>11}", "table", "measured");
    fit(&RUNNING, costs, &running);
    fit(&PLANNING, costs, &planning);

    heats.sort_by(|a, b| a.merit().total_cmp(&b.merit()));
    let merit = mean(heats.iter().map(Heat::merit));
    println!(
        "\n  The choice over the fastest form: mean {merit:.3} in {} cases, and worst",
        heats.len()
    );
    for heat @ Heat { name, len, times } in &heats[..5] {
        println!(
            "    {:.2}  {name} x {len}: {}, not {}",
            heat.merit(),
            times[0].0,
            heat.fastest().0
        );
    }

    println!("\n  What each kind earns where it is chosen (in so many cases), at {LENS:?} bytes");
    for kind in BTreeSet::from_iter(heats.iter().map(|heat| &heat.times[0].0)) {
        let cells = LENS.map(|len| {
            let chosen = heats.iter().filter(|heat| heat.len == len && heat.times[0].0 == *kind);
            match Vec::from_iter(chosen.filter_map(Heat::gain)) {
                gains if gains.is_empty() => " ".repeat(12),
                gains => format!("{:6.2} ({:3})", mean(gains.iter().copied()), gains.len()),
            }
        });
        println!("    {kind:28}{}", cells.concat());
    }
}

fn mean(ratios: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = ratios.len() as f64;
    (ratios.map(f64::ln).sum::<f64>() / count).exp()
}

/// Times the forms that contend, among them at least two kinds, and the matrix.
fn run_forms<T: Format<Unit = u8>>(
    sample: &Sample<T>,
    map: &Between<'_, T>,
    len: usize,
    unit: f64,
    observations: &mut Vec<Observation>,
) -> Heat {
    let (k, wanted, storage) = (map.sources.len(), map.targets.len(), map.format.storage());
    let kept = map.model(Purpose::Keep);
    let (all, model) = (contenders(map, &kept, f64::INFINITY), Model { len, ..kept });
    let mut forms = contenders(map, &kept, CONTENDING);
    if forms.iter().all(|form| kind(form.0) == kind(forms[0].0)) {
        forms.extend(all.iter().find(|other| kind(other.0) != kind(forms[0].0)));
    }
    let operator = |form| Operator::steps(storage, &mut write(map, &model, form));
    let mut operators = Vec::from_iter(forms.iter().map(|&(form, _)| operator(form)));
    if sample.is_narrow() {
        operators
            .push(map.with_matrix(|matrix| Operator::dense(storage, wanted, k, matrix)).unwrap());
    }

    let inputs = Vec::from_iter((0..k).map(|i| Random::new(i as u64).bytes(len)));
    let outputs = &std::cell::RefCell::new(vec![vec![0; len]; wanted]);
    let mut runs = Vec::from_iter(operators.iter().map(|operator| {
        let inputs = &inputs;
        move || {
            let mut outputs = outputs.borrow_mut();
            let (inputs, outputs) =
                (inputs.iter().map(Vec::as_slice), outputs.iter_mut().map(Vec::as_mut_slice));
            operator.run(inputs, outputs, empty()).unwrap();
        }
    }));
    let times = race(&mut Vec::from_iter(runs.iter_mut().map(|run| run as &mut dyn FnMut())));

    for (&(form, _), time) in forms.iter().zip(&times) {
        let mut steps = write(map, &model, form);
        observations.push(Observation::new(time / unit, &model, &RUNNING, &mut |model| {
            model.time(price(model, &mut steps))
        }));
    }
    let block = map.with_binary_planner(&mut |planner| planner.matrix_block()).unwrap();
    if let Some(time) = times.get(forms.len()) {
        observations.push(Observation::new(time / unit, &model, &RUNNING, &mut |model| {
            model.matrix_time(wanted, k, block)
        }));
    }
    let mut times = Vec::from_iter(
        forms.iter().map(|&(form, _)| kind(form)).chain(["Matrix".into()]).zip(times),
    );
    if sample.is_narrow() {
        let beats = |(_, cost): &(Form, Cost)| {
            map.beats_matrix_from(&kept, *cost, block).is_some_and(|from| len >= from)
        };
        let is_estimated = map.with_best_steps(Purpose::Keep, &mut |_, _| ()).is_some();
        times[forms.iter().take_while(|form| is_estimated && beats(form)).count()..]
            .rotate_right(1);
    }
    Heat { name: sample.name.clone(), len, times }
}

/// Times what a map that is run once pays beyond running: estimating, and writing its list or its matrix.
fn plan<T: Format>(sample: &Sample<T>, map: &Between<'_, T>, unit: f64) -> Vec<Observation> {
    let (k, wanted, storage) = (map.sources.len(), map.targets.len(), map.format.storage());
    let model = map.model(Purpose::RunOnce(TYPICAL_LEN));
    let (form, cost) = contenders(map, &model, 1.0)[0];
    let times = race(&mut [
        &mut || {
            _ = black_box(map.with_binary_planner(&mut |planner| {
                model.quickest(|offer| planner.forms(&model, offer))
            }))
        },
        &mut || _ = black_box(Operator::steps(storage, &mut write(map, &model, form))),
        &mut || {
            let dense = || map.with_matrix(|matrix| Operator::dense(storage, wanted, k, matrix));
            black_box(sample.is_narrow().then(dense));
        },
    ]);
    let extra = |model: &Model, time: &dyn Fn(&Model) -> u64| {
        time(model) - time(&Model { once: false, ..*model })
    };
    let predictions: [&mut dyn FnMut(&Model) -> u64; 3] = [
        &mut |model| model.estimating_time(k + wanted),
        &mut |model| extra(model, &|model| model.time(cost)),
        &mut |model| extra(model, &|model| model.matrix_time(wanted, k, 1)),
    ];
    let timed = times.into_iter().zip(predictions).take(if sample.is_narrow() { 3 } else { 2 });
    timed.map(|(time, predict)| Observation::new(time / unit, &model, &PLANNING, predict)).collect()
}
