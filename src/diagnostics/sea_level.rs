//! The mean sea level pressure (PMSL): the reduction of Trenberth, Berry and Buja (1993), and its smoothing.

use ndarray::Array2;

use super::column::GriddedAir;
use crate::field::wide;
use crate::thermo::exact::{GRAVITY, R_DRY, STANDARD_LAPSE_RATE};

/// The extrapolation below the ground is moderated for surface temperatures (K) above `WARM` and below `COLD`.
const WARM: f64 = 290.5;
const COLD: f64 = 255.0;
/// Passes of the 1-2-1 filter that come nearest to the smoothing in COSMO's files.
const SMOOTHING_PASSES: usize = 3;

/// The pressure (Pa) at sea level below the point `[j, _, i]`.
pub fn pressure(air: GriddedAir, [j, _, i]: [usize; 3]) -> f64 {
    let lowest = [j, air.grid.nk - 1, i];
    let t_surface = air.temperature(lowest) + STANDARD_LAPSE_RATE * 0.5 * air.thickness(lowest);
    air.surface_pressure(lowest) * reduction(wide(air.grid.hhl[[j, air.grid.nk, i]]), t_surface)
}

/// The ratio of the pressure at sea level to that on ground of this `height` (m) and air temperature (K).
fn reduction(height: f64, t_surface: f64) -> f64 {
    let t_sea = t_surface + STANDARD_LAPSE_RATE * height;
    let (t_ground, warming) = match t_surface {
        t if t > WARM && t_sea > WARM => (0.5 * (t + WARM), 0.0),
        t if t_sea > WARM => (t, WARM - t),
        t => (t, t_sea - t),
    };
    let t_ground = if t_ground < COLD { 0.5 * (t_ground + COLD) } else { t_ground };
    let (x, y) = (GRAVITY * height / (R_DRY * t_ground), warming / t_ground);
    (x * (1.0 - y / 2.0 + y * y / 3.0)).exp()
}

/// Removes the imprint of the smallest mountains from a field of the total domain. Edges are smoothed lengthwise.
pub fn smooth(field: &mut Array2<f64>) {
    let (nj, ni) = field.dim();
    let values = field.as_slice_mut().expect("a level has the standard layout");
    let mut old = vec![0.0; values.len()];
    let filter = |new: &mut [f64], old: &[f64], stride: usize| {
        let inner = new.iter_mut().skip(stride).zip(old).zip(old.iter().skip(2 * stride));
        inner.for_each(|((value, before), after)| *value = 0.25 * (before + after) + 0.5 * *value);
    };
    for _ in 0..SMOOTHING_PASSES {
        old.copy_from_slice(values);
        filter(values, &old, ni);
        old.copy_from_slice(values);
        (0..nj).for_each(|j| filter(&mut values[j * ni..][..ni], &old[j * ni..][..ni], 1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standard_atmosphere_reduces_to_its_sea_level_pressure() {
        // ICAO: height (m), temperature (K) and pressure (Pa).
        for (height, t, p) in [(0.0, 288.15, 101_325.0), (1000.0, 281.65, 89_874.6), (3000.0, 268.65, 70_108.5)] {
            assert!((p * reduction(height, t) - 101_325.0).abs() < 5.0, "{height} m");
        }
    }

    #[test]
    fn smoothing_keeps_a_slope_and_removes_the_shortest_wave() {
        let slope = |j: usize, i: usize| 3.0 * j as f64 - i as f64;
        let mut field = Array2::from_shape_fn([9, 9], |(j, i)| slope(j, i) + (i % 2) as f64 - 0.5);
        smooth(&mut field);
        assert!((field[[4, 4]] - slope(4, 4)).abs() < 1e-12);
    }
}
