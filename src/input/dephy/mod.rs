//! Cases for the single-column model (SCM) in the DEPHY format, version 1: the initial sounding, the large-scale
//! forcing and the surface forcing. `docs/guide/column.md` lists what is read.

mod file;
mod surface;

use std::path::Path;

use file::DephyFile;
pub use file::{TimeSeries, VerticalPosition, VerticalProfile};
pub use surface::{Flux, SurfaceForcing, SurfaceTemperature};

use crate::calendar::Date;

/// The variable in which a file gives a profile or a forcing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DephyVariable {
    EastwardWind,
    NorthwardWind,
    Temperature,
    /// The potential temperature θ, or with `liquid` the liquid-water potential temperature θ_l.
    Theta {
        liquid: bool,
    },
    /// Specific humidity, or with `mixing_ratio` the mixing ratio. With `total` it includes the cloud (q_t, r_t).
    Water {
        total: bool,
        mixing_ratio: bool,
    },
    RelativeHumidity,
}

/// A variable of the DEPHY format.
#[derive(Clone, Copy)]
struct VariableDefinition {
    name: &'static str,
    variable: DephyVariable,
    /// The plausible values.
    range: [f64; 2],
}

const fn define(name: &'static str, variable: DephyVariable, range: [f64; 2]) -> VariableDefinition {
    VariableDefinition { name, variable, range }
}

const WIND: [f64; 2] = [-200.0, 200.0];
/// Interpolation leaves small negative values in some files.
const WATER: [f64; 2] = [-1e-4, 0.1];
/// Of any tendency, per second.
const TENDENCY: [f64; 2] = [-1.0, 1.0];
/// The alternatives for each prognostic quantity. If a file has several, they are equivalent, and the first is taken.
const ALTERNATIVES: [&[VariableDefinition]; 4] = [
    &[define("ua", DephyVariable::EastwardWind, WIND)],
    &[define("va", DephyVariable::NorthwardWind, WIND)],
    THERMAL_VARIABLES,
    MOISTURE_VARIABLES,
];
const THERMAL_VARIABLES: &[VariableDefinition] = &[
    define("thetal", DephyVariable::Theta { liquid: true }, [150.0, 2e4]),
    define("theta", DephyVariable::Theta { liquid: false }, [150.0, 2e4]),
    define("ta", DephyVariable::Temperature, [100.0, 400.0]),
];
const MOISTURE_VARIABLES: &[VariableDefinition] = &[
    define("qt", DephyVariable::Water { total: true, mixing_ratio: false }, WATER),
    define("rt", DephyVariable::Water { total: true, mixing_ratio: true }, WATER),
    define("qv", DephyVariable::Water { total: false, mixing_ratio: false }, WATER),
    define("rv", DephyVariable::Water { total: false, mixing_ratio: true }, WATER),
    define("hur", DephyVariable::RelativeHumidity, [0.0, 1.5]),
];
const KNOWN_FORCINGS: [&str; 7] = ["z", "zh", "p", "pa", "wa", "wap", "geo"];

pub struct DephyCase {
    pub name: String,
    pub start: Date,
    /// In seconds.
    pub duration: f64,
    /// In degrees.
    pub latitude: f64,
    pub longitude: f64,
    pub sounding: InitialProfiles,
    /// Whether the model is to compute the radiation.
    pub has_radiation: bool,
    pub forcing: LargeScaleForcing,
    pub surface_forcing: SurfaceForcing,
}

/// Profiles, with the variable in which they are given.
pub struct InVariable<T> {
    pub variable: DephyVariable,
    pub values: T,
}

pub struct InitialProfiles {
    /// At the ground (Pa).
    pub pressure: f64,
    pub wind: [VerticalProfile; 2],
    pub thermal: InVariable<VerticalProfile>,
    pub moisture: InVariable<VerticalProfile>,
    /// Cloud water and ice (kg/kg).
    pub cloud_water: Option<VerticalProfile>,
    pub cloud_ice: Option<VerticalProfile>,
    pub tke: Option<VerticalProfile>,
}

pub struct LargeScaleForcing {
    /// At the ground (Pa).
    pub pressure: Option<TimeSeries>,
    pub geostrophic_wind: Option<[TimeSeries<VerticalProfile>; 2]>,
    /// The large-scale w (m/s) or ω (Pa/s); at most one of them is given.
    pub vertical_velocity: Option<TimeSeries<VerticalProfile>>,
    pub omega: Option<TimeSeries<VerticalProfile>>,
    /// Tendencies, per second.
    pub advection: Vec<InVariable<TimeSeries<VerticalProfile>>>,
    pub radiation: Option<InVariable<TimeSeries<VerticalProfile>>>,
    pub nudging: Vec<NudgingForcing>,
}

pub struct NudgingForcing {
    pub variable: DephyVariable,
    pub target: TimeSeries<VerticalProfile>,
    /// In seconds.
    pub time_scale: f64,
    /// It acts where z ≥ `from.height` and p ≤ `from.pressure`.
    pub from: VerticalPosition,
}

impl DephyCase {
    pub fn read(path: &Path) -> Result<Self, String> {
        DephyFile::open(path)
            .and_then(|file| Self::from_file(&file))
            .map_err(|fault| format!("{} {fault}", path.display()))
    }

    fn from_file(file: &DephyFile) -> Result<Self, String> {
        let version = file.text("format_version")?;
        if version.split_whitespace().last().is_none_or(|number| number.split('.').next() != Some("1")) {
            return Err(format!("is in \"{version}\"; only version 1 of the DEPHY format is read"));
        }
        refuse_unknown_switches(file)?;
        let start = file.date("start_date")?;
        let duration = file.date("end_date")?.seconds_since(start) as f64;
        if duration <= 0.0 {
            return Err("has an end_date that is not after its start_date".into());
        }
        let radiation = file.text("radiation")?;
        if !["on", "off", "tend"].contains(&&*radiation) {
            return Err(format!("asks for radiation = \"{radiation}\"; the choices are on, off and tend"));
        }
        if radiation == "on" && file.has("o3") {
            return Err("gives its own ozone, o3, which the radiation cannot take".into());
        }
        Ok(Self {
            name: file.text("case")?,
            start,
            duration,
            latitude: constant(file, "lat", [-90.0, 90.0])?,
            longitude: constant(file, "lon", [-360.0, 360.0])?,
            sounding: sounding(file)?,
            has_radiation: radiation == "on",
            forcing: forcing(file, radiation == "tend")?,
            surface_forcing: SurfaceForcing::read(file)?,
        })
    }
}

fn refuse_unknown_switches(file: &DephyFile) -> Result<(), String> {
    let is_forced = |name: &str| {
        name != "hur"
            && ALTERNATIVES.iter().any(|alternatives| alternatives.iter().any(|definition| definition.name == name))
    };
    for name in file.attribute_names() {
        let is_known = match name.split_once('_') {
            Some(("adv" | "nudging", variable)) => is_forced(variable),
            Some(("forc", forcing)) => KNOWN_FORCINGS.contains(&forcing),
            _ => true,
        };
        if !is_known && file.is_on(&name)? {
            return Err(format!("asks for {name}, a forcing that the column does not have"));
        }
    }
    Ok(())
}

fn constant(file: &DephyFile, name: &str, range: [f64; 2]) -> Result<f64, String> {
    let values = file.series(name, range)?.values;
    let is_constant = values.iter().all(|value| (value - values[0]).abs() < 1e-3);
    is_constant.then_some(values[0]).ok_or_else(|| format!("has a {name} that changes, but the column cannot move"))
}

/// The first of `alternatives` for which the switch `prefix_name` is on.
fn switched_on(
    file: &DephyFile,
    prefix: &str,
    alternatives: &[VariableDefinition],
) -> Result<Option<VariableDefinition>, String> {
    for definition in alternatives {
        if file.is_on(&format!("{prefix}_{}", definition.name))? {
            return Ok(Some(*definition));
        }
    }
    Ok(None)
}

/// The first of `alternatives` whose variable, as `named`, is in the file.
fn present(
    file: &DephyFile,
    alternatives: &[VariableDefinition],
    named: impl Fn(&str) -> String,
) -> Result<VariableDefinition, String> {
    alternatives.iter().copied().find(|definition| file.has(&named(definition.name))).ok_or_else(|| {
        format!(
            "lacks the variable {}",
            alternatives.iter().map(|definition| named(definition.name)).collect::<Vec<_>>().join(" or ")
        )
    })
}

fn sounding(file: &DephyFile) -> Result<InitialProfiles, String> {
    let first = |name: &str, range| Ok::<_, String>(file.profiles(name, range)?.values.swap_remove(0));
    let optional = |name, range| file.has(name).then(|| first(name, range)).transpose();
    let [u, v, thermal, moisture] = ALTERNATIVES.map(|alternatives| {
        let flagged = switched_on(file, "ini", alternatives)?;
        let VariableDefinition { name, variable, range } =
            flagged.map_or_else(|| present(file, alternatives, str::to_owned), Ok)?;
        Ok::<_, String>(InVariable { variable, values: first(name, range)? })
    });
    Ok(InitialProfiles {
        pressure: file.series("ps", [3e4, 1.2e5])?.values[0],
        wind: [u?.values, v?.values],
        thermal: thermal?,
        moisture: moisture?,
        cloud_water: optional("ql", WATER)?,
        cloud_ice: optional("qi", WATER)?,
        tke: optional("tke", [0.0, 100.0])?,
    })
}

fn forcing(file: &DephyFile, has_radiative_tendency: bool) -> Result<LargeScaleForcing, String> {
    let when = |is_on: bool, name, range| is_on.then(|| file.profiles(name, range)).transpose();
    let (is_geostrophic, has_vertical_velocity) = (file.is_on("forc_geo")?, file.is_on("forc_wa")?);
    let (mut advection, mut nudging) = (Vec::new(), Vec::new());
    for alternatives in ALTERNATIVES {
        if let Some(VariableDefinition { name, variable, .. }) = switched_on(file, "adv", alternatives)? {
            advection.push(InVariable { variable, values: file.profiles(&format!("tn{name}_adv"), TENDENCY)? });
        }
        if let Some(definition) = switched_on(file, "nudging", alternatives)? {
            nudging.push(read_nudging(file, definition)?);
        }
    }
    let radiation = has_radiative_tendency.then(|| {
        let named = |name: &str| format!("tn{name}_rad");
        let VariableDefinition { name, variable, .. } = present(file, THERMAL_VARIABLES, named)?;
        Ok::<_, String>(InVariable { variable, values: file.profiles(&named(name), TENDENCY)? })
    });
    Ok(LargeScaleForcing {
        pressure: file.has("ps_forc").then(|| file.series("ps_forc", [3e4, 1.2e5])).transpose()?,
        geostrophic_wind: when(is_geostrophic, "ug", WIND)?.zip(when(is_geostrophic, "vg", WIND)?).map(Into::into),
        vertical_velocity: when(has_vertical_velocity, "wa", [-20.0, 20.0])?,
        omega: when(!has_vertical_velocity && file.is_on("forc_wap")?, "wap", [-200.0, 200.0])?,
        advection,
        radiation: radiation.transpose()?,
        nudging,
    })
}

fn read_nudging(
    file: &DephyFile,
    VariableDefinition { name, variable, range }: VariableDefinition,
) -> Result<NudgingForcing, String> {
    let number = |prefix: &str| file.number(&format!("{prefix}nudging_{name}"));
    let time_scale = number("")?.filter(|&seconds| seconds > 0.0).ok_or_else(|| {
        format!("asks for a profile of nudging rates for {name}; give nudging_{name} as one time scale in seconds")
    })?;
    let from = VerticalPosition { height: number("zh_")?.unwrap_or(0.0), pressure: number("pa_")?.unwrap_or(f64::MAX) };
    Ok(NudgingForcing { variable, target: file.profiles(&format!("{name}_nud"), range)?, time_scale, from })
}
