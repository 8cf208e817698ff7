//! The namelists `INPUT_ORG`, `INPUT_DYN`, `INPUT_PHY`, `INPUT_IO` and `INPUT_DIA` of an automatically set-up forecast.

use super::{MIN_COARSE_SPACING, quoted};
use crate::calendar::Date;
use crate::config::input::TimeStamp;
use crate::config::prep::PrepConfig;
use crate::formats::Format;
use crate::grid::ReferenceProfile;
use crate::prep::spacing_of;
use crate::state::Species;

/// Δt / Δx (s/m), and the longest time step (s).
const STEP_PER_METRE: f64 = 9e-3;
const LONGEST_STEP: f64 = 150.0;
/// The depth (m) of the Rayleigh damping layer.
const DAMPING_LAYER_DEPTH: f64 = 7000.0;
/// Optional external parameters, and the keys that put them to use.
const MAP_KEYS: [(&str, &str); 5] = [
    ("AER_SO4", "itype_aerosol = 2"),
    ("ALB_DRY", "itype_albedo = 2"),
    ("ALB_DIF", "itype_albedo = 3"),
    ("EMIS_RAD", "lemiss = .true."),
    ("RSMIN", "lstomata = .true."),
];

/// The longest step that is stable at a `spacing` (m) and divides an hour.
fn time_step(spacing: f64) -> f64 {
    let longest = (1.02 * STEP_PER_METRE * spacing).min(LONGEST_STEP);
    let unit = 10f64.powf(longest.log10().floor().min(0.0));
    (1..=(longest / unit) as u32).rev().find(|n| 3600 % n == 0).map_or(longest, |n| f64::from(n) / (1.0 / unit).round())
}

/// The namelists of the forecast that the files of `config` drive.
pub fn forecast(config: &PrepConfig) -> [(&'static str, String); 5] {
    let PrepConfig { grid, times, files, reference, surface, .. } = config;
    let (spacing, pole, logical) =
        (spacing_of(grid), grid.pole, |is_on: bool| if is_on { ".true." } else { ".false." });
    let (is_coarse, dt) = (spacing >= MIN_COARSE_SPACING, time_step(spacing));
    let (has, carries) = (
        |name| logical(config.external.requested_fields.contains(&name)),
        |species| logical(config.air.species.contains(&species)),
    );
    let [last, interval] =
        times.boundaries.map_or([0, 3600], |times| [times.last, times.interval]).map(|seconds| seconds as f64 / 3600.0);
    let date = |date: Date| quoted(&date.digits()[..if times.long_dates { 14 } else { 10 }]);
    let profile = match reference.profile {
        ReferenceProfile::Exponential { contrast, scale_height } => {
            format!("irefatm = 2, delta_t = {contrast}, h_scal = {scale_height}")
        }
        ReferenceProfile::LogPressure { rate } => format!("irefatm = 1, dt0lp = {rate}"),
        ReferenceProfile::ConstantStability { .. } => unreachable!("INPUT has no such choice"),
    };
    let tuning = match is_coarse {
        true => "tur_len = 500.0, tune_rhebc_land = 0.7, tune_rcucov = 0.03,",
        false => "tur_len = 150.0, q_crit = 1.6, qc0 = 0.0002, mu_rain = 0.5, rain_n0_factor = 0.1, v0snow = 20.0,",
    };
    let organisation = format!(
        "&LMGRID\n  pollat = {}, pollon = {}, polgam = {},\n  startlon_tot = {}, startlat_tot = {}, dlon = {}, dlat = {},\n  \
         ie_tot = {}, je_tot = {}, ke_tot = {},\n  {profile}, p0sl = {}, t0sl = {},\n/\n\
         &RUNCTL\n  ydate_ini = {}, ydate_bd = {}, itype_calendar = {},\n  dt = {dt}, hstop = {last},\n/\n&TUNING\n  {tuning}\n/\n",
        pole.lat,
        pole.lon,
        pole.angle_of_rotation,
        grid.start_lon,
        grid.start_lat,
        grid.dlon,
        grid.dlat,
        grid.ni,
        grid.nj,
        grid.nk,
        reference.sea_level_pressure,
        reference.sea_level_temperature,
        date(times.start),
        date(times.boundary_start),
        times.start.calendar() as u8,
    );
    let top = config.vertical.sea_level_height(0, reference);
    let dynamics = format!(
        "&DYNCTL\n  iadv_order = 5, lw_freeslip = {},\n  rlwidth = {:.0}, rdheight = {:.0},\n  \
         hd_corr_u_bd = 0.75, hd_corr_t_bd = 0.75, hd_corr_p_bd = 0.75, hd_corr_u_in = {},\n/\n",
        logical(!config.air.boundaries_have_w),
        spacing * (grid.ni.min(grid.nj) / 6).clamp(2, if is_coarse { 8 } else { 15 }) as f64,
        (top - DAMPING_LAYER_DEPTH).max(0.7 * top),
        if is_coarse { 0.25 } else { 0.1 },
    );
    let centres: Vec<_> = config.ground.soil_centres.iter().map(f64::to_string).collect();
    let has_graupel = config.air.species.contains(&Species::Graupel);
    let sectors = config.external.horizon_sectors.map(|sectors| format!("\n  lradtopo = .true., nhori = {sectors},"));
    let used = MAP_KEYS.iter().filter(|(name, _)| config.external.requested_fields.contains(name));
    let maps: String = used.map(|(_, key)| format!("\n  {key},")).chain(sectors).collect();
    let physics = format!(
        "&PHYCTL\n  lgsp = .true., itype_gscp = {},\n  ltur = .true., ltkesso = {sso},\n  lrad = .true., hincrad = {}, lforest = {},\n  \
         lconv = .true., {}, nincconv = {},\n  lsso = {sso},\n  \
         lsoil = .true., ke_soil = {}, czml_soil = {},\n  llake = {}, lseaice = {},{maps}\n/\n",
        if has_graupel { 4 } else { 3 },
        if is_coarse { 0.5 } else { 0.25 },
        has("FOR_E"),
        if is_coarse { "itype_conv = 2, lconf_avg = .false." } else { "itype_conv = 3" },
        (if is_coarse { 600.0 } else { 300.0 } / dt).clamp(1.0, 10.0).round(),
        centres.len() - 1,
        centres.join(", "),
        logical(surface.with_lakes),
        logical(surface.with_ice),
        sso = has("SSO_STDH"),
    );
    let format = match files.encoding.format {
        Format::Grib1 => "grb1",
        Format::Grib2 => "api2",
        Format::NetCdf => "ncdf",
        Format::NetCdf4 => "nc-4",
    };
    let stamp = match files.stamp {
        TimeStamp::Date => 'd',
        TimeStamp::Climate => 'c',
        _ => 'f',
    };
    let folder = quoted(&files.directory.strip_prefix(&config.directory).unwrap_or(&files.directory).to_string_lossy());
    let [ice, rain, graupel] = [Species::Ice, Species::Rain, Species::Graupel].map(carries);
    let input_output = format!(
        "&IOCTL\n  yform_read = '{format}', lbdclim = {climate},\n/\n\
         &GRIBIN\n  ydirini = {folder}, ydirbd = {folder}, hincbound = {interval}, ytunitbd = '{stamp}',\n  \
         lana_qi = {ice}, lana_qr_qs = {rain}, lana_qg = {graupel}, lana_rho_snow = {},\n  \
         llb_qi = {ice}, llb_qr_qs = {rain}, llb_qg = {graupel},\n/\n\
         ! It has all that a nest needs.\n\
         &GRIBOUT\n  ydir = 'output', yform_write = '{format}', hcomb = 0, {last}, 1,\n  \
         yvarml = 'U', 'V', 'W', 'T', 'P', 'QV', 'QC', 'QI', 'QR', 'QS',{}\n    \
         'PS', 'PMSL', 'T_2M', 'TD_2M', 'RELHUM_2M', 'U_10M', 'V_10M', 'VMAX_10M', 'TOT_PREC', 'RAIN_CON', 'SNOW_GSP',\n    \
         'CLCT', 'CLCL', 'CLCM', 'CLCH', 'TQV', 'ASOB_S', 'ATHB_S', 'ASHFL_S', 'ALHFL_S',\n    \
         'T_G', 'T_S', 'T_SO', 'W_SO', 'QV_S', 'W_I', 'T_SNOW', 'W_SNOW', 'RHO_SNOW', 'FRESHSNW', 'H_ICE', 'T_ICE',{lakes}\n  \
         yvarpl = 'FI', 'T', 'U', 'V', 'RELHUM', plev = 200, 250, 300, 500, 700, 850, 925,\n/\n",
        logical(surface.with_snow_density),
        if has_graupel { " 'QG'," } else { "" },
        climate = logical(files.is_climate),
        lakes = if surface.with_lakes { "\n    'T_MNW_LK', 'T_WML_LK', 'T_BOT_LK', 'H_ML_LK', 'C_T_LK'," } else { "" },
    );
    let diagnostics = format!("&DIACTL\n  n0meanval = 0, nincmeanval = {},\n/\n", (600.0 / dt).round().max(1.0));
    [
        ("INPUT_ORG", organisation),
        ("INPUT_DYN", dynamics),
        ("INPUT_PHY", physics),
        ("INPUT_IO", input_output),
        ("INPUT_DIA", diagnostics),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps of COSMO's operational set-ups; guide section 3.4.
    #[test]
    fn the_time_steps_are_cosmos() {
        assert_eq!([6950.0, 2780.0, 1112.0, 50.0, 50_000.0].map(time_step), [60.0, 25.0, 10.0, 0.4, 150.0]);
    }
}
