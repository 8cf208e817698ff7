//! Counter-based random numbers: each is a hash of a key, so it does not depend on the order in which they are drawn.

use std::f64::consts::TAU;

/// A hash of the whole numbers that it was made [`with`](Self::with).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Draw(u64);

impl Draw {
    /// The mixing is that of SplitMix64 (Steele, Lea and Flood 2014).
    pub fn with(self, number: i64) -> Self {
        let x = (self.0 ^ number as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        Self(x ^ (x >> 31))
    }

    /// Uniform on the open interval (0, 1).
    pub fn uniform(self) -> f64 {
        ((self.0 >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
    }

    /// With mean 0 and variance 1, by Box and Muller's transform.
    pub fn gaussian(self) -> f64 {
        (-2.0 * self.with(0).uniform().ln()).sqrt() * (TAU * self.with(1).uniform()).cos()
    }
}
