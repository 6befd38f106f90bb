//! Products of long polynomials over GF(p), by the number-theoretic transform.
//!
//! A polynomial becomes a [`Spectrum`], spectra multiply point by point, and the result comes back modulo
//! xⁿ − 1. That needs roots of unity of order n. Where GF(p) lacks them, the product is taken over the
//! integers: modulo a few *helper* primes that have the roots, and then by the Chinese remainder theorem.
//!
//! A length that is a little past a prime's roots is cut into d *phases*, a(x) = Σ xʳ·aᵣ(xᵈ), which are
//! transformed apart. A point then takes d² products, so no length is out of reach.

use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::prime::{self, Transform};
use gf_kernels::{Field, PrimeField};

use crate::{Error, memory};

/// The largest primes below 2³¹ that have roots of unity of order [`HELPER_ROOTS`]. Together they exceed
/// any sum of 2⁵⁸ products.
const HELPERS: [u32; 4] = [2_113_929_217, 2_013_265_921, 1_811_939_329, 1_711_276_033];
const HELPER_ROOTS: usize = 1 << 25;
/// Up to this many phases over GF(p) itself are quicker than the helpers.
const OWN_PHASES: usize = 4;
/// The coefficients that are put together from their residues at a time, so that they stay in cache.
const CHUNK: usize = 2048;
/// The symbols in a cache line.
const LINE: usize = 16;

/// The transforms for one prime field, which grow to the lengths that are asked for. Every call must be
/// given that same field. An empty ring costs nothing.
#[derive(Default)]
pub struct Ring {
    /// That of GF(p), and then those of the helpers that have been needed.
    primes: Vec<Prime>,
    /// Spectra that [`chirp`](super::chirp) keeps, each with its ratio.
    pub(super) chirps: Vec<(u32, Spectrum)>,
    /// Memory for [`convolve`](Self::convolve), which a long evaluation would otherwise fault in for each block.
    pub(super) room: Vec<u32>,
}

struct Prime {
    transform: Transform,
    /// With Qᵢ the product of the helpers before number i, an integer is Σ digitᵢ·Qᵢ. For helper i these
    /// are −Qⱼ/Qᵢ for each j < i, and then 1/Qᵢ, which give its digit from the others and its residue.
    factors: [u32; HELPERS.len()],
    /// Qᵢ mod p.
    place: u32,
}

/// The length of a cyclic product, and how it is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Size {
    pub len: usize,
    phases: usize,
    /// Zero for GF(p) itself.
    helpers: usize,
}

impl Size {
    /// At least `len`, for products whose coefficients are sums of up to `terms` products of symbols.
    pub fn new<F: Field>(field: &F, len: usize, terms: usize) -> Result<Self, Error> {
        let too_long = || memory::exhausted::<u32>(len);
        let len = len.max(Transform::MIN_LEN).checked_next_power_of_two().ok_or_else(too_long)?;
        let roots = 1_usize << (field.order() - 1).trailing_zeros();
        if roots >= Transform::MIN_LEN && len / roots <= OWN_PHASES {
            return Ok(Self { len, phases: len.div_ceil(roots), helpers: 0 });
        }
        let largest = u128::from(field.order() - 1).pow(2) * terms as u128;
        let modulus = |count: usize| HELPERS[..count].iter().map(|&q| u128::from(q)).product();
        let helpers = (1..=HELPERS.len()).find(|&count| largest < modulus(count));
        Ok(Self { len, phases: len.div_ceil(HELPER_ROOTS), helpers: helpers.ok_or_else(too_long)? })
    }

    /// The transforms of this length that each spectrum takes.
    pub fn transforms(self) -> usize {
        self.helpers.max(1)
    }

    fn primes(self) -> Range<usize> {
        self.helpers.min(1)..self.helpers + 1
    }

    /// The length of each phase.
    fn points(self) -> usize {
        self.len / self.phases
    }
}

/// A polynomial's values at roots of unity, or its coefficients on their way there.
pub struct Spectrum {
    size: Size,
    /// From `start` on, which is aligned to a cache line: each phase, for each prime.
    words: Vec<u32>,
    start: usize,
}

impl Spectrum {
    /// The zero polynomial.
    pub fn new(size: Size) -> Result<Self, Error> {
        Self::within(Vec::new(), size)
    }

    /// Anything at all, in `words` if they are enough.
    fn within(mut words: Vec<u32>, size: Size) -> Result<Self, Error> {
        let len = size.len.saturating_mul(size.transforms()).saturating_add(LINE);
        if words.len() < len {
            drop(words);
            words = memory::zeros(len)?;
        }
        Ok(Self { size, start: words.as_ptr().align_offset(4 * LINE).min(LINE), words })
    }

    pub fn size(&self) -> Size {
        self.size
    }

    fn planes(&self) -> impl Iterator<Item = &[u32]> {
        self.words[self.start..].chunks_exact(self.size.len)
    }

    fn planes_mut(&mut self) -> impl Iterator<Item = &mut [u32]> {
        self.words[self.start..].chunks_exact_mut(self.size.len)
    }
}

impl Ring {
    /// Prepares for a product of at least `len` coefficients, or the sum of two such.
    pub fn fit<F: Field>(&mut self, field: &F, len: usize) -> Result<Size, Error> {
        let size = Size::new(field, len, len.max(Transform::MIN_LEN).saturating_mul(4))?;
        self.reserve(prime::field(field), size).map(|()| size)
    }

    #[inline]
    pub fn reserve(&mut self, field: &PrimeField, size: Size) -> Result<(), Error> {
        for i in self.primes.len()..size.primes().end {
            self.primes.push(Prime::new(field, i.checked_sub(1)));
        }
        for Prime { transform, .. } in &mut self.primes[size.primes()] {
            let exhausted = |_| memory::exhausted::<u32>(size.points() / 2);
            transform.reserve(size.points()).map_err(exhausted)?;
        }
        Ok(())
    }

    fn transforms(&self, size: Size) -> impl Iterator<Item = &Transform> {
        self.primes[size.primes()].iter().map(|prime| &prime.transform)
    }

    /// The spectrum of a polynomial of up to `size.len` reduced coefficients.
    pub fn spectrum<S: 'static>(&self, size: Size, poly: &[S]) -> Result<Spectrum, Error> {
        let mut spectrum = Spectrum::new(size)?;
        self.load(&mut spectrum, 0, prime::words(poly))?;
        self.transform(&mut spectrum, poly.len());
        Ok(spectrum)
    }

    /// The same for the coefficients `a[i]·b[i]`, where `a` is no longer than `b` and need not be reduced.
    pub fn spectrum_of_scaled<F: Field>(
        &self,
        field: &F,
        size: Size,
        [a, b]: [&[F::Symbol]; 2],
    ) -> Result<Spectrum, Error> {
        let mut spectrum = Spectrum::new(size)?;
        self.load_scaled(field, &mut spectrum, [a, b])?;
        self.transform(&mut spectrum, a.len());
        Ok(spectrum)
    }

    /// The coefficients in `window` of such a polynomial times `other`, modulo xⁿ − 1. It works in `room`,
    /// which it enlarges if need be.
    pub fn convolve<F: Field>(
        &self,
        field: &F,
        ([a, b], other): ([&[F::Symbol]; 2], &Spectrum),
        window: Range<usize>,
        room: &mut Vec<u32>,
    ) -> Result<Vec<F::Symbol>, Error> {
        let size = other.size;
        if size.phases > 1 {
            return self.product(self.spectrum_of_scaled(field, size, [a, b])?, other, window);
        }
        let mut product = Spectrum::within(core::mem::take(room), size)?;
        self.load_scaled(field, &mut product, [a, b])?;
        let planes = product.planes_mut().zip(other.planes());
        for (transform, (plane, values)) in self.transforms(size).zip(planes) {
            plane[a.len()..].fill(0);
            transform.convolve(plane, values);
        }
        let coefficients = self.join(&product, window);
        *room = product.words;
        coefficients
    }

    fn load_scaled<F: Field>(
        &self,
        field: &F,
        spectrum: &mut Spectrum,
        [a, b]: [&[F::Symbol]; 2],
    ) -> Result<(), Error> {
        let mut chunk = Vec::new();
        for (at, a) in (0..).step_by(CHUNK).zip(a.chunks(CHUNK)) {
            chunk.clear();
            chunk.extend_from_slice(a);
            field.mul_lanes(&b[at..][..a.len()], &mut chunk)?;
            self.load(spectrum, at, prime::words(&chunk))?;
        }
        Ok(())
    }

    /// Sets the coefficients from `at` on.
    #[inline]
    fn load(&self, spectrum: &mut Spectrum, at: usize, coefficients: &[u32]) -> Result<(), Error> {
        let size = spectrum.size;
        for (transform, plane) in self.transforms(size).zip(spectrum.planes_mut()) {
            if size.helpers == 0 && size.phases == 1 {
                plane[at..][..coefficients.len()].copy_from_slice(coefficients);
                continue;
            } else if size.phases == 1 {
                transform.field().mul_slice(
                    1,
                    coefficients,
                    &mut plane[at..][..coefficients.len()],
                )?;
                continue;
            }
            let (shift, points) = (size.phases.ilog2(), size.points());
            for (i, &c) in (at..).zip(coefficients) {
                plane[(i & (size.phases - 1)) * points + (i >> shift)] =
                    transform.field().add(c, 0);
            }
        }
        Ok(())
    }

    /// Takes `len` coefficients to their values. Where that leaves the upper half zero, a layer of
    /// butterflies would only copy.
    #[inline]
    fn transform(&self, spectrum: &mut Spectrum, len: usize) {
        let size = spectrum.size;
        let block = len.div_ceil(size.phases).next_power_of_two().max(Transform::MIN_LEN);
        for (transform, plane) in self.transforms(size).zip(spectrum.planes_mut()) {
            for phase in plane.chunks_exact_mut(size.points()) {
                let (first, others) = phase.split_at_mut(block);
                for (node, other) in (1..).zip(others.chunks_exact_mut(block)) {
                    other.copy_from_slice(first);
                    transform.forward(other, node);
                }
                transform.forward(first, 0);
            }
        }
    }

    /// Adds a product to a `sum`, which only [`coefficients`](Self::coefficients) can then take.
    #[inline]
    pub fn mul_add(&self, [a, b]: [&Spectrum; 2], sum: &mut Spectrum) -> Result<(), Error> {
        let size = sum.size;
        let planes = a.planes().zip(b.planes()).zip(sum.planes_mut());
        for (transform, ((a, b), sum)) in self.transforms(size).zip(planes) {
            match size.phases {
                1 => transform.mul_add(a, b, sum),
                _ => mul_add_phases(transform, size, [a, b], sum)?,
            }
        }
        Ok(())
    }

    /// The coefficients in `window` of a·b modulo xⁿ − 1.
    pub fn product<S: Copy + Default + 'static>(
        &self,
        mut a: Spectrum,
        b: &Spectrum,
        window: Range<usize>,
    ) -> Result<Vec<S>, Error> {
        if a.size.phases > 1 {
            return self.sum(&[[&a, b]], window);
        }
        let planes = b.planes().zip(a.planes_mut());
        self.transforms(b.size).zip(planes).for_each(|(transform, (b, a))| transform.mul(b, a));
        self.coefficients(a, window)
    }

    /// The same for a sum of one or two products.
    pub fn sum<S: Copy + Default + 'static>(
        &self,
        products: &[[&Spectrum; 2]],
        window: Range<usize>,
    ) -> Result<Vec<S>, Error> {
        let mut sum = Spectrum::new(products[0][0].size)?;
        products.iter().try_for_each(|&factors| self.mul_add(factors, &mut sum))?;
        self.coefficients(sum, window)
    }

    /// The coefficients in `window` of a sum of products.
    pub fn coefficients<S: Copy + Default + 'static>(
        &self,
        mut sum: Spectrum,
        window: Range<usize>,
    ) -> Result<Vec<S>, Error> {
        let size = sum.size;
        for (transform, plane) in self.transforms(size).zip(sum.planes_mut()) {
            plane.chunks_exact_mut(size.points()).for_each(|phase| transform.backward(phase));
        }
        self.join(&sum, window)
    }

    /// The same, once each plane has been transformed back.
    fn join<S: Copy + Default + 'static>(
        &self,
        sum: &Spectrum,
        window: Range<usize>,
    ) -> Result<Vec<S>, Error> {
        let (size, mut all) = (sum.size, memory::with_capacity(window.len())?);
        let mut digits = alloc::vec![0; size.helpers * window.len().min(CHUNK)];
        for start in window.clone().step_by(CHUNK) {
            all.resize(window.len().min(all.len() + CHUNK), S::default());
            let out = prime::words_mut(&mut all[start - window.start..]);
            let field = self.primes[0].transform.field();
            for (i, (prime, plane)) in
                self.primes[size.primes()].iter().zip(sum.planes()).enumerate()
            {
                if size.helpers == 0 {
                    prime.residues(size, plane, start, 1, out);
                    break;
                }
                let (lower, digit) = digits[..(i + 1) * out.len()].split_at_mut(i * out.len());
                prime.residues(size, plane, start, prime.factors[i], digit);
                for (lower, &factor) in lower.chunks_exact(out.len()).zip(&prime.factors) {
                    prime.transform.field().mul_add_slice(factor, lower, digit)?;
                }
                field.mul_add_slice(prime.place, digit, out)?;
            }
        }
        Ok(all)
    }
}

impl Prime {
    /// GF(p) itself, or a `helper`.
    #[inline]
    fn new(field: &PrimeField, helper: Option<usize>) -> Self {
        let mut factors = [0; HELPERS.len()];
        let Some(i) = helper else {
            return Self { transform: Transform::new(field.clone()), factors, place: 1 };
        };
        let place =
            |field: &PrimeField, i| HELPERS[..i].iter().fold(1, |all, &q| field.mul(all, q));
        let own = prime::sibling(field, HELPERS[i]);
        factors[i] = own.inv(place(&own, i)).unwrap_or_default();
        for j in 0..i {
            factors[j] = own.neg(own.mul(place(&own, j), factors[i]));
        }
        Self { transform: Transform::new(own), factors, place: place(field, i) }
    }

    /// Writes `factor` times the coefficients from `start` on, out of what [`Transform::backward`] left.
    #[inline]
    fn residues(&self, size: Size, plane: &[u32], start: usize, factor: u32, out: &mut [u32]) {
        let (field, points, shift) = (self.transform.field(), size.points(), size.phases.ilog2());
        let place = |i: usize| {
            (i & (size.phases - 1)) * points + ((i >> shift).wrapping_neg() & (points - 1))
        };
        out[0] = plane[place(start)];
        if size.phases == 1 {
            let reversed = plane[points + 1 - start - out.len()..points - start].iter().rev();
            out[1..].iter_mut().zip(reversed).for_each(|(to, &c)| *to = c);
        } else {
            out.iter_mut().zip(start..).for_each(|(to, i)| *to = plane[place(i)]);
        }
        // The products divided by 2³², and the transform multiplied by its length.
        let over_len = field.neg((field.characteristic() - 1) >> points.ilog2());
        field.scale_slice(field.mul(factor, field.mul(radix(field), over_len)), out);
    }
}

/// 2³² in the field.
#[inline]
fn radix(field: &PrimeField) -> u32 {
    field.mul(1 << 16, 1 << 16)
}

/// Phases r and s multiply into phase r + s. Past the last, that comes round with a factor of xᵈ.
#[inline]
fn mul_add_phases(
    transform: &Transform,
    size: Size,
    [a, b]: [&[u32]; 2],
    sum: &mut [u32],
) -> Result<(), Error> {
    let (phases, points) = (size.phases, size.points());
    let (mut turn, mut wrapped) = (memory::zeros(points)?, memory::zeros(points)?);
    turn[1] = radix(transform.field());
    transform.forward(&mut turn, 0);
    for (target, sum) in sum.chunks_exact_mut(points).enumerate() {
        wrapped.fill(0);
        for (r, a) in a.chunks_exact(points).enumerate() {
            let b = &b[(target + phases - r) % phases * points..][..points];
            transform.mul_add(a, b, if r <= target { sum } else { &mut wrapped });
        }
        transform.mul_add(&wrapped, &turn, sum);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use testkit::{Oracle, Random};

    use super::*;

    #[test]
    fn the_helpers_are_primes_with_the_roots() {
        for q in HELPERS {
            assert!(PrimeField::new(q).is_ok() && (q as usize - 1).is_multiple_of(HELPER_ROOTS));
        }
    }

    /// No test can afford the lengths at which these sizes are chosen.
    #[test]
    fn every_count_of_helpers_and_phases_gives_the_cyclic_product() {
        for (p, least) in [(251, 1), (65_521, 2), (u32::MAX - 4, 3)] {
            let (field, oracle) = (PrimeField::new(p).unwrap(), Oracle::Prime(p));
            assert_eq!(Size::new(&field, 1024, 1024).unwrap().helpers, least);
            let (a, b) = (Random::new(1).symbols::<u32>(oracle, 1024), [p - 1; 900]);
            let mut expected = [0; 1024];
            for (i, j) in (0..1024).flat_map(|i| (0..900).map(move |j| (i, j))) {
                let sum = &mut expected[(i + j) % 1024];
                *sum = oracle.add(*sum, oracle.mul(a[i], b[j]));
            }
            for (helpers, phases) in (least..=4).flat_map(|h| [1, 2, 8].map(|d| (h, d))) {
                let (size, mut ring) = (Size { len: 1024, phases, helpers }, Ring::default());
                ring.reserve(&field, size).unwrap();
                let [a, b] = [&a[..], &b].map(|poly| ring.spectrum(size, poly).unwrap());
                assert_eq!(ring.product::<u32>(a, &b, 0..1024).unwrap(), expected);
            }
        }
        let field = PrimeField::new(u32::MAX - 4).unwrap();
        assert_eq!(Size::new(&field, 1 << 28, 1 << 30).map(|s| (s.helpers, s.phases)), Ok((4, 8)));
    }
}
