//! One time step of a flow-dependent closure: surface transfer, TKE, eddy diffusivities, and the vertical diffusion of
//! all variables.
//!
//! Each column is treated on its own, including those of the boundary lines. Only the staggered wind needs the
//! coefficients of neighbours. All other exchange between columns is in [`super::three_d`].

use super::MIN_VELOCITY;
use super::mellor_yamada::{StabilityFunctions, TkeForcing};
use super::mixing::{DiffusionCoefficients, DiffusionSolver, ScalarOptions, ScalarRow, WaterRates, fill_coefficients};
use super::profiles::MeanProfiles;
use super::scheme::{TurbulenceRow, TurbulenceScheme};
use super::surface::{ResetExtremes, SurfaceExchange};
use super::three_d::ThreeDTurbulence;
use super::tke_equation::TkeSolver;
use crate::config::physics::SurfaceFluxSwitches;
use crate::config::turbulence::TurbulenceSettings;
use crate::field::{Field, wide};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::physics::TimeSteps;
use crate::state::{Atmosphere, Member, Species, State, Step, Surface, SurfaceFluxes, Turbulence};

/// The number of iterations between the surface layer and the air above for the initial state.
const INITIAL_ITERATIONS: usize = 12;

pub struct FlowDependentClosure {
    scheme: TurbulenceScheme,
    exchange: SurfaceExchange,
    three_d: Option<ThreeDTurbulence>,
    coefficients: DiffusionCoefficients,
    scratch: PerThread<ClosureScratch>,
    time_steps: TimeSteps,
}

struct ClosureScratch {
    air: MeanProfiles,
    budget: TkeSolver,
    solver: DiffusionSolver,
}

impl FlowDependentClosure {
    pub fn new(
        grid: &Grid,
        settings: &TurbulenceSettings,
        enabled_fluxes: SurfaceFluxSwitches,
        time_steps: TimeSteps,
    ) -> Self {
        let TimeSteps { dt, span } = time_steps;
        let scheme = TurbulenceScheme::new(grid, settings, enabled_fluxes.momentum, dt);
        let scratch = || ClosureScratch {
            air: MeanProfiles::new(grid),
            budget: TkeSolver::new(grid, dt),
            solver: DiffusionSolver::new(grid, span),
        };
        Self {
            exchange: SurfaceExchange::new(grid, &scheme, enabled_fluxes),
            three_d: ThreeDTurbulence::new(grid, &scheme, time_steps),
            coefficients: DiffusionCoefficients::new(grid),
            scratch: PerThread::new(scratch),
            scheme,
            time_steps,
        }
    }

    /// Gives `state` the turbulence that is in equilibrium with its air.
    pub fn initialise(&mut self, grid: &Grid, state: &mut State) {
        let (scheme, State { air, surface, turbulence, .. }) = (&self.scheme, state);
        let turbulence = turbulence.insert(Turbulence::initial(grid));
        let StabilityFunctions { momentum, heat } =
            scheme.closure.stability(MIN_VELOCITY, TkeForcing { shear: 0.0, buoyancy: 0.0 });
        turbulence.closure.q.fill(MIN_VELOCITY);
        turbulence.closure.momentum_stability.fill(momentum);
        turbulence.closure.heat_stability.fill(heat);
        if let Some(three_d) = &mut self.three_d {
            three_d.read_wind(grid, &air.flow);
        }
        for _ in 0..INITIAL_ITERATIONS {
            let fields = turbulence.closure.fields_mut();
            for_each_slab_with(grid.part.y.owned(), fields, &mut self.scratch, |j, turb, scratch| {
                let mut turb = TurbulenceRow::from(turb);
                scheme.read_row(&mut scratch.air, &turb, grid, j, air, surface);
                self.three_d.iter().for_each(|three_d| three_d.copy_shear_to(&mut scratch.air, grid, j));
                scheme.equilibrate(&mut turb, grid, &scratch.air);
            });
            self.exchange.update(
                grid,
                scheme,
                air,
                surface,
                turbulence,
                ResetExtremes { temperature: true, gust: true },
            );
        }
    }

    pub fn find_transfer(&mut self, step: Step, state: &mut State) {
        let State { air, surface, turbulence, .. } = state;
        let turbulence = turbulence.as_mut().expect("the physics is initialised before the first step");
        let settings = &self.scheme.settings;
        let [temperature, gust] =
            [settings.temperature_extreme_period, settings.gust_period].map(|period| period.starts_with(step.number));
        self.exchange.update(step.grid, &self.scheme, air, surface, turbulence, ResetExtremes { temperature, gust });
    }

    /// Advances the turbulence, and sets the tendencies of all that it mixes. Those of the flow must be zero.
    pub fn set_tendencies(&mut self, step: Step, state: &mut State, tendencies: &mut Atmosphere) {
        let (Step { grid, halo, .. }, State { air, surface, turbulence, .. }) = (step, state);
        let turbulence = turbulence.as_mut().expect("the physics is initialised before the first step");
        for (_, rate) in tendencies.tracers.iter_mut() {
            for_each_slab(grid.part.y.interior(), rate, |_, rate| rate.fill(0.0));
        }
        if let Some(three_d) = &mut self.three_d {
            three_d.advance(step, air, &mut turbulence.closure, tendencies);
        }
        self.mix_columns(step, air, surface, turbulence, tendencies);
        halo.exchange(&mut [&mut self.coefficients.momentum, &mut self.coefficients.inverse_mass], 1);
        self.mix_wind_and_tracers(grid, air, &mut turbulence.fluxes, tendencies);
        let dt = wide(self.time_steps.dt);
        turbulence.summed_seconds += dt;
        let fields = (turbulence.flux_sums.fields_mut(), turbulence.fluxes.fields_mut());
        for_each_slab(grid.part.y.owned(), fields, |_, (sums, fluxes)| {
            for (sums, fluxes) in sums.into_iter().zip(fluxes) {
                sums.iter_mut().zip(fluxes).for_each(|(sum, flux)| *sum += dt * wide(*flux));
            }
        });
    }

    /// Advances the turbulence, fills the diffusion coefficients, and diffuses heat, vapour and cloud water.
    fn mix_columns(
        &mut self,
        Step { grid, number, .. }: Step,
        air: &Atmosphere,
        surface: &Surface,
        turbulence: &mut Turbulence,
        tendencies: &mut Atmosphere,
    ) {
        let (scheme, Turbulence { closure: turb, tke_source, transfer, fluxes, .. }) = (&self.scheme, turbulence);
        let settings = &scheme.settings;
        let options = ScalarOptions {
            dt: self.time_steps.span,
            flux_condition: settings.flux_condition,
            condensation: settings.condensation_correction.then_some(settings.vertical_smoothing),
        };
        let [vapour_rate, cloud_rate] = tendencies.tracers.pick([Species::Vapour, Species::Cloud]);
        let water_rates = vapour_rate.zip(cloud_rate).map(<[&mut Field; 2]>::from);
        let results = (&mut tendencies.flow.t, water_rates, [&mut fluxes.sensible, &mut fluxes.latent]);
        let fields = ((turb.fields_mut(), tke_source.as_mut()), self.coefficients.fields_mut(), results);
        for_each_slab_with(grid.part.y.owned(), fields, &mut self.scratch, |j, slabs, scratch| {
            let ((turb, tke_source), mut coefficients, (t_rate, water_rates, [sensible, latent])) = slabs;
            let (ClosureScratch { air: profiles, budget, solver }, mut turb) = (scratch, TurbulenceRow::from(turb));
            scheme.read_row(profiles, &turb, grid, j, air, surface);
            profiles.source.fill(0.0);
            if let Some(tke_source) = tke_source {
                profiles.source.swap_with_slice(tke_source);
            }
            self.three_d.iter().for_each(|three_d| three_d.copy_shear_to(profiles, grid, j));
            scheme.advance(&mut turb, (grid, j), profiles, surface.land_fraction.slab(j), budget, number);
            fill_coefficients(&mut coefficients, grid, profiles, &turb, transfer, j);
            if grid.part.y.interior().contains(&j) {
                let ([vapour, cloud], [inverse_mass, _, conductance]) = (scheme.water(air, j), coefficients);
                let air = &*profiles;
                let water_rates = water_rates.map(|[vapour, cloud]| WaterRates { vapour, cloud });
                let row =
                    ScalarRow { air, vapour, cloud, inverse_mass, conductance, t_rate, water_rates, sensible, latent };
                solver.mix_heat_and_water(row, options, grid, transfer, j);
            }
        });
    }

    fn mix_wind_and_tracers(
        &mut self,
        grid: &Grid,
        air: &Atmosphere,
        fluxes: &mut SurfaceFluxes,
        tendencies: &mut Atmosphere,
    ) {
        let (rows, coefficients) = (grid.part.y.interior(), &self.coefficients);
        let rates = [[&mut tendencies.flow.u, &mut fluxes.u], [&mut tendencies.flow.v, &mut fluxes.v]];
        for_each_slab_with(rows.clone(), rates, &mut self.scratch, |j, [u_rate, v_rate], scratch| {
            scratch.solver.mix_wind(u_rate, grid, &air.flow.u, coefficients, [1, 0], j);
            scratch.solver.mix_wind(v_rate, grid, &air.flow.v, coefficients, [0, 1], j);
        });
        for (species, rate) in tendencies.tracers.iter_mut() {
            let Some(tracer) = air.tracers.get(species) else { continue };
            if !matches!(species, Species::Vapour | Species::Cloud) {
                for_each_slab_with(rows.clone(), rate, &mut self.scratch, |j, rate, scratch| {
                    scratch.solver.mix_tracer(rate, grid, tracer, coefficients, j);
                });
            }
        }
    }
}
