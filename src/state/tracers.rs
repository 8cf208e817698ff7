//! The list of things that the air carries. Transport, diffusion and boundaries treat all entries alike.

use multiversion::multiversion;

use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::thermo::VAPOUR_LIGHTNESS;

/// Six kinds of water, and the passive ones.
const MOST_TRACERS: usize = 14;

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
    /// All water but the vapour.
    pub const CONDENSATES: [Self; 5] = [Self::Cloud, Self::Ice, Self::Rain, Self::Snow, Self::Graupel];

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
    pub fn buoyancy(self) -> Real {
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

    /// All, in their order, in a form that threads can share.
    pub fn slots(&mut self) -> [Option<&mut Field>; MOST_TRACERS] {
        let mut fields = self.0.iter_mut().map(|(_, field)| field);
        let slots = std::array::from_fn(|_| fields.next());
        assert!(fields.next().is_none(), "the namelists allow no more tracers");
        slots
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
        let mut water = self.water().map(|(species, field)| (species.buoyancy(), field.slab(j)));
        // Three at a time keep the memory busier than one.
        while let Some(first) = water.next() {
            let mut next = || water.next().unwrap_or((0.0, first.1));
            add_three(slab, [first, next(), next()]);
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_three(sum: &mut [Real], [(a, first), (b, second), (c, third)]: [(Real, &[Real]); 3]) {
    for (sum, (first, (second, third))) in sum.iter_mut().zip(first.iter().zip(second.iter().zip(third))) {
        *sum = *sum + a * first + b * second + c * third;
    }
}
