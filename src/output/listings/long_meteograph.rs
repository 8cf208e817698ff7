//! The meteograph with a page for each time; guide figure 8.2.

use super::meteograph_point::MeteographPoint;
use crate::calendar::SECONDS_PER_DAY;
use crate::thermo::exact::{GRAVITY, ZERO_CELSIUS};

const STEP: &str = "(time step:";

const LAYER_COLUMNS: &str = concat!(
    "   K     Pmain         T        QV        QC        QI   REL_HUM       CLC   CLC_CON         U         V     SPEED",
    "       HML\n",
    "           hPa     Grd C      g/kg     mg/kg     mg/kg         %         %         %       m/s       m/s       m/s",
    "         m\n"
);
const HALF_LEVEL_COLUMNS: &str = concat!(
    "   K     Phalf         W      TKVM      TKVH       HHL\n",
    "           hPa      cm/s    m**2/s    m**2/s         m\n"
);

pub fn time_of_line(line: &str) -> Option<f64> {
    line.split_once(STEP)?.1.trim().trim_end_matches(')').parse().ok()
}

pub fn page(meteograph: &MeteographPoint) -> String {
    let (date, pressure, tendency) =
        (meteograph.initial_date(), meteograph.value("PS") / 100.0, 36.0 * meteograph.value("DPSDT"));
    let title = format!(
        " Actual date:  {date} + {:.3}  {STEP} {})\n PS(hpa): {pressure:8.2}   DPSDT(hpa/h): {tendency:7.2}\n",
        meteograph.hours, meteograph.step
    );
    [
        title,
        layers(meteograph),
        half_levels(meteograph),
        surface(meteograph),
        soil(meteograph),
        precipitation(meteograph),
        String::new(),
    ]
    .join("\n")
}

/// A level's number, and values with their decimals.
fn row(k: usize, cells: &[(f64, usize)]) -> String {
    cells.iter().fold(format!("{:4}", k + 1), |row, (value, decimals)| row + &format!(" {value:9.decimals$}")) + "\n"
}

fn layers(meteograph: &MeteographPoint) -> String {
    meteograph.air.layers(meteograph.point).fold(LAYER_COLUMNS.to_owned(), |table, point @ [_, k, _]| {
        let (of, [u, v]) =
            (|name| meteograph.level(name, k), meteograph.to_geographic_wind(meteograph.air.wind(point)));
        let state = [(of("P") / 100.0, 2), (of("T") - ZERO_CELSIUS, 2), (1e3 * of("QV"), 3)];
        let clouds = [(1e6 * of("QC"), 3), (1e6 * of("QI"), 3), (of("RELHUM"), 2), (of("CLC"), 2), (of("CLC_CON"), 2)];
        let wind = [(u, 2), (v, 2), (u.hypot(v), 2), (meteograph.air.grid.layer_height(point), 1)];
        table + &row(k, &[&state[..], &clouds, &wind].concat())
    })
}

fn half_levels(meteograph: &MeteographPoint) -> String {
    let (air, [j, _, i]) = (meteograph.air, meteograph.point);
    (0..=air.grid.nk).fold(HALF_LEVEL_COLUMNS.to_owned(), |table, k| {
        let (of, layer) = (|name| meteograph.level(name, k), [j, k.min(air.grid.nk - 1), i]);
        // Integrated hydrostatically from the full level below, or for the ground from the lowest full level.
        let rise = of("HHL") - air.grid.layer_height(layer);
        let pressure = air.pressure(layer) * (-GRAVITY * air.density(layer) * rise / air.pressure(layer)).exp();
        table
            + &row(k, &[(pressure / 100.0, 2), (100.0 * of("W"), 3), (of("TKVM"), 3), (of("TKVH"), 3), (of("HHL"), 1)])
    })
}

/// A line of a section.
#[derive(Clone, Copy)]
struct Entry {
    label: &'static str,
    unit: &'static str,
    value: f64,
}

fn entry(label: &'static str, unit: &'static str, value: f64) -> Entry {
    Entry { label, unit, value }
}

fn section(title: &str, rows: &[Entry]) -> String {
    rows.iter().fold(format!(" {title}\n"), |text, Entry { label, unit, value }| {
        text + format!("   {label:<12}: {value:13.5}  {unit}").trim_end() + "\n"
    })
}

fn surface(meteograph: &MeteographPoint) -> String {
    let (of, celsius, [u, v]) =
        (|name| meteograph.value(name), |name| meteograph.celsius(name), meteograph.wind_at_10_m());
    let exchange = [
        entry("TCM", "", of("TCM")),
        entry("TCH", "", of("TCH")),
        entry("Z0", "m", of("Z0")),
        entry("SHFL", "W/m2", of("SHFL_S")),
        entry("LHFL", "W/m2", of("LHFL_S")),
        entry("UMFL", "N/m2", of("UMFL_S")),
        entry("VMFL", "N/m2", of("VMFL_S")),
        entry("QV_S", "g/kg", 1e3 * of("QV_S")),
        entry("RUNOFF_S", "kg/m2", of("RUNOFF_S")),
        entry("RUNOFF_G", "kg/m2", of("RUNOFF_G")),
    ];
    let maps = [
        entry("LAI", "", of("LAI")),
        entry("PLCOV", "", 0.01 * of("PLCOV")),
        entry("ROOTDP", "m", of("ROOTDP")),
        entry("VIO3", "Pa", of("VIO3")),
        entry("HMO3", "Pa", of("HMO3")),
    ];
    let station = [
        entry("T2M", "C", celsius("T_2M")),
        entry("TD2M", "C", celsius("TD_2M")),
        entry("TMIN2M", "C", celsius("TMIN_2M")),
        entry("TMAX2M", "C", celsius("TMAX_2M")),
        entry("U10M", "m/s", u),
        entry("V10M", "m/s", v),
        entry("VBMAX10M", "m/s", of("VMAX_10M")),
    ];
    let radiation = [
        entry("SOBT", "W/m2", of("SOBT_RAD")),
        entry("SOBS", "W/m2", of("SOBS_RAD")),
        entry("PABS", "W/m2", of("PABS_RAD")),
        entry("THBT", "W/m2", of("THBT_RAD")),
        entry("THBS", "W/m2", of("THBS_RAD")),
        entry("ALB", "%", of("ALB_RAD")),
    ];
    section("Surface variables", &exchange)
        + &section("Plants and ozone", &maps)
        + &section("Temperatures and winds", &station)
        + &section("Radiation", &radiation)
        + &section("Cloud cover", &["CLCH", "CLCM", "CLCL", "CLCT"].map(|name| entry(name, "%", of(name))))
}

fn soil(meteograph: &MeteographPoint) -> String {
    let temperatures = ["T_SNOW", "T_S", "T_G"].map(|name| entry(name, "C", meteograph.celsius(name)));
    let water = [("W_SNOW", "mm"), ("W_I", "mm"), ("FRESHSNW", ""), ("RHO_SNOW", "kg/m3"), ("H_SNOW", "m")]
        .map(|(name, unit)| entry(name, unit, meteograph.value(name)));
    let top = section("Soil and snow", &[&temperatures[..], &water].concat());
    let levels = (0..=meteograph.air.grid.ground.soil_centres.len()).filter(|_| !meteograph.value("T_SO").is_nan());
    levels.fold(top, |text, k| {
        let t = format!("   T_SO({k:2})    : {:13.5}  C", meteograph.level("T_SO", k) - ZERO_CELSIUS);
        let water = k.checked_sub(1).map(|layer| {
            ["W_SO", "W_SO_ICE"]
                .map(|name| format!("   {name}({k:2}): {:11.3}  mm", meteograph.level(name, layer)))
                .concat()
        });
        text + &t + &water.unwrap_or_default() + "\n"
    })
}

fn precipitation(meteograph: &MeteographPoint) -> String {
    let line = |label: &str, rates: &[&'static str], sums: &[&'static str]| {
        let (rate, amount) = (meteograph.sum(rates) * SECONDS_PER_DAY as f64, meteograph.sum(sums));
        format!("   {label:<12}: {rate:11.3} {amount:12.3}\n")
    };
    [
        " Precipitation    rate (mm/d)  amount (mm)\n".to_owned(),
        line("RAIN_GSP", &["PRR_GSP"], &["RAIN_GSP"]),
        line("SNOW_GSP", &["PRS_GSP", "PRG_GSP"], &["SNOW_GSP", "GRAU_GSP"]),
        line("RAIN_CON", &["PRR_CON"], &["RAIN_CON"]),
        line("SNOW_CON", &["PRS_CON"], &["SNOW_CON"]),
        line("TOTAL", &["TOT_PR"], &["TOT_PREC"]),
    ]
    .concat()
}
