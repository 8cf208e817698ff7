//! Access to the output fields at the grid point of a meteograph (meteogram), at one time.

use super::super::sources;
use crate::calendar::Date;
use crate::config::diagnostics::Station;
use crate::config::run::RunSettings;
use crate::diagnostics::column::GriddedAir;
use crate::formats::catalogue;
use crate::grid::{Grid, LatLon};
use crate::state::State;
use crate::thermo::exact::ZERO_CELSIUS;

/// By `SOILTYP`, from 1.
const SOILS: [&str; 10] =
    ["ice", "rock", "sand", "sandy loam", "loam", "clay loam", "clay", "peat", "sea water", "sea ice"];

/// `[j, 0, i]`, if this rank owns the station.
pub fn local_point(station: &Station, grid: &Grid) -> Option<[usize; 3]> {
    let [i, j] = [(0, &grid.part.x), (1, &grid.part.y)].map(|(axis, extent)| {
        station.point[axis].checked_sub(extent.offset).filter(|index| extent.owned().contains(index))
    });
    Some([j?, 0, i?])
}

pub struct MeteographPoint<'a> {
    station: &'a Station,
    state: &'a State,
    pub air: GriddedAir<'a>,
    pub point: [usize; 3],
    pub start: Date,
    pub step: u64,
    /// Since the start.
    pub hours: f64,
}

impl<'a> MeteographPoint<'a> {
    pub fn new(station: &'a Station, run: &RunSettings, step: u64, grid: &'a Grid, state: &'a State) -> Self {
        let point = local_point(station, grid).expect("a rank keeps only its own stations");
        let (air, hours) = (GriddedAir { grid, air: &state.air }, step as f64 * run.dt / 3600.0);
        Self { station, state, air, point, start: run.start, step, hours }
    }

    /// Level `k` of a field in the catalogue's unit; NaN if the run lacks it.
    pub fn level(&self, name: &'static str, k: usize) -> f64 {
        let values = sources::values(name, self.air.grid, self.state);
        values.map_or(f64::NAN, |values| catalogue::named(name).scale * values([self.point[0], k, self.point[2]]))
    }

    pub fn value(&self, name: &'static str) -> f64 {
        self.level(name, 0)
    }

    pub fn celsius(&self, name: &'static str) -> f64 {
        self.value(name) - ZERO_CELSIUS
    }

    /// The sum of the fields `names`, without those that the run lacks.
    pub fn sum(&self, names: &[&'static str]) -> f64 {
        names.iter().map(|name| self.value(name)).filter(|value| !value.is_nan()).fold(0.0, |sum, value| sum + value)
    }

    /// Rotates a wind from the grid's axes to east and north.
    pub fn to_geographic_wind(&self, [u, v]: [f64; 2]) -> [f64; 2] {
        let (spec, [i, j]) = (&self.air.grid.spec, self.station.point.map(|index| index as f64));
        let LatLon { lat, lon } = spec.pole.to_geographic(spec.lat(j), spec.lon(i));
        let (sin, cos) = spec.pole.bearing(lat, lon).sin_cos();
        [u * cos + v * sin, v * cos - u * sin]
    }

    pub fn wind_at_10_m(&self) -> [f64; 2] {
        self.to_geographic_wind([self.value("U_10M"), self.value("V_10M")])
    }

    pub fn initial_date(&self) -> String {
        let [year, month, day, hour, minute, _] = self.start.parts();
        let minutes = if minute > 0 { format!(":{minute:02}") } else { String::new() };
        format!("{} {day:02}.{month:02}.{year:04} {hour:02}{minutes} UTC", self.start.weekday())
    }

    pub fn header(&self, with_coriolis: bool) -> String {
        let ([i, j], soil) = (self.station.point.map(|index| index + 1), self.value("SOILTYP").round() as usize);
        let mut header =
            format!(" GRID POINT:    {}   I:{i:5}   J:{j:5}\n", self.station.name.replace(char::is_control, " "));
        header += &format!(" Initial Date:  {}\n", self.initial_date());
        let rows = [
            ("HSURF   ( m )", self.value("HSURF")),
            ("FR_LAND ( % )", 100.0 * self.value("FR_LAND")),
            ("LAT     (dgr)", self.value("RLAT")),
            ("LON     (dgr)", self.value("RLON")),
            ("FC    (1E4/s)", 1e4 * self.value("FC")),
        ];
        for (label, value) in &rows[..if with_coriolis { 5 } else { 4 }] {
            header += &format!(" {label} :{value:10.3}\n");
        }
        header + &format!(" SOIL TYPE     :  {} {soil}\n\n", SOILS.get(soil.wrapping_sub(1)).unwrap_or(&"none"))
    }
}
