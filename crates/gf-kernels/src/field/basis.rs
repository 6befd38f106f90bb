//! What the bits of a binary field's symbol stand for.

use super::carryless::select;
use crate::Error;

/// The elements that a symbol's bits select, each written as a polynomial in x.
#[derive(Clone, Copy)]
pub struct Basis {
    elements: [u32; 16],
    /// The symbols for 1, x, x², …
    powers: [u32; 16],
}

impl Basis {
    /// 1, x, x², …
    pub const STANDARD: Self = {
        let (mut elements, mut j) = ([0; 16], 0);
        while j < 16 {
            elements[j] = 1 << j;
            j += 1;
        }
        Self { elements, powers: elements }
    };

    /// Takes 16 elements at most.
    pub fn new(given: &[impl Copy + Into<u32>]) -> Result<Self, Error> {
        let mut elements = Self::STANDARD.elements;
        elements.iter_mut().zip(given).for_each(|(element, &given)| *element = given.into());
        let inside = elements[..given.len()].iter().all(|element| element >> given.len() == 0);
        match invert(elements) {
            Some(powers) if inside && elements[0] == 1 => Ok(Self { elements, powers }),
            _ => Err(Error::NotABasis),
        }
    }

    pub const fn is_standard(&self) -> bool {
        let mut j = 0;
        while j < 16 && self.elements[j] == 1 << j {
            j += 1;
        }
        j == 16
    }

    /// The polynomial in x that `symbol` stands for.
    pub const fn polynomial(&self, symbol: u32) -> u32 {
        select(&self.elements, symbol)
    }

    /// The symbol that stands for `polynomial`.
    pub const fn symbol(&self, polynomial: u32) -> u32 {
        select(&self.powers, polynomial)
    }
}

/// Given the images of the 16 bits under a linear map, their images under its inverse.
pub fn invert(mut images: [u32; 16]) -> Option<[u32; 16]> {
    // Each image stays that of its preimage, while elimination turns image j into bit j.
    let mut preimages = Basis::STANDARD.elements;
    for j in 0..16 {
        let pivot = (j..16).find(|&i| images[i] >> j & 1 == 1)?;
        images.swap(j, pivot);
        preimages.swap(j, pivot);
        for i in 0..16 {
            if i != j && images[i] >> j & 1 == 1 {
                images[i] ^= images[j];
                preimages[i] ^= preimages[j];
            }
        }
    }
    Some(preimages)
}
