//! What the suites ask of our narrow and wide codes alike.

use rs_core::{ReedSolomon, Report, WideCode};

/// The calls of a codec. Each panics if it is refused.
pub trait Codec: Clone + 'static {
    /// Fills the parity.
    fn encode(&self, data: &[Vec<u8>], parity: &mut [Vec<u8>]);
    /// Fills the missing data shards.
    fn recover_data(&self, shards: &mut [Vec<u8>], missing: &[usize]);
    /// Mends a stripe with no shard missing.
    fn correct(&self, shards: &mut [Vec<u8>]) -> Report;
}

macro_rules! forward {
    ($($code:ty),*) => {$(
        impl Codec for $code {
            fn encode(&self, data: &[Vec<u8>], parity: &mut [Vec<u8>]) {
                <$code>::encode(self, data, parity).unwrap();
            }

            fn recover_data(&self, shards: &mut [Vec<u8>], missing: &[usize]) {
                <$code>::recover_data(self, shards, missing).unwrap();
            }

            fn correct(&self, shards: &mut [Vec<u8>]) -> Report {
                <$code>::correct(self, shards, &[]).unwrap()
            }
        }
    )*};
}

forward!(ReedSolomon, WideCode);
