//! SPPT: the random numbers r of one step. The physics' tendencies are multiplied by 1 + r.

use super::Species;
use crate::field::Field;

pub struct Perturbation {
    /// One for each column of the interior.
    pub numbers: Field,
    /// The factor on them in each cell.
    pub taper: Field,
    /// The water that is perturbed besides the vapour.
    pub condensates: Vec<Species>,
    /// A perturbation is left out where it would give negative water or supersaturation.
    pub is_limited: bool,
}
