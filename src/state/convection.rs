//! What the convection scheme found at its last call. The fields are zero on the boundary lines, and without cloud.

use super::declaration::{GROUP, LAYERS, SCALAR, SURFACE};
use super::members::fields;
use crate::field::{Field, Real};

/// Declares the results once: as fields, and as the slabs of one row.
macro_rules! results {
    ($($(#[$doc:meta])* $result:ident = $declaration:expr,)+) => {
        const RESULTS: usize = [$(stringify!($result),)+].len();

        fields! {
            #[derive(Clone, Debug, PartialEq)]
            pub struct Convection {
                $($(#[$doc])* $result: Field = $declaration,)+
                extent: CloudExtent = GROUP,
            }
            transient {
                is_shallow: bool,
            }
        }

        pub struct ConvectionRow<'a> {
            $(pub $result: &'a mut [Real],)+
        }

        impl Convection {
            pub fn results_mut(&mut self) -> [&mut Field; RESULTS] {
                [$(&mut self.$result,)+]
            }
        }

        impl<'a> From<[&'a mut [Real]; RESULTS]> for ConvectionRow<'a> {
            fn from([$($result,)+]: [&'a mut [Real]; RESULTS]) -> Self {
                Self { $($result,)+ }
            }
        }
    };
}

results! {
    /// Tendencies (per second), all at the mass points.
    t = LAYERS.named("DT_CON"),
    vapour = LAYERS.named("DQV_CON"),
    cloud = LAYERS,
    ice = LAYERS,
    u = LAYERS.named("DU_CON"),
    v = LAYERS.named("DV_CON"),
    /// The production of TKE (m2/s3) by the updraught's buoyancy, at the top of the layer.
    tke_production = LAYERS.in_restart_as("work"),
    /// The convective cloud cover of the layer, and the condensate (kg/kg) in the updraught.
    cover = LAYERS.named("CLC_CON"),
    condensate = LAYERS.named("CLW_CON"),
    /// At the ground (kg/m2/s).
    rain = SURFACE,
    snow = SURFACE,
    /// In m/s.
    gust = SURFACE,
    /// At the cloud base (kg/m2/s).
    mass_flux = SURFACE.named("MFLX_CON"),
    /// Of the entraining updraught (J/kg).
    cape = SURFACE.named("CAPE_CON"),
    /// Above sea level (m).
    base_height = SURFACE,
    top_height = SURFACE,
    /// Half levels, counted from 1.
    base_level = SURFACE,
    top_level = SURFACE,
    /// A [`CloudKind`].
    kind = SURFACE.optional_in_restart(),
}

/// The codes are those of the IFS and ICON.
pub enum CloudKind {
    Deep = 1,
    Shallow = 2,
    MidLevel = 3,
}

fields! {
    /// The lowest cloud base and the highest cloud top since they were last written.
    #[derive(Clone, Debug, PartialEq)]
    pub struct CloudExtent {
        base_height: Field = SURFACE.named("HBAS_CON").in_restart_as("heights.0"),
        top_height: Field = SURFACE.named("HTOP_CON").in_restart_as("heights.1"),
        base_level: Field = SURFACE.named("BAS_CON").in_restart_as("levels.0"),
        top_level: Field = SURFACE.named("TOP_CON").in_restart_as("levels.1"),
        /// They have been written, and are to begin anew.
        is_stale: bool = SCALAR,
    }
}

impl Convection {
    /// Widens the extent to that of the present clouds, or sets it to theirs if it is to be `instant`.
    pub fn record_extent(&mut self, instant: bool) {
        let CloudExtent { base_height, top_height, base_level, top_level, is_stale } = &mut self.extent;
        let starts_anew = std::mem::take(is_stale) || instant;
        let pairs = [
            (base_height, &self.base_height, -1.0),
            (top_height, &self.top_height, 1.0),
            (base_level, &self.base_level, 1.0),
            (top_level, &self.top_level, -1.0),
        ];
        for (extreme, present, outward) in pairs {
            for (extreme, &present) in extreme.values_mut().iter_mut().zip(present.values()) {
                if starts_anew || *extreme == 0.0 || (present != 0.0 && outward * present > outward * *extreme) {
                    *extreme = present;
                }
            }
        }
    }
}
