//! A run of distinct points, and the quickest way to evaluate polynomials on them.

use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::Field;
use gf_kernels::prime::is_prime;

use super::ring::Ring;
use super::{chirp, evaluate_each, for_each_zero, geometric};
use crate::grs::Cosets;
use crate::{Error, memory};

/// What a chirp transform costs each point and coefficient, in products of a matrix.
const CHIRP_COST: u64 = 40;
/// What a tree of products costs each point, in points of a chirp transform.
const TREE_COST: usize = 64;
/// The longest polynomial for which to plant a tree where a chirp transform would do. It takes far more
/// memory.
const MAX_TREE: usize = 1 << 22;

#[derive(Clone, Copy)]
pub struct Points<'a, S> {
    /// Those of a progression need not be listed.
    list: Option<&'a [S]>,
    len: usize,
    shape: Shape<'a, S>,
}

/// Only a prime field has a use for any but the first.
#[derive(Clone, Copy)]
enum Shape<'a, S> {
    Any,
    /// The first point and the ratio.
    Geometric([S; 2]),
    /// With each point's place in them.
    Cosets(&'a Cosets, &'a [u32]),
}

impl<'a, S: Copy + Default + Eq + From<u8>> Points<'a, S> {
    /// Any points, which may lie on `cosets`.
    pub fn listed(list: &'a [S], cosets: Option<&'a Cosets>) -> Self {
        let shape = cosets.map_or(Shape::Any, |cosets| Shape::Cosets(cosets, &cosets.places));
        Self { list: Some(list), len: list.len(), shape }
    }

    /// A geometric progression over a prime field, with its `list` if there is one.
    pub fn geometric([first, ratio]: [S; 2], len: usize, list: Option<&'a [S]>) -> Self {
        Self { list, len, shape: Shape::Geometric([first, ratio]) }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_geometric(&self) -> bool {
        matches!(self.shape, Shape::Geometric(_))
    }

    pub fn slice<F: Field<Symbol = S>>(&self, field: &F, range: Range<usize>) -> Self {
        let list = self.list.map(|list| &list[range.clone()]);
        let shape = match self.shape {
            Shape::Geometric([first, ratio]) => {
                let skip = || field.mul(first, field.pow(ratio, range.start as u64));
                Shape::Geometric([list.and_then(<[S]>::first).map_or_else(skip, |&x| x), ratio])
            }
            Shape::Cosets(cosets, places) => Shape::Cosets(cosets, &places[range.clone()]),
            Shape::Any => Shape::Any,
        };
        Self { list, len: range.len(), shape }
    }

    pub fn to_list<F: Field<Symbol = S>>(self, field: &F) -> Result<Cow<'a, [S]>, Error> {
        Ok(match (self.list, self.shape) {
            (None, Shape::Geometric(run)) => Cow::Owned(geometric(field, run, self.len)?),
            (list, _) => Cow::Borrowed(list.unwrap_or_default()),
        })
    }

    /// The points at `positions`.
    pub fn pick<F: Field<Symbol = S>>(
        &self,
        field: &F,
        positions: &[usize],
    ) -> Result<Vec<S>, Error> {
        let (None, Shape::Geometric([first, ratio])) = (self.list, self.shape) else {
            let list = self.list.unwrap_or_default();
            return memory::collect(positions.iter().map(|&i| list[i]));
        };
        // A table for each half of a position's bits.
        let bits = self.len.ilog2().div_ceil(2);
        let low = geometric(field, [first, ratio], 1 << bits)?;
        let high =
            geometric(field, [1.into(), field.pow(ratio, 1 << bits)], (self.len >> bits) + 1)?;
        memory::collect(positions.iter().map(|i| field.mul(low[i % (1 << bits)], high[i >> bits])))
    }

    /// Each polynomial's values at all the points.
    pub fn evaluate<F: Field<Symbol = S>, const N: usize>(
        &self,
        ring: &mut Ring,
        field: &F,
        polys: [&[S]; N],
    ) -> Result<[Vec<S>; N], Error> {
        self.gather(ring, field, polys, true)
    }

    /// The same, but that all the values at one point may share a factor that is not zero.
    pub fn evaluate_scaled<F: Field<Symbol = S>, const N: usize>(
        &self,
        ring: &mut Ring,
        field: &F,
        polys: [&[S]; N],
    ) -> Result<[Vec<S>; N], Error> {
        self.gather(ring, field, polys, false)
    }

    /// Each polynomial's values at the `positions`, which ascend. Unless they must be `exact`, they are as
    /// for [`evaluate_scaled`](Self::evaluate_scaled).
    pub fn evaluate_at<F: Field<Symbol = S>, const N: usize>(
        &self,
        ring: &mut Ring,
        field: &F,
        (polys, exact): ([&[S]; N], bool),
        positions: &[usize],
    ) -> Result<[Vec<S>; N], Error> {
        let terms = longest(polys);
        if const { is_prime::<F>() }
            && let [first, .., last] = *positions
            && let run = self.slice(field, first..last + 1)
            && let Some(span) = run.span(terms, positions.len())
            && (terms > MAX_TREE || span / TREE_COST < positions.len())
        {
            let (mut all, mut left) =
                (memory::each(polys, |_| memory::with_capacity(positions.len()))?, positions);
            while let Some(&start) = left.first() {
                let (here, rest) =
                    left.split_at(left.partition_point(|i| i - start < run.block(terms)));
                let block = self.slice(field, start..here[here.len() - 1] + 1);
                for (all, values) in all.iter_mut().zip(block.at_once(ring, field, polys, exact)?) {
                    all.extend(here.iter().map(|i| values[i - start]));
                }
                left = rest;
            }
            return Ok(all);
        }
        evaluate_each(field, polys, &self.pick(field, positions)?)
    }

    /// The positions of `poly`'s roots, if as many of the points are roots as its length allows.
    pub fn roots<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        poly: &[S],
    ) -> Result<Option<Vec<usize>>, Error> {
        let (degree, block) = (poly.len() - 1, self.block(poly.len()));
        let (mut roots, mut start) = (memory::with_capacity(degree)?, 0);
        while roots.len() < degree && start < self.len {
            let part = self.slice(field, start..self.len.min(start.saturating_add(block)));
            let [values] = part.at_once(ring, field, [poly], false)?;
            for_each_zero(&values, |i| roots.push(start + i));
            start += part.len;
        }
        Ok((roots.len() == degree).then_some(roots))
    }

    /// The points that transforms would visit for a polynomial of so many `terms`, if that beats a matrix
    /// product on the `wanted` ones.
    fn span(&self, terms: usize, wanted: usize) -> Option<usize> {
        let span = match self.shape {
            Shape::Geometric(_) => self.len,
            Shape::Cosets(cosets, _) if cosets.are_long() => cosets.span(),
            _ => return None,
        };
        (terms as u64 * wanted as u64 > CHIRP_COST * (span as u64 + terms as u64)).then_some(span)
    }

    /// The points to take at a time, so that memory follows the polynomial's length.
    fn block(&self, terms: usize) -> usize {
        if self.is_geometric() { chirp::block(terms) } else { self.len }
    }

    fn gather<F: Field<Symbol = S>, const N: usize>(
        &self,
        ring: &mut Ring,
        field: &F,
        polys: [&[S]; N],
        exact: bool,
    ) -> Result<[Vec<S>; N], Error> {
        let block = self.block(longest(polys));
        if self.len <= block {
            return self.at_once(ring, field, polys, exact);
        }
        let mut all = memory::each(polys, |_| memory::with_capacity(self.len))?;
        for start in (0..self.len).step_by(block) {
            let part = self.slice(field, start..self.len.min(start + block));
            let values = part.at_once(ring, field, polys, exact)?;
            all.iter_mut().zip(values).for_each(|(all, values)| all.extend(values));
        }
        Ok(all)
    }

    fn at_once<F: Field<Symbol = S>, const N: usize>(
        &self,
        ring: &mut Ring,
        field: &F,
        polys: [&[S]; N],
        exact: bool,
    ) -> Result<[Vec<S>; N], Error> {
        if const { is_prime::<F>() } {
            let span = self.span(longest(polys), self.len);
            match (self.shape, span.is_some_and(|span| span / TREE_COST < self.len)) {
                (Shape::Geometric(run), true) if exact => {
                    return chirp::evaluate(ring, field, polys, run, self.len);
                }
                (Shape::Geometric(run), true) => {
                    return chirp::evaluate_scaled(ring, field, polys, run, self.len);
                }
                (Shape::Cosets(cosets, places), true) => {
                    return memory::each(polys, |poly| {
                        let values = cosets.evaluate(ring, field, poly)?;
                        memory::collect(places.iter().map(|&place| values[place as usize]))
                    });
                }
                _ => {}
            }
        }
        evaluate_each(field, polys, &self.to_list(field)?)
    }
}

fn longest<S, const N: usize>(polys: [&[S]; N]) -> usize {
    polys.iter().map(|poly| poly.len()).max().unwrap_or(0)
}
