//! Finds each group in its file, and applies `--set`. A file is opened only when a group in it is switched on.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::rc::Rc;

use super::LoadOptions;
use super::assign::{assign, closest};
use super::problem::Severity;
use super::table::{GROUPS, GroupTable, Program};
use super::values::{COMMAND_LINE, Values};
use crate::namelist::{self, Assignment, Group, Location};

/// Where the files are.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Directory(&'a Path),
    /// Names and texts. A file that is not listed is empty.
    Texts(&'a [(&'a str, &'a str)]),
}

/// The values of all groups, not yet checked, and whether every file that is needed could be read.
pub fn read(source: Source, program: Program, options: &LoadOptions) -> (Values, bool) {
    let unknown = options.unknown();
    let mut reader =
        Reader { source, unknown, files: BTreeMap::new(), values: Values::defaults(program), complete: true };
    let sets: Vec<_> = options.sets.iter().filter_map(|text| reader.parse_set(text)).collect();
    for group in 0..GROUPS.len() {
        reader.values.is_genctl_superseded |= GROUPS[group].name == "GENCTL" && !reader.needs_genctl();
        if reader.values.group_is_on(group) {
            reader.read_group(group);
        }
        for set in sets.iter().filter(|set| set.group == group) {
            reader.apply(set);
        }
    }
    (reader.values, reader.complete)
}

/// `--set GROUP.key=value`, or `GROUP(2).key=value` for one occurrence of the group.
struct Set {
    group: usize,
    occurrence: Option<usize>,
    assignments: Vec<Assignment>,
}

struct Reader<'a> {
    source: Source<'a>,
    /// The severity of an unknown key or group.
    unknown: Severity,
    files: BTreeMap<&'static str, Rc<[Group]>>,
    values: Values,
    complete: bool,
}

impl Reader<'_> {
    fn read_group(&mut self, group: usize) {
        let table = &GROUPS[group];
        let found = self.find(table);
        let expected_count = if table.name == "GRIBOUT" { self.output_groups(found.len()) } else { 1 };
        if let Some(extra) = found.get(expected_count) {
            let limit =
                if table.name == "GRIBOUT" { format!("ngribout = {expected_count}") } else { "one is read".into() };
            let message = format!("this and any later {} group are skipped, because {limit}", table.name);
            self.values.report(Severity::Warning, extra.at.clone(), message);
        }
        if found.is_empty() {
            self.report_absence(table);
        }
        let found = &found[..expected_count.min(found.len())];

        // The first occurrence may already hold what retired keys of other groups gave it.
        let instances = &mut self.values.groups[group];
        instances.resize(found.len().max(1), instances[0].clone());
        for (instance, written) in found.iter().enumerate() {
            self.values.groups[group][instance].at = written.at.clone();
            assign(&mut self.values, group, instance, &written.assignments, self.unknown);
            if !written.closed {
                let message = format!("{} has no closing /; is the file cut short?", table.name);
                self.values.report(self.unknown, written.at.clone(), message);
            }
        }
    }

    fn find(&mut self, table: &GroupTable) -> Vec<Group> {
        let named = |groups: Rc<[Group]>| groups.iter().filter(|group| group.name == table.name).cloned().collect();
        match table.name {
            "ARTIFCTL" => {
                let beside_runctl: Vec<_> = named(self.open("INPUT_ORG", true));
                let optional = !beside_runctl.is_empty() || self.may_have_genctl();
                let own: Vec<_> = named(self.open(table.file, !optional));
                if own.is_empty() { beside_runctl } else { own }
            }
            "DIACTL" => named(self.open(table.file, self.values.group("RUNCTL").is_given("ldiagnos"))),
            _ => named(self.open(table.file, true)),
        }
    }

    /// The switch `lgen` indicates GENCTL, the predecessor of ARTIFCTL. GENCTL is read unless ARTIFCTL is there too.
    fn may_have_genctl(&self) -> bool {
        self.values.group("IOCTL").is_given("lgen") && self.values.group("RUNCTL").get("lartif_data")
    }

    fn needs_genctl(&self) -> bool {
        let artifctl = self.values.group("ARTIFCTL");
        self.may_have_genctl() && artifctl.given_keys().all(|key| artifctl.is_from_command_line(key))
    }

    /// Reports a missing group if it is one that defines the run. The others may be left out.
    fn report_absence(&mut self, table: &GroupTable) {
        let is_needed = match table.name {
            "ARTIFCTL" => !self.may_have_genctl(),
            name => ["LMGRID", "RUNCTL", "GENCTL", "CONTRL"].contains(&name),
        };
        if is_needed && self.complete && matches!(self.source, Source::Directory(_)) {
            let message = format!("the group {} is missing", table.name);
            self.values.report(Severity::Mistake, Location::whole(table.file), message);
            self.complete = false;
        }
    }

    /// `ngribout`, with a warning if the file has fewer groups.
    fn output_groups(&self, found: usize) -> usize {
        let io = self.values.group("IOCTL");
        let expected_count = usize::try_from(io.get::<i32>("ngribout")).unwrap_or(0);
        if self.complete && io.is_given("ngribout") && found < expected_count {
            io.report(self.unknown, "ngribout", &format!("is more than the {found} GRIBOUT groups of the file"));
        }
        expected_count
    }

    fn open(&mut self, file: &'static str, required: bool) -> Rc<[Group]> {
        if !self.files.contains_key(file) {
            let groups = self.parse(file, required).unwrap_or_else(|error| {
                self.values.report(Severity::Mistake, error.at, error.message);
                self.complete = false;
                Vec::new()
            });
            self.report_unexpected_groups(file, &groups);
            self.files.insert(file, groups.into());
        }
        self.files[file].clone()
    }

    fn parse(&self, file: &str, required: bool) -> Result<Vec<Group>, namelist::SyntaxError> {
        let failure = |message| Err(namelist::SyntaxError { at: Location::whole(file), message });
        match self.source {
            Source::Texts(texts) => {
                namelist::parse(file, texts.iter().find(|(name, _)| *name == file).map_or("", |(_, text)| text))
            }
            Source::Directory(directory) => match namelist::read_text(&directory.join(file)) {
                Ok(text) => match namelist::parse(file, &text)? {
                    groups if groups.is_empty() && required => failure("the file holds no namelist group".into()),
                    groups => Ok(groups),
                },
                Err(error) if error.kind() != io::ErrorKind::NotFound => failure(format!("cannot be read: {error}")),
                Err(_) if required => failure(format!("there is no such file in {}", directory.display())),
                Err(_) => Ok(Vec::new()),
            },
        }
    }

    /// Reports the groups that are not read from this file.
    fn report_unexpected_groups(&self, file: &str, groups: &[Group]) {
        let belongs = |table: &&GroupTable| table.file == file || (table.name, file) == ("ARTIFCTL", "INPUT_ORG");
        let expected = || GROUPS.iter().filter(belongs).map(|table| table.name);
        let absent: Vec<_> = expected().filter(|&name| groups.iter().all(|group| group.name != name)).collect();
        for Group { name, at, .. } in groups.iter().filter(|group| expected().all(|name| name != group.name)) {
            let (severity, advice) = match (self.values.program.position(name), closest(name, absent.iter().copied())) {
                (Some(group), _) => (self.unknown, format!("is skipped; it belongs in {}", GROUPS[group].file)),
                (None, Some(meant)) => (Severity::Mistake, format!("is not known; did you mean {meant}?")),
                (None, None) => (self.unknown, "is not known and has no effect".into()),
            };
            self.values.report(severity, at.clone(), format!("the group {name} {advice}"));
        }
    }

    fn parse_set(&self, text: &str) -> Option<Set> {
        let refuse = |message| self.values.report(Severity::Mistake, Location::whole(COMMAND_LINE), message);
        parse_set(text, self.values.program).map_err(refuse).ok()
    }

    fn apply(&mut self, set: &Set) {
        let count = self.values.groups[set.group].len();
        let instances = match set.occurrence {
            None => 0..count,
            Some(n) if (1..=count).contains(&n) => n - 1..n,
            Some(n) => {
                let message = format!("there is no {}({n}); the run reads {count}", GROUPS[set.group].name);
                return self.values.report(Severity::Mistake, Location::whole(COMMAND_LINE), message);
            }
        };
        // No fork reads our command line, so an unknown key on it is always a mistake.
        for instance in instances {
            assign(&mut self.values, set.group, instance, &set.assignments, Severity::Mistake);
        }
    }
}

fn parse_set(text: &str, program: Program) -> Result<Set, String> {
    let malformed = || format!("{text} does not have the form GROUP.key=value");
    let parts = text.split_once('.').filter(|(group, rest)| !group.contains('=') && rest.contains('='));
    let (group, assignments) = parts.ok_or_else(malformed)?;
    let (name, occurrence) = match group.trim().strip_suffix(')').and_then(|group| group.split_once('(')) {
        Some((name, number)) => (name, Some(number.trim().parse().map_err(|_| malformed())?)),
        None => (group.trim(), None),
    };
    let name = name.to_ascii_uppercase();
    let group =
        program.position(&name).ok_or_else(|| match closest(&name, program.groups().map(|table| table.name)) {
            Some(meant) => format!("the group {name} is not known; did you mean {meant}?"),
            None => format!("the group {name} is not known"),
        })?;
    let assignments = namelist::parse_assignments(COMMAND_LINE, assignments).map_err(|error| error.message)?;
    Ok(Set { group, occurrence, assignments })
}
