//! The key table: every group and key that we know, read from the files in `keys/`.
//!
//! A row is `key | type | default | allowed | status | meaning`.
//!
//! | Column | Forms |
//! |---|---|
//! | type | `logical`, `int`, `real`, `text` or `record`, with `(length)` for a list |
//! | default | Namelist syntax; empty for none |
//! | allowed | Values and the ranges `1..6`, `0..` and `>0`, between blanks; empty for any. For a record, its `name:type` components |
//! | status | `built`; `only` with the built values, the nearest choice first, and `from>to` for other substitutes; `only default`; `planned`; `ignored`; `renamed` with the successors; `fork`. See [`Status`] |
//!
//! A line such as `[when ltur itype_turb=3,100]` names the switches of the rows below it, and `[always]` ends that.
//! A switch comes earlier in the table than its rows; one of another group is written `GROUP.key`.
//!
//! To build an option, add its value to the row's `only` list, or change the status to `built`, and read the key in
//! the group's settings. A test fails if a key with more than one built value is never read.

use std::sync::LazyLock;

use super::key::{Choice, Choices, Condition, Key, KeyName, Kind, Status, Value};
use crate::namelist::{Literal, Location, parse_assignments};

/// A namelist group.
#[derive(Debug)]
pub struct GroupTable {
    /// Its name, with ` of INPUT` for prep's group of a name that the model has too.
    pub id: &'static str,
    pub name: &'static str,
    pub file: &'static str,
    /// If it has any, the group is read only if one of them holds.
    pub switches: Vec<Condition>,
    pub keys: Vec<Key>,
}

/// Who reads a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Program {
    Model,
    Prep,
}

impl Program {
    /// The place in [`GROUPS`] of its group of this name.
    pub fn position(self, name: &str) -> Option<usize> {
        GROUPS.iter().position(|table| table.name == name && table.program() == self)
    }

    pub fn groups(self) -> impl Iterator<Item = &'static GroupTable> {
        GROUPS.iter().filter(move |table| table.program() == self)
    }
}

impl GroupTable {
    pub fn program(&self) -> Program {
        if self.file == "INPUT" { Program::Prep } else { Program::Model }
    }

    pub fn position(&self, key: &str) -> Option<usize> {
        self.keys.iter().position(|row| row.name == key)
    }
}

/// The definition of a group.
#[derive(Clone, Copy)]
struct GroupSource {
    id: &'static str,
    file: &'static str,
    /// The conditions under which it is read, separated by blanks.
    switches: &'static str,
    rows: &'static str,
}

const fn group(id: &'static str, file: &'static str, switches: &'static str, rows: &'static str) -> GroupSource {
    GroupSource { id, file, switches, rows }
}

/// In the order in which the groups are read and checked.
const SOURCES: [GroupSource; 26] = [
    group("LMGRID", "INPUT_ORG", "", include_str!("keys/lmgrid.keys")),
    group("RUNCTL", "INPUT_ORG", "", include_str!("keys/runctl.keys")),
    group("DYNCTL", "INPUT_DYN", "", include_str!("keys/dynctl.keys")),
    group("PHYCTL", "INPUT_PHY", "RUNCTL.lphys", include_str!("keys/phyctl.keys")),
    group("TUNING", "INPUT_ORG", "", include_str!("keys/tuning.keys")),
    group("FOEHN", "INPUT_ORG", "", include_str!("keys/foehn.keys")),
    group("DIACTL", "INPUT_DIA", "RUNCTL.ldiagnos", include_str!("keys/diactl.keys")),
    group("IOCTL", "INPUT_IO", "", include_str!("keys/ioctl.keys")),
    group("DATABASE", "INPUT_IO", "", include_str!("keys/database.keys")),
    group("GRIBIN", "INPUT_IO", "RUNCTL.lartif_data=F", include_str!("keys/gribin.keys")),
    group("GRIBOUT", "INPUT_IO", "", include_str!("keys/gribout.keys")),
    group("ARTIFCTL", "INPUT_IDEAL", "RUNCTL.lartif_data", include_str!("keys/artifctl.keys")),
    group("GENCTL", "INPUT_GEN", "IOCTL.lgen", include_str!("keys/genctl.keys")),
    group("INICTL", "INPUT_INI", "RUNCTL.ldfi", include_str!("keys/inictl.keys")),
    group("EPSCTL", "INPUT_EPS", "RUNCTL.leps RUNCTL.lsppt", include_str!("keys/epsctl.keys")),
    group("SATCTL", "INPUT_SAT", "RUNCTL.luse_rttov", include_str!("keys/satctl.keys")),
    group(
        "NUDGING",
        "INPUT_ASS",
        "RUNCTL.luseobs",
        concat!(include_str!("keys/nudging.keys"), include_str!("keys/latent_heat.keys")),
    ),
    group("STD_OBS", "INPUT_ASS", "NUDGING.lgnssstd", include_str!("keys/std_obs.keys")),
    group("CONTRL", "INPUT", "", include_str!("keys/prep/contrl.keys")),
    group("GRID_IN", "INPUT", "", include_str!("keys/prep/grid_in.keys")),
    group("LMGRID of INPUT", "INPUT", "", include_str!("keys/prep/lmgrid.keys")),
    group("DATABASE of INPUT", "INPUT", "", include_str!("keys/database.keys")),
    group("DATA", "INPUT", "", include_str!("keys/prep/data.keys")),
    group("PRICTR", "INPUT", "", include_str!("keys/prep/prictr.keys")),
    group("EPSCTL of INPUT", "INPUT", "CONTRL.leps_bc", include_str!("keys/prep/epsctl.keys")),
    group("FOEHN of INPUT", "INPUT", "", include_str!("keys/prep/foehn.keys")),
];

/// All groups. The table is part of the program, so a fault in it is a bug, which every test of `config` finds.
pub static GROUPS: LazyLock<Vec<GroupTable>> = LazyLock::new(|| {
    let group = |GroupSource { id, file, switches, rows }| GroupTable {
        id,
        name: id.trim_end_matches(" of INPUT"),
        file,
        switches: switches.split_whitespace().map(|switch| condition(id, switch)).collect(),
        keys: keys(id, rows),
    };
    SOURCES.into_iter().map(group).collect()
});

/// The place in [`GROUPS`] of the group with this `id`.
pub fn position(group: &str) -> Option<usize> {
    SOURCES.iter().position(|source| source.id == group)
}

fn keys(group: &'static str, rows: &'static str) -> Vec<Key> {
    let mut switches = "";
    let mut keys = Vec::new();
    for line in rows.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if line.starts_with('[') {
            switches = line.strip_prefix("[when ").unwrap_or_default().trim_end_matches(']');
        } else {
            keys.push(row(group, switches, line).unwrap_or_else(|| panic!("faulty row in the key table: {line}")));
        }
    }
    keys
}

fn row(group: &'static str, switches: &'static str, line: &'static str) -> Option<Key> {
    let cells: Vec<_> = line.split('|').map(str::trim).collect();
    let [name, declared, default, allowed, state, _meaning] = cells.try_into().ok()?;
    let (type_name, length) = match declared.split_once('(') {
        Some((type_name, length)) => (type_name, Some(length.strip_suffix(')')?.parse().ok()?)),
        None => (declared, None),
    };
    let (components, allowed) = if type_name == "record" {
        let component = |word: &'static str| word.split_once(':').and_then(|(name, of)| Some((name, kind(of)?)));
        (allowed.split_whitespace().map(component).collect::<Option<Vec<_>>>()?, "")
    } else {
        (vec![("", kind(type_name)?)], allowed)
    };
    let kind = components.first()?.1;
    let default = parse_assignments(group, &format!("{name} = {default}")).ok()?;
    Some(Key {
        name,
        components,
        length,
        default: default.first()?.values().map(|(_, literal)| kind.read(literal)).collect::<Option<_>>()?,
        allowed: choices(kind, allowed.split_whitespace())?,
        status: status(group, kind, state)?,
        needs: switches.split_whitespace().map(|switch| condition(group, switch)).collect(),
        #[cfg(test)]
        meaning: _meaning,
    })
}

fn kind(name: &str) -> Option<Kind> {
    let kinds = [("logical", Kind::Logical), ("int", Kind::Integer), ("real", Kind::Real), ("text", Kind::Text)];
    kinds.into_iter().find(|&(known, _)| known == name).map(|(_, kind)| kind)
}

fn value(kind: Kind, word: &str) -> Option<Value> {
    kind.read(&Literal { text: word.to_owned(), quoted: false, at: Location::whole("") })
}

fn choices<'a>(kind: Kind, words: impl Iterator<Item = &'a str>) -> Option<Choices> {
    let choice = |word: &str| match (word.split_once(".."), word.strip_prefix('>')) {
        (Some((low, "")), _) => low.parse().ok().map(Choice::AtLeast),
        (Some((low, high)), _) => Some(Choice::Between(low.parse().ok()?, high.parse().ok()?)),
        (_, Some(low)) => low.parse().ok().map(Choice::Above),
        _ => value(kind, word).map(Choice::One),
    };
    words.map(choice).collect::<Option<_>>().map(Choices)
}

fn status(group: &'static str, kind: Kind, text: &'static str) -> Option<Status> {
    Some(match text.split_once(' ').unwrap_or((text, "")) {
        ("built", "") => Status::Built,
        ("planned", "") => Status::Planned,
        ("ignored", "") => Status::Ignored,
        ("fork", "") => Status::Fork,
        ("renamed", names) => Status::Renamed(names.split_whitespace().map(|name| key_name(group, name)).collect()),
        ("only", "default") => Status::OnlyDefault,
        ("only", words) => {
            let pairs = words.split_whitespace().filter_map(|word| word.split_once('>'));
            let nearest = pairs.map(|(from, to)| value(kind, from).zip(value(kind, to))).collect::<Option<_>>()?;
            Status::Only { built: choices(kind, words.split_whitespace().filter(|word| !word.contains('>')))?, nearest }
        }
        _ => return None,
    })
}

fn key_name(group: &'static str, name: &'static str) -> KeyName {
    let (group, key) = name.split_once('.').unwrap_or((group, name));
    KeyName { group, key }
}

/// `lrad`, `lrad=F`, `itype_turb=5,7` or `ydomain='s'`.
fn condition(group: &'static str, text: &'static str) -> Condition {
    let (name, values) = text.split_once('=').unwrap_or((text, "T"));
    let one = |word: &str| {
        let typed = value(Kind::Integer, word).or_else(|| value(Kind::Logical, word));
        Choice::One(typed.unwrap_or_else(|| Value::Text(word.trim_matches('\'').to_owned())))
    };
    Condition { switch: key_name(group, name), values: Choices(values.split(',').map(one).collect()) }
}
