//! Writes a state as the initial and boundary files that a run with the same namelists reads, as INT2LM would.

use std::path::Path;

use ndarray::Array2;

use super::headers::{ANALYSIS_PROCESS, FORECAST_PROCESS, Headers, RecordEncoding};
use super::{Values, make_directory, sources};
use crate::config::input::{InputSettings, SurfaceUpdate};
use crate::config::run::RunSettings;
use crate::config::{Config, file_names};
use crate::field::{Field, wide};
use crate::formats::catalogue::{FieldInfo, Levels};
use crate::formats::{CheckLog, Encoding, Level, Origin, Time, Writer, catalogue, check_line};
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::{Atmosphere, InFiles, Member, State, Surface};

/// Enough bits to reproduce the orography, and so the grid, to a millimetre.
const BITS: u8 = 24;

/// Fields that the state does not have are left out.
const INITIAL_SURFACE_FIELDS: &str = "HSURF FR_LAND Z0 SOILTYP PLCOV LAI ROOTDP VIO3 HMO3 W_I SSO_STDH SSO_GAMMA \
    SSO_THETA SSO_SIGMA FOR_E FOR_D T_SO W_SO FRESHSNW RHO_SNOW FR_LAKE DEPTH_LK FETCH_LK GAMSO_LK DP_BS_LK T_BS_LK \
    T_MNW_LK T_WML_LK T_BOT_LK H_ML_LK C_T_LK H_B1_LK T_B1_LK H_ICE T_ICE";
const BOUNDARY_SURFACE_FIELDS: &str = "T_S T_SNOW QV_S W_SNOW";

/// The lists above give the order of the records. Any further input that the surface declares comes after them.
fn initial_names() -> Vec<&'static str> {
    let listed: Vec<_> =
        INITIAL_SURFACE_FIELDS.split_whitespace().chain(BOUNDARY_SURFACE_FIELDS.split_whitespace()).collect();
    let declared = Surface::declared_names(|path| path.declaration.input.is_some());
    listed.iter().copied().chain(declared.into_iter().filter(|name| !listed.contains(name))).collect()
}

/// Writes the `laf` file of a whole domain that is on one rank.
pub fn write_initial(config: &Config, input: &InputSettings, grid: &Grid, state: &State) -> Result<(), String> {
    let path = input.initial.directory.join(file_names::initial(&config.run, input));
    let process = config.output.streams.first().and_then(|stream| stream.analysis_process).unwrap_or(ANALYSIS_PROCESS);
    write(&path, initial_names(), (input, process), Time::instant(config.run.start, 0), config, grid, state)
}

/// Writes the boundary file for `seconds` after the start, of a whole domain that is on one rank.
pub fn write_boundary(
    config: &Config,
    input: &InputSettings,
    seconds: f64,
    grid: &Grid,
    state: &State,
) -> Result<(), String> {
    let (run, seconds) = (&config.run, seconds.round() as i64);
    let path = input.boundary.directory.join(file_names::boundary(run, input, seconds));
    let date = run.start.plus_seconds(seconds);
    let (fields, reference) = match input.boundary_analyses {
        true => (initial_names(), date),
        false if input.surface_update == SurfaceUpdate::ClimateMode => (initial_names(), run.boundary_start),
        false => (BOUNDARY_SURFACE_FIELDS.split_whitespace().collect(), run.boundary_start),
    };
    let time = Time::instant(reference, date.seconds_since(reference));
    write(&path, fields, (input, FORECAST_PROCESS), time, config, grid, state)
}

fn write(
    path: &Path,
    names: Vec<&'static str>,
    (input, process): (&InputSettings, u8),
    time: Time,
    config: &Config,
    grid: &Grid,
    state: &State,
) -> Result<(), String> {
    let (origin, new_layout) = (config.output.origin, config.output.layer_count_in_header);
    let format_settings = DrivingFormat { origin, new_layout, encoding: input.format.into(), bits: BITS };
    let fields = names
        .into_iter()
        .map(catalogue::named)
        .filter_map(|field| Some((field, sources::values(field.name, grid, state)?)));
    path.parent().map_or(Ok(()), make_directory)?;
    let fields = fields.chain(air_values(grid, &state.air)).collect();
    DrivingFiles::new(config.run, format_settings, CheckLog::default(), grid).write(
        path,
        process,
        time,
        fields,
        state.surface.maps.sectors(),
    )
}

/// The fields of the air, with both `P` and `PP`.
pub fn air_values<'a>(grid: &'a Grid, air: &'a Atmosphere) -> Vec<(&'static FieldInfo, Values<'a>)> {
    let (flow, stored) = (&air.flow, |field: &'a Field| Box::new(|point| wide(field[point])) as Values);
    let full = |reference: &'a Field, field: &'a Field| {
        Box::new(|point| wide(reference[point]) + wide(field[point])) as Values
    };
    let perturbation = Box::new(|point| wide(flow.p[point]) - grid.file_pressure_offset(point));
    let values = [
        stored(&flow.u),
        stored(&flow.v),
        stored(&flow.w),
        full(&grid.t0, &flow.t),
        full(&grid.p0, &flow.p),
        perturbation,
    ];
    let tracers = air.tracers.iter().filter(|(species, _)| species.properties().in_files != InFiles::Never);
    let tracers = tracers.map(|(species, field)| (catalogue::tracer(species), stored(field)));
    ["U", "V", "W", "T", "P", "PP"].map(catalogue::named).into_iter().zip(values).chain(tracers).collect()
}

pub struct DrivingFormat {
    pub origin: Origin,
    /// Whether GRIB1's list of vertical coordinate parameters has the new layout (`l_ke_in_gds`).
    pub new_layout: bool,
    pub encoding: Encoding,
    pub bits: u8,
}

/// The initial and boundary files of a whole domain that is on one rank.
pub struct DrivingFiles<'a> {
    grid: &'a Grid,
    headers: Headers,
    encoding: Encoding,
    bits: u8,
    log: CheckLog,
}

impl<'a> DrivingFiles<'a> {
    pub fn new(
        run: RunSettings,
        DrivingFormat { origin, new_layout, encoding, bits }: DrivingFormat,
        log: CheckLog,
        grid: &'a Grid,
    ) -> Self {
        Self { headers: Headers::of(run, origin, new_layout, grid, &Ranks::single()), grid, encoding, bits, log }
    }

    /// Writes `PP` if the format has the list of vertical coordinate parameters. Otherwise it writes `P`, and `HHL`
    /// along with `HSURF`. `sectors` is the number of levels of `HORIZON`.
    pub fn write(
        &self,
        path: &Path,
        process: u8,
        time: Time,
        mut fields: Vec<(&'static FieldInfo, Values)>,
        sectors: usize,
    ) -> Result<(), String> {
        let (grid, format) = (self.grid, self.encoding.format);
        let lacks_vertical_list = self.headers.lacks_vertical_list(format);
        fields.retain(|(field, _)| field.name != if lacks_vertical_list { "PP" } else { "P" });
        let heights = (catalogue::named("HHL"), Box::new(|point| wide(grid.hhl[point])) as Values);
        let needs_heights = lacks_vertical_list && fields.iter().any(|(field, _)| field.name == "HSURF");
        let records = fields.iter().chain(needs_heights.then_some(&heights)).flat_map(|(field, values)| {
            let count =
                if field.levels == Levels::Sectors { sectors } else { field.levels.count(grid.nk, &grid.ground) };
            (0..count).map(move |k| (*field, values, k))
        });
        let descriptions = records.clone().map(|(field, _, k)| {
            let bits = if field.name == "HSURF" { self.bits.max(BITS) } else { self.bits };
            let coding = RecordEncoding { format, process, bits, window: [0..grid.spec.ni, 0..grid.spec.nj] };
            self.headers.describe(field, (Level::of(field.levels, k, &grid.ground), field.place), time, &coding, grid)
        });
        let (mut writer, mut lines) = (Writer::create(path, &self.encoding, descriptions.collect())?, String::new());
        for (field, values, k) in records {
            let level = Array2::from_shape_fn([grid.spec.nj, grid.spec.ni], |(j, i)| field.scale * values([j, k, i]));
            lines.extend(self.log.is_written().then(|| check_line(field, k, &level)));
            writer.write(&level)?;
        }
        writer.finish()?;
        self.log.append("Check the data in output file: ", path, &grid.spec, &lines)
    }
}
