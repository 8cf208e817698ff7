//! The tracers that a run can carry, each declared once with its properties.
//!
//! Advection moves all of them alike. Density, diffusion, lateral boundaries, input, output and restarts go by the
//! properties here, and never by a tracer's name.

use crate::field::Real;
use crate::thermo::RV_OVER_RD_MINUS_1;

#[derive(Clone, Copy)]
pub struct Properties {
    /// In the field catalogue.
    pub name: &'static str,
    pub restart_name: &'static str,
    /// It must be per kilogram of moist air, which is what advection conserves.
    pub unit: &'static str,
    /// Only water counts in the density and in the budgets. `None` for anything else, such as a number concentration.
    pub water: Option<Phase>,
    /// Whether it has a fall speed. The microphysics does the sedimentation.
    pub falls: bool,
    /// Whether turbulent and numerical diffusion act on it.
    pub is_diffused: bool,
    pub boundary: TracerBoundary,
    pub in_files: InFiles,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Vapour,
    Liquid,
    Solid,
}

/// The lateral boundary condition. Any tracer that the boundary data hold is relaxed towards them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TracerBoundary {
    /// Without boundary data, it has a zero gradient.
    ZeroGradient,
    /// `itype_lbc_qrsg` chooses the condition without boundary data, and `itype_outflow_qrsg` the relaxation at outflow.
    Precipitation,
    /// The boundary lines keep their initial value.
    Fixed,
}

/// Whether the initial and boundary files hold a tracer. If not, it starts from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InFiles {
    Always,
    /// With the keys `lana_<suffix>` and `llb_<suffix>`, and `prep`'s `lprog_<suffix>`. All three need rows in the key table.
    WithSwitch(&'static str),
    Never,
}

macro_rules! tracers {
    ($($(#[$doc:meta])* $species:ident { $($property:tt)+ })+) => {
        /// A kind of tracer.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Species {
            $($(#[$doc])* $species,)+
            /// A user's tracer, which acts on nothing. They are counted from 1.
            Passive(u8),
        }

        impl Species {
            /// All but the passive tracers.
            pub const DECLARED: &[Self] = &[$(Self::$species),+];

            pub const fn properties(self) -> Properties {
                use {InFiles::*, TracerBoundary::*};
                match self {
                    $(Self::$species => Properties { $($property)+ },)+
                    Self::Passive(number) => passive(number),
                }
            }
        }
    };
}

tracers! {
    Vapour {
        name: "QV", restart_name: "vapour", unit: "kg/kg", water: Some(Phase::Vapour), falls: false,
        is_diffused: true, boundary: ZeroGradient, in_files: Always,
    }
    /// Cloud water.
    Cloud {
        name: "QC", restart_name: "cloud", unit: "kg/kg", water: Some(Phase::Liquid), falls: false,
        is_diffused: true, boundary: ZeroGradient, in_files: Always,
    }
    /// Cloud ice.
    Ice {
        name: "QI", restart_name: "ice", unit: "kg/kg", water: Some(Phase::Solid), falls: false,
        is_diffused: true, boundary: ZeroGradient, in_files: WithSwitch("qi"),
    }
    Rain {
        name: "QR", restart_name: "rain", unit: "kg/kg", water: Some(Phase::Liquid), falls: true,
        is_diffused: false, boundary: Precipitation, in_files: WithSwitch("qr_qs"),
    }
    Snow {
        name: "QS", restart_name: "snow", unit: "kg/kg", water: Some(Phase::Solid), falls: true,
        is_diffused: false, boundary: Precipitation, in_files: WithSwitch("qr_qs"),
    }
    Graupel {
        name: "QG", restart_name: "graupel", unit: "kg/kg", water: Some(Phase::Solid), falls: true,
        is_diffused: false, boundary: Precipitation, in_files: WithSwitch("qg"),
    }
}

const PASSIVE_NAMES: [&str; 8] =
    ["TRACER1", "TRACER2", "TRACER3", "TRACER4", "TRACER5", "TRACER6", "TRACER7", "TRACER8"];
const PASSIVE_RESTART_NAMES: [&str; PASSIVE_NAMES.len()] =
    ["passive1", "passive2", "passive3", "passive4", "passive5", "passive6", "passive7", "passive8"];

const fn passive(number: u8) -> Properties {
    Properties {
        name: PASSIVE_NAMES[number as usize - 1],
        restart_name: PASSIVE_RESTART_NAMES[number as usize - 1],
        unit: "kg/kg",
        water: None,
        falls: false,
        is_diffused: true,
        boundary: TracerBoundary::Fixed,
        in_files: InFiles::Never,
    }
}

impl Species {
    /// The passive tracers included.
    pub const COUNT: usize = Self::DECLARED.len() + PASSIVE_NAMES.len();

    pub fn all() -> impl Iterator<Item = Self> + Clone {
        Self::DECLARED.iter().copied().chain((1..=PASSIVE_NAMES.len() as u8).map(Self::Passive))
    }

    /// The tracer that has this name in the field catalogue.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|species| species.properties().name == name)
    }

    /// The hydrometeors: all water but the vapour.
    pub fn condensates() -> impl Iterator<Item = Self> + Clone {
        Self::all().filter(|species| species.is_condensate())
    }

    pub fn is_water(self) -> bool {
        self.properties().water.is_some()
    }

    pub fn is_condensate(self) -> bool {
        matches!(self.properties().water, Some(Phase::Liquid | Phase::Solid))
    }

    pub fn is_frozen(self) -> bool {
        self.properties().water == Some(Phase::Solid)
    }

    pub fn precipitates(self) -> bool {
        self.properties().falls
    }

    pub fn is_passive(self) -> bool {
        matches!(self, Self::Passive(_))
    }

    /// Its coefficient in T_v = T (1 + (Rv / Rd - 1) q_v - q_liquid - q_solid); guide eq. 3.7.
    pub fn virtual_temperature_coefficient(self) -> Real {
        match self.properties().water {
            Some(Phase::Vapour) => RV_OVER_RD_MINUS_1,
            Some(Phase::Liquid | Phase::Solid) => -1.0,
            None => 0.0,
        }
    }
}

const _: () = {
    let mut n = 0;
    while n < Species::DECLARED.len() {
        let Properties { water, unit, .. } = Species::DECLARED[n].properties();
        assert!(water.is_none() || matches!(unit.as_bytes(), b"kg/kg"), "water must be a mass fraction");
        n += 1;
    }
};
