//! How slices hold the symbols of a field.

use core::fmt::Debug;

use crate::kernel::form::{Form, NATIVE, Packing};
use crate::{BinaryField, Field};

/// Seals [`Storage`]: the kernels rely on units being plain integers.
pub trait Sealed {
    fn form(&self) -> Form;
}

/// A field, and the way its symbols lie in a slice. A field by itself means slices of its symbols.
pub trait Storage: Sealed + Clone + Debug + Send + Sync + 'static {
    /// The field.
    type Field: Field;
    /// Slices are made of these. The default is zero.
    type Unit: Copy + Default + Eq + Debug + Send + Sync + 'static;

    /// The field, with its backend.
    fn field(&self) -> &Self::Field;
}

impl<F: Field> Sealed for F {
    #[inline]
    fn form(&self) -> Form {
        NATIVE
    }
}

impl<F: Field> Storage for F {
    type Field = F;
    type Unit = F::Symbol;

    #[inline]
    fn field(&self) -> &F {
        self
    }
}

/// Symbols of GF(2^16) in slices of bytes.
#[derive(Clone, Debug)]
pub struct Packed {
    /// A field of 16 bits.
    pub field: BinaryField,
    /// Where a symbol's bytes lie.
    pub packing: Packing,
}

impl Sealed for Packed {
    #[inline]
    fn form(&self) -> Form {
        Some(self.packing)
    }
}

impl Storage for Packed {
    type Field = BinaryField;
    type Unit = u8;

    #[inline]
    fn field(&self) -> &BinaryField {
        &self.field
    }
}
