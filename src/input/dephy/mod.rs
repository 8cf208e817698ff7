//! Single-column cases in the DEPHY format, version 1. `docs/guide/column.md` lists what is read.

mod file;
mod ground;

use std::path::Path;

use file::DephyFile;
pub use file::{Level, Profile, Series};
pub use ground::{Flux, Ground, GroundTemperature};

use crate::calendar::Date;

/// How a file gives a quantity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    EastWind,
    NorthWind,
    Temperature,
    /// Potential temperature; with `liquid`, that of the air once its cloud has evaporated.
    Theta {
        liquid: bool,
    },
    /// With `total` the cloud counts too; a `ratio` is to the dry air, and not to the moist.
    Water {
        total: bool,
        ratio: bool,
    },
    RelativeHumidity,
}

/// A variable's name, its measure, and the range that is plausible.
type Form = (&'static str, Measure, [f64; 2]);

const WIND: [f64; 2] = [-200.0, 200.0];
/// Interpolation leaves small negative values in some files.
const WATER: [f64; 2] = [-1e-4, 0.1];
/// Of any tendency, per second.
const RATE: [f64; 2] = [-1.0, 1.0];
/// The forms of wind, heat and water. If a file has several for one of them, they are alike, and the first is taken.
const FORMS: [&[Form]; 4] = [
    &[("ua", Measure::EastWind, WIND)],
    &[("va", Measure::NorthWind, WIND)],
    &[
        ("thetal", Measure::Theta { liquid: true }, [150.0, 2e4]),
        ("theta", Measure::Theta { liquid: false }, [150.0, 2e4]),
        ("ta", Measure::Temperature, [100.0, 400.0]),
    ],
    &[
        ("qt", Measure::Water { total: true, ratio: false }, WATER),
        ("rt", Measure::Water { total: true, ratio: true }, WATER),
        ("qv", Measure::Water { total: false, ratio: false }, WATER),
        ("rv", Measure::Water { total: false, ratio: true }, WATER),
        ("hur", Measure::RelativeHumidity, [0.0, 1.5]),
    ],
];
const KNOWN_FORCINGS: [&str; 7] = ["z", "zh", "p", "pa", "wa", "wap", "geo"];

pub struct Case {
    pub name: String,
    pub start: Date,
    /// In seconds.
    pub duration: f64,
    /// In degrees.
    pub latitude: f64,
    pub longitude: f64,
    pub sounding: Sounding,
    /// Whether the model is to compute the radiation.
    pub radiates: bool,
    pub forcing: Forcing,
    pub ground: Ground,
}

pub struct Sounding {
    /// At the ground (Pa).
    pub pressure: f64,
    pub wind: [Profile; 2],
    pub heat: (Measure, Profile),
    pub water: (Measure, Profile),
    /// Cloud water and ice (kg/kg).
    pub condensate: [Option<Profile>; 2],
    pub tke: Option<Profile>,
}

pub struct Forcing {
    /// At the ground (Pa).
    pub pressure: Option<Series>,
    pub geostrophic_wind: Option<[Series<Profile>; 2]>,
    /// In m/s, and in Pa/s; at most one of them.
    pub ascent: Option<Series<Profile>>,
    pub omega: Option<Series<Profile>>,
    /// Tendencies, per second.
    pub advection: Vec<(Measure, Series<Profile>)>,
    pub radiation: Option<(Measure, Series<Profile>)>,
    pub nudging: Vec<Nudging>,
}

pub struct Nudging {
    pub measure: Measure,
    pub target: Series<Profile>,
    /// In seconds.
    pub time_scale: f64,
    /// It acts from this height up, and from this pressure up.
    pub from: Level,
}

impl Case {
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
            radiates: radiation == "on",
            forcing: forcing(file, radiation == "tend")?,
            ground: Ground::read(file)?,
        })
    }
}

fn refuse_unknown_switches(file: &DephyFile) -> Result<(), String> {
    let is_forced = |name: &str| name != "hur" && FORMS.iter().any(|forms| forms.iter().any(|form| form.0 == name));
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

/// The first of `forms` for which the switch `prefix_name` is on.
fn switched_on(file: &DephyFile, prefix: &str, forms: &[Form]) -> Result<Option<Form>, String> {
    for form in forms {
        if file.is_on(&format!("{prefix}_{}", form.0))? {
            return Ok(Some(*form));
        }
    }
    Ok(None)
}

/// The first of `forms` whose variable, as `named`, is in the file.
fn present(file: &DephyFile, forms: &[Form], named: impl Fn(&str) -> String) -> Result<Form, String> {
    forms.iter().copied().find(|form| file.has(&named(form.0))).ok_or_else(|| {
        format!("lacks the variable {}", forms.iter().map(|form| named(form.0)).collect::<Vec<_>>().join(" or "))
    })
}

fn sounding(file: &DephyFile) -> Result<Sounding, String> {
    let first = |name: &str, range| Ok::<_, String>(file.profiles(name, range)?.values.swap_remove(0));
    let optional = |name, range| file.has(name).then(|| first(name, range)).transpose();
    let [u, v, heat, water] = FORMS.map(|forms| {
        let flagged = switched_on(file, "ini", forms)?;
        let (name, measure, range) = flagged.map_or_else(|| present(file, forms, str::to_owned), Ok)?;
        Ok::<_, String>((measure, first(name, range)?))
    });
    Ok(Sounding {
        pressure: file.series("ps", [3e4, 1.2e5])?.values[0],
        wind: [u?.1, v?.1],
        heat: heat?,
        water: water?,
        condensate: [optional("ql", WATER)?, optional("qi", WATER)?],
        tke: optional("tke", [0.0, 100.0])?,
    })
}

fn forcing(file: &DephyFile, has_radiative_tendency: bool) -> Result<Forcing, String> {
    let when = |is_on: bool, name, range| is_on.then(|| file.profiles(name, range)).transpose();
    let (is_geostrophic, has_ascent) = (file.is_on("forc_geo")?, file.is_on("forc_wa")?);
    let (mut advection, mut nudging) = (Vec::new(), Vec::new());
    for forms in FORMS {
        if let Some((name, measure, _)) = switched_on(file, "adv", forms)? {
            advection.push((measure, file.profiles(&format!("tn{name}_adv"), RATE)?));
        }
        if let Some(form) = switched_on(file, "nudging", forms)? {
            nudging.push(read_nudging(file, form)?);
        }
    }
    let radiation = has_radiative_tendency.then(|| {
        let named = |name: &str| format!("tn{name}_rad");
        let (name, measure, _) = present(file, FORMS[2], named)?;
        Ok::<_, String>((measure, file.profiles(&named(name), RATE)?))
    });
    Ok(Forcing {
        pressure: file.has("ps_forc").then(|| file.series("ps_forc", [3e4, 1.2e5])).transpose()?,
        geostrophic_wind: when(is_geostrophic, "ug", WIND)?.zip(when(is_geostrophic, "vg", WIND)?).map(Into::into),
        ascent: when(has_ascent, "wa", [-20.0, 20.0])?,
        omega: when(!has_ascent && file.is_on("forc_wap")?, "wap", [-200.0, 200.0])?,
        advection,
        radiation: radiation.transpose()?,
        nudging,
    })
}

fn read_nudging(file: &DephyFile, (name, measure, range): Form) -> Result<Nudging, String> {
    let number = |prefix: &str| file.number(&format!("{prefix}nudging_{name}"));
    let time_scale = number("")?.filter(|&seconds| seconds > 0.0).ok_or_else(|| {
        format!("asks for a profile of nudging rates for {name}; give nudging_{name} as one time scale in seconds")
    })?;
    let from = Level { height: number("zh_")?.unwrap_or(0.0), pressure: number("pa_")?.unwrap_or(f64::MAX) };
    Ok(Nudging { measure, target: file.profiles(&format!("{name}_nud"), range)?, time_scale, from })
}
