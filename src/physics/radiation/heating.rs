//! Radiative heating rates from the flux divergence, and the fluxes that are held between radiation calls.

use multiversion::multiversion;

use super::coarse_grid::{CoarseBlock, Group};
use super::lanes::lanes;
use super::profiles::LAYERS_ABOVE;
use super::transfer::RadiativeTransfer;
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::parallel::for_each_slab;
use crate::state::Atmosphere;
use crate::thermo::{CP_DRY, density};

/// Writes a block into `slabs`, which are those of `HeldRadiation::fields_mut`. A layer gets the flux that it absorbs.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn store(transfer: &RadiativeTransfer, block: CoarseBlock, ni: usize, slabs: &mut [&mut [Real]; 10]) {
    let [solar, thermal, flat @ ..] = slabs;
    let (top, lid) = (transfer.net(0), transfer.net(LAYERS_ABOVE));
    let mut above = lid;
    for (k, (solar, thermal)) in solar.chunks_exact_mut(ni).zip(thermal.chunks_exact_mut(ni)).enumerate() {
        let below = transfer.net(LAYERS_ABOVE + k + 1);
        block.spread(&lanes(|n| above.solar[n] - below.solar[n]), solar);
        block.spread(&lanes(|n| above.thermal[n] - below.thermal[n]), thermal);
        above = below;
    }
    let ground = transfer.beam.len() - 1;
    let values = [
        top.solar,
        top.thermal,
        lanes(|n| top.solar[n] - lid.solar[n]),
        lanes(|n| top.thermal[n] - lid.thermal[n]),
        transfer.beam[ground],
        transfer.solar.down[ground],
        transfer.visible,
        transfer.thermal.down[ground],
    ];
    flat.iter_mut().zip(&values).for_each(|(row, values)| block.spread(values, row));
}

/// Copies the first owned row of each group to its others.
pub fn fill_rows(field: &mut Field, coarse_groups: &[Group]) {
    let len = field.slab_len();
    for Group { owned, .. } in coarse_groups {
        let first = owned.start * len..(owned.start + 1) * len;
        owned.clone().skip(1).for_each(|j| field.values_mut().copy_within(first.clone(), j * len));
    }
}

/// Weights 1, 2, 1 in both directions, on the interior. `copy` has as many levels as `field` or more.
pub fn smooth(grid: &Grid, field: &mut Field, copy: &mut Field) {
    let len = field.slab_len();
    grid.part.y.all().for_each(|j| copy.slab_mut(j)[..len].copy_from_slice(field.slab(j)));
    for_each_slab(grid.part.y.interior(), field, |j, slab| {
        for (k, row) in slab.chunks_exact_mut(grid.ni).enumerate() {
            let [south, here, north] = [j - 1, j, j + 1].map(|j| copy.row(j, k));
            let across = |i: usize| south[i] + 2.0 * here[i] + north[i];
            grid.part.x.interior().for_each(|i| row[i] = (across(i - 1) + 2.0 * across(i) + across(i + 1)) / 16.0);
        }
    });
}

/// Turns the absorbed fluxes (W/m2) of row `j` into heating rates (K/s), with each cell's own mass.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn divide_by_heat_capacity(
    grid: &Grid,
    air: &Atmosphere,
    j: usize,
    slabs: [&mut [Real]; 2],
    moisture: &mut [Real],
) {
    let (span, [solar, thermal]) = (grid.whole_slab(), slabs);
    air.tracers.virtual_increment(j, span.write(moisture));
    let (solar, thermal, moisture) = (span.write(solar), span.write(thermal), span.slice(moisture));
    let (t0, t) = (span.read(&grid.t0, j), span.read(&air.flow.t, j));
    let (p0, p, rdz) = (span.read(&grid.p0, j), span.read(&air.flow.p, j), span.read(&grid.rdz, j));
    for n in span.points() {
        let per_capacity = rdz.at(n) / (CP_DRY * density(p0.at(n) + p.at(n), t0.at(n) + t.at(n), moisture[n]));
        (solar[n], thermal[n]) = (solar[n] * per_capacity, thermal[n] * per_capacity);
    }
}

/// Adds the heating of one row to its temperature `tendency`, for the sunlight that is `incoming` now.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_heating(grid: &Grid, solar: &[Real], thermal: &[Real], incoming: &[Real], tendency: &mut [Real]) {
    let incoming = grid.level(0).slice(incoming);
    for k in 0..grid.nk {
        let span = grid.level(k);
        let (solar, thermal, tendency) = (span.slice(solar), span.slice(thermal), span.write(tendency));
        for n in span.points() {
            tendency[n] += thermal[n] + solar[n] * incoming[n];
        }
    }
}
