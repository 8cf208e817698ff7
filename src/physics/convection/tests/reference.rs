//! One call of each scheme on the columns of `convection.nc`, beside ICON's Tiedtke-Bechtold and WRF's Tiedtke scheme.

use super::super::forcing::LargeScaleForcing;
use super::super::{ConvectionInput, Cumulus};
use super::BECHTOLD;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::{Halo, Ranks};
use crate::physics::TimeSteps;
use crate::physics::rig::{SPECIES, try_settings};
use crate::state::{Atmosphere, Convection, Member, Species, State, Step, Surface, Turbulence};
use crate::testing::{ReferenceFile, periodic_grid, reference_data};
use crate::thermo::exact::{GRAVITY, R_DRY};
use crate::timing::Stopwatch;

const SURFACE: [usize; 3] = [3, 0, 3];
const DAY: f64 = 86_400.0;
/// A regime's mean precipitation (mm/day) may differ by this much, however little there is.
const PRECIPITATION_FLOOR: f64 = 0.05;

struct Reference(ReferenceFile);

impl Reference {
    fn open() -> Option<Self> {
        Some(Self(ReferenceFile::open(&reference_data()?, "convection-and-soil/convection.nc")))
    }

    fn scheme(&self, name: &str) -> usize {
        self.0.labels("scheme").iter().position(|scheme| scheme == name).expect(name)
    }

    fn all_columns(&self) -> Vec<usize> {
        (0..self.0.len("column")).collect()
    }

    /// The name of each regime, and its columns.
    fn regimes(&self) -> Vec<(String, Vec<usize>)> {
        let regime = self.0.values("regime", &[]);
        let columns = |code: f64| (0..regime.len()).filter(|&c| regime[c] == code).collect::<Vec<_>>();
        let named = self.0.meanings("regime").into_iter().zip(1..).map(|(name, code)| (name, columns(f64::from(code))));
        named.filter(|(_, columns)| !columns.is_empty()).collect()
    }

    /// In mm/day, by column.
    fn precipitation(&self, scheme: &str) -> Vec<f64> {
        let [rain, snow] = ["rain", "snow"].map(|name| self.0.values(name, &[self.scheme(scheme)]));
        rain.iter().zip(snow).map(|(rain, snow)| DAY * (rain + snow)).collect()
    }

    /// Column `c` as the only one of a periodic grid, and the tendencies of its turbulence and radiation.
    fn column(&self, c: usize) -> (Grid, State, Atmosphere) {
        let mut grid = periodic_grid([1, 1], self.0.number("grid_length_m"), &self.0.values("z_face", &[]), |_, _| 0.0);
        grid.latitude.fill(self.0.value("lat", &[c]));
        let profile = |name: &str| {
            let values = self.0.values(name, &[c]);
            move |k: usize| values[k]
        };
        let field = |value: &dyn Fn(usize) -> f64| Field::from_fn(grid.part.shape(grid.nk), |_, k, _| value(k) as Real);
        let [t, p, omega, turbulence, radiation] = ["t", "p", "omega", "dt_turbulence", "dt_radiation"].map(profile);
        let [mut air, mut tendencies] = [0; 2].map(|_| Atmosphere::zeros(&grid, &SPECIES));
        air.flow.t = field(&|k| t(k) - wide(grid.t0[[3, k, 3]]));
        air.flow.p = field(&|k| p(k) - wide(grid.p0[[3, k, 3]]));
        [air.flow.u, air.flow.v] = ["u", "v"].map(|name| field(&profile(name)));
        let w =
            |k: usize| -omega(k.min(grid.nk - 1)) * R_DRY * t(k.min(grid.nk - 1)) / (GRAVITY * p(k.min(grid.nk - 1)));
        air.flow.w = Field::from_fn(air.flow.w.shape(), |_, k, _| 0.5 * (w(k.max(1) - 1) + w(k)) as Real);
        for (species, name) in SPECIES.into_iter().zip(["qv", "qc", "qi"]) {
            *air.tracers.get_mut(species).unwrap() = field(&profile(name));
        }
        tendencies.flow.t = field(&|k| turbulence(k) + radiation(k));
        *tendencies.tracers.get_mut(Species::Vapour).unwrap() = field(&profile("dqv_turbulence"));

        let mut state = State::new(&grid, air, Surface::zeros(&grid));
        state.surface.land_fraction.fill(self.0.value("land", &[c]) as Real);
        let fluxes = &mut state.turbulence.insert(Turbulence::initial(&grid)).fluxes;
        fluxes.sensible.fill(-self.0.value("hfss", &[c]) as Real);
        fluxes.latent.fill(-self.0.value("hfls", &[c]) as Real);

        // The file's advection includes the vertical one, which the scheme adds by itself.
        let (mut own, none) = (LargeScaleForcing::new(&grid), Atmosphere::zeros(&grid, &SPECIES));
        with_step(&grid, |step| {
            own.update(step, ConvectionInput { state: &state, tendencies: &none, period: 0.0 }, true)
        });
        let [heating, moistening] = ["dt_advection", "dqv_advection"].map(profile);
        state.imposed_heating = Some(field(&|k| heating(k) - wide(own.heating[[3, k, 3]])));
        state.imposed_moistening = Some(field(&|k| moistening(k) - wide(own.advection[[3, k, 3]])));
        (grid, state, tendencies)
    }

    /// What foehn finds in each column.
    fn run(&self, sets: &[&str]) -> Vec<Convection> {
        let sets = [&["PHYCTL.lconv=T", "PHYCTL.nincconv=1", "PHYCTL.lconf_avg=F"], sets].concat();
        let (settings, dt) = (try_settings(&sets).unwrap().convection.unwrap(), self.0.number("time_step_s") as Real);
        let call = |c: usize| {
            let (grid, mut state, tendencies) = self.column(c);
            let mut cumulus = Cumulus::new(&grid, settings, TimeSteps { dt, span: dt });
            cumulus.initialise(&grid, &mut state);
            with_step(&grid, |step| cumulus.update(step, &mut state, &tendencies));
            state.convection.unwrap()
        };
        self.all_columns().into_iter().map(call).collect()
    }
}

fn with_step(grid: &Grid, work: impl FnOnce(Step)) {
    let (ranks, stopwatch) = (Ranks::single(), Stopwatch::start());
    work(Step { grid, halo: &Halo::new(&ranks, grid.part), stopwatch: &stopwatch, number: 0 });
}

fn precipitation(found: &Convection) -> f64 {
    DAY * wide(found.rain[SURFACE] + found.snow[SURFACE])
}

fn mean(columns: &[usize], value: impl Fn(usize) -> f64) -> f64 {
    columns.iter().map(|&c| value(c)).sum::<f64>() / columns.len() as f64
}

/// The rms of our profiles less theirs, relative to the rms of theirs.
fn relative_error(ours: &[Convection], field: fn(&Convection) -> &Field, theirs: &[f64]) -> f64 {
    let ours = ours.iter().flat_map(|found| (0..field(found).levels()).map(move |k| wide(field(found)[[3, k, 3]])));
    let error: f64 = ours.zip(theirs).map(|(ours, theirs)| (ours - theirs).powi(2)).sum();
    (error / theirs.iter().map(|value| value * value).sum::<f64>()).sqrt()
}

#[test]
fn reference_bechtold_has_icons_kinds_of_cloud_and_its_rain() {
    let Some(reference) = Reference::open() else { return };
    for (name, set) in [("icon_bechtold", "PHYCTL.icapdcycl=0"), ("icon_bechtold_diurnal", "PHYCTL.icapdcycl=3")] {
        let (ours, rain) = (reference.run(&[BECHTOLD, set]), reference.precipitation(name));
        let theirs = |variable| reference.0.values(variable, &[reference.scheme(name)]);
        let kinds = theirs("type");
        let agreement = mean(&reference.all_columns(), |c| f64::from(wide(ours[c].kind[SURFACE]) == kinds[c]));
        let errors = [
            relative_error(&ours, |found| &found.t, &theirs("dt_convection")),
            relative_error(&ours, |found| &found.vapour, &theirs("dqv_convection")),
            relative_error(&ours, |found| &found.u, &theirs("du_convection")),
        ];
        println!(
            "{set}: the same kind in {:.0} %; errors of the tendencies of T, q and u {errors:.2?}",
            100.0 * agreement
        );
        assert!(agreement >= 0.85 && errors.iter().all(|&error| error < 0.5));
        for (regime, columns) in reference.regimes() {
            let [own, icon] = [mean(&columns, |c| precipitation(&ours[c])), mean(&columns, |c| rain[c])];
            println!("| {regime} | {} | {own:.2} | {icon:.2} |", columns.len());
            assert!((own - icon).abs() <= (0.3 * icon).max(PRECIPITATION_FLOOR), "{set}, {regime}");
        }
    }
}

/// The open schemes differ severalfold among themselves, and none has COSMO's moisture closure.
#[test]
fn reference_tiedtke_rains_within_the_range_of_the_open_schemes() {
    let Some(reference) = Reference::open() else { return };
    let theirs = ["wrf_tiedtke", "wrf_ntiedtke", "icon_bechtold"].map(|name| reference.precipitation(name));
    let ours = ["PHYCTL.lcape=F", "PHYCTL.lcape=T"].map(|set| reference.run(&[set]));
    for (regime, columns) in reference.regimes().into_iter().chain([("all".into(), reference.all_columns())]) {
        let range = theirs.each_ref().map(|rain| mean(&columns, |c| rain[c]));
        let own = ours.each_ref().map(|found| mean(&columns, |c| precipitation(&found[c])));
        println!("| {regime} | {own:.2?} | {range:.2?} |");
        let (least, most) = (range.into_iter().fold(f64::MAX, f64::min), range.into_iter().fold(0.0, f64::max));
        assert!(own[0] <= most + PRECIPITATION_FLOOR, "{regime}");
        assert!(regime != "all" || (least < own[0] && least < own[1] && own[1] < 1.5 * most));
    }
}
