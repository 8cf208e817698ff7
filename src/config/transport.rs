//! How tracers are moved: `y_scalar_advect` and `intcr_max` of DYNCTL, and `koren_transport` of FOEHN.

use super::values::GroupValues;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TransportScheme {
    None,
    /// In flux form, one direction after the other.
    Flux(Profile, Splitting),
    /// `reach` is `intcr_max`: the whole cells that a trajectory may cross in the horizontal before it is divided.
    SemiLagrangian {
        filling: NegativeFilling,
        reach: usize,
    },
}

/// What a flux scheme takes a tracer to be like inside a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Profile {
    Bott2,
    Bott4,
    VanLeer,
    Ppm,
    Koren,
    Mpdata,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Splitting {
    /// x-y-z and z-y-x in turn.
    Alternating,
    /// `_STRANG`: z-y-x-y-z, with half steps in y and z.
    Strang,
    /// `_STRANG_B`: that in the lowest layers, and alternating above them.
    StrangBelow,
    /// `_XYZYX`, with half steps in x and y.
    Xyzyx,
}

/// What becomes of the negative values that interpolation leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NegativeFilling {
    /// `SL3_SC`: they are set to zero.
    Clipping,
    /// `SL3_MF`: the whole domain pays for that.
    Multiplicative,
    /// `SL3_SFD`: their neighbours pay first.
    Diffusion,
}

/// The lines of the halo that the cubic needs beyond the trajectory's whole cells.
pub const CUBIC_LINES: usize = 2;

impl TransportScheme {
    pub(super) fn read(keys: GroupValues) -> Self {
        let (name, reach, own) = (keys.option("y_scalar_advect"), keys.get("intcr_max"), keys.sibling("FOEHN"));
        let (family, variant) = name.split_once('_').unwrap_or((&name, ""));
        let is_koren = own.get("koren_transport");
        if is_koren && ["NONE", "SL3"].contains(&family) {
            own.refuse("koren_transport", &format!("needs the splitting of a flux scheme, which '{name}' is not"));
        }
        let profile = match family {
            "NONE" => return Self::None,
            "SL3" => return Self::semi_lagrangian(keys, variant, reach),
            _ if is_koren => Profile::Koren,
            "BOTT4" => Profile::Bott4,
            "VANLEER" => Profile::VanLeer,
            "PPM" => Profile::Ppm,
            "MPDATA" => Profile::Mpdata,
            _ => Profile::Bott2,
        };
        if reach != 1 {
            keys.warn("intcr_max", "is not needed: the flux schemes divide their step for any Courant number");
        }
        let splitting = match variant {
            "STRANG" => Splitting::Strang,
            "STRANG_B" => Splitting::StrangBelow,
            "XYZYX" => Splitting::Xyzyx,
            _ => Splitting::Alternating,
        };
        Self::Flux(profile, splitting)
    }

    fn semi_lagrangian(keys: GroupValues, variant: &str, reach: usize) -> Self {
        let lines = reach + CUBIC_LINES;
        if reach > 1 && lines > keys.sibling("RUNCTL").get("nboundlines") {
            keys.refuse("intcr_max", &format!("needs nboundlines = {lines}"));
        }
        let filling = match variant {
            "SC" => NegativeFilling::Clipping,
            "MF" => NegativeFilling::Multiplicative,
            _ => NegativeFilling::Diffusion,
        };
        Self::SemiLagrangian { filling, reach }
    }
}
