//! The BLAKE3 hash of a file whose parts come in any order, and from any thread.

use std::collections::BTreeMap;
use std::sync::Mutex;

use blake3::Hasher;
use blake3::hazmat::{
    ChainingValue, HasherExt, Mode, merge_subtrees_non_root, merge_subtrees_root,
};

/// BLAKE3 is a binary tree, so an aligned part whose length is a power of two is a subtree. Two
/// siblings merge as soon as both are there, and the last node of a level moves up if it has none.
pub struct TreeHash {
    len: u64,
    part_len: u64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The nodes without their siblings, by level and place in it.
    waiting: BTreeMap<(u8, u64), ChainingValue>,
    root: Option<[u8; 32]>,
}

impl TreeHash {
    /// For `len` bytes in parts of `part_len`, which is a power of two from 1,024.
    pub fn new(len: u64, part_len: usize) -> Self {
        Self { len, part_len: part_len as u64, state: Mutex::default() }
    }

    /// Takes in the part at `offset`, less any of it that is past the end.
    pub fn add(&self, offset: u64, part: &[u8]) {
        let part = &part[..self.len.saturating_sub(offset).min(part.len() as u64) as usize];
        let lock = || self.state.lock().expect("no holder panics");
        let (mut place, mut count) = (offset / self.part_len, self.len.div_ceil(self.part_len));
        if part.is_empty() {
            return;
        } else if count == 1 {
            lock().root = Some(blake3::hash(part).into());
            return;
        }
        let mut node = Hasher::new().set_input_offset(offset).update(part).finalize_non_root();
        let mut state = lock();
        for level in 0.. {
            if place ^ 1 < count {
                let Some(sibling) = state.waiting.remove(&(level, place ^ 1)) else {
                    state.waiting.insert((level, place), node);
                    return;
                };
                let (left, right) = if place % 2 == 0 { (node, sibling) } else { (sibling, node) };
                if count == 2 {
                    state.root = Some(merge_subtrees_root(&left, &right, Mode::Hash).into());
                    return;
                }
                node = merge_subtrees_non_root(&left, &right, Mode::Hash);
            }
            (place, count) = (place / 2, count.div_ceil(2));
        }
    }

    /// `None` unless every part has been added.
    pub fn finish(self) -> Option<[u8; 32]> {
        let root = self.state.into_inner().expect("no holder panics").root;
        if self.len == 0 { Some(blake3::hash(&[]).into()) } else { root }
    }
}

#[cfg(test)]
mod tests {
    use testkit::Random;

    use super::*;

    #[test]
    fn parts_in_any_order_give_the_usual_hash() {
        let mut random = Random::new(1);
        for part_len in [1024, 4096] {
            for len in (0..40).flat_map(|parts| [0, 1, 1023].map(|more| parts * part_len + more)) {
                let bytes = random.bytes(len);
                let parts: Vec<_> = bytes.chunks(part_len).collect();
                let hash = TreeHash::new(len as u64, part_len);
                for at in random.distinct(parts.len(), parts.len()) {
                    hash.add((at * part_len) as u64, parts[at]);
                }
                assert_eq!(hash.finish(), Some(blake3::hash(&bytes).into()), "{len}");
            }
        }
    }
}
