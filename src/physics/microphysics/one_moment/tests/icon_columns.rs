//! Whole columns against ICON's, after half an hour of conversions, sedimentation and saturation adjustment.

use super::icon_files::{Errors, IconFile, WATER, folder};
use super::*;

/// The row and the first column of the interior.
const HALO: usize = 3;
/// A regime's mean path or precipitation (kg/m2) below which errors count as absolute.
const FLOOR: f64 = 1e-3;

/// The columns of the file `inputs`, side by side.
struct Columns {
    grid: Grid,
    count: usize,
}

impl Columns {
    fn new(inputs: &IconFile) -> Self {
        let (count, heights) = (inputs.get("regime").len(), inputs.get("z_half"));
        let layers = heights.len() / count - 1;
        let grid = periodic_grid([count, 1], 1e3, &even_levels(layers, 1e4 / layers as f64), |_, _| 0.0);
        let mut columns = Self { grid, count };
        let thicknesses = heights.chunks(layers + 1).flat_map(|column| column.windows(2).map(|z| z[0] - z[1]));
        columns.grid.rdz = columns.field(&thicknesses.map(f64::recip).collect::<Vec<_>>());
        (columns.grid.t0, columns.grid.p0) = (columns.field(&inputs.get("t")), columns.field(&inputs.get("p")));
        columns
    }

    fn field(&self, values: &[f64]) -> Field {
        let nk = self.grid.nk;
        Field::from_fn(self.grid.part.shape(nk), |_, k, i| {
            values[i.saturating_sub(HALO).min(self.count - 1) * nk + k] as Real
        })
    }

    /// The water of the variables of `file` that begin with `prefix`.
    fn state(&self, file: &IconFile, prefix: &str, carried: &[Species]) -> State {
        let mut air = Atmosphere::zeros(&self.grid, carried);
        for (species, field) in air.tracers.iter_mut() {
            let (_, name) = WATER.iter().find(|(named, _)| *named == species).unwrap();
            *field = self.field(&file.get(&format!("{prefix}{name}")));
        }
        State::new(&self.grid, air, Surface::zeros(&self.grid))
    }

    /// The mass (kg/m2) of `species` in a column, with the density of dry air in the initial state.
    fn path(&self, state: &State, species: Species, column: usize) -> f64 {
        let Grid { p0, t0, rdz, nk, .. } = &self.grid;
        let layers = (0..*nk).map(|k| [HALO, k, HALO + column]);
        layers.map(|at| wide(density(p0[at], t0[at], 0.0) / rdz[at] * water_at(state, species, at))).sum()
    }
}

#[test]
fn reference_one_moment_columns_precipitate_and_keep_their_water_as_icons_do() {
    let Some(folder) = folder() else { return };
    let inputs = IconFile::open(&folder.join("inputs.nc"));
    let (columns, regimes) = (Columns::new(&inputs), inputs.groups("regime"));
    let [mut precipitation, mut paths] = [0.1; 2].map(Errors::within);
    for icon in IconFile::one_moment_results(&folder) {
        let (dt, steps) = (icon.number("dt").unwrap(), icon.number("steps").unwrap() as usize);
        let mut state = columns.state(&inputs, "", icon.carried());
        let mut scheme = Microphysics::new(&columns.grid, true, Some(icon.settings()), dt as Real);
        if let PrecipitationScheme::WarmRain { cloud_threshold: threshold } = icon.settings().scheme {
            // ICON's version lacks the density correction of the fall speed, which the test of fall speeds covers.
            let options =
                SchemeOptions { condensation: true, sedimentation: Sedimentation::SemiImplicit, dt: dt as Real };
            let kessler =
                OneMomentScheme::WarmRain(WarmRain { threshold, corrects_for_density: false, dt: options.dt });
            scheme.scheme = Some(Box::new(OneMoment::new(&columns.grid, kessler, Scatterers::new(None), options)));
        }
        (0..steps).for_each(|_| scheme.run_scheme(&columns.grid, &mut state, true));

        let expected = columns.state(&icon, "end_", icon.carried());
        let Precipitation { rain, snow, graupel, .. } = &state.precipitation;
        // foehn counts the cloud ice that reaches the ground as snow.
        let kinds = [
            ("all precipitation", vec![rain, snow, graupel], vec!["rain", "snow", "ice", "graupel"]),
            ("fallen rain", vec![rain], vec!["rain"]),
            ("fallen snow", vec![snow], vec!["snow", "ice"]),
            ("fallen graupel", vec![graupel], vec!["graupel"]),
        ];
        for (regime, members) in &regimes {
            let mean = |of: &dyn Fn(usize) -> f64| members.iter().map(|&n| of(n)).sum::<f64>() / members.len() as f64;
            for (kind, ours, icons) in &kinds {
                let rates: Vec<_> = icons.iter().filter_map(|name| icon.find(&format!("{name}_rate"))).collect();
                precipitation.add(
                    &format!("{}, {regime}, {kind}", icon.name),
                    mean(&|n| ours.iter().map(|fallen| fallen.sum[[HALO, 0, HALO + n]]).sum()),
                    mean(&|n| dt * rates.iter().flat_map(|rates| &rates[n * steps..][..steps]).sum::<f64>()),
                    FLOOR,
                );
            }
            for (species, name) in WATER {
                let [found, expected] = [&state, &expected].map(|state| mean(&|n| columns.path(state, species, n)));
                paths.add(&format!("{}, {regime}, {name}", icon.name), found, expected, FLOOR);
            }
        }
        precipitation.print_largest();
        paths.print_largest();
    }
    precipitation.assert_none_excessive();
    paths.assert_none_excessive();
}
