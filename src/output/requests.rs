//! Checks the requested output fields (`yvarml` and the like) against those that this run can write.

use super::sources;
use crate::config::output::{FieldRequest, OutputStream};
use crate::config::{Config, Problem, Severity};
use crate::formats::catalogue::{self, FieldInfo};
use crate::grid::Grid;
use crate::state::State;

/// Reports the names that no run can write. `unknown` is the severity of a name that COSMO does not have either.
pub fn name_problems(config: &Config, unknown: Severity) -> Vec<Problem> {
    let is_unbuilt = |name: &str| catalogue::is_known(name) && !sources::is_built(name);
    let is_single_level = |name: &str| catalogue::find(name).is_some_and(|field| !field.levels.are_aloft());
    let problems = config.output.streams.iter().flat_map(|stream| {
        [
            report(stream, unknown, "are not known", |name| !catalogue::is_known(name)),
            report(stream, Severity::Warning, "are not built yet", is_unbuilt),
            list(aloft(stream), Severity::Warning, "have no levels in the air to interpolate between", is_single_level),
        ]
    });
    problems.flatten().collect()
}

/// A warning of the names whose scheme is off in this run.
pub fn switched_off(stream: &OutputStream, grid: &Grid, state: &State) -> Option<Problem> {
    let is_off = |name: &str| sources::is_built(name) && sources::values(name, grid, state).is_none();
    report(stream, Severity::Warning, "belong to schemes that are off", is_off)
}

/// The requested fields that this run has.
pub fn available(requests: &[FieldRequest], grid: &Grid, state: &State) -> Vec<&'static FieldInfo> {
    let has = |request: &&FieldRequest| sources::values(&request.name, grid, state).is_some();
    requests.iter().filter(has).filter_map(|request| catalogue::find(&request.name)).collect()
}

/// One problem for all names of a stream that the user wrote and that are `is_affected`.
fn report(stream: &OutputStream, severity: Severity, why: &str, is_affected: impl Fn(&str) -> bool) -> Option<Problem> {
    list(stream.requests(), severity, why, is_affected)
}

/// What is asked for on pressure and height levels.
fn aloft(stream: &OutputStream) -> impl Iterator<Item = &FieldRequest> {
    stream.pressures.fields.iter().chain(&stream.heights.fields)
}

fn list<'a>(
    requests: impl Iterator<Item = &'a FieldRequest>,
    severity: Severity,
    why: &str,
    is_affected: impl Fn(&str) -> bool,
) -> Option<Problem> {
    let requests: Vec<_> = requests.filter(|request| request.at.is_some() && is_affected(&request.name)).collect();
    let names: Vec<_> = requests.iter().map(|request| request.name.as_str()).collect();
    let message = format!("these output fields {why}, and cannot be written: {}", names.join(" "));
    Some(Problem { severity, at: requests.first()?.at.clone()?, message })
}
