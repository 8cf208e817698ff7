//! The physics without the dynamics, for tests.

use std::path::Path;

use crate::config::physics::PhysicsSettings;
use crate::config::{Config, LoadOptions, Problems};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{Halo, Ranks};
use crate::physics::Physics;
use crate::state::{Atmosphere, Species, State, Step};
use crate::thermo::density;
use crate::timing::Stopwatch;

pub const SPECIES: [Species; 3] = [Species::Vapour, Species::Cloud, Species::Ice];

/// The physics of an idealised run with COSMO's defaults but for `sets`, each a `GROUP.key=value`.
pub fn try_settings(sets: &[&str]) -> Result<PhysicsSettings, Problems> {
    let texts = [
        ("INPUT_ORG", "&LMGRID /\n&RUNCTL lartif_data=.true., hstop=1 /\n&TUNING /"),
        ("INPUT_DYN", "&DYNCTL /"),
        ("INPUT_PHY", "&PHYCTL lgsp=.false., lrad=.false., lsoil=.false., lconv=.false., lsso=.false. /"),
        ("INPUT_IO", "&IOCTL /\n&GRIBIN /\n&GRIBOUT /"),
        ("INPUT_DIA", "&DIACTL /"),
        ("INPUT_IDEAL", "&ARTIFCTL /"),
    ];
    let options = LoadOptions { sets: sets.iter().map(|&set| set.into()).collect(), substitute: true, strict: false };
    Ok(Config::from_texts(&texts, Path::new("."), &options)?.physics)
}

/// The physics alone, on a grid.
pub struct Rig {
    pub grid: Grid,
    pub state: State,
    physics: Physics,
    pub tendencies: Atmosphere,
    ranks: Ranks,
    pub dt: Real,
    pub steps: usize,
}

impl Rig {
    pub fn new(grid: Grid, state: State, sets: &[&str], dt: Real) -> Self {
        let step = format!("RUNCTL.dt={dt}");
        Self::with_settings(grid, state, &try_settings(&[sets, &[&step]].concat()).unwrap(), dt)
    }

    pub fn with_settings(grid: Grid, mut state: State, settings: &PhysicsSettings, dt: Real) -> Self {
        let mut physics = Physics::new(&grid, settings, dt);
        physics.initialise(&grid, &mut state);
        let tendencies = Atmosphere::zeros(&grid, &physics.forced_species(&SPECIES));
        Self { grid, state, physics, tendencies, ranks: Ranks::single(), dt, steps: 0 }
    }

    /// Advances the turbulence, but not the air.
    pub fn find_tendencies(&mut self) {
        let (halo, stopwatch) = (Halo::new(&self.ranks, self.grid.part), Stopwatch::start());
        let step = Step { grid: &self.grid, halo: &halo, stopwatch: &stopwatch, number: self.steps };
        self.physics.find_tendencies(step, &mut self.state, &mut self.tendencies);
        self.steps += 1;
    }

    /// Advances the turbulence, and the air by its tendencies.
    pub fn step(&mut self) {
        self.find_tendencies();
        let Atmosphere { flow, tracers } = &mut self.state.air;
        let fields = flow.fields_mut().into_iter().chain(tracers.iter_mut().map(|(_, field)| field));
        let rates = self.tendencies.flow.fields().into_iter().chain(self.tendencies.tracers.iter().map(|x| x.1));
        for (field, rate) in fields.zip(rates) {
            add_scaled(field.values_mut(), self.dt, rate.values());
            Halo::new(&self.ranks, self.grid.part).exchange(&mut [field], 3);
        }
    }

    /// The air of a cell (kg/m2).
    pub fn mass(&self, at: [usize; 3]) -> f64 {
        let (grid, air, mut moisture) = (&self.grid, &self.state.air, self.grid.scratch_slab());
        air.tracers.virtual_increment(at[0], &mut moisture);
        let (p, t) = (grid.p0[at] + air.flow.p[at], grid.t0[at] + air.flow.t[at]);
        wide(density(p, t, moisture[at[1] * grid.ni + at[2]])) / wide(grid.rdz[at])
    }

    /// The interior points of `field`.
    pub fn points(&self, field: &Field) -> Vec<[usize; 3]> {
        let is_inside = |&[j, _, i]: &[usize; 3]| {
            self.grid.part.y.interior().contains(&j) && self.grid.part.x.interior().contains(&i)
        };
        ndarray::indices(field.shape()).into_iter().map(<[usize; 3]>::from).filter(is_inside).collect()
    }

    pub fn turbulence(&self) -> &crate::state::Turbulence {
        self.state.turbulence.as_ref().unwrap()
    }

    pub fn radiation(&self) -> &crate::state::Radiation {
        self.state.radiation.as_ref().unwrap()
    }
}

#[track_caller]
pub fn assert_near(found: Real, expected: Real, relative: Real) {
    assert!((found - expected).abs() <= relative * expected.abs(), "found {found}, expected {expected}");
}

/// Seeded random numbers; Knuth's linear congruence.
pub struct Random(pub u64);

impl Random {
    pub fn between(&mut self, low: Real, high: Real) -> Real {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        low + (high - low) * (self.0 >> 40) as Real / (1 << 24) as Real
    }
}
