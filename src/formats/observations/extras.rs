//! The data that reports carry for verification only, such as cloud, weather, visibility, gusts, extreme temperatures
//! and snow depth; COSMO's documentation, part III, section 3.3.2.

use super::Quantity;
use super::elements::*;
use super::subset::Elements;

/// Code table 0 20 003: the weather was not observed, or is missing.
const NO_WEATHER: f64 = 509.0;
/// Code table 0 20 011: "sky obscured", and the last code that is a cloud amount of any kind.
const SKY_OBSCURED: f64 = 9.0;
const LAST_AMOUNT: f64 = 13.0;

/// A datum for verification only.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VerificationDatum {
    pub quantity: Quantity,
    pub scope: Scope,
    /// In SI units, or an entry of WMO's code table.
    pub value: f64,
}

/// Where or when a [`VerificationDatum`] holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scope {
    /// At this pressure (Pa), or height above the sea (m).
    Pressure(f64),
    Height(f64),
    /// Over so many hours before the report.
    Hours(f64),
    /// In the cloud layer of this number; 0 for the station's sky or ground as a whole.
    Layer(u8),
}

const STATION: Scope = Scope::Layer(0);

/// Adds those that are not missing, unless `extras` has the same quantity and scope.
pub fn merge(extras: &mut Vec<VerificationDatum>, more: impl IntoIterator<Item = VerificationDatum>) {
    for new in more {
        if !new.value.is_nan() && !extras.iter().any(|old| (old.quantity, old.scope) == (new.quantity, new.scope)) {
            extras.push(new);
        }
    }
}

/// Those of a station, or of a sonde's launch.
pub fn at_station(all: Elements) -> Vec<VerificationDatum> {
    let plain = [
        (Quantity::Visibility, all.any(VISIBILITY)),
        (Quantity::Weather, below(all.number(WEATHER), NO_WEATHER)),
        // A trace of snow and a discontinuous cover are coded as -0.01 and -0.02.
        (Quantity::SnowDepth, all.number(SNOW_DEPTH).clamp(0.0, f64::MAX)),
        (Quantity::Ground, all.number(STATE_OF_GROUND)),
        // 113 % means that the sky is obscured.
        (Quantity::Cloud, below(all.number(CLOUD_COVER), 101.0) / 100.0),
    ];
    let mut extras = Vec::new();
    merge(&mut extras, plain.map(|(quantity, value)| VerificationDatum { quantity, scope: STATION, value }));
    merge(&mut extras, clouds(all));
    for (element, quantity) in [(GUST, Quantity::Gust), (T_MAX, Quantity::TMax), (T_MIN, Quantity::TMin)] {
        merge(
            &mut extras,
            all.qualified(&[element], PERIOD).map(|(at, period)| over_period(all, at, period, quantity)),
        );
    }
    let fixed = FIXED_EXTREMES.iter().flat_map(|&FixedExtremes { maximum, minimum, hours }| {
        let extreme = move |(element, quantity)| VerificationDatum {
            quantity,
            scope: Scope::Hours(hours),
            value: all.number(element),
        };
        [(maximum, Quantity::TMax), (minimum, Quantity::TMin)].map(extreme)
    });
    merge(&mut extras, fixed);
    extras
}

/// Those of one level of an aircraft or a profiler.
pub fn aloft(level: Elements, scope: Scope) -> impl Iterator<Item = VerificationDatum> {
    let elements = [
        (Quantity::Turbulence, TURBULENCE),
        (Quantity::VerticalGust, VERTICAL_GUST),
        (Quantity::W, UPWARD_WIND),
        (Quantity::SpeedDeviation, SPEED_DEVIATION),
        (Quantity::SignalToNoise, SIGNAL_TO_NOISE),
    ];
    let extras =
        elements.map(|(quantity, element)| VerificationDatum { quantity, scope, value: level.number(element) });
    extras.into_iter().filter(|extra| !extra.value.is_nan())
}

fn below(value: f64, limit: f64) -> f64 {
    if value < limit { value } else { f64::NAN }
}

/// An extreme of temperature follows the start and the end of its period, and a gust only the start.
fn over_period(all: Elements, at: usize, period: Option<usize>, quantity: Quantity) -> VerificationDatum {
    let is_period = |at: usize| PERIOD.contains(&all.0[at].element);
    let hours = |at: usize| all.0[at].number / if all.0[at].element == PERIOD_HOURS { 1.0 } else { 60.0 };
    let length = match period {
        Some(end) if quantity != Quantity::Gust && end > 0 && is_period(end - 1) => hours(end) - hours(end - 1),
        Some(start) => hours(start),
        None => f64::NAN,
    };
    let scope = if length.abs() > 0.0 { Scope::Hours(length.abs()) } else { STATION };
    VerificationDatum { quantity, scope, value: all.0[at].number }
}

/// The cloud groups. Each cloud amount is followed by its base and its types; the general group has three types.
fn clouds(all: Elements) -> Vec<VerificationDatum> {
    let (mut extras, mut layer) = (Vec::new(), 0_u8);
    for (at, significance) in all.qualified(&[CLOUD_AMOUNT], &[CLOUD_SIGNIFICANCE]) {
        let len = all.0[at + 1..].iter().take_while(|value| [CLOUD_BASE, CLOUD_TYPE].contains(&value.element)).count();
        let (group, amount) = (Elements(&all.0[at + 1..][..len]), below(all.0[at].number, LAST_AMOUNT + 1.0));
        let (base, types): (_, Vec<_>) =
            (group.number(CLOUD_BASE), group.positions(CLOUD_TYPE).map(|at| group.0[at].number).collect());
        let mut add = |scope, quantity, value| extras.push(VerificationDatum { quantity, scope, value });
        if let [low, middle, high] = types[..] {
            // The amount is that of the low clouds, or without any (type 30) that of the middle ones.
            let cover = below(amount, SKY_OBSCURED) / 8.0;
            let is_of_low = all.number_at(significance) == 7.0;
            if low == 30.0 {
                add(STATION, Quantity::LowCloud, 0.0);
                add(STATION, Quantity::MiddleCloud, if middle == 20.0 { 0.0 } else { cover });
            } else if is_of_low || (31.0..40.0).contains(&low) {
                add(STATION, Quantity::LowCloud, cover);
            }
            add(STATION, Quantity::HighCloud, if high == 10.0 { 0.0 } else { f64::NAN });
            add(STATION, Quantity::CloudAmount, amount);
            add(STATION, Quantity::CloudBase, base);
            [Quantity::LowType, Quantity::MiddleType, Quantity::HighType]
                .into_iter()
                .zip([low, middle, high])
                .for_each(|(quantity, code)| add(STATION, quantity, code));
        } else if group.has(&[CLOUD_BASE]) {
            layer = layer.saturating_add(1);
            add(Scope::Layer(layer), Quantity::CloudAmount, amount);
            add(Scope::Layer(layer), Quantity::CloudBase, base);
            add(Scope::Layer(layer), Quantity::CloudType, group.number(CLOUD_TYPE));
        }
    }
    extras
}
