//! Checks of the turbulence against theory, published results and COSMO's output.

mod algebra;
mod budgets;
mod columns;
mod eriswil;
mod icon;
mod surface;
mod three_d;

use crate::config::physics::Turbulence;
use crate::config::turbulence::TurbulenceSettings;
use crate::physics::rig::{Rig, SPECIES, assert_near, try_settings};

fn default_settings() -> TurbulenceSettings {
    match try_settings(&[]).unwrap().turbulence {
        Some(Turbulence::Closure(settings)) => *settings,
        other => panic!("the default closure is {other:?}"),
    }
}
