//! How much damage a file of some shape survives, while its parity file is whole.

use super::format::Shape;
use crate::outcome::Survival;

/// The chance of failure at which the figures for scattered damage are given.
const RISK: f64 = 1e-6;

impl Survival {
    pub(crate) fn of(shape: &Shape) -> Self {
        let all_sectors = shape.file_len.div_ceil(shape.sector as u64);
        let sector_len = shape.sector;
        if shape.parity_pieces >= shape.data_pieces() {
            return Self {
                burst: shape.file_len,
                sectors: all_sectors,
                sector_len,
                bytes: shape.file_len,
            };
        }
        // A run of sectors that does not start with a piece takes in one piece more.
        let overlap = usize::from(!shape.sector.is_multiple_of(shape.piece));
        let in_a_run = (shape.parity_pieces - overlap) * shape.piece / shape.sector;
        let apart = shape.parity_pieces / (shape.sector.div_ceil(shape.piece) + overlap);
        let errors = shape.parity_pieces / 2;

        let stripes = shape.stripes as f64;
        let (burst, sectors) = if shape.stripes == 1 {
            let erased = in_a_run.saturating_sub(1) * shape.sector;
            (erased.max(errors.saturating_sub(1) * shape.piece) as u64 + 1, apart as u64)
        } else {
            // A burst takes at most one chunk of a stripe from each band that it touches.
            let bands = (in_a_run * shape.sector / shape.chunk).saturating_sub(1) as u64;
            let rate = tolerable_rate(shape.sectors(), apart, stripes);
            (bands * shape.stripes * shape.chunk as u64 + 1, (rate * all_sectors as f64) as u64)
        };

        // A symbol is two bytes.
        let rate = tolerable_rate(shape.data_pieces(), errors, stripes * (shape.piece / 2) as f64);
        let bytes = ((1.0 - (1.0 - rate).sqrt()) * shape.file_len as f64) as u64;
        let sectors = sectors.max(apart as u64);
        Self { burst, sectors, sector_len, bytes: bytes.max(errors as u64).max(sectors) }
    }
}

/// The greatest rate of damage at which no word of `words` is likely to have more than `limit` of its
/// `len` places hit.
fn tolerable_rate(len: usize, limit: usize, words: f64) -> f64 {
    let (n, t) = (len as f64, (limit + 1) as f64);
    let log_choices: f64 = (0..=limit).map(|i| ((n - i as f64) / (i + 1) as f64).ln()).sum();
    // The binomial tail from t falls faster than the geometric series with its first ratio.
    let log_tail = |p: f64| {
        let ratio = (n - t) / (t + 1.0) * p / (1.0 - p);
        log_choices + t * p.ln() + (n - t) * (-p).ln_1p() - (-ratio).ln_1p()
    };
    let (mut safe, mut risky) = (0.0, (t / n).min(1.0));
    for _ in 0..50 {
        let middle = (safe + risky) / 2.0;
        if log_tail(middle) <= (RISK / words).ln() { safe = middle } else { risky = middle }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_agrees_with_a_sum_of_the_tail() {
        for (len, limit, words) in [(1000, 25, 32.0), (7680, 384, 160.0), (100, 0, 1.0)] {
            let p = tolerable_rate(len, limit, words);
            let mut term = (1.0 - p).powi(len as i32);
            let mut tail = 0.0;
            for hits in 1..=len {
                term *= (len - hits + 1) as f64 / hits as f64 * p / (1.0 - p);
                tail += if hits > limit { term } else { 0.0 };
            }
            assert!((0.9 * RISK..=1.001 * RISK).contains(&(tail * words)), "{len}: {tail}");
        }
    }
}
