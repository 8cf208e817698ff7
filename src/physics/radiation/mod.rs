//! Shortwave and longwave radiation: the delta-two-stream method with correlated-k gas optics.
//! `docs/science/radiation.md` has the equations and the sources.

mod adding;
mod aerosol;
mod clouds;
mod coarse_grid;
mod effective_radius;
mod flux_update;
mod greenhouse;
mod heating;
mod lanes;
mod profiles;
mod spectrum;
mod sun;
mod surface_optics;
#[cfg(test)]
mod tests;
mod transfer;
mod two_stream;

pub use aerosol::fixed_climate;
pub use sun::Sun;
pub use surface_optics::{EMISSIVITY, PLANT_ALBEDO, snow_albedo, soil_albedo};

use clouds::CloudDiagnostics;
use coarse_grid::{CoarseBlock, Group, coarse_groups};
use flux_update::FluxUpdate;
use lanes::LANES;
use profiles::{LAYERS_ABOVE, RadiationInputs};
use spectrum::AEROSOLS;
use sun::SunPath;
use transfer::{RadiationColumns, RadiationLayer, RadiativeTransfer};

use crate::config::radiation::RadiationSettings;
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::parallel::{Halo, PerThread, for_each_slab, for_each_slab_with};
use crate::state::{Clouds, Member, Radiation, State, Step};

pub struct RadiationScheme {
    settings: RadiationSettings,
    dt: f64,
    /// The step of the radiation call whose results the state holds.
    last_call: Option<usize>,
    clouds: CloudDiagnostics,
    flux_update: FluxUpdate,
    /// `None` if the aerosol comes from maps.
    fixed_aerosol: Option<[Field; AEROSOLS]>,
    /// Along x and y.
    coarse_groups: [Vec<Group>; 2],
    /// Only for smoothing.
    copy: Option<Field>,
    scratch: PerThread<RadiationScratch>,
}

struct RadiationScratch {
    columns: RadiationColumns,
    transfer: RadiativeTransfer,
    slab: Vec<Real>,
}

impl RadiationScheme {
    pub fn new(grid: &Grid, settings: &RadiationSettings, dt: Real) -> Self {
        let layers = LAYERS_ABOVE + grid.nk;
        Self {
            settings: *settings,
            dt: wide(dt),
            last_call: None,
            clouds: CloudDiagnostics::new(grid, settings.clouds, settings.condensate),
            flux_update: FluxUpdate::new(grid, settings.horizon_sectors.is_some()),
            fixed_aerosol: (!settings.aerosol_maps).then(|| aerosol::fixed_climate(grid)),
            coarse_groups: [&grid.part.x, &grid.part.y]
                .map(|extent| coarse_groups(extent, settings.coarse_grid_factor)),
            copy: settings.smoothing.then(|| grid.layer_field()),
            scratch: PerThread::new(|| RadiationScratch {
                columns: RadiationColumns {
                    layers: vec![RadiationLayer::default(); layers],
                    ..RadiationColumns::default()
                },
                transfer: RadiativeTransfer::new(layers),
                slab: grid.scratch_slab(),
            }),
        }
    }

    /// Gives `state` the radiation at the start. It does not talk to other ranks, so each point has its own column.
    pub fn initialise(&mut self, grid: &Grid, state: &mut State) {
        let mut radiation = Radiation::initial(grid);
        self.prepare_inputs(grid, 0, state, &mut radiation);
        let shared = std::mem::replace(
            &mut self.coarse_groups,
            [&grid.part.x, &grid.part.y].map(|extent| coarse_groups(extent, 1)),
        );
        self.solve_transfer(grid, 0, state, &mut radiation);
        self.coarse_groups = shared;
        self.find_heating_rates(grid, state, &mut radiation);
        self.flux_update.set_fluxes(grid, Sun::at(self.settings.start, 0.0), &state.surface, &mut radiation);
        self.last_call = (self.settings.coarse_grid_factor == 1).then_some(0);
        state.radiation = Some(radiation);
    }

    /// Adds the heating to the interior of the temperature's `tendency`, and sets the fluxes of this step.
    pub fn add_tendency(&mut self, step: Step, state: &mut State, tendency: &mut Field) {
        let Step { grid, halo, number, .. } = step;
        let mut radiation = state.radiation.take().expect("the physics was initialised");
        if number % self.settings.interval == 0 && self.last_call != Some(number) {
            self.prepare_inputs(grid, number, state, &mut radiation);
            self.exchange_input_halos(halo, &mut radiation);
            self.solve_transfer(grid, number, state, &mut radiation);
            self.smooth(grid, halo, &mut radiation);
            self.find_heating_rates(grid, state, &mut radiation);
            self.last_call = Some(number);
        }
        let sun = Sun::at(self.settings.start, (number as f64 + 0.5) * self.dt);
        self.flux_update.set_fluxes(grid, sun, &state.surface, &mut radiation);
        let Radiation { last_call: held, fluxes, .. } = &radiation;
        for_each_slab(grid.part.y.interior(), tendency, |j, tendency| {
            let (solar, thermal) = (held.solar_heating.slab(j), held.thermal_heating.slab(j));
            heating::add_heating(grid, solar, thermal, fluxes.incoming.slab(j), tendency);
        });
        radiation.flux_sums.add(&radiation.fluxes, self.dt);
        radiation.summed_seconds += self.dt;
        state.radiation = Some(radiation);
    }

    /// Finds the clouds, the solar zenith angle and the surface optics for the radiation interval that starts with step
    /// `number`.
    fn prepare_inputs(&mut self, grid: &Grid, number: usize, state: &State, radiation: &mut Radiation) {
        let RadiationSettings { start, interval, albedo, .. } = self.settings;
        self.clouds.find(grid, state, &mut radiation.clouds);
        let path = SunPath::new(start, number as f64 * self.dt, interval as f64 * self.dt);
        let fields = (&mut radiation.cos_zenith, radiation.ground.fields_mut());
        for_each_slab(grid.part.y.all(), fields, |j, (mu0_row, [albedos, direct_albedos, emissivities, emissions])| {
            for (i, (mu0, &up)) in mu0_row.iter_mut().zip(self.flux_update.up.slab(j)).enumerate() {
                *mu0 = path.mean_cos_zenith(up);
                let optics = surface_optics::optics(&state.surface, albedo, *mu0, [j, 0, i]);
                (albedos[i], direct_albedos[i]) = (optics.albedo, optics.direct_albedo);
                (emissivities[i], emissions[i]) = (optics.emissivity, optics.emission);
            }
        });
    }

    /// A square of points may reach into the halo.
    fn exchange_input_halos(&self, halo: &Halo, radiation: &mut Radiation) {
        if self.settings.coarse_grid_factor > 1 {
            let Clouds { cover, liquid, ice, .. } = &mut radiation.clouds;
            let [albedo, direct_albedo, emissivity, emission] = radiation.ground.fields_mut();
            let mut fields = [cover, liquid, ice, albedo, direct_albedo, emissivity, emission];
            halo.exchange(&mut fields, self.settings.coarse_grid_factor - 1);
        }
    }

    /// Solves the radiative transfer. In place of its heating rate, each layer gets its net absorbed flux.
    fn solve_transfer(&mut self, grid: &Grid, number: usize, state: &State, radiation: &mut Radiation) {
        let date = self.settings.start.plus_seconds((number as f64 * self.dt) as i64);
        let co2 = greenhouse::carbon_dioxide(self.settings.greenhouse, date);
        let aerosol = self.fixed_aerosol.as_ref().or(state.surface.maps.aerosol.as_ref());
        let inputs = RadiationInputs {
            grid,
            state,
            clouds: &radiation.clouds,
            ground: &radiation.ground,
            cos_zenith: &radiation.cos_zenith,
            aerosol: aerosol.expect("the initial file has the maps that the settings ask for"),
            has_background_aerosol: self.fixed_aerosol.is_some(),
        };
        let [along_x, along_y] = &self.coarse_groups;
        let fields = radiation.last_call.fields_mut();
        for_each_slab_with(grid.part.y.owned(), fields, &mut self.scratch, |j, mut slabs, scratch| {
            let Ok(group) = along_y.binary_search_by_key(&j, |group| group.owned.start) else { return };
            scratch.columns.co2 = co2;
            for columns in along_x.chunks(LANES) {
                let block = CoarseBlock { rows: &along_y[group].members, columns };
                profiles::load(&inputs, block, &mut scratch.columns);
                scratch.transfer.solve(&scratch.columns);
                heating::store(&scratch.transfer, block, grid.ni, &mut slabs);
            }
        });
        radiation.last_call.fields_mut().into_iter().for_each(|field| heating::fill_rows(field, along_y));
    }

    fn smooth(&mut self, grid: &Grid, halo: &Halo, radiation: &mut Radiation) {
        if let Some(copy) = &mut self.copy {
            let mut fields = radiation.last_call.fields_mut();
            halo.exchange(&mut fields, 1);
            fields.into_iter().for_each(|field| heating::smooth(grid, field, copy));
        }
    }

    fn find_heating_rates(&mut self, grid: &Grid, state: &State, radiation: &mut Radiation) {
        let fields = [&mut radiation.last_call.solar_heating, &mut radiation.last_call.thermal_heating];
        for_each_slab_with(grid.part.y.owned(), fields, &mut self.scratch, |j, slabs, scratch| {
            heating::divide_by_heat_capacity(grid, &state.air, j, slabs, &mut scratch.slab);
        });
    }
}
