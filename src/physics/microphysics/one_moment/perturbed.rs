//! SPPT for the microphysics: it perturbs the changes that the scheme has made in a row, but not the saturation
//! adjustment.

use super::MicrophysicsSlabs;
use crate::field::Real;
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::physics::stochastic::{SpptRow, ValuesAndRates};
use crate::state::Species;

const CONDENSATES: [Species; 5] = [Species::Cloud, Species::Ice, Species::Rain, Species::Snow, Species::Graupel];

/// The temperature, the vapour and the [`CONDENSATES`] before the scheme.
pub struct StateBefore([Vec<Real>; 7]);

impl MicrophysicsSlabs<'_> {
    /// In the order of [`StateBefore`]; and the sum of the heating.
    fn changing(&mut self) -> ([Option<&mut [Real]>; 7], &mut [Real]) {
        let (air, [rain, snow, graupel]) = (&mut self.air, self.falling.each_mut().map(Option::as_deref_mut));
        ([Some(air.t), Some(air.vapour), Some(air.cloud), self.ice.as_deref_mut(), rain, snow, graupel], air.heating)
    }
}

impl StateBefore {
    pub fn new(grid: &Grid) -> Self {
        Self([(); 7].map(|()| grid.scratch_slab()))
    }

    pub fn keep(&mut self, slabs: &mut MicrophysicsSlabs) {
        for (kept, slab) in self.0.iter_mut().zip(slabs.changing().0) {
            slab.inspect(|slab| kept[..slab.len()].copy_from_slice(slab));
        }
    }

    /// The changes are those of a whole step, so `row.dt` must be 1. `p` is the pressure perturbation.
    pub fn perturb(&self, slabs: &mut MicrophysicsSlabs, row: SpptRow, p: &[Real]) {
        let (mut changes, heating) = slabs.changing();
        self.add_to(&mut changes, -1.0);
        let [t_before, vapour_before, condensates_before @ ..] = &self.0;
        let [Some(t), Some(vapour), condensates @ ..] = &mut changes else {
            unreachable!("a scheme has heat and vapour")
        };
        add_scaled(heating, -1.0, t);
        row.heat_and_vapour(
            ValuesAndRates { values: t_before, rates: t },
            ValuesAndRates { values: vapour_before, rates: vapour },
            p,
        );
        add_scaled(heating, 1.0, t);
        for ((species, before), change) in CONDENSATES.into_iter().zip(condensates_before).zip(condensates) {
            change
                .iter_mut()
                .for_each(|change| row.condensate(species, ValuesAndRates { values: before, rates: change }));
        }
        self.add_to(&mut changes, 1.0);
    }

    fn add_to(&self, slabs: &mut [Option<&mut [Real]>; 7], sign: Real) {
        for (slab, before) in slabs.iter_mut().zip(&self.0) {
            slab.iter_mut().for_each(|slab| add_scaled(slab, sign, before));
        }
    }
}
