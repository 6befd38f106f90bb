//! A spread of maps, and the lists that the planner can write for each.

use std::string::String;
use std::vec::Vec;
use std::{format, vec};

use gf_kernels::steps::{Steps, Summary, Work};
use gf_kernels::{Backend, Gf256};
use testkit::Random;

use crate::code::{AnyCode, Code, Structure};
use crate::format::{Format, Packed, Symbol};
use crate::grs::Grs;
use crate::map::between::Between;
use crate::map::binary::Form;
use crate::map::choice::NARROW;
use crate::map::cost::{Cost, Model};
use crate::{Layout, WideLayout};

/// Shapes with k at, just short of and just past a block, and with either side the larger.
const NARROW_SHAPES: [(usize, usize); 31] = [
    (4, 16),
    (10, 4),
    (5, 5),
    (6, 10),
    (7, 9),
    (7, 13),
    (8, 8),
    (8, 24),
    (9, 27),
    (10, 10),
    (10, 20),
    (12, 8),
    (13, 11),
    (14, 14),
    (15, 17),
    (16, 16),
    (17, 33),
    (18, 6),
    (20, 20),
    (24, 8),
    (29, 81),
    (32, 32),
    (33, 31),
    (40, 24),
    (48, 16),
    (60, 60),
    (64, 64),
    (65, 63),
    (128, 128),
    (130, 30),
    (200, 56),
];
const PAIR_SHAPES: [(usize, usize); 9] = [
    (12, 8),
    (30, 30),
    (64, 64),
    (100, 20),
    (300, 9),
    (20, 500),
    (342, 681),
    (1000, 200),
    (1024, 1024),
];

/// One map of a code.
pub struct Sample<T: Format> {
    pub name: String,
    pub format: T,
    grs: Grs<Symbol<T>>,
    pub sources: Vec<usize>,
    pub targets: Vec<usize>,
}

/// Maps over GF(2^8): of a code whose scales are all 1, and of one whose points have weights.
pub fn of_bytes(backend: Backend) -> Vec<Sample<Gf256>> {
    let maps = |layout: Layout| {
        NARROW_SHAPES.map(|(k, m)| {
            maps(layout.name(), &layout.build(Gf256::default(), k, m).unwrap(), backend)
        })
    };
    [Layout::Backblaze, Layout::Cauchy].into_iter().flat_map(maps).flatten().collect()
}

/// Maps over GF(2^16), narrow and wide, in a Cantor basis and in another.
pub fn of_pairs(backend: Backend) -> Vec<Sample<Packed>> {
    let maps = |layout: WideLayout| {
        PAIR_SHAPES.map(|(k, m)| match layout.build(k, m).unwrap() {
            AnyCode::Pairs(code) => maps(layout.name(), &code, backend),
            AnyCode::Bytes(_) => unreachable!("both layouts have 16 bits"),
        })
    };
    [WideLayout::RsSimd, WideLayout::Galois16].into_iter().flat_map(maps).flatten().collect()
}

/// Encoding, and recovery from m/2 and from m random losses.
fn maps<T: Format>(layout: &str, code: &Code<T>, backend: Backend) -> [Sample<T>; 3] {
    let (Structure::Points(grs), k, m) =
        (&code.structure, code.data_shards(), code.parity_shards())
    else {
        unreachable!("the layout has points")
    };
    let mut random = Random::new((k * m) as u64);
    let mut lost = |count: usize| (format!("{count} lost"), random.distinct(k + m, count));
    [("encode".into(), Vec::from_iter(k..k + m)), lost(m / 2), lost(m)].map(
        |(what, mut targets)| {
            targets.sort_unstable();
            let sources =
                (0..k + m).filter(|i| targets.binary_search(i).is_err()).take(k).collect();
            let (name, format) =
                (format!("{layout} {k}+{m} {what}"), code.format().clone().with_backend(backend));
            Sample { name, format, grs: grs.clone(), sources, targets }
        },
    )
}

impl<T: Format> Sample<T> {
    pub fn is_narrow(&self) -> bool {
        self.sources.len() + self.targets.len() <= NARROW
    }

    pub fn with_map<R>(&self, f: impl FnOnce(&Between<'_, T>) -> R) -> R {
        let mut room = vec![Symbol::<T>::default(); 2 * (self.sources.len() + self.targets.len())];
        f(&Between::new(&self.format, &self.grs, [&self.sources, &self.targets], &mut room)
            .unwrap())
    }
}

/// The forms whose estimates are within `factor` of the least, quickest first. No other is ever written.
pub fn contenders<T: Format>(
    map: &Between<'_, T>,
    model: &Model,
    factor: f64,
) -> Vec<(Form, Cost)> {
    let mut forms = Vec::new();
    map.with_binary_planner(&mut |planner| {
        planner.forms(model, &mut |form, cost| forms.push((form, cost)))
    });
    forms.sort_by_key(|&(_, cost)| model.time(cost));
    let most = model.time(forms[0].1) as f64 * factor;
    forms.retain(|&(_, cost)| model.time(cost) as f64 <= most);
    forms
}

pub fn write<T: Format>(map: &Between<'_, T>, model: &Model, form: Form) -> Steps {
    let mut steps =
        Steps::new(model.profile, map.sources.len(), map.targets.len(), model.workspace);
    map.with_binary_planner(&mut |planner| planner.write(form, model, &mut steps));
    steps
}

/// The cost of a list as it was written.
pub fn price(model: &Model, steps: &mut Steps) -> Cost {
    let price = |Summary { work, from, to, run, scaled, adds, constants }| {
        let adds = model.adds(to * run * usize::from(adds));
        let cost = match work {
            Work::Clear => model.clear(run),
            Work::Sum => model.sum(from, run),
            Work::Product => model.product(to, from, run),
            Work::Butterflies { transforms } => model.pass(from, transforms, run) + adds,
            Work::Derivative { ones } => model.derivative_pass(from, ones) + adds,
            Work::Chain { radix } => model.chain(radix.ilog2() as usize, from / radix, to / radix),
        };
        Cost { steps: 1, constants: constants as u64, ..cost + model.scales(scaled) }
    };
    let scratch = steps.scratch();
    steps.summaries().map(price).fold(Cost::default(), |sum, cost| sum + cost).with_scratch(scratch)
}

/// The name of a form, without its sizes.
pub fn kind(form: Form) -> String {
    match form {
        Form::Copies => "Copies".into(),
        Form::Direct(blocking) => format!("Direct {:?}", blocking.method),
        Form::Extension(_, remainder) => format!("Extension {remainder:?}"),
        Form::TwoStages(_) => "TwoStages".into(),
    }
}
