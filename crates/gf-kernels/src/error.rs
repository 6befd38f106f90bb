//! The crate's error type.

use core::fmt;

/// Why a field could not be built or a kernel refused its arguments. No buffer has changed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The modulus of a prime field is not a prime.
    NotPrime {
        /// The modulus given.
        modulus: u32,
    },
    /// A binary field must have 2 to 16 bits.
    UnsupportedBits {
        /// The width given.
        bits: u32,
    },
    /// The polynomial's degree is not the field's width.
    PolynomialDegree {
        /// The polynomial given, with its leading term.
        polynomial: u32,
        /// The degree that it must have.
        bits: u32,
    },
    /// The polynomial has a factor, so it defines no field.
    ReduciblePolynomial {
        /// The polynomial given.
        polynomial: u32,
    },
    /// A matrix needs at least one column, and exactly rows × columns coefficients.
    MatrixShape {
        /// The rows asked for.
        rows: usize,
        /// The columns asked for.
        columns: usize,
        /// The coefficients given.
        coefficients: usize,
    },
    /// The matrix has no such column.
    NoSuchColumn {
        /// The column asked for.
        column: usize,
        /// The matrix's columns.
        columns: usize,
    },
    /// There must be one input for each column of the matrix.
    InputCount {
        /// The matrix's columns.
        expected: usize,
        /// The inputs given.
        found: usize,
    },
    /// There must be one output for each row of the matrix.
    OutputCount {
        /// The matrix's rows.
        expected: usize,
        /// The outputs given.
        found: usize,
    },
    /// The slices of one call must be equally long.
    UnequalLengths {
        /// The first slice's length.
        expected: usize,
        /// The first length that differs from it.
        found: usize,
    },
    /// A basis must start with 1, and its elements must be in the field and linearly independent.
    NotABasis,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NotPrime { modulus } => write!(f, "the modulus {modulus} is not a prime"),
            Self::UnsupportedBits { bits } => {
                write!(f, "a binary field has 2 to 16 bits, not {bits}")
            }
            Self::PolynomialDegree { polynomial, bits } => {
                write!(f, "the polynomial {polynomial:#x} does not have degree {bits}")
            }
            Self::ReduciblePolynomial { polynomial } => {
                write!(f, "the polynomial {polynomial:#x} is reducible, so it defines no field")
            }
            Self::NotABasis => {
                write!(f, "a basis starts with 1, and has independent elements of the field")
            }
            Self::MatrixShape { columns: 0, .. } => write!(f, "a matrix needs at least one column"),
            Self::MatrixShape { rows, columns, coefficients } => {
                write!(f, "{coefficients} coefficients do not make a {rows} by {columns} matrix")
            }
            Self::NoSuchColumn { column, columns } => {
                write!(f, "column {column} is outside a matrix of {columns} columns")
            }
            Self::InputCount { expected, found } => {
                write!(f, "expected {expected} inputs, found {found}")
            }
            Self::OutputCount { expected, found } => {
                write!(f, "expected {expected} outputs, found {found}")
            }
            Self::UnequalLengths { expected, found } => {
                write!(f, "slices differ in length: {expected} and {found} symbols")
            }
        }
    }
}

impl core::error::Error for Error {}

#[inline]
pub(crate) fn same_length(expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::UnequalLengths { expected, found }) }
}
