//! The changes that each step of a time box makes, and their addition to the air; section 3.9.

use multiversion::multiversion;

use super::hydrostatic::Layers;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{add_scaled, max};
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::state::{Archived, Atmosphere, Entries, Species};
use crate::thermo::{CONDENSATION_WARMING, VAPOUR_LIGHTNESS, excess_vapour};

pub struct Increments {
    pub u: Field,
    pub v: Field,
    pub t: Field,
    pub vapour: Field,
    /// On the lowest layer.
    pub p: Field,
    /// Whether any is not zero.
    pub act: bool,
}

impl Increments {
    pub fn zeros(grid: &Grid) -> Self {
        let [u, v, t, vapour] = [0; 4].map(|_| grid.layer_field());
        Self { u, v, t, vapour, p: grid.surface_field(), act: false }
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.act) {
            [&mut self.u, &mut self.v, &mut self.t, &mut self.vapour, &mut self.p]
                .into_iter()
                .for_each(|field| field.fill(0.0));
        }
    }

    /// Their names are part of the format of restart files.
    pub fn list<'a>(&'a mut self, entries: &mut Entries<'a>) {
        let Self { u, v, t, vapour, p, act } = self;
        for (name, field) in [("u", u), ("v", v), ("t", t), ("vapour", vapour), ("p", p)] {
            field.list(format!("nudging.{name}"), entries);
        }
        act.list("nudging.act".into(), entries);
    }

    /// Moves the wind from the middles of the cells to their faces.
    pub fn stagger(&mut self, grid: &Grid) {
        for_each_slab(grid.part.y.all(), &mut self.u, |_, u| {
            u.chunks_mut(grid.ni).for_each(|row| (1..row.len()).for_each(|i| row[i - 1] = 0.5 * (row[i - 1] + row[i])));
        });
        let (len, v) = (self.v.slab_len(), self.v.values_mut());
        v.chunks_exact_mut(len).reduce(|south, north| {
            south.iter_mut().zip(&*north).for_each(|(south, north)| *south = 0.5 * (*south + north));
            north
        });
    }

    /// Adds them to the interior and a row around it, with the pressure aloft that keeps the air's vertical balance as it is.
    pub fn apply(&self, grid: &Grid, air: &mut Atmosphere, condenses: bool, scratch: &mut PerThread<Layers>) {
        let Atmosphere { flow, tracers } = air;
        let (rows, fields) = (grid.part.y.widened(1), [&mut flow.u, &mut flow.v, &mut flow.t, &mut flow.p]);
        let waters = [Species::Vapour, Species::Cloud].map(|species| tracers.get(species));
        for_each_slab_with(rows.clone(), fields, scratch, |j, [u, v, t, p], layers| {
            tracers.moisture(j, &mut layers.moisture);
            layers.complete(grid, [p, t], j);
            match waters {
                [Some(vapour), cloud] => {
                    let cloud = cloud.filter(|_| condenses).map(|cloud| cloud.slab(j));
                    find_swelling(layers, [self.t.slab(j), self.vapour.slab(j), vapour.slab(j)], cloud);
                }
                _ => layers
                    .swelling
                    .iter_mut()
                    .zip(self.t.slab(j))
                    .zip(&layers.t)
                    .for_each(|((swelling, dt), t)| *swelling = dt / t),
            }
            let lowest = layers.lowest();
            layers.dp[lowest..].copy_from_slice(self.p.slab(j));
            layers.integrate(grid, p, j);
            for (slab, change) in [(u, self.u.slab(j)), (v, self.v.slab(j)), (t, self.t.slab(j)), (p, &layers.dp)] {
                add_scaled(slab, 1.0, change);
            }
        });
        for_each_slab(rows, tracers.get_mut(Species::Vapour), |j, vapour| {
            vapour
                .into_iter()
                .flatten()
                .zip(self.vapour.slab(j))
                .for_each(|(q, &change)| *q += max(change, -max(*q, 0.0)));
        });
    }
}

/// With a `cloud`, it counts what the increments will add to the step's condensation.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_swelling(layers: &mut Layers, [dt, dq, vapour]: [&[Real]; 3], cloud: Option<&[Real]>) {
    let len = layers.swelling.len();
    let [p, t, moisture, dt, dq, vapour, water] =
        [&layers.p[..], &layers.t, &layers.moisture, dt, dq, vapour, cloud.unwrap_or(vapour)].map(|slab| &slab[..len]);
    let condenses = if cloud.is_some() { 1.0 } else { 0.0 };
    for (n, swelling) in layers.swelling.iter_mut().enumerate() {
        let dq = max(dq[n], -max(vapour[n], 0.0));
        let before = max(excess_vapour(t[n], p[n], vapour[n]), -water[n]);
        let condensed = condenses * (max(excess_vapour(t[n] + dt[n], p[n], vapour[n] + dq), -water[n]) - before);
        let lightening = VAPOUR_LIGHTNESS * (dq - condensed) - condensed;
        *swelling = (dt[n] + CONDENSATION_WARMING * condensed) / t[n] + lightening / (1.0 + moisture[n]);
    }
}
