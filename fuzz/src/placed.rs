//! Shards at any alignment, with a fence around each.

use testkit::Symbol;

use crate::choices::Choices;

/// A shard at any offset in its allocation, between symbols that must not change.
pub struct Placed<S> {
    buffer: Vec<S>,
    offset: usize,
}

const FENCE: usize = 64;
const FILLER: u32 = 0xA5;

impl<S> AsRef<[S]> for Placed<S> {
    fn as_ref(&self) -> &[S] {
        &self.buffer[self.offset..self.buffer.len() - FENCE]
    }
}

impl<S> AsMut<[S]> for Placed<S> {
    fn as_mut(&mut self) -> &mut [S] {
        let end = self.buffer.len() - FENCE;
        &mut self.buffer[self.offset..end]
    }
}

/// Copies a stripe to random offsets, with junk in place of the `missing` shards.
pub fn place<S: Symbol>(
    stripe: &[Vec<S>],
    missing: &[usize],
    choices: &mut Choices<'_>,
) -> Vec<Placed<S>> {
    let mut random = choices.random();
    let copy = |(i, shard): (usize, &Vec<S>)| {
        let offset = random.below(64);
        let mut placed =
            Placed { buffer: vec![S::of(FILLER); offset + shard.len() + FENCE], offset };
        if !missing.contains(&i) {
            placed.as_mut().copy_from_slice(shard);
        }
        placed
    };
    stripe.iter().enumerate().map(copy).collect()
}

/// Copies the shards back, having checked what lies around them.
pub fn collect<S: Symbol>(shards: &[Placed<S>]) -> Vec<Vec<S>> {
    for Placed { buffer, offset } in shards {
        let mut around = buffer[..*offset].iter().chain(&buffer[buffer.len() - FENCE..]);
        assert!(around.all(|&symbol| symbol == S::of(FILLER)), "a write outside a shard");
    }
    shards.iter().map(|shard| shard.as_ref().to_vec()).collect()
}
