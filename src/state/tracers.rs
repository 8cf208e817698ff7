//! The fields of the tracers that a run carries. `species` declares their properties.

use multiversion::multiversion;

use super::declaration::{Declaration, LAYERS};
use super::{Allocation, Entry, Member, OutputField, Path, Species};
use crate::field::{Field, Real};
use crate::grid::Grid;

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

    /// Those that count as water.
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
    pub fn slots(&mut self) -> [Option<&mut Field>; Species::COUNT] {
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

    /// Fills `slab` with T_v / T - 1 = (Rv / Rd - 1) q_v - q_condensate in row `j`, which [`crate::thermo::density`] takes.
    pub fn virtual_increment(&self, j: usize, slab: &mut [Real]) {
        slab.fill(0.0);
        let mut water = self.water().map(|(species, field)| (species.virtual_temperature_coefficient(), field.slab(j)));
        // Three at a time keep the memory busier than one.
        while let Some(first) = water.next() {
            let mut next = || water.next().unwrap_or((0.0, first.1));
            add_three(slab, [first, next(), next()]);
        }
    }
}

/// A tracer that is not water may be added to a run at a restart.
fn declaration(species: Species) -> Declaration {
    let declaration = LAYERS.named(species.properties().name);
    if species.is_water() { declaration } else { declaration.optional_in_restart() }
}

impl Member for Tracers {
    /// None; the settings choose those of a run.
    fn allocate(_: &Path, _: &Allocation) -> Self {
        Self(Vec::new())
    }

    fn visit_declared(path: &Path, visit: &mut dyn FnMut(&Path)) {
        Species::all()
            .for_each(|species| visit(&path.member(species.properties().restart_name, &declaration(species))));
    }

    fn visit<'a>(&'a mut self, path: &Path, visit: &mut dyn FnMut(&Path, Entry<'a>)) {
        for (species, field) in self.iter_mut() {
            field.visit(&path.member(species.properties().restart_name, &declaration(species)), visit);
        }
    }

    fn find_output(&self, path: &Path, name: &str) -> Option<OutputField<'_>> {
        let species = Species::named(name)?;
        self.get(species)?.find_output(&path.member("", &declaration(species)), name)
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn add_three(sum: &mut [Real], [(a, first), (b, second), (c, third)]: [(Real, &[Real]); 3]) {
    for (sum, (first, (second, third))) in sum.iter_mut().zip(first.iter().zip(second.iter().zip(third))) {
        *sum = *sum + a * first + b * second + c * third;
    }
}
