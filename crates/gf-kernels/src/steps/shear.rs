//! Chooses the basis that a list on 16-bit symbols keeps its scratch in.
//!
//! In the [sheared basis](crate::kernel::arithmetic::Subfield), a butterfly whose twiddle is below 256 takes
//! half the multiplications, and most of a wide code's are such. But each of the caller's rows must then be
//! sheared on its way in or out. A product or a scale does that for nothing, as part of its constant. Otherwise
//! it costs about what one butterfly saves.

use super::list::{HEADER, Header, flag, kind, parse};
use crate::kernel::arithmetic::{FROM_SHEARED, TO_SHEARED};
use crate::kernel::butterfly::phase;

/// Whether shearing pays for a list in which no step reads both scratch and the caller's rows.
pub(super) fn pays(list: &[u32]) -> bool {
    let (mut butterflies, mut rows) = (0, 0);
    for (step, _) in parse(list) {
        match step.kind {
            // A sum has no constant to change the basis with.
            kind::SUM if step.has(flag::READS_CALLER) != step.has(flag::WRITES_CALLER) => {
                return false;
            }
            kind::PRODUCT | kind::SUM | kind::CLEAR => {}
            radix => {
                let has = |phase: u32| u64::from(u32::from(step.phases) & phase != 0);
                let layers = (has(phase::INVERSE) + has(phase::FORWARD)) * u64::from(radix.ilog2());
                butterflies += has(phase::SMALL_TWIDDLES)
                    * layers
                    * u64::from(radix / 2)
                    * u64::from(step.run);
                rows += u64::from(shears(step).count_ones()) * u64::from(radix);
            }
        }
    }
    butterflies > rows
}

/// Rewrites such a list for sheared scratch.
pub(super) fn apply(mut list: &mut [u32]) {
    while let Some((header, rest)) = list.split_first_chunk_mut::<HEADER>() {
        let mut step: Header = bytemuck::cast(*header);
        let constants;
        let rows = usize::from(step.from) + usize::from(step.to);
        (constants, list) = rest[rows..].split_at_mut(step.constants.into());
        let from = u32::from(!step.has(flag::READS_CALLER)) * FROM_SHEARED;
        let to = u32::from(!step.has(flag::WRITES_CALLER)) * TO_SHEARED;
        if matches!(step.kind, kind::PRODUCT | kind::SUM | kind::CLEAR) {
            mark(constants, from | to);
            continue;
        }
        let scales =
            |phase: u32| usize::from(u32::from(step.phases) & phase != 0) * usize::from(step.kind);
        let (scales_in, rest) = constants.split_at_mut(scales(phase::SCALE_IN));
        let (middle, scales_out) = rest.split_at_mut(rest.len() - scales(phase::SCALE_OUT));
        mark(scales_in, from | TO_SHEARED);
        mark(middle, FROM_SHEARED | TO_SHEARED);
        mark(scales_out, FROM_SHEARED | to);
        step.phases |= (phase::SHEARED | shears(step)) as u16;
        *header = bytemuck::cast(step);
    }
}

/// The phases that a step of butterflies needs, to shear those of the caller's rows that it does not scale.
fn shears(step: Header) -> u32 {
    let needs =
        |flag: u8, scale: u32| u32::from(step.has(flag) && u32::from(step.phases) & scale == 0);
    (needs(flag::READS_CALLER, phase::SCALE_IN) * phase::SHEAR_IN)
        | (needs(flag::WRITES_CALLER, phase::SCALE_OUT) * phase::SHEAR_OUT)
}

fn mark(constants: &mut [u32], bits: u32) {
    constants.iter_mut().for_each(|constant| *constant |= bits);
}
