//! The planner's tests, and the measurement behind `cargo xtask refit`, which needs its private parts too.

mod forms;
mod oracle;
mod refit;
mod samples;
