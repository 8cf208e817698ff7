//! The automatic set-up of a forecast: from a centre, a grid spacing and a size to the namelists of the preprocessor
//! and of the model.

mod forecast;

use std::path::{Path, PathBuf};

use forecast::forecast;

use super::NO_UPPER_AIR;
use super::external::atlas::Atlas;
use super::external::highest_orography;
use super::source::DrivingModel;
use super::source::inventory::Inventory;
use crate::calendar::Date;
use crate::config::prep::{PrepConfig, USUAL_TOP, usual_levels};
use crate::config::{LoadOptions, Severity};
use crate::grid::{LatLon, wrap_longitude};
use crate::thermo::exact::EARTH_RADIUS;

/// From this grid spacing (m) on, deep convection and sub-grid scale orographic drag are parameterised.
const MIN_COARSE_SPACING: f64 = 5000.0;
/// Below this grid spacing (m), the files are GRIB2.
const MIN_GRIB1_SPACING: f64 = 1000.0;
/// The model's top (m) is not lowered further than this for a driving model with a low top.
const LOWEST_TOP: f64 = 16_000.0;
/// `vcflat = max(MIN_VCFLAT, VCFLAT_OVER_OROGRAPHY × the highest orography)`, in m.
const MIN_VCFLAT: f64 = 11_400.0;
const VCFLAT_OVER_OROGRAPHY: f64 = 2.2;
const STEEPEST_SLOPE: f64 = 0.35;

/// What the user asks for.
pub struct ForecastRequest {
    pub sources: Vec<PathBuf>,
    pub centre: LatLon,
    /// The grid spacing (m).
    pub spacing: f64,
    pub size: [usize; 2],
    pub start: Option<Date>,
    pub hours: Option<f64>,
    pub holds_boundaries: bool,
    pub terrain: Option<PathBuf>,
}

impl ForecastRequest {
    /// An angle as the files can hold it: GRIB1 has thousandths of a degree, and GRIB2 millionths.
    fn rounded(&self, degrees: f64) -> f64 {
        let scale = if self.spacing < MIN_GRIB1_SPACING { 1e6 } else { 1e3 };
        (degrees * scale).round() / scale
    }

    fn step(&self) -> f64 {
        self.rounded((self.spacing / EARTH_RADIUS).to_degrees())
    }

    fn is_coarse(&self) -> bool {
        EARTH_RADIUS * self.step().to_radians() >= MIN_COARSE_SPACING
    }
}

/// The names and texts of namelist files.
type Namelists = Vec<(&'static str, String)>;

pub fn plan(
    request: &ForecastRequest,
    directory: &Path,
    options: &LoadOptions,
) -> Result<(PrepConfig, Namelists), String> {
    let (mut inventory, atlas) = (Inventory::scan(&request.sources)?, Atlas::new());
    let period = period(request, &inventory)?;
    let load = |levels: &str| {
        let text = format!("{}\n{}", preparation(request, &period)?, domain(request, levels));
        PrepConfig::from_text(&text, directory, options).map_err(|mut problems| {
            problems.0.retain(|problem| problem.severity != Severity::Warning);
            problems.to_string()
        })
    };
    // The levels depend on the source's top and on the mountains, and those on the domain.
    let draft = load("")?;
    super::check_size(&draft)?;
    let dates = super::source_dates(
        &draft,
        &inventory,
        &[0].into_iter().chain(draft.times.of_boundaries()).collect::<Vec<_>>(),
    )?;
    let (_, air) = DrivingModel::new(&inventory.at(dates[0], draft.times.boundary_start)?.quiet(), &draft, &atlas)?;
    let top = (100.0 * (air.top() / 100.0).round()).clamp(LOWEST_TOP, USUAL_TOP);
    let flat =
        (100.0 * (VCFLAT_OVER_OROGRAPHY * highest_orography(&draft, &atlas)? / 100.0).ceil()).clamp(MIN_VCFLAT, top);
    let heights: Vec<_> = usual_levels(draft.grid.nk, top).iter().map(f64::to_string).collect();
    let config = load(&format!("vcflat={flat}, vcoord_d={}", heights.join(",")))?;
    let files = [("INPUT", config.namelist.clone())].into_iter().chain(forecast(&config)).collect();
    Ok((config, files))
}

/// The namelist assignments that give the times.
struct PeriodKeys {
    /// Of the group CONTRL.
    times: String,
    /// Of the group FOEHN.
    held: String,
}

fn period(request: &ForecastRequest, inventory: &Inventory) -> Result<PeriodKeys, String> {
    let first = *inventory.upper_air_times.first().ok_or(NO_UPPER_AIR)?;
    let start = request.start.map_or(Ok(first), |start| Date::new(start.parts(), first.calendar()));
    let start = start.map_err(|_| "the source's calendar does not have the date of --start")?;
    let lead_times: Vec<_> =
        inventory.upper_air_times.iter().map(|date| date.seconds_since(start)).filter(|&lead| lead > 0).collect();
    let is_held = request.holds_boundaries || (lead_times.is_empty() && request.hours.is_none());
    if is_held && !request.holds_boundaries {
        log::warn!("the source has no time after {start}, so the forecast is one hour long and its boundaries stay");
    }
    let length =
        request.hours.map_or(lead_times.last().copied().unwrap_or(3600), |hours| (3600.0 * hours).round() as i64);
    // A forecast may be hourly at first and three-hourly later.
    let end = length.min(lead_times.last().copied().unwrap_or(0));
    let serves = |interval: &i64| (1..=(end + interval - 1) / interval).all(|n| lead_times.contains(&(n * interval)));
    let candidates = lead_times
        .iter()
        .copied()
        .take_while(|&interval| interval <= 4 * lead_times[0] && interval <= (6 * 3600).max(lead_times[0]));
    let interval = candidates.clone().find(serves).or(lead_times.first().copied()).unwrap_or(length.max(1));
    let hours = |seconds: i64| seconds as f64 / 3600.0;
    let (last, digits) = (hours((length + interval - 1) / interval * interval), start.digits());
    let (date, calendar) = (digits.strip_suffix("0000").unwrap_or(&digits), start.calendar() as u8);
    Ok(PeriodKeys {
        times: format!("ydate_ini='{date}', hstop={last}, hincbound={}, itype_calendar={calendar}", hours(interval)),
        held: format!("hold_boundaries={is_held}"),
    })
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

fn quoted_path(path: &Path) -> Result<String, String> {
    let whole = std::path::absolute(path).map_err(|error| format!("{}: {error}", path.display()))?;
    whole.to_str().map(quoted).ok_or_else(|| format!("the path {} is not UTF-8", path.display()))
}

/// All groups of `INPUT` but LMGRID.
fn preparation(request: &ForecastRequest, PeriodKeys { times, held }: &PeriodKeys) -> Result<String, String> {
    let sources = request.sources.iter().map(|path| quoted_path(path)).collect::<Result<Vec<_>, _>>()?.join(",");
    let terrain = request.terrain.as_deref().map(quoted_path).transpose()?.map(|path| format!("terrain_file={path}"));
    let (is_coarse, blend) = (request.is_coarse(), (request.size[0].min(request.size[1]) / 6).clamp(1, 12));
    let format = if request.spacing < MIN_GRIB1_SPACING { "api2" } else { "grb1" };
    Ok(format!(
        "&CONTRL {times}, lprog_qi=T, lprog_qr_qs=T, lprog_qg={}, lprog_rho_snow=T, lbalance_pp=T, luse_t_skin=T, l_smi=T,
           itype_t_cl=1, itype_rootdp=4, lforest=T, lsso={is_coarse}, lseaice=T, llake=T,
           lfilter_oro=T, ilow_pass_oro=4, llbc_smooth=T, nlbc_smooth={blend} /
         &DATA ylm_cat='input', ylm_form_write='{format}' /
         &FOEHN source_files={sources}, {held}, steepest_slope={STEEPEST_SLOPE} {} /",
        !is_coarse,
        terrain.unwrap_or_default()
    ))
}

/// LMGRID. The centre lies on the rotated equator, in the southern hemisphere at the rotated longitude 180.
fn domain(request: &ForecastRequest, levels: &str) -> String {
    let (LatLon { lat, lon }, [ni, nj]) = (request.centre, request.size);
    let (round, step) = (|degrees| request.rounded(degrees), request.step());
    let (pole_lat, pole_lon, middle) =
        if lat >= 0.0 { (90.0 - lat, lon + 180.0, 0.0) } else { (90.0 + lat, lon, 180.0) };
    let [west, south] = [ni, nj].map(|points| -0.5 * (points - 1) as f64 * step);
    let layers = match request.spacing {
        _ if request.is_coarse() => 40,
        1500.0.. => 50,
        _ => 65,
    };
    format!(
        "&LMGRID pollat={}, pollon={}, startlon_tot={}, startlat_tot={}, dlon={step}, dlat={step},
           ielm_tot={ni}, jelm_tot={nj}, kelm_tot={layers} {levels} /",
        round(pole_lat),
        round(wrap_longitude(pole_lon)),
        round(middle + west),
        round(south)
    )
}
