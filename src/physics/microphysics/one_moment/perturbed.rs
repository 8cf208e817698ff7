//! The random perturbation of what the precipitation scheme has changed in a row. Condensation is left alone.

use super::Slabs;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::physics::stochastic::Row;
use crate::state::Species;

const CONDENSATES: [Species; 5] = [Species::Cloud, Species::Ice, Species::Rain, Species::Snow, Species::Graupel];

/// The temperature, the vapour and the [`CONDENSATES`] before the scheme.
pub struct Before([Vec<Real>; 7]);

impl Slabs<'_> {
    /// In the order of [`Before`]; and the sum of the heating.
    fn changing(&mut self) -> ([Option<&mut [Real]>; 7], &mut [Real]) {
        let (air, [rain, snow, graupel]) = (&mut self.air, self.falling.each_mut().map(Option::as_deref_mut));
        ([Some(air.t), Some(air.vapour), Some(air.cloud), self.ice.as_deref_mut(), rain, snow, graupel], air.heating)
    }
}

impl Before {
    pub fn new(grid: &Grid) -> Self {
        Self([(); 7].map(|()| grid.scratch_slab()))
    }

    pub fn keep(&mut self, slabs: &mut Slabs) {
        for (kept, slab) in self.0.iter_mut().zip(slabs.changing().0) {
            slab.inspect(|slab| kept[..slab.len()].copy_from_slice(slab));
        }
    }

    /// The rates of `row` must act for a time of 1, for they are whole changes. `p` is the pressure perturbation.
    pub fn perturb(&self, slabs: &mut Slabs, row: Row, p: &[Real]) {
        let (mut changes, heating) = slabs.changing();
        self.add_to(&mut changes, -1.0);
        let ([Some(t), Some(vapour), condensates @ ..], before) = (&mut changes, &self.0) else {
            unreachable!("a scheme has heat and vapour")
        };
        add_scaled(heating, -1.0, t);
        row.heat_and_vapour((&before[0], t), (&before[1], vapour), p);
        add_scaled(heating, 1.0, t);
        for ((species, before), change) in CONDENSATES.into_iter().zip(&before[2..]).zip(condensates) {
            change.iter_mut().for_each(|change| row.condensate(species, (before, change)));
        }
        self.add_to(&mut changes, 1.0);
    }

    fn add_to(&self, slabs: &mut [Option<&mut [Real]>; 7], sign: Real) {
        for (slab, before) in slabs.iter_mut().zip(&self.0) {
            slab.iter_mut().for_each(|slab| add_scaled(slab, sign, before));
        }
    }
}
