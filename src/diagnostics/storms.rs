//! Severe-storm diagnostics: updraught helicity, the supercell detection index (SDI) and the lightning potential index
//! (LPI). Heights are above the sea.

use super::column::GriddedAir;
use super::vorticity::vertical;
use crate::field::wide;
use crate::state::Species;
use crate::thermo::exact::ZERO_CELSIUS;

/// The box in which a supercell is looked for: its half width, and its base and top (m); Wicker et al. (2005).
const SUPERCELL_REACH: f64 = 4500.0;
const SUPERCELL_HEIGHTS: [f64; 2] = [1500.0, 5500.0];
/// The box's half width in points. With one more point for the vorticity, it fits into the narrowest halo.
const MOST_NEIGHBOURS: usize = 2;
/// Charge is separated between these temperatures (K), in updraughts above this speed (m/s); Yair et al. (2010).
const CHARGING: std::ops::RangeInclusive<f64> = ZERO_CELSIUS - 20.0..=ZERO_CELSIUS;
const LEAST_UPDRAUGHT: f64 = 0.5;

/// The layers of a column that reach between two heights, each with the depth (m) that does.
fn layers_between(
    air: GriddedAir,
    column: [usize; 3],
    [base, top]: [f64; 2],
) -> impl Iterator<Item = ([usize; 3], f64)> {
    let hhl = &air.grid.hhl;
    let depth = move |[j, k, i]: [usize; 3]| wide(hhl[[j, k, i]]).min(top) - wide(hhl[[j, k + 1, i]]).max(base);
    air.layers(column).map(move |point| (point, depth(point))).filter(|&(_, depth)| depth > 0.0)
}

/// The integral (m2/s2) of updraught times vertical vorticity between two heights; Kain et al. (2008).
pub fn updraught_helicity(air: GriddedAir, column: [usize; 3], heights: [f64; 2]) -> f64 {
    layers_between(air, column, heights).fold(0.0, |sum, (point, depth)| match air.w(point) {
        ascent if ascent > 0.0 => sum + ascent * vertical(air, point) * depth,
        _ => sum,
    })
}

/// The mean vertical vorticity (1/s) between two heights; 0 where they lie in the ground.
pub fn mean_rotation(air: GriddedAir, column: [usize; 3], heights: [f64; 2]) -> f64 {
    mean(layers_between(air, column, heights).map(|(point, depth)| (vertical(air, point), depth)))
}

/// The strongest updraught (m/s) below a height.
pub fn strongest_updraught(air: GriddedAir, column: [usize; 3], top: f64) -> f64 {
    layers_between(air, column, [f64::MIN, top]).map(|(point, _)| air.w(point)).fold(0.0, f64::max)
}

/// The supercell detection indices (1/s).
pub struct SupercellIndices {
    /// The column's mean vorticity times the correlation of w and vorticity around it.
    pub sdi_1: f64,
    /// The same in updraughts alone, with the sign of their rotation.
    pub sdi_2: f64,
}
pub fn supercell_indices(air: GriddedAir, column @ [j, _, i]: [usize; 3]) -> SupercellIndices {
    let around = |centre: usize, len: usize, spacing: f64| {
        let reach = ((SUPERCELL_REACH / spacing).round() as usize).clamp(1, MOST_NEIGHBOURS);
        centre.saturating_sub(reach)..(centre + reach + 1).min(len)
    };
    let (part, [dx, dy]) = (&air.grid.part, air.grid.spacing);
    let columns = around(j, part.y.len, dy).flat_map(|j| around(i, part.x.len, dx).map(move |i| [j, 0, i]));
    let cells = columns.flat_map(|column| layers_between(air, column, SUPERCELL_HEIGHTS));
    let cells: Vec<_> = cells.map(|(point, depth)| ([air.w(point), vertical(air, point)], depth)).collect();
    let means = [0, 1].map(|n| mean(cells.iter().map(|(values, depth)| (values[n], *depth))));
    let covariance = |a: usize, b: usize| {
        mean(cells.iter().map(|(values, depth)| ((values[a] - means[a]) * (values[b] - means[b]), *depth)))
    };
    let spread = (covariance(0, 0) * covariance(1, 1)).sqrt();
    let correlation = if spread > 0.0 { covariance(0, 1) / spread } else { 0.0 };
    let rotation = mean_rotation(air, column, SUPERCELL_HEIGHTS);
    let rises = mean(layers_between(air, column, SUPERCELL_HEIGHTS).map(|(point, depth)| (air.w(point), depth))) > 0.0;
    SupercellIndices { sdi_1: correlation * rotation, sdi_2: if rises { correlation * rotation.abs() } else { 0.0 } }
}

/// The lightning potential index (J/kg): the mean of w^2 over the charging zone, weighted by how evenly water and ice
/// are mixed there; Yair et al. (2010).
pub fn lightning_potential(air: GriddedAir, column: [usize; 3]) -> f64 {
    use Species::{Cloud, Graupel, Ice, Rain, Snow};
    // 1/2 for equal amounts, and 0 if one is missing.
    let evenness = |a: f64, b: f64| if a > 0.0 && b > 0.0 { (a * b).sqrt() / (a + b) } else { 0.0 };
    let potential = |point| {
        let ascent = air.w(point);
        if ascent <= LEAST_UPDRAUGHT {
            return 0.0;
        }
        let [cloud, rain, ice, snow, graupel] =
            [Cloud, Rain, Ice, Snow, Graupel].map(|kind| air.mass_fraction(kind, point));
        let frozen = graupel * (evenness(snow, graupel) + evenness(ice, graupel));
        2.0 * evenness(frozen, cloud + rain) * ascent * ascent
    };
    let zone = air.layers(column).filter(|&point| CHARGING.contains(&air.temperature(point)));
    mean(zone.map(|point| (potential(point), air.thickness(point))))
}

/// Of values with their weights; 0 if there are none.
fn mean(values: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, total) = values.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + value * weight, total + weight));
    if total > 0.0 { sum / total } else { 0.0 }
}
