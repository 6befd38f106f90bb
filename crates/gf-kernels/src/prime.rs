//! What `rs-core` needs of GF(p) beyond [`Field`]: the transform of one word, and a few slice kernels.
//!
//! It is no part of the stable interface.

use alloc::collections::TryReserveError;
use alloc::vec::Vec;
use core::any::{Any, TypeId};

use crate::kernel::prime::Lanewise;
use crate::kernel::prime::butterfly::{Job, Layers, MAX_RADIX};
use crate::{Field, PrimeField};

/// Whether F is [`PrimeField`]. Code behind this constant is not compiled for other fields.
pub const fn is_prime<F: Field>() -> bool {
    size_of::<F::Symbol>() == 4
}

/// The field as what it is. Panics unless [`is_prime`].
#[inline]
pub fn field<F: Field>(field: &F) -> &PrimeField {
    (field as &dyn Any).downcast_ref().expect("a prime field")
}

/// A prime field's symbols as what they are. Panics for others.
#[inline]
pub fn words<S: 'static>(symbols: &[S]) -> &[u32] {
    assert!(TypeId::of::<S>() == TypeId::of::<u32>());
    // SAFETY: the two types are the same.
    unsafe { core::slice::from_raw_parts(symbols.as_ptr().cast(), symbols.len()) }
}

/// The same, to write.
#[inline]
pub fn words_mut<S: 'static>(symbols: &mut [S]) -> &mut [u32] {
    assert!(TypeId::of::<S>() == TypeId::of::<u32>());
    // SAFETY: the two types are the same.
    unsafe { core::slice::from_raw_parts_mut(symbols.as_mut_ptr().cast(), symbols.len()) }
}

/// The integers modulo `p` on the backend of `field`. Unless `p` is an odd prime, results are wrong.
pub fn sibling(field: &PrimeField, p: u32) -> PrimeField {
    field.with_modulus(p)
}

/// `dst[i] = src[i] + c`, over the length that they have in common.
pub fn offset(field: &PrimeField, src: &[u32], c: u32, dst: &mut [u32]) {
    let c = field.add(c, 0);
    match field.lane_kernels_for(dst.len()) {
        Some(kernels) => kernels.lanewise(field.modulus(), Lanewise::Offset(src, c), dst),
        None => dst.iter_mut().zip(src).for_each(|(d, &s)| *d = field.add(s, c)),
    }
}

/// Multiplies each product by its point's difference from each root, leaving out those that are zero.
/// Points and roots must be inside the field.
pub fn mul_differences(field: &PrimeField, points: &[u32], roots: &[u32], products: &mut [u32]) {
    // Modulo 2, every difference that is not zero is one.
    if let Some(kernels) = field.odd_kernels() {
        kernels.mul_differences(field.modulus(), points, roots, products);
        field.scale_slice(field.pow(field.modulus().one, roots.len() as u64), products);
    }
}

/// Cuts the start of `bytes` into symbols of `bits` bits, most significant first, as far as vector code
/// can. Returns how many it wrote, which is a multiple of 8.
pub fn pack(field: &PrimeField, bits: u32, bytes: &[u8], symbols: &mut [u32]) -> usize {
    let kernels = field.odd_kernels().filter(|_| (8..=32).contains(&bits));
    kernels.map_or(0, |kernels| kernels.pack(bits, bytes, symbols))
}

/// The inverse, for symbols that are no wider. It may overwrite `bytes` past those of the symbols that it
/// counts.
pub fn unpack(field: &PrimeField, bits: u32, symbols: &[u32], bytes: &mut [u8]) -> usize {
    let kernels = field.odd_kernels().filter(|_| (8..=32).contains(&bits));
    kernels.map_or(0, |kernels| kernels.unpack(bits, symbols, bytes))
}

/// An element of order 2^`bits`. Panics unless that divides p − 1. The square of each is the one before.
pub fn root_of_unity(field: &PrimeField, bits: u32) -> u32 {
    let units = field.order() - 1;
    assert!(bits <= units.trailing_zeros());
    let no_square = (2..field.characteristic()).find(|&g| field.pow(g, units / 2) != 1);
    field.pow(no_square.unwrap_or(1), units >> bits)
}

/// The number-theoretic transform over one field, at lengths that are powers of two.
///
/// It splits xⁿ − 1 into two factors, and each of those again. That makes a tree in which node 0 of
/// every level is xʰ − 1, and the halves of node j are the nodes 2j and 2j + 1 of the next. A node's
/// twiddle depends only on its number, so one table serves every level and length.
#[derive(Clone)]
pub struct Transform {
    field: PrimeField,
    /// In Montgomery's form.
    twiddles: Vec<u32>,
}

impl Transform {
    /// The shortest length: eight of the widest vectors.
    pub const MIN_LEN: usize = 128;

    /// It takes no length until [`reserve`](Self::reserve) is called.
    pub fn new(field: PrimeField) -> Self {
        Self { field, twiddles: Vec::new() }
    }

    /// The field.
    pub fn field(&self) -> &PrimeField {
        &self.field
    }

    /// Prepares for lengths up to `len`, a power of two that must divide p − 1. That takes 2·`len` bytes.
    ///
    /// # Errors
    ///
    /// If there is not the memory.
    pub fn reserve(&mut self, len: usize) -> Result<(), TryReserveError> {
        let (field, mut known) = (&self.field, self.twiddles.len());
        if len / 2 <= known {
            return Ok(());
        }
        self.twiddles.try_reserve_exact(len / 2 - known)?;
        self.twiddles.resize(len / 2, 0);
        (self.twiddles[0], known) = (field.modulus().one, known.max(1));
        // Twiddle 2ⁱ has order 2ⁱ⁺², and any other is the product of those of its bits.
        let top = root_of_unity(field, len.ilog2());
        while known < len / 2 {
            let (old, new) = self.twiddles[..2 * known].split_at_mut(known);
            let scaled = field.mul_slice(field.pow(top, (len / 4 / known) as u64), old, new);
            debug_assert!(scaled.is_ok(), "the halves are equal");
            known *= 2;
        }
        Ok(())
    }

    /// Replaces the reduced coefficients of a polynomial, modulo `node` of the level of their length,
    /// with its values at that node's roots. Their order depends on the backend.
    ///
    /// Panics unless the node is part of a reserved length, and at least `MIN_LEN` long.
    pub fn forward(&self, data: &mut [u32], node: usize) {
        self.check(data, node);
        self.run(data, node, [true, false], &[]);
    }

    /// Replaces what [`forward`](Self::forward) gives at node 0 with n times the coefficients, and that
    /// of xⁱ at index −i mod n. This is the transpose of `forward`, so it needs no second table.
    pub fn backward(&self, data: &mut [u32]) {
        self.check(data, 0);
        self.run(data, 0, [false, true], &[]);
    }

    /// [`forward`](Self::forward) at node 0, [`mul`](Self::mul) by the `values` of another polynomial, and
    /// [`backward`](Self::backward). Each part goes through all three while it is in cache.
    pub fn convolve(&self, data: &mut [u32], values: &[u32]) {
        self.check(data, 0);
        self.run(data, 0, [true, true], &values[..data.len()]);
    }

    /// `dst[i] *= a[i] / 2³²`, for reduced symbols.
    pub fn mul(&self, a: &[u32], dst: &mut [u32]) {
        self.field.prime_kernels().lanewise(self.field.modulus(), Lanewise::Montgomery(a), dst);
    }

    /// `dst[i] += a[i] · b[i] / 2³²`, for reduced symbols.
    pub fn mul_add(&self, a: &[u32], b: &[u32], dst: &mut [u32]) {
        let operation = Lanewise::MontgomeryAdd(a, b);
        self.field.prime_kernels().lanewise(self.field.modulus(), operation, dst);
    }

    fn check(&self, data: &[u32], node: usize) {
        assert!(data.len().is_power_of_two() && data.len() >= Self::MIN_LEN);
        assert!(node < 2 * self.twiddles.len() / data.len(), "a length that was not reserved");
    }

    /// Depth first, so that all but the widest layers find their rows in cache. `values` is empty unless
    /// it goes both ways.
    fn run(
        &self,
        data: &mut [u32],
        node: usize,
        ways @ [forward, back]: [bool; 2],
        values: &[u32],
    ) {
        let (kernels, modulus) = (self.field.prime_kernels(), self.field.modulus());
        let leaves = data.len() / (MAX_RADIX * kernels.lanes());
        let radix = if leaves == 1 { 1 } else { 2 << ((leaves.ilog2() - 1) % MAX_RADIX.ilog2()) };
        if forward && radix > 1 {
            self.butterflies(Layers::Forward, data, node, radix);
        }
        if leaves == radix {
            if forward {
                kernels.leaves(modulus, true, &self.twiddles, radix * node, data);
            }
            if forward && back {
                self.mul(values, data);
            }
            if back {
                kernels.leaves(modulus, false, &self.twiddles, radix * node, data);
            }
        } else {
            let len = data.len() / radix;
            for (i, part) in data.chunks_exact_mut(len).enumerate() {
                let values = values.get(i * len..(i + 1) * len).unwrap_or_default();
                self.run(part, radix * node + i, ways, values);
            }
        }
        if back && radix > 1 {
            self.butterflies(Layers::Inverse, data, node, radix);
        }
    }

    /// One step, whose rows are `radix` parts of `data`.
    fn butterflies(&self, layers: Layers, data: &mut [u32], node: usize, radix: usize) {
        let mut heap = [0; MAX_RADIX];
        for i in 1..radix {
            heap[i - 1] = self.twiddles[(node << i.ilog2()) + i - (1 << i.ilog2())];
        }
        let (start, len) = (data.as_mut_ptr().cast::<u8>(), size_of_val(data) / radix);
        let rows: [_; MAX_RADIX] = core::array::from_fn(|row| start.wrapping_add(row * len));
        let job = Job {
            layers,
            from: &rows[..radix],
            to: &rows[..radix],
            scales_in: &[],
            twiddles: &heap[..radix - 1],
            scales_out: &[],
            is_loose: false,
            add: false,
            compared: 0,
            ahead: &[],
            len,
        };
        // SAFETY: the rows are the parts of `data`, and each is a whole number of leaves.
        unsafe { self.field.prime_kernels().butterflies(self.field.modulus(), &job) };
    }
}
