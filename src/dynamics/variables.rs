//! The index of each prognostic variable in [`Flow::fields`](crate::state::Flow::fields).

pub const U: usize = 0;
pub const V: usize = 1;
pub const W: usize = 2;
pub const T: usize = 3;
pub const P: usize = 4;
