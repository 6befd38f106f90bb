//! The planner's estimates against the lists that it writes, and the choices that follow from them.

use std::collections::BTreeSet;
use std::string::String;
use std::vec::Vec;
use std::{format, vec};

use gf_kernels::{Backend, Field, Gf256, steps};
use testkit::Random;

use super::samples::{self, Sample, contenders, kind, price, write};
use crate::format::Format;
use crate::grs::Grs;
use crate::map::Map;
use crate::map::between::Between;
use crate::map::choice::Purpose;

/// An estimate counts blocks, and does not see which constants happen to be 1, or how gaps lie.
const TOLERANCE: f64 = 0.1;
const PURPOSES: [Purpose; 2] = [Purpose::Keep, Purpose::RunOnce(4096)];

#[test]
fn each_estimate_matches_the_list_that_is_written() {
    fn check<T: Format>(sample: &Sample<T>, wrong: &mut Vec<String>) {
        sample.with_map(|map| {
            for (form, estimate) in contenders(map, &map.model(Purpose::Keep), 1.5) {
                let model = map.model(Purpose::Keep);
                let written = price(&model, &mut write(map, &model, form));
                let is_close = |purpose| {
                    let model = map.model(purpose);
                    (model.time(estimate) as f64 / model.time(written) as f64 - 1.0).abs()
                        <= TOLERANCE
                };
                if !PURPOSES.into_iter().all(is_close) {
                    let (name, backend) = (&sample.name, sample.format.field().backend());
                    wrong.push(format!(
                        "{name}, {backend}, {form:?}: {estimate:?}, not {written:?}"
                    ));
                }
            }
        });
    }
    let mut wrong = Vec::new();
    for backend in Backend::available() {
        samples::of_bytes(backend).iter().for_each(|sample| check(sample, &mut wrong));
        samples::of_pairs(backend).iter().for_each(|sample| check(sample, &mut wrong));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// A form that is never chosen is dead code, or has a wrong estimate.
#[test]
fn every_form_is_chosen_somewhere() {
    fn choice<T: Format>(sample: &Sample<T>) -> String {
        sample.with_map(|map| match map.with_best_steps(Purpose::Keep, &mut |_, _| ()) {
            Some(()) => kind(contenders(map, &map.model(Purpose::Keep), 1.0)[0].0),
            None => "Matrix".into(),
        })
    }
    let mut chosen = BTreeSet::new();
    let mut expected =
        vec!["Matrix", "Direct Product", "Direct Gather", "Direct Spread", "Direct Combine"];
    expected.extend(["Extension Complete", "Extension Correct", "TwoStages"]);
    for backend in Backend::available() {
        chosen.extend(samples::of_bytes(backend).iter().map(choice));
        chosen.extend(samples::of_pairs(backend).iter().map(choice));
        if steps::profile(&Field::with_backend(Gf256::default(), backend)).tuning.chains(4) {
            expected.extend(["Direct Chain", "Extension CompleteAndChain"]);
        }
    }
    assert_eq!(chosen, expected.into_iter().map(String::from).collect());
}

/// The oracle's tests reach only the forms that are chosen today, and a refit may choose any other.
#[test]
fn every_form_equals_the_matrix() {
    fn check<T: Format<Unit = u8>>(sample: &Sample<T>, random: &mut Random) {
        let inputs = Vec::from_iter(sample.sources.iter().map(|_| random.bytes(130)));
        let inputs = Vec::from_iter(inputs.iter().map(Vec::as_slice));
        let mut outputs = vec![vec![0; 130]; sample.targets.len()];
        sample.with_map(|map| {
            let dense =
                |matrix: &[_]| Ok(Map::dense(map.format, outputs.len(), inputs.len(), matrix));
            map.with_matrix(dense).unwrap().unwrap().apply(&inputs, &mut outputs).unwrap();
            let (model, expected) =
                (map.model(Purpose::Keep), Vec::from_iter(outputs.iter().map(Vec::as_slice)));
            for (form, _) in contenders(map, &model, f64::INFINITY) {
                let same = steps::matches(
                    map.format.storage(),
                    &mut write(map, &model, form),
                    &inputs,
                    &expected,
                );
                assert_eq!(same, Ok(true), "{}: {form:?}", sample.name);
            }
        });
    }
    let random = &mut Random::new(1);
    for backend in Backend::available() {
        samples::of_bytes(backend).iter().for_each(|sample| check(sample, random));
        let pairs = samples::of_pairs(backend)
            .into_iter()
            .filter(|s| s.sources.len() * s.targets.len() <= 10_000);
        pairs.for_each(|sample| check(&sample, random));
    }
}

#[test]
fn targets_that_are_all_sources_are_copied() {
    let field = Gf256::default();
    let (grs, shards) = (Grs::consecutive(&field, 20, 24).unwrap(), Vec::from_iter(0..20));
    let mut room = vec![0; 80];
    let map = Between::new(&field, &grs, [&shards, &shards], &mut room).unwrap();
    assert_eq!(kind(contenders(&map, &map.model(Purpose::Keep), 1.0)[0].0), "Copies");
    assert_eq!(Map::between(&field, &grs, &shards, &shards, None).unwrap().route(), "fft");
}
