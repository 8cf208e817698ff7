//! The switches of the lake model FLake and of the sea ice model, which act only with `lsoil`.

use super::values::Values;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LakeAndSeaIceSettings {
    /// `llake`, and `lake_sediments` of the group FOEHN.
    pub lakes: bool,
    pub sediments: bool,
    /// `lseaice`.
    pub sea_ice: bool,
}

impl LakeAndSeaIceSettings {
    pub(super) fn read(values: &Values) -> Self {
        let [run, keys, own] = ["RUNCTL", "PHYCTL", "FOEHN"].map(|name| values.group(name));
        if !(run.get("lphys") && keys.get("lsoil")) {
            return Self::default();
        }
        let lakes = keys.get("llake");
        if lakes && run.get("lartif_data") {
            keys.refuse("llake", "needs the lakes of an initial file, which an idealised run does not have");
        }
        Self { lakes, sediments: lakes && own.get("lake_sediments"), sea_ice: keys.get("lseaice") }
    }

    pub fn is_on(self) -> bool {
        self.lakes || self.sea_ice
    }
}
