//! The value of every key, with where it came from, and the problems found so far.

use std::cell::RefCell;
use std::collections::HashSet;

use super::key::{Condition, Key, KeyName, Value};
use super::problem::{Problem, Problems, Severity};
use super::table::{self, GROUPS, GroupTable, Program};
use crate::namelist::Location;

/// The file name in the location of a value from the command line.
pub const COMMAND_LINE: &str = "--set";

/// A value that the user wrote.
#[derive(Clone, Debug)]
pub struct Given {
    pub value: Value,
    pub at: Location,
}

/// What the user wrote for one key.
#[derive(Clone, Debug, Default)]
pub struct Entry {
    /// By element. A gap takes the default.
    pub given: Vec<Option<Given>>,
    /// The retired key through which the value came.
    pub old_name: Option<&'static str>,
    /// Why a value could not be read. Whether that matters is known once all switches are.
    pub unreadable: Option<(Location, String)>,
    /// What was asked for, if the nearest built choice took its place.
    pub replaced: Option<String>,
    /// The key has a problem already, so that later checks keep quiet about it.
    pub faulty: bool,
}

impl Entry {
    pub fn first(&self) -> Option<&Given> {
        self.given.iter().flatten().next()
    }

    pub fn is_from_command_line(&self) -> bool {
        self.first().is_some_and(|given| &*given.at.file == COMMAND_LINE)
    }
}

/// One occurrence of a group.
#[derive(Clone, Debug)]
pub struct Instance {
    pub at: Location,
    /// In the order of the group's keys.
    pub entries: Vec<Entry>,
}

/// The address of an [`Entry`].
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub group: usize,
    pub instance: usize,
    pub key: usize,
}

impl Slot {
    /// The key in the first occurrence of its group. Asking for a key that the table lacks is a bug.
    pub fn of(group: &str, key: &str) -> Self {
        let slot = table::position(group).and_then(|group| Some((group, GROUPS[group].position(key)?)));
        let (group, key) = slot.unwrap_or_else(|| panic!("{group}.{key} is not in the key table"));
        Self { group, instance: 0, key }
    }

    pub fn row(self) -> &'static Key {
        &GROUPS[self.group].keys[self.key]
    }
}

impl From<KeyName> for Slot {
    fn from(name: KeyName) -> Self {
        Self::of(name.group, name.key)
    }
}

/// All groups, each at least once.
pub struct Values {
    pub program: Program,
    /// In the order of [`GROUPS`].
    pub groups: Vec<Vec<Instance>>,
    /// The files have ARTIFCTL, the successor of GENCTL, so GENCTL is not read.
    pub is_genctl_superseded: bool,
    problems: RefCell<Vec<Problem>>,
    #[cfg(test)]
    pub read_keys: RefCell<std::collections::BTreeSet<(&'static str, &'static str)>>,
}

impl Values {
    pub fn defaults(program: Program) -> Self {
        let instance = |table: &GroupTable| {
            let entries = vec![Entry::default(); table.keys.len()];
            vec![Instance { at: Location::whole(table.file), entries }]
        };
        Self {
            program,
            groups: GROUPS.iter().map(instance).collect(),
            is_genctl_superseded: false,
            problems: RefCell::default(),
            #[cfg(test)]
            read_keys: RefCell::default(),
        }
    }

    /// The first occurrence of a group.
    pub fn group(&self, name: &str) -> GroupValues<'_> {
        self.occurrences(name).next().expect("every group occurs")
    }

    pub fn occurrences(&self, name: &str) -> impl Iterator<Item = GroupValues<'_>> + use<'_> {
        let group = table::position(name).unwrap_or_else(|| panic!("{name} is not in the key table"));
        (0..self.groups[group].len()).map(move |instance| GroupValues { values: self, group, instance })
    }

    pub fn entry(&self, slot: Slot) -> &Entry {
        &self.groups[slot.group][slot.instance].entries[slot.key]
    }

    pub fn entry_mut(&mut self, slot: Slot) -> &mut Entry {
        &mut self.groups[slot.group][slot.instance].entries[slot.key]
    }

    /// The given value of an element, or else its default.
    pub fn element(&self, slot: Slot, index: usize) -> Option<&Value> {
        let given = self.entry(slot).given.get(index).and_then(Option::as_ref);
        given.map(|given| &given.value).or(slot.row().default.get(index))
    }

    /// Where a key was set, or else where its group is.
    pub fn location(&self, slot: Slot) -> Location {
        self.entry(slot).first().map_or(&self.groups[slot.group][slot.instance].at, |given| &given.at).clone()
    }

    /// `key = value` for a message.
    pub fn describe(&self, slot: Slot) -> String {
        const SHOWN: usize = 4;
        let (row, entry) = (slot.row(), self.entry(slot));
        let (values, note): (Vec<_>, _) = match (entry.first(), entry.old_name) {
            (None, _) => (row.short_default().iter().collect(), " (the default)".to_owned()),
            (_, old_name) => (
                entry.given.iter().flatten().map(|given| &given.value).collect(),
                old_name.map(|name| format!(" (from {name})")).unwrap_or_default(),
            ),
        };
        let shown: Vec<_> = values.iter().take(SHOWN).map(ToString::to_string).collect();
        match values.len() {
            0 => row.name.to_owned(),
            1..=SHOWN => format!("{} = {}{note}", row.name, shown.join(", ")),
            _ => format!("{} = {}, ...{note}", row.name, shown.join(", ")),
        }
    }

    /// Whether a `condition` holds: its switch (or any element of a list of switches) has one of its values, that value
    /// is built, and the switch's own scheme is on.
    pub fn holds(&self, condition: &Condition, seen_from: Slot) -> bool {
        let mut switch = Slot::from(condition.switch);
        if switch.group == seen_from.group {
            switch.instance = seen_from.instance;
        }
        let acts = |value| condition.values.contains(value) && switch.row().is_built(0, value);
        let mut elements = (0..switch.row().length.unwrap_or(1)).filter_map(|index| self.element(switch, index));
        elements.any(acts) && self.is_active(switch)
    }

    pub fn group_is_on(&self, group: usize) -> bool {
        let (table, holds) = (&GROUPS[group], |switch| self.holds(switch, Slot { group, instance: 0, key: 0 }));
        let is_superseded = table.name == "GENCTL" && self.is_genctl_superseded;
        table.program() == self.program
            && !is_superseded
            && (table.switches.is_empty() || table.switches.iter().any(holds))
    }

    /// Whether the scheme that a key belongs to is on.
    pub fn is_active(&self, slot: Slot) -> bool {
        self.group_is_on(slot.group) && slot.row().needs.iter().all(|need| self.holds(need, slot))
    }

    pub fn report(&self, severity: Severity, at: Location, message: String) {
        self.problems.borrow_mut().push(Problem { severity, at, message });
    }

    /// The `settings` with their warnings, unless a problem refuses them. The problems are sorted by rising severity.
    pub fn conclude<T>(&self, settings: Option<T>) -> Result<(T, Vec<Problem>), Problems> {
        let (mut problems, mut seen) = (self.problems.take(), HashSet::new());
        // A problem with a value that goes to every GRIBOUT group is reported once for each.
        problems.retain(|problem| seen.insert(problem.clone()));
        problems.sort_by_key(|problem| problem.severity);
        match settings {
            Some(settings) if !problems.iter().any(|problem| problem.severity.refuses()) => Ok((settings, problems)),
            _ => Err(Problems(problems)),
        }
    }
}

/// The view of one group that a settings reader works with.
///
/// The values are checked: each has its row's type and range, and while its scheme is on it is a built one.
/// A getter panics only on a bug: a key that the table lacks, has with another type, or has without a default.
#[derive(Clone, Copy)]
pub struct GroupValues<'a> {
    values: &'a Values,
    group: usize,
    instance: usize,
}

/// A Rust type that a key can be read as.
pub trait FromValue: Sized {
    fn from_value(value: &Value) -> Option<Self>;
}

impl<'a> GroupValues<'a> {
    pub fn slot(self, key: &str) -> Slot {
        Slot { instance: self.instance, ..Slot::of(GROUPS[self.group].id, key) }
    }

    /// The first occurrence of another group.
    pub fn sibling(self, name: &str) -> Self {
        self.values.group(name)
    }

    /// A scalar.
    pub fn get<T: FromValue>(self, key: &str) -> T {
        self.element(key, 0).unwrap_or_else(|| panic!("{key} has no default"))
    }

    /// What `read` gives, if the logical `switch` is on.
    pub fn when<T>(self, switch: &str, read: impl FnOnce() -> T) -> Option<T> {
        self.get::<bool>(switch).then(read)
    }

    /// The name of an option, in upper case.
    pub fn option(self, key: &str) -> String {
        self.get::<String>(key).to_ascii_uppercase()
    }

    /// An element of a list, counted from 0, or a scalar without a default.
    pub fn element<T: FromValue>(self, key: &str, index: usize) -> Option<T> {
        let value = self.values.element(self.read(key), index)?;
        Some(T::from_value(value).unwrap_or_else(|| panic!("{key} is read as the wrong type")))
    }

    /// A list, up to the last element that is given or has a default. A gap is refused.
    pub fn list<T: FromValue>(self, key: &str) -> Vec<T> {
        let slot = self.read(key);
        let length = self.values.entry(slot).given.len().max(slot.row().default.len());
        let list: Vec<T> = (0..length).map_while(|index| self.element(key, index)).collect();
        if list.len() < length {
            self.refuse(key, &format!("has no element {}; fill the gap", list.len() + 1));
        }
        list
    }

    /// The values that the user wrote, without the gaps between them.
    pub fn given(self, key: &str) -> impl Iterator<Item = &'a Given> + use<'a> {
        self.values.entry(self.read(key)).given.iter().flatten()
    }

    pub fn is_given(self, key: &str) -> bool {
        self.given(key).next().is_some()
    }

    /// The names of the keys that the user wrote.
    pub fn given_keys(self) -> impl Iterator<Item = &'static str> + use<'a> {
        let rows = GROUPS[self.group].keys.iter().zip(&self.values.groups[self.group][self.instance].entries);
        rows.filter(|(_, entry)| entry.first().is_some()).map(|(row, _)| row.name)
    }

    /// Whether the run reads this group.
    pub fn is_on(self) -> bool {
        self.values.group_is_on(self.group)
    }

    /// Of keys that say the same thing in different ways, the first that is given. `--set` goes before the files.
    pub fn first_given<'k>(self, keys: &[&'k str]) -> Option<&'k str> {
        let given = keys.iter().copied().filter(|key| self.is_given(key));
        given.min_by_key(|key| !self.is_from_command_line(key))
    }

    pub fn is_from_command_line(self, key: &str) -> bool {
        self.values.entry(self.slot(key)).is_from_command_line()
    }

    /// Reports a mistake as `FILE:LINE: key = value <complaint>`.
    pub fn refuse(self, key: &str, complaint: &str) {
        self.report(Severity::Mistake, key, complaint);
    }

    /// Reports a warning in the same form.
    pub fn warn(self, key: &str, complaint: &str) {
        self.report(Severity::Warning, key, complaint);
    }

    pub fn report(self, severity: Severity, key: &str, complaint: &str) {
        let slot = self.slot(key);
        if !self.values.entry(slot).faulty {
            let message = format!("{} {complaint}", self.values.describe(slot));
            self.values.report(severity, self.values.location(slot), message);
        }
    }

    fn read(self, key: &str) -> Slot {
        let slot = self.slot(key);
        #[cfg(test)]
        self.values.read_keys.borrow_mut().insert((GROUPS[self.group].id, slot.row().name));
        slot
    }
}

impl FromValue for bool {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Logical(logical) = value { Some(*logical) } else { None }
    }
}

impl FromValue for i32 {
    fn from_value(value: &Value) -> Option<Self> {
        if let Value::Integer(n) = value { Some(*n) } else { None }
    }
}

/// For keys whose range in the table fits the type.
macro_rules! from_integer {
    ($($unsigned:ty),*) => {$(
        impl FromValue for $unsigned {
            fn from_value(value: &Value) -> Option<Self> {
                i32::from_value(value)?.try_into().ok()
            }
        }
    )*};
}
from_integer!(u8, u16, u32, u64, usize);

impl FromValue for f64 {
    fn from_value(value: &Value) -> Option<Self> {
        value.number()
    }
}

impl FromValue for f32 {
    fn from_value(value: &Value) -> Option<Self> {
        value.number().map(|x| x as f32)
    }
}

impl FromValue for String {
    fn from_value(value: &Value) -> Option<Self> {
        value.text().map(str::to_owned)
    }
}
