//! Finite fields and their slice kernels.
