//! Namelists that were written for COSMO 4.25 or older keep the defaults that they ran with.

use super::key::Value::{self, Integer, Logical, Real};
use super::problem::Severity;
use super::values::{Given, Slot, Values};

/// Keys of DYNCTL that COSMO has refused since 4.26, and which therefore mark an old namelist.
const VERSION_4_KEYS: [&str; 3] = ["hd_corr_q", "hd_corr_q_in", "hd_corr_q_bd"];

struct OldDefault {
    group: &'static str,
    key: &'static str,
    value: Value,
}

const fn old(group: &'static str, key: &'static str, value: Value) -> OldDefault {
    OldDefault { group, key, value }
}

/// The defaults that differ from the guide's, from the `YUSPECIF` of such a version. `l2tls` and
/// `nboundlines` are left out.
const DEFAULTS: [OldDefault; 22] = [
    old("DYNCTL", "lexpl_lbc", Logical(false)),
    old("DYNCTL", "rlwidth", Real(50_000.0)),
    old("DYNCTL", "nrdtau", Integer(10)),
    old("DYNCTL", "ldiabf_lh", Logical(false)),
    old("DYNCTL", "iadv_order", Integer(5)),
    old("DYNCTL", "hd_corr_u_bd", Real(1.0)),
    old("DYNCTL", "hd_corr_u_in", Real(1.0)),
    old("DYNCTL", "hd_corr_t_bd", Real(0.75)),
    old("DYNCTL", "hd_corr_t_in", Real(0.75)),
    old("DYNCTL", "hd_corr_p_bd", Real(0.75)),
    old("DYNCTL", "hd_corr_p_in", Real(0.75)),
    old("DYNCTL", "hd_corr_trcr_bd", Real(0.5)),
    old("DYNCTL", "hd_corr_trcr_in", Real(0.5)),
    old("PHYCTL", "limpltkediff", Logical(false)),
    old("PHYCTL", "nincconv", Integer(10)),
    old("PHYCTL", "lsso", Logical(false)),
    old("PHYCTL", "lseaice", Logical(false)),
    old("TUNING", "tkhmin", Real(1.0)),
    old("TUNING", "tkmmin", Real(1.0)),
    old("TUNING", "wichfakt", Real(0.15)),
    old("TUNING", "v0snow", Real(20.0)),
    // COSMO has no key for this. It has shared ICON's microphysics only since version 5.1.
    old("FOEHN", "cloud_ice_sedimentation", Logical(false)),
];

/// Gives the keys that are not set their old defaults, if a file has one of the `VERSION_4_KEYS`.
pub fn keep_old_defaults(values: &mut Values) {
    let old_key = |key| {
        let entry = values.entry(Slot::of("DYNCTL", key));
        Some((key, entry.first().filter(|_| !entry.is_from_command_line())?.at.clone()))
    };
    let Some((old_key, at)) = VERSION_4_KEYS.into_iter().find_map(old_key) else { return };
    let mut changed = Vec::new();
    for OldDefault { group, key, value } in DEFAULTS {
        let slot = Slot::of(group, key);
        if values.entry(slot).first().is_none() && values.entry(slot).unreadable.is_none() {
            changed.extend(values.is_active(slot).then(|| format!("{key} = {value}")));
            values.entry_mut(slot).given = vec![Some(Given { value, at: at.clone() })];
        }
    }
    if !changed.is_empty() {
        let message = format!("{old_key} is a key of COSMO 4, so its defaults apply: {}", changed.join(", "));
        values.report(Severity::Warning, at, message);
    }
}
