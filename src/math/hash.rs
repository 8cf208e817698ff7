//! Random numbers without a state, so that they do not depend on the order in which points are visited.

/// A number from 0 up to 1 that looks random, and depends only on `keys`. It chains the mixer of SplitMix64 (Steele
/// et al. 2014).
pub fn uniform<const N: usize>(keys: [u64; N]) -> f64 {
    let mix = |state: u64, key: u64| {
        let x = (state ^ key).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        x ^ (x >> 31)
    };
    (keys.into_iter().fold(0, mix) >> 11) as f64 / (1u64 << 53) as f64
}
