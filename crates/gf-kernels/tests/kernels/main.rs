//! Every field and kernel, on every backend that this processor has, against the naive oracle.

mod backends;
mod bases;
mod compiled;
mod fields;
#[cfg(unix)]
mod guard_pages;
mod large;
mod products;
mod shear;
mod slices;
mod steps;
mod support;
mod transforms;
mod unsound_lists;
