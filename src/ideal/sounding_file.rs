//! The radiosonde file (`rasofile`) of an idealised run.

use super::files::{NumberFile, NumberLine};
use super::sounding::exner;
use crate::config::ideal::{HodographPoint, Sounding, SoundingFile, SoundingPoint, WindProfile};
use crate::field::{Real, wide};
use crate::thermo::{saturation_pressure, vapour_pressure};

/// One line of a sounding, in SI units. A pressure of 0 is not known.
#[derive(Clone, Copy)]
struct SoundingLevel {
    line: usize,
    pressure: f64,
    height: f64,
    temperature: f64,
    dew_point: f64,
    humidity: f64,
    mixing_ratio: f64,
    wind: [f64; 2],
}

/// A sounding file, from the ground up.
pub struct SoundingData<'a> {
    settings: &'a SoundingFile,
    file: NumberFile,
    levels: Vec<SoundingLevel>,
}

impl SoundingLevel {
    fn new(line: usize, values: &[f64], is_potential: bool) -> Result<Self, String> {
        let &[pressure, height, temperature, dew_point, humidity, mixing_ratio, speed, direction] = values else {
            return Err(format!(
                "{} numbers, where P, Z, T, dew point, RH, mixing ratio, speed and direction make 8; \
                 write decimals with a point, and 0 for what is not known",
                values.len()
            ));
        };
        let warmest = if is_potential { 3000.0 } else { 340.0 };
        let check = |name: &str, value: f64, [least, most]: [f64; 2], unit: &str| match (least..=most).contains(&value)
        {
            true => Ok(()),
            false => Err(format!("{name} {value} is out of range; use {least} to {most} {unit}")),
        };
        check("the pressure", pressure, [0.0, 1500.0], "hPa")?;
        check("the height", height, [-500.0, 2e5], "m")?;
        check("the temperature", temperature, [100.0, warmest], "K, or set rasofile_t_is_theta if it is potential")?;
        check("the relative humidity", humidity, [0.0, 200.0], "%")?;
        check("the wind speed", speed, [-200.0, 200.0], "m/s")?;
        check("the wind direction", direction, [-360.0, 360.0], "degrees")?;
        let (sin, cos) = direction.to_radians().sin_cos();
        Ok(Self {
            line,
            pressure: 100.0 * pressure,
            height,
            temperature,
            dew_point,
            humidity: 0.01 * humidity,
            mixing_ratio: 1e-3 * mixing_ratio,
            // Rounding must not give a wind along one axis a component along the other.
            wind: [sin, cos].map(|component| if component.abs() < 1e-12 { 0.0 } else { -speed * component }),
        })
    }
}

impl<'a> SoundingData<'a> {
    /// It must reach the heights (m) of the `lowest` and the `highest` layer.
    pub fn read(settings: &'a SoundingFile, [lowest, highest]: [f64; 2]) -> Result<Self, String> {
        let file = NumberFile::read("rasofile", &settings.path)?;
        let level = |NumberLine { line, values }: &NumberLine| {
            SoundingLevel::new(*line, values, settings.is_potential).map_err(|fault| file.fault(*line, fault))
        };
        let mut levels = file.lines.iter().map(level).collect::<Result<Vec<_>, _>>()?;
        if levels.is_sorted_by(|a, b| a.height > b.height) {
            levels.reverse();
        }
        if let Some(pair) = levels.windows(2).find(|pair| pair[1].height <= pair[0].height) {
            let fault =
                format!("the height {} m does not lie above the {} m before it", pair[1].height, pair[0].height);
            return Err(file.fault(pair[1].line, fault));
        }
        let (first, last) = (levels[0].height, levels[levels.len() - 1].height);
        if first > lowest || last < highest {
            return Err(format!(
                "{} reaches from {first} to {last} m, but the layers lie from {lowest:.0} to {highest:.0} m; \
                 extend it, or change href_oro or the levels",
                file.name
            ));
        }
        Ok(Self { settings, file, levels })
    }

    pub fn wind(&self) -> WindProfile {
        WindProfile::Hodograph(
            self.levels.iter().map(|level| HodographPoint { height: level.height, wind: level.wind }).collect(),
        )
    }

    /// Temperature and humidity, over the lowest `ground` (m).
    pub fn sounding(&self, ground: f64) -> Result<Sounding, String> {
        let (base, base_pressure) = if self.settings.gives_ground_pressure {
            let above = self.levels.partition_point(|level| level.height <= ground).clamp(1, self.levels.len() - 1);
            let [low, high] = [self.levels[above - 1], self.levels[above]];
            let [below, aloft] = [self.pressure(low, "lps_from_file")?, self.pressure(high, "lps_from_file")?];
            (ground, below * (aloft / below).powf((ground - low.height) / (high.height - low.height)))
        } else {
            (self.levels[0].height, self.pressure(self.levels[0], "the lowest line")?)
        };
        let has_humidity = self.levels.iter().any(|level| level.humidity > 0.0);
        let point = |&level: &SoundingLevel| {
            let relative_humidity = if has_humidity { level.humidity } else { self.humidity(level)? };
            Ok(SoundingPoint { height: level.height, temperature: level.temperature, relative_humidity })
        };
        let points = self.levels.iter().map(point).collect::<Result<_, String>>()?;
        Ok(Sounding::Listed { base, base_pressure, is_potential: self.settings.is_potential, points })
    }

    fn pressure(&self, level: SoundingLevel, user: &str) -> Result<f64, String> {
        if level.pressure > 0.0 {
            Ok(level.pressure)
        } else {
            Err(self.file.fault(level.line, format!("the pressure is 0, but {user} needs it")))
        }
    }

    /// The relative humidity of a file that does not list it: from the mixing ratio, or else from the dew point.
    fn humidity(&self, level: SoundingLevel) -> Result<f64, String> {
        let pressure = || self.pressure(level, "a humidity that is not given as RH");
        let vapour = if level.mixing_ratio != 0.0 {
            vapour_pressure((level.mixing_ratio / (1.0 + level.mixing_ratio)) as Real, pressure()? as Real)
        } else if level.dew_point > 100.0 {
            saturation_pressure(level.dew_point as Real)
        } else if level.dew_point == 0.0 {
            return Ok(0.0);
        } else {
            return Err(self.file.fault(level.line, format!("the dew point {} is not in K", level.dew_point)));
        };
        let t = level.temperature * if self.settings.is_potential { exner(pressure()?) } else { 1.0 };
        match wide(vapour / saturation_pressure(t as Real)) {
            humidity @ 0.0..=2.0 => Ok(humidity),
            humidity => {
                let fault =
                    format!("the mixing ratio (g/kg) or dew point (K) gives an RH of {:.0} %", 100.0 * humidity);
                Err(self.file.fault(level.line, fault))
            }
        }
    }
}
