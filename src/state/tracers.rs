//! The list of things that the air carries. Transport, diffusion and boundaries treat all entries alike.

use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::thermo::VAPOUR_LIGHTNESS;

/// A kind of tracer. Each is a mass fraction of the moist air (kg/kg).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Species {
    Vapour,
    Cloud,
    Ice,
    Rain,
    Snow,
    Graupel,
    /// It acts on nothing. They are counted from 1.
    Passive(u8),
}

impl Species {
    /// Whether it falls out. Such tracers are not mixed by turbulence and have their own lateral boundary options.
    pub fn precipitates(self) -> bool {
        matches!(self, Self::Rain | Self::Snow | Self::Graupel)
    }

    pub fn is_water(self) -> bool {
        !matches!(self, Self::Passive(_))
    }

    /// Its name in restart files.
    pub fn label(self) -> String {
        match self {
            Self::Passive(number) => format!("passive{number}"),
            water => format!("{water:?}").to_lowercase(),
        }
    }

    /// The weight of water in the virtual temperature; guide eq. 3.7.
    fn buoyancy(self) -> Real {
        if self == Self::Vapour { VAPOUR_LIGHTNESS } else { -1.0 }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tracers(Vec<(Species, Field)>);

impl Tracers {
    pub fn zeros(grid: &Grid, species: &[Species]) -> Self {
        Self(species.iter().map(|&species| (species, grid.layer_field())).collect())
    }

    /// A copy of the tracers that are `wanted`.
    pub fn only(&self, wanted: impl Fn(Species) -> bool) -> Self {
        Self(self.0.iter().filter(|(species, _)| wanted(*species)).cloned().collect())
    }

    pub fn iter(&self) -> impl Iterator<Item = (Species, &Field)> {
        self.0.iter().map(|(species, field)| (*species, field))
    }

    /// All but the passive ones.
    pub fn water(&self) -> impl Iterator<Item = (Species, &Field)> {
        self.iter().filter(|(species, _)| species.is_water())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Species, &mut Field)> {
        self.0.iter_mut().map(|(species, field)| (*species, field))
    }

    pub fn get(&self, wanted: Species) -> Option<&Field> {
        self.iter().find_map(|(species, field)| (species == wanted).then_some(field))
    }

    pub fn get_mut(&mut self, wanted: Species) -> Option<&mut Field> {
        let [field] = self.pick([wanted]);
        field
    }

    /// Several different tracers at once; `None` for one that this run does not carry.
    pub fn pick<const N: usize>(&mut self, wanted: [Species; N]) -> [Option<&mut Field>; N] {
        let mut picked = [const { None }; N];
        for (species, field) in self.iter_mut() {
            if let Some(place) = wanted.iter().position(|&other| other == species) {
                picked[place] = Some(field);
            }
        }
        picked
    }

    /// Fills `slab` with the `moisture` of row `j` that [`crate::thermo::density`] takes: T_v / T - 1.
    pub fn moisture(&self, j: usize, slab: &mut [Real]) {
        slab.fill(0.0);
        self.water().for_each(|(species, field)| add_scaled(slab, species.buoyancy(), field.slab(j)));
    }
}
