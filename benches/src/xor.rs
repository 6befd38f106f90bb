//! The roof: an encoder's memory traffic with no multiplication.
//!
//! Which way of moving memory is fastest depends on the machine, so there are several.

/// Bytes summed at a time: whole cache lines, and few enough to stay in registers.
const BLOCK: usize = 256;
const LINE: usize = 64;
type Block = [u8; BLOCK];

/// One way to move the memory.
#[derive(Clone, Copy)]
pub struct Style {
    /// Its name as a contestant.
    pub name: &'static str,
    /// How far ahead to prefetch the inputs, in bytes, or 0 not to.
    ahead: usize,
    /// Whether stores bypass the caches, which saves reading the outputs first.
    stream: bool,
}

/// The styles that this architecture has.
pub const STYLES: &[Style] = &[
    Style { name: "XOR", ahead: 0, stream: false },
    #[cfg(target_arch = "x86_64")]
    Style { name: "XOR prefetch", ahead: 1024, stream: false },
    #[cfg(target_arch = "x86_64")]
    Style { name: "XOR stream", ahead: 0, stream: true },
    #[cfg(target_arch = "x86_64")]
    Style { name: "XOR prefetch stream", ahead: 1024, stream: true },
];

/// Writes the XOR of all `inputs` to each of `outputs`, with the widest vectors at hand.
pub fn sum(style: Style, inputs: &[&[u8]], outputs: &mut [Vec<u8>]) {
    #[cfg(target_arch = "x86_64")]
    return x86::sum(style, inputs, outputs);
    #[cfg(not(target_arch = "x86_64"))]
    blocks(style, inputs, outputs, |_| (), |block, to| *to = *block);
}

#[inline(always)]
fn blocks(
    style: Style,
    inputs: &[&[u8]],
    outputs: &mut [Vec<u8>],
    prefetch: impl Fn(*const u8),
    stream: impl Fn(&Block, &mut Block),
) {
    let len = outputs[0].len();
    let head = outputs[0].as_ptr().align_offset(LINE).min(len);
    let tail = len - (len - head) % BLOCK;
    for at in (0..head).chain(tail..len) {
        let sum = inputs.iter().fold(0, |sum, input| sum ^ input[at]);
        outputs.iter_mut().for_each(|output| output[at] = sum);
    }
    for at in (head..tail).step_by(BLOCK) {
        let mut sum = [0; BLOCK];
        for input in inputs {
            let block: &Block = input[at..].first_chunk().expect("the shards have one length");
            if style.ahead > 0 {
                for line in 0..BLOCK / LINE {
                    prefetch(block.as_ptr().wrapping_add(style.ahead + line * LINE));
                }
            }
            sum = std::array::from_fn(|i| sum[i] ^ block[i]);
        }
        for output in outputs.iter_mut() {
            let to: &mut Block =
                output[at..].first_chunk_mut().expect("the shards have one length");
            if style.stream { stream(&sum, to) } else { *to = sum }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Block, Style, blocks};

    pub fn sum(style: Style, inputs: &[&[u8]], outputs: &mut [Vec<u8>]) {
        // SAFETY: each function runs only where its feature was detected; SSE2 is always there.
        unsafe {
            if is_x86_feature_detected!("avx512bw") {
                avx512(style, inputs, outputs);
            } else if is_x86_feature_detected!("avx2") {
                avx2(style, inputs, outputs);
            } else {
                sse2(style, inputs, outputs);
            }
        }
    }

    #[target_feature(enable = "avx512bw")]
    fn avx512(style: Style, inputs: &[&[u8]], outputs: &mut [Vec<u8>]) {
        // SAFETY: `with` passes an aligned, writable vector, and fences before it returns.
        with(style, inputs, outputs, |to, vector| unsafe { _mm512_stream_si512(to, vector) });
    }

    #[target_feature(enable = "avx2")]
    fn avx2(style: Style, inputs: &[&[u8]], outputs: &mut [Vec<u8>]) {
        // SAFETY: as in `avx512`.
        with(style, inputs, outputs, |to, vector| unsafe { _mm256_stream_si256(to, vector) });
    }

    fn sse2(style: Style, inputs: &[&[u8]], outputs: &mut [Vec<u8>]) {
        // SAFETY: as in `avx512`.
        with(style, inputs, outputs, |to, vector| unsafe { _mm_stream_si128(to, vector) });
    }

    /// Streams vectors `V` to the outputs that are aligned for them, and the narrowest to others.
    #[inline(always)]
    fn with<V>(style: Style, inputs: &[&[u8]], outputs: &mut [Vec<u8>], put: impl Fn(*mut V, V)) {
        // SAFETY: SSE is always there, and a prefetch cannot fault.
        let prefetch = |line: *const u8| unsafe { _mm_prefetch::<_MM_HINT_T0>(line.cast()) };
        // SAFETY: as in `avx512`.
        let put_narrow = |to, vector| unsafe { _mm_stream_si128(to, vector) };
        blocks(
            style,
            inputs,
            outputs,
            prefetch,
            #[inline(always)]
            |block, to| {
                if !stream(block, to, &put) && !stream(block, to, put_narrow) {
                    *to = *block;
                }
            },
        );
        // SAFETY: SSE is always there.
        unsafe { _mm_sfence() };
    }

    /// Hands `put` each vector of `block` with its place in `to`, if `to` is aligned for them.
    #[inline(always)]
    fn stream<V>(block: &Block, to: &mut Block, put: impl Fn(*mut V, V)) -> bool {
        let (from, to) = (block.as_ptr().cast::<V>(), to.as_mut_ptr().cast::<V>());
        if to.is_aligned() {
            for i in 0..size_of::<Block>() / size_of::<V>() {
                // SAFETY: vector i lies within both blocks, and any bytes are a valid vector.
                unsafe { put(to.add(i), from.add(i).read_unaligned()) };
            }
        }
        to.is_aligned()
    }
}
