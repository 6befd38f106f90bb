//! Vectors whose length follows a word's. Where there is not the memory, that is an error and not an abort.

use alloc::vec::Vec;

use crate::Error;

/// Up to this many bytes are allocated as anywhere else in the library. The call that can fail is slower, which a
/// short word would feel.
const SMALL: usize = 4 << 10;

/// The error for `len` values that do not fit.
pub fn exhausted<T>(len: usize) -> Error {
    Error::OutOfMemory { bytes: len.saturating_mul(size_of::<T>()) }
}

#[inline]
pub fn with_capacity<T>(len: usize) -> Result<Vec<T>, Error> {
    if len <= SMALL / size_of::<T>().max(1) {
        return Ok(Vec::with_capacity(len));
    }
    let mut vector = Vec::new();
    vector.try_reserve_exact(len).map_err(|_| exhausted::<T>(len))?;
    Ok(vector)
}

#[inline]
pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>, Error> {
    let mut vector = with_capacity(len)?;
    vector.resize(len, value);
    Ok(vector)
}

#[inline]
pub fn zeros<T: Clone + Default>(len: usize) -> Result<Vec<T>, Error> {
    filled(T::default(), len)
}

#[inline]
pub fn copy<T: Copy>(values: &[T]) -> Result<Vec<T>, Error> {
    let mut vector = with_capacity(values.len())?;
    vector.extend_from_slice(values);
    Ok(vector)
}

#[inline]
pub fn collect<T>(values: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, Error> {
    let mut vector = with_capacity(values.len())?;
    vector.extend(values);
    Ok(vector)
}

#[inline]
pub fn append<T: Copy>(vector: &mut Vec<T>, values: &[T]) -> Result<(), Error> {
    vector.try_reserve(values.len()).map_err(|_| exhausted::<T>(vector.len() + values.len()))?;
    vector.extend_from_slice(values);
    Ok(())
}

/// `f` of each of the `items`, up to the first error.
#[inline]
pub fn each<T, U, const N: usize>(
    items: [T; N],
    mut f: impl FnMut(T) -> Result<Vec<U>, Error>,
) -> Result<[Vec<U>; N], Error> {
    let mut results = [const { Vec::new() }; N];
    for (result, item) in results.iter_mut().zip(items) {
        *result = f(item)?;
    }
    Ok(results)
}
