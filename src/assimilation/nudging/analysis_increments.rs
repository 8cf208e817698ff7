//! The analysis increments: what the nudging adds to the model's fields in each step of a time box; section 3.9.

use multiversion::multiversion;

use super::hydrostatic::HydrostaticSlab;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{add_scaled, max};
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::state::{Atmosphere, Entries, Member, Species};
use crate::thermo::{CONDENSATION_WARMING, RV_OVER_RD_MINUS_1, excess_vapour};

/// The analysis increments of one time step, in m/s, K, kg/kg and Pa.
pub struct AnalysisIncrements {
    pub u: Field,
    pub v: Field,
    pub t: Field,
    pub vapour: Field,
    /// On the lowest level only. The pressure aloft follows hydrostatically in each step.
    pub p: Field,
    /// Whether any increment is not zero.
    pub is_active: bool,
}

impl AnalysisIncrements {
    pub fn zeros(grid: &Grid) -> Self {
        let [u, v, t, vapour] = [0; 4].map(|_| grid.layer_field());
        Self { u, v, t, vapour, p: grid.surface_field(), is_active: false }
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.is_active) {
            [&mut self.u, &mut self.v, &mut self.t, &mut self.vapour, &mut self.p]
                .into_iter()
                .for_each(|field| field.fill(0.0));
        }
    }

    /// Their names are part of the format of restart files.
    pub fn list<'a>(&'a mut self, entries: &mut Entries<'a>) {
        let Self { u, v, t, vapour, p, is_active } = self;
        for (name, field) in [("u", u), ("v", v), ("t", t), ("vapour", vapour), ("p", p)] {
            field.list(format!("nudging.{name}"), entries);
        }
        is_active.list("nudging.act".into(), entries);
    }

    /// Averages the wind increments from the mass points to the u and v points.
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

    /// Adds the increments to the interior and one row around it, with the hydrostatic upper-air pressure correction.
    pub fn apply(&self, grid: &Grid, air: &mut Atmosphere, condenses: bool, scratch: &mut PerThread<HydrostaticSlab>) {
        let Atmosphere { flow, tracers } = air;
        let (rows, fields) = (grid.part.y.widened(1), [&mut flow.u, &mut flow.v, &mut flow.t, &mut flow.p]);
        let vapour_and_cloud = [Species::Vapour, Species::Cloud].map(|species| tracers.get(species));
        for_each_slab_with(rows.clone(), fields, scratch, |j, [u, v, t, p], hydrostatic| {
            tracers.virtual_increment(j, &mut hydrostatic.moisture);
            hydrostatic.set_thermodynamics(grid, [p, t], j);
            match vapour_and_cloud {
                [Some(vapour), cloud] => {
                    let cloud = cloud.filter(|_| condenses).map(|cloud| cloud.slab(j));
                    find_relative_dtv(hydrostatic, [self.t.slab(j), self.vapour.slab(j), vapour.slab(j)], cloud);
                }
                _ => hydrostatic
                    .relative_dtv
                    .iter_mut()
                    .zip(self.t.slab(j))
                    .zip(&hydrostatic.t)
                    .for_each(|((relative_dtv, dt), t)| *relative_dtv = dt / t),
            }
            let lowest = hydrostatic.lowest();
            hydrostatic.dp[lowest..].copy_from_slice(self.p.slab(j));
            hydrostatic.integrate(grid, p, j);
            for (slab, increment) in
                [(u, self.u.slab(j)), (v, self.v.slab(j)), (t, self.t.slab(j)), (p, &hydrostatic.dp)]
            {
                add_scaled(slab, 1.0, increment);
            }
        });
        for_each_slab(rows, tracers.get_mut(Species::Vapour), |j, vapour| {
            vapour
                .into_iter()
                .flatten()
                .zip(self.vapour.slab(j))
                .for_each(|(q, &increment)| *q += max(increment, -max(*q, 0.0)));
        });
    }
}

/// Sets ΔT_v / T_v from the increments of temperature and vapour. With `cloud` water, it includes the condensation that
/// they will cause in the saturation adjustment.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_relative_dtv(hydrostatic: &mut HydrostaticSlab, [dt, dq, vapour]: [&[Real]; 3], cloud: Option<&[Real]>) {
    let len = hydrostatic.relative_dtv.len();
    let [p, t, moisture, dt, dq, vapour, water] =
        [&hydrostatic.p[..], &hydrostatic.t, &hydrostatic.moisture, dt, dq, vapour, cloud.unwrap_or(vapour)]
            .map(|slab| &slab[..len]);
    let condenses = if cloud.is_some() { 1.0 } else { 0.0 };
    for (n, relative_dtv) in hydrostatic.relative_dtv.iter_mut().enumerate() {
        let dq = max(dq[n], -max(vapour[n], 0.0));
        let condensed_without = max(excess_vapour(t[n], p[n], vapour[n]), -water[n]);
        let condensed =
            condenses * (max(excess_vapour(t[n] + dt[n], p[n], vapour[n] + dq), -water[n]) - condensed_without);
        let moisture_change = RV_OVER_RD_MINUS_1 * (dq - condensed) - condensed;
        *relative_dtv = (dt[n] + CONDENSATION_WARMING * condensed) / t[n] + moisture_change / (1.0 + moisture[n]);
    }
}
