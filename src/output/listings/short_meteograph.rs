//! The meteographs with one line for each time: the weather (guide figure 8.1), or the terms of the physics.

use super::meteograph_point::MeteographPoint;
use crate::diagnostics::sounding::Sounding;
use crate::formats::catalogue;
use crate::thermo::exact::ZERO_CELSIUS;

const COLUMNS: &str = concat!(
    "        HH     PMSL   DF10M  DF500M   DF850   DF700   DF500     TG    T2M   TD2M   T30M   T850   T700   T500",
    " HML =  HBAS  HTOP       RR       RS       WS\n",
    "         h      hPa dgr/m/s dgr/m/s dgr/m/s dgr/m/s dgr/m/s      C      C      C      C      C      C      C",
    " octas   10m   10m       mm       mm        m\n"
);
/// In Pa.
const PRESSURES: [f64; 3] = [8.5e4, 7e4, 5e4];

const PHYSICS: [&str; 21] = [
    "T_G", "QV_S", "T_2M", "TD_2M", "SP_10M", "TCM", "TCH", "Z0", "SOBS_RAD", "THBS_RAD", "SHFL_S", "LHFL_S", "UMFL_S",
    "VMFL_S", "SOBT_RAD", "THBT_RAD", "CLCT", "HPBL", "TOT_PR", "W_SNOW", "W_I",
];

/// The fewest decimals that print all of `hours` exactly, but no more than `dt` needs.
pub fn decimals(hours: &[f64], dt: f64) -> usize {
    let max_decimals = (3600.0 / dt).log10().ceil().max(1.0) as usize;
    let is_exact = |scale: f64| hours.iter().all(|hours| (hours * scale - (hours * scale).round()).abs() < 1e-6);
    (1..max_decimals).find(|&decimals| is_exact(10f64.powi(decimals as i32))).unwrap_or(max_decimals)
}

/// The hours since the midnight before the start.
fn time(meteograph: &MeteographPoint, decimals: usize) -> String {
    format!("{:10.decimals$}", meteograph.start.second_of_day() as f64 / 3600.0 + meteograph.hours)
}

pub fn header(meteograph: &MeteographPoint) -> String {
    format!(
        " *** Model: foehn ***   Start of the forecast: {}\n\n{}{COLUMNS}",
        meteograph.initial_date(),
        meteograph.header(false)
    )
}

pub fn line(meteograph: &MeteographPoint, decimals: usize) -> String {
    let sounding = Sounding::of(meteograph.air, meteograph.point);
    let aloft = PRESSURES.map(|pressure| sounding.at_pressure(pressure));
    let mut line = time(meteograph, decimals) + &format!("{:9.2}", meteograph.value("PMSL") / 100.0);
    let winds = [sounding.at_height(500.0)].into_iter().chain(aloft).map(|at| at.map_or([f64::NAN; 2], |at| at.wind));
    for [u, v] in [meteograph.wind_at_10_m()].into_iter().chain(winds.map(|wind| meteograph.to_geographic_wind(wind))) {
        let direction = (-u).atan2(-v).to_degrees().round().rem_euclid(360.0).abs();
        line += &format!(" {direction:3.0}/{:3.0}", u.hypot(v));
    }
    let levels = [sounding.at_height(30.0)].into_iter().chain(aloft).map(|at| at.map_or(f64::NAN, |at| at.air.t));
    for t in ["T_G", "T_2M", "TD_2M"].map(|name| meteograph.value(name)).into_iter().chain(levels) {
        line += &format!(" {:6.1}", t - ZERO_CELSIUS);
    }
    let covers = [
        meteograph.value("CLCH"),
        meteograph.value("CLCM"),
        meteograph.value("CLCL"),
        meteograph.level("CLC", meteograph.air.grid.nk - 1),
    ];
    let [high, medium, low, fog] = covers.map(|cover| match cover.is_nan() {
        true => "/".to_owned(),
        false => format!("{:.0}", (0.08 * cover).abs()),
    });
    let [base, top] = ["HBAS_CON", "HTOP_CON"].map(|name| 0.1 * meteograph.sum(&[name]));
    let (rain, snow) =
        (meteograph.sum(&["RAIN_GSP", "RAIN_CON"]), meteograph.sum(&["SNOW_GSP", "GRAU_GSP", "SNOW_CON"]));
    let snow_water = 1e-3 * meteograph.value("W_SNOW");
    line + &format!(" {high}{medium}{low} {fog} {base:5.0} {top:5.0} {rain:8.2} {snow:8.2} {snow_water:8.3}\n")
}

pub fn physics_header(meteograph: &MeteographPoint) -> String {
    let row = |cell: fn(&'static str) -> &'static str| PHYSICS.map(|name| format!("{:>13}", cell(name))).concat();
    let (names, units) = (row(|name| name), row(|name| catalogue::named(name).unit));
    format!("{}        HH{names}\n         h{units}\n", meteograph.header(true))
}

pub fn physics_line(meteograph: &MeteographPoint, decimals: usize) -> String {
    time(meteograph, decimals) + &PHYSICS.map(|name| format!(" {:12.5e}", meteograph.value(name))).concat() + "\n"
}
