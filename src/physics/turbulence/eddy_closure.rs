//! One step of a closure that finds its diffusivities from the flow.
//!
//! Every column is treated alone, those of the boundary lines too. Only the wind needs its neighbours' coupling, and
//! what else passes between columns is in [`super::three_d`].

use super::CALM;
use super::budget::Budget;
use super::eddies::{EddyRow, Scheme};
use super::mellor_yamada::Forcing;
use super::mixing::{Coupling, Mixer, ScalarOptions, ScalarRow, couple};
use super::profiles::Profiles;
use super::surface::SurfaceExchange;
use super::three_d::ThreeD;
use crate::config::physics::SurfaceFluxSwitches;
use crate::config::turbulence::TurbulenceSettings;
use crate::field::{Field, wide};
use crate::grid::Grid;
use crate::parallel::{PerThread, for_each_slab, for_each_slab_with};
use crate::physics::TimeSteps;
use crate::state::{Atmosphere, Member, Species, State, Step, Surface, SurfaceFluxes, Turbulence};

/// Rounds of the iteration between the surface layer and the air above that make the first state.
const FIRST_ROUNDS: usize = 12;

pub struct EddyClosure {
    scheme: Scheme,
    exchange: SurfaceExchange,
    three_d: Option<ThreeD>,
    coupling: Coupling,
    scratch: PerThread<Scratch>,
    time_steps: TimeSteps,
}

struct Scratch {
    air: Profiles,
    budget: Budget,
    mixer: Mixer,
}

impl EddyClosure {
    pub fn new(grid: &Grid, settings: &TurbulenceSettings, passes: SurfaceFluxSwitches, time_steps: TimeSteps) -> Self {
        let TimeSteps { dt, span } = time_steps;
        let scheme = Scheme::new(grid, settings, passes.momentum, dt);
        let scratch =
            || Scratch { air: Profiles::new(grid), budget: Budget::new(grid, dt), mixer: Mixer::new(grid, span) };
        Self {
            exchange: SurfaceExchange::new(grid, &scheme, passes),
            three_d: ThreeD::new(grid, &scheme, time_steps),
            coupling: Coupling::new(grid),
            scratch: PerThread::new(scratch),
            scheme,
            time_steps,
        }
    }

    /// Gives `state` the turbulence that is in equilibrium with its air.
    pub fn initialise(&mut self, grid: &Grid, state: &mut State) {
        let (scheme, State { air, surface, turbulence, .. }) = (&self.scheme, state);
        let turbulence = turbulence.insert(Turbulence::initial(grid));
        let [momentum, heat] = scheme.closure.stability(CALM, Forcing { shear: 0.0, buoyancy: 0.0 });
        turbulence.closure.q.fill(CALM);
        turbulence.closure.momentum_stability.fill(momentum);
        turbulence.closure.heat_stability.fill(heat);
        if let Some(three_d) = &mut self.three_d {
            three_d.read_wind(grid, &air.flow);
        }
        for _ in 0..FIRST_ROUNDS {
            let fields = turbulence.closure.fields_mut();
            for_each_slab_with(grid.part.y.owned(), fields, &mut self.scratch, |j, eddies, scratch| {
                let mut eddies = EddyRow::from(eddies);
                scheme.read_row(&mut scratch.air, &eddies, (grid, j), air, surface);
                self.three_d.iter().for_each(|three_d| three_d.lend_shear(&mut scratch.air, grid, j));
                scheme.equilibrate(&mut eddies, grid, &scratch.air);
            });
            self.exchange.update((grid, scheme), air, surface, turbulence, [true; 2]);
        }
    }

    pub fn find_transfer(&mut self, step: Step, state: &mut State) {
        let State { air, surface, turbulence, .. } = state;
        let turbulence = turbulence.as_mut().expect("the physics is initialised before the first step");
        let restarts = self.scheme.settings.extreme_periods.map(|period| period.starts_with(step.number));
        self.exchange.update((step.grid, &self.scheme), air, surface, turbulence, restarts);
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
        halo.exchange(&mut [&mut self.coupling.momentum, &mut self.coupling.inverse_mass], 1);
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

    /// Advances the eddies, fills the coupling, and mixes heat, vapour and cloud water.
    fn mix_columns(
        &mut self,
        Step { grid, number, .. }: Step,
        air: &Atmosphere,
        surface: &Surface,
        turbulence: &mut Turbulence,
        tendencies: &mut Atmosphere,
    ) {
        let (scheme, Turbulence { closure: eddies, tke_source, transfer, fluxes, .. }) = (&self.scheme, turbulence);
        let settings = &scheme.settings;
        let options = ScalarOptions {
            dt: self.time_steps.span,
            flux_condition: settings.flux_condition,
            condensation: settings.condensation_correction.then_some(settings.vertical_smoothing),
        };
        let [vapour_rate, cloud_rate] = tendencies.tracers.pick([Species::Vapour, Species::Cloud]);
        let water_rates = vapour_rate.zip(cloud_rate).map(<[&mut Field; 2]>::from);
        let results = (&mut tendencies.flow.t, water_rates, [&mut fluxes.sensible, &mut fluxes.latent]);
        let fields = ((eddies.fields_mut(), tke_source.as_mut()), self.coupling.fields_mut(), results);
        for_each_slab_with(grid.part.y.owned(), fields, &mut self.scratch, |j, slabs, scratch| {
            let ((eddies, tke_source), mut coupling, (t_rate, water_rates, surface_fluxes)) = slabs;
            let (Scratch { air: profiles, budget, mixer }, mut eddies) = (scratch, EddyRow::from(eddies));
            scheme.read_row(profiles, &eddies, (grid, j), air, surface);
            profiles.source.fill(0.0);
            if let Some(tke_source) = tke_source {
                profiles.source.swap_with_slice(tke_source);
            }
            self.three_d.iter().for_each(|three_d| three_d.lend_shear(profiles, grid, j));
            scheme.advance(&mut eddies, (grid, j), (profiles, surface.land_fraction.slab(j)), budget, number);
            couple(&mut coupling, grid, profiles, eddies.diffusivity.map(|slab| &*slab), transfer, j);
            if grid.part.y.interior().contains(&j) {
                let ([vapour, cloud], [inverse_mass, _, conductance]) = (scheme.water(air, j), coupling);
                let air = &*profiles;
                let row =
                    ScalarRow { air, vapour, cloud, inverse_mass, conductance, t_rate, water_rates, surface_fluxes };
                mixer.mix_heat_and_water(row, options, grid, transfer, j);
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
        let (rows, coupling) = (grid.part.y.interior(), &self.coupling);
        let rates = [[&mut tendencies.flow.u, &mut fluxes.u], [&mut tendencies.flow.v, &mut fluxes.v]];
        for_each_slab_with(rows.clone(), rates, &mut self.scratch, |j, [u_rate, v_rate], scratch| {
            scratch.mixer.mix_wind(u_rate, grid, &air.flow.u, coupling, [1, 0], j);
            scratch.mixer.mix_wind(v_rate, grid, &air.flow.v, coupling, [0, 1], j);
        });
        for (species, rate) in tendencies.tracers.iter_mut() {
            let Some(tracer) = air.tracers.get(species) else { continue };
            if !matches!(species, Species::Vapour | Species::Cloud) {
                for_each_slab_with(rows.clone(), rate, &mut self.scratch, |j, rate, scratch| {
                    scratch.mixer.mix_tracer(rate, grid, tracer, coupling, j);
                });
            }
        }
    }
}
