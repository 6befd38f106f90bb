//! The roots of many error locators at once.
//!
//! A polynomial of degree below T is fixed by its values at the points 0 to T − 1, and its values at the
//! points after those are the parity of a Reed-Solomon code. With a locator in each column, one encoding
//! therefore evaluates them all, in a binary field at log T products a point.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::Field;

use crate::Error;
use crate::grs::{Grs, counting};
use crate::map::Map;
use crate::poly::{self, Ring};

/// The encoding's rows are a multiple of this many columns: the widest vector of 16-bit symbols.
pub const LANES: usize = 32;
/// It is worth its cost with more points than this,
const MIN_POINTS: usize = 256;
/// and with this many roots to find for each column of its rows.
const MIN_ROOTS: usize = 2;

pub struct RootFinder<F: Field> {
    /// From the values at the first T points to those at the rest. T only grows.
    extension: Option<Map<F>>,
    /// A row for each point.
    values: Vec<F::Symbol>,
    /// For a prime field, whose locators are taken one by one.
    ring: Ring,
}

impl<F: Field> RootFinder<F> {
    pub fn new() -> Self {
        Self { extension: None, values: Vec::new(), ring: Ring::default() }
    }

    /// [`Points::roots`](poly::Points::roots) for each of the `locators`, none of which has a degree above half the points.
    pub fn find(
        &mut self,
        field: &F,
        locators: &[&[F::Symbol]],
        code: &Grs<F::Symbol>,
    ) -> Result<Vec<Option<Vec<usize>>>, Error> {
        let points = &code.points;
        let width = locators.len().next_multiple_of(LANES);
        let wanted: usize = locators.iter().map(|locator| locator.len() - 1).sum();
        if field.characteristic() != 2 || points.len() <= MIN_POINTS || wanted <= MIN_ROOTS * width
        {
            return locators
                .iter()
                .map(|poly| code.as_points().roots(&mut self.ring, field, poly))
                .collect();
        }
        let index = |point: F::Symbol| Into::<u32>::into(point) as usize;
        let all = points.iter().copied().max().map_or(0, index) + 1;
        self.evaluate(field, locators, all, width)?;

        let mut roots = vec![Vec::new(); locators.len()];
        for (position, &point) in points.iter().enumerate() {
            let row = &self.values[index(point) * width..][..locators.len()];
            poly::for_each_zero(row, |column| roots[column].push(position));
        }
        let each = roots.into_iter().zip(locators);
        Ok(each.map(|(roots, poly)| (roots.len() + 1 == poly.len()).then_some(roots)).collect())
    }

    /// Fills `values` for at least the first `all` points, with rows of `width` columns.
    fn evaluate(
        &mut self,
        field: &F,
        locators: &[&[F::Symbol]],
        all: usize,
        width: usize,
    ) -> Result<(), Error> {
        let terms = locators.iter().map(|locator| locator.len()).max().unwrap_or(1);
        let fits = |map: &Map<F>| map.columns() >= terms && map.columns() + map.rows() >= all;
        let map = match self.extension.take().filter(fits) {
            Some(map) => map,
            None => {
                let (known, points) = (terms.next_power_of_two(), Vec::from_iter(0..all));
                let grs = Grs::consecutive(field, known, all)?;
                Map::between(field, &grs, &points[..known], &points[known..], None)?
            }
        };
        let map = self.extension.insert(map);
        self.values.resize((map.columns() + map.rows()) * width, 0.into());
        let (known, rest) = self.values.split_at_mut(map.columns() * width);
        let points = counting(field, map.columns());
        for (column, locator) in locators.iter().enumerate() {
            let values = poly::evaluate_all(field, locator, &points)?;
            known.chunks_mut(width).zip(values).for_each(|(row, value)| row[column] = value);
        }
        map.apply(known.chunks(width), rest.chunks_mut(width))
    }
}
