//! Decoding hard columns one by one.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use gf_kernels::Field;

use super::groups::Locals;
use super::predictor::Predictor;
use super::roots::RootFinder;
use super::tile::Column;
use crate::Error;
use crate::code::{Code, Structure};
use crate::format::Format;
use crate::grs::Grs;
use crate::welch::{self, Errors};

/// The decoder for one choice of sources.
pub struct ColumnDecoder<S> {
    /// The code on the predictor's positions. With `locals`, one position stands for all of those.
    pub grs: Grs<S>,
    pub locals: Option<Locals<S>>,
    /// The most wrong symbols that a column may have.
    pub bound: usize,
}

impl<S: Copy + Default + Ord + From<u8>> ColumnDecoder<S> {
    /// `None` for a code that has no points.
    pub fn new<T: Format<Field: Field<Symbol = S>>>(
        code: &Code<T>,
        predictor: &Predictor<T>,
        bound: usize,
    ) -> Result<Option<Self>, Error> {
        let (grs, locals) = match &code.structure {
            Structure::Points(grs) => (grs.select(code.field(), &predictor.order)?, None),
            Structure::Groups { grs, .. } => {
                let (grs, locals) = Locals::fold(code, grs, predictor)?;
                (grs, Some(locals))
            }
            Structure::Matrix(_) => return Ok(None),
        };
        Ok(Some(Self { grs, locals, bound }))
    }

    /// The errors of each column, by position, up to the first column that is past the bound.
    pub fn decode<F: Field<Symbol = S>>(
        &self,
        field: &F,
        finder: &mut RootFinder<F>,
        columns: &[Column<S>],
    ) -> Result<Vec<Errors<S>>, Error> {
        let mut solved = Vec::with_capacity(columns.len());
        for Column { residuals, .. } in columns {
            let residuals = match &self.locals {
                Some(locals) => locals.fold_residuals(field, residuals).into(),
                None => Cow::Borrowed(&residuals[..]),
            };
            let Some(solution) = welch::solve(field, &self.grs, &residuals)? else { break };
            solved.push((solution, residuals));
        }
        let locators: Vec<_> = solved.iter().map(|(solution, _)| &solution.locator[..]).collect();
        let roots = finder.find(field, &locators, &self.grs)?;

        let mut all = Vec::with_capacity(solved.len());
        for (((solution, residuals), roots), column) in solved.iter().zip(roots).zip(columns) {
            let Some(roots) = roots else { break };
            let mut errors = solution.errors(field, &self.grs, residuals, roots)?;
            if let Some(locals) = &self.locals {
                locals.unfold(field, &column.residuals, &mut errors);
            }
            // A symbol outside the field is wrong even where its remainder is right.
            let found = errors.len();
            for &position in &column.outside {
                if errors[..found].binary_search_by_key(&position, |error| error.0).is_err() {
                    errors.push((position, 0.into()));
                }
            }
            if errors.len() > self.bound {
                break;
            }
            all.push(errors);
        }
        Ok(all)
    }
}
