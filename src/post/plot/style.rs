//! How each kind of field is plotted: its title, its unit, its contour levels and its colours.

use ndarray::Array2;

use crate::formats::Level;
use crate::formats::catalogue::Statistic;
use crate::post::draw::{ColourScale, Palette, round_step, round_values};
use crate::post::duration_text;
use crate::post::processing::is_precipitation;
use crate::post::series::{LazyRecord, Values};
use crate::thermo::exact::{GRAVITY, ZERO_CELSIUS};

/// The knots in 1 m/s.
pub const KNOTS: f64 = 3600.0 / 1852.0;
const RAIN: [f64; 12] = [0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 50.0, 75.0, 100.0, 150.0];
const LOW_WIND: [f64; 11] = [5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 50.0, 60.0, 70.0];
const HIGH_WIND: [f64; 11] = [20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 100.0, 120.0, 140.0, 160.0];
const COVER: [f64; 7] = [5.0, 20.0, 35.0, 50.0, 65.0, 80.0, 95.0];
const HUMIDITY: [f64; 10] = [10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0, 95.0];
const REFLECTIVITY: [f64; 12] = [5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 45.0, 50.0, 55.0, 60.0];
const CAPE: [f64; 10] = [50.0, 100.0, 250.0, 500.0, 750.0, 1000.0, 1500.0, 2000.0, 3000.0, 4000.0];
/// The ends (°C) of the colours of temperature.
const COLDEST: f64 = -50.0;
const WARMEST: f64 = 45.0;
/// The least span (K) of those colours that a picture uses.
const LEAST_CONTRAST: f64 = 20.0;
/// Fields that hold -999 where they are undefined.
const WITH_UNDEFINED: [&str; 8] = ["HZEROCL", "SNOWLMT", "CIN_ML", "CIN_MU", "CIN_3KM", "LCL_ML", "LFC_ML", "CEILING"];

#[derive(Clone, Copy)]
enum Colouring {
    Fixed(&'static [f64], Palette),
    Temperature,
    /// With the contour levels for the upper air, or those for the surface if the values allow.
    Speed {
        is_high: bool,
    },
    /// Even steps over the range.
    Even(Palette),
    /// Levels 1, 2, 5, 10, ... from zero up to the greatest value.
    Logarithmic,
    /// Even, or symmetric about zero, as the values suggest.
    Automatic,
}

#[derive(Clone)]
pub struct FieldStyle {
    pub unit: String,
    factor: f64,
    offset: f64,
    colouring: Colouring,
}

impl FieldStyle {
    pub fn of(record: &LazyRecord) -> Self {
        use Colouring::*;
        let name = record.name();
        let starts = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
        let is_high = matches!(record.level, Level::Pressure(..=6e4) | Level::Altitude(4e3..));
        let (unit, factor, colouring) = match (name.as_str(), record.unit()) {
            ("PT", unit) => (unit, 1.0, Even(Palette::Spectrum)),
            (_, "K") if record.field().is_some() && starts(&["T"]) => ("°C", 1.0, Temperature),
            _ if is_precipitation(record) => ("mm", 1.0, Fixed(&RAIN, Palette::Rain)),
            (_, "kg/m2/s") if starts(&["PR", "TOT_PR"]) => ("mm/h", 3600.0, Fixed(&RAIN, Palette::Rain)),
            (_, "m/s") if starts(&["SP", "VMAX", "VGUST", "VABS"]) => ("kt", KNOTS, Speed { is_high }),
            (_, "%") if starts(&["CLC"]) => ("%", 1.0, Fixed(&COVER, Palette::Cloud)),
            (_, "%") if starts(&["RELHUM"]) => ("%", 1.0, Fixed(&HUMIDITY, Palette::Moisture)),
            (_, unit) if starts(&["DBZ"]) => (unit, 1.0, Fixed(&REFLECTIVITY, Palette::Rain)),
            (_, unit) if starts(&["CAPE"]) => (unit, 1.0, Fixed(&CAPE, Palette::Wind)),
            ("P" | "PS" | "PMSL", _) => ("hPa", 0.01, Even(Palette::Spectrum)),
            ("FI", _) => ("dam", 0.1 / GRAVITY, Even(Palette::Spectrum)),
            ("HSURF" | "HHL", unit) => (unit, 1.0, Even(Palette::Terrain)),
            ("DURSUN" | "DURSUN_M", _) => ("h", 1.0 / 3600.0, Automatic),
            ("H_SNOW", _) => ("cm", 100.0, Logarithmic),
            ("QV" | "QV_2M" | "QV_S", _) => ("g/kg", 1e3, Even(Palette::Moisture)),
            ("TQV", _) => ("mm", 1.0, Even(Palette::Moisture)),
            (_, "kg/kg") => ("g/kg", 1e3, Logarithmic),
            (_, unit) => (unit, 1.0, Automatic),
        };
        let offset = if matches!(colouring, Temperature) { -ZERO_CELSIUS } else { 0.0 };
        Self { unit: unit.replace("m2", "m²").replace("m3", "m³").replace("s2", "s²"), factor, offset, colouring }
    }

    /// The values of `record` in the plotted unit.
    pub fn shown(&self, record: &LazyRecord) -> Values {
        let is_marked = WITH_UNDEFINED.iter().any(|name| record.is(name));
        let shown = |value: f64| {
            if value.is_infinite() || (is_marked && value < -900.0) {
                f64::NAN
            } else {
                self.factor * value + self.offset
            }
        };
        Ok(record.values()?.mapv_into(shown))
    }

    /// The colour scale for values in this range, in the plotted unit. `bounds` are the user's, if there are any.
    pub fn scale(&self, [low, high]: [f64; 2], bounds: &[f64]) -> ColourScale {
        let even = |count: f64| {
            let step = round_step(((high - low) / count).max(1e-5 * low.abs().max(high.abs())).max(1e-30));
            Some(round_values([low, high], step)).filter(|_| high > low).unwrap_or(vec![low])
        };
        let (usual, palette) = match self.colouring {
            Colouring::Temperature => {
                return temperature_scale(if bounds.is_empty() { even(22.0) } else { bounds.into() });
            }
            Colouring::Fixed(bounds, palette) => (bounds.into(), palette),
            Colouring::Speed { is_high } => {
                (if is_high || high > 85.0 { HIGH_WIND } else { LOW_WIND }.into(), Palette::Wind)
            }
            Colouring::Even(palette) => (even(18.0), palette),
            Colouring::Automatic if low < -0.05 * high && high > -0.05 * low => {
                let steps = logarithmic_levels(high.max(-low), 5);
                (steps.iter().rev().map(|step| -step).chain(steps.iter().copied()).collect(), Palette::Signed)
            }
            Colouring::Automatic if low.abs() > 0.05 * high => (even(18.0), Palette::Spectrum),
            Colouring::Automatic => {
                (even(14.0).into_iter().filter(|&bound| bound > 0.0 || high == 0.0).collect(), Palette::Amount)
            }
            Colouring::Logarithmic => (logarithmic_levels(high, 9), Palette::Amount),
        };
        // Zeros belong to the lowest band.
        let usual = if usual == [0.0] { vec![1.0] } else { usual };
        ColourScale::new(if bounds.is_empty() { usual } else { bounds.into() }, palette)
    }
}

/// `count` numbers of the sequence 1, 2, 5, 10, ..., of which the last is just below `top`.
fn logarithmic_levels(top: f64, count: usize) -> Vec<f64> {
    let first = round_step(if top > 1e-30 { top / 2.5 } else { 1.0 });
    let mut steps: Vec<_> =
        std::iter::successors(Some(first), |step| Some(round_step(step / 2.6))).take(count).collect();
    steps.reverse();
    steps
}

/// A temperature always has the same colour, blue for frost; but a narrow range is spread over more colours.
fn temperature_scale(bounds: Vec<f64>) -> ColourScale {
    let (low, high) = (bounds[0], bounds[bounds.len() - 1]);
    let (stretch, step) =
        ((LEAST_CONTRAST / (high - low).max(0.1)).max(1.0), (high - low).max(0.1) / bounds.len() as f64);
    let edge = |n: usize| n.checked_sub(1).map_or(low - step, |n| bounds.get(n).copied().unwrap_or(high + step));
    let (pivot, half) = (0.5 * (low + high), 0.5 * stretch * (high - low));
    let colour = |band: usize| {
        let celsius = 0.5 * (edge(band) + edge(band + 1));
        let spread = match () {
            _ if low > 0.0 => (pivot.min(WARMEST - half).max(half) + stretch * (celsius - pivot)).max(0.0),
            _ if high < 0.0 => (pivot.max(COLDEST + half).min(-half) + stretch * (celsius - pivot)).min(-1e-9),
            _ => stretch * celsius,
        };
        if spread < 0.0 {
            Palette::Frost.colour(1.0 - spread / COLDEST)
        } else {
            Palette::Warmth.colour(spread / WARMEST)
        }
    };
    ColourScale { colours: (0..=bounds.len()).map(colour).collect(), bounds }
}

/// The 0.1th and the 99.9th percentile of the values of some levels; their extremes if those coincide.
pub fn percentile_range<'a>(levels: impl IntoIterator<Item = &'a Array2<f64>>) -> [f64; 2] {
    let mut values: Vec<_> = levels.into_iter().flatten().copied().filter(|value| value.is_finite()).collect();
    let Some(last) = values.len().checked_sub(1) else { return [0.0; 2] };
    let mut ends = |spared: usize| [spared, last - spared].map(|n| *values.select_nth_unstable_by(n, f64::total_cmp).1);
    Some(ends(last / 1000)).filter(|[low, high]| high > low).unwrap_or_else(|| ends(0))
}

/// The description of a record's field, without its level.
pub fn subject(record: &LazyRecord) -> String {
    let meaning = record.meaning();
    // Some of the catalogue's descriptions refer to the row before them, and cannot stand alone.
    let refers_back =
        ["Its ", "The ", "That "].iter().any(|start| meaning.starts_with(start)) || meaning.contains(" that ");
    let is_clear = !meaning.is_empty() && !refers_back;
    if is_clear { meaning.split(';').next().unwrap_or_default().into() } else { record.name() }
}

/// With its level and its period: `Temperature at 850 hPa`, `Precipitation in 6 h`.
pub fn title(record: &LazyRecord) -> String {
    let level = match record.level {
        Level::Single(single) if single.grib1.height_above_ground().is_some() => {
            format!(" at {} m", single.grib1.value)
        }
        Level::Single(single) if single.grib1.kind == 8 => " at the top of the atmosphere".into(),
        Level::Single(_) => String::new(),
        Level::Pressure(pascal) => format!(" at {} hPa", pascal / 100.0),
        Level::Altitude(metres) => format!(" at {metres} m above sea level"),
        Level::Depth(_) | Level::SoilLayer(_) => format!(" at a depth of {}", record.level_name().replace("cm", " cm")),
        _ => format!(" on level {}", record.level_name()),
    };
    let period = duration_text(record.time.range.length());
    match record.time.statistic {
        Statistic::Instant => format!("{}{level}", subject(record)),
        Statistic::Mean => format!("{}{level}, mean of {period}", subject(record)),
        _ => format!("{}{level} in {period}", subject(record)),
    }
}
