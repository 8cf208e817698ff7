//! Collects the output of an offline run: instantaneous values, and means over the interval between records.

use crate::formats::HistoryVariable;

struct Accumulated {
    variable: HistoryVariable,
    /// Since the last record.
    sum: f64,
}

#[derive(Default)]
pub struct OfflineRecorder {
    variables: Vec<Accumulated>,
    /// The index of the variable that comes next.
    next: usize,
    /// The steps since the last record; none at the start.
    samples: Option<usize>,
    is_due: bool,
    first_non_finite: Option<usize>,
}

impl OfflineRecorder {
    /// Begins the values of one step; a record is written if `is_due`. The first call is for the initial state.
    pub(super) fn begin(&mut self, is_due: bool) {
        let before = if self.is_due { 0 } else { self.samples.unwrap_or(0) };
        self.samples = (!self.variables.is_empty()).then_some(before + 1);
        (self.next, self.is_due) = (0, is_due);
    }

    /// A value at the end of the step.
    pub fn instant(&mut self, name: &str, meaning: &str, unit: &str, value: f64) {
        let (is_due, Accumulated { variable, .. }) = (self.is_due, self.next_variable([name, meaning, unit], value));
        variable.values.extend(is_due.then_some(value));
    }

    /// A mean over the step.
    pub fn mean(&mut self, name: &str, meaning: &str, unit: &str, value: f64) {
        let (is_due, samples, Accumulated { variable, sum }) =
            (self.is_due, self.samples, self.next_variable([name, meaning, unit], value));
        (variable.is_mean, *sum) = (true, *sum + value);
        if is_due {
            let sum = std::mem::take(sum);
            variable.values.push(samples.map_or(f64::NAN, |samples| sum / samples as f64));
        }
    }

    /// Values at the end of the step, at each of the surface's depths from the top down.
    pub fn profile(&mut self, name: &str, meaning: &str, unit: &str, values: impl DoubleEndedIterator<Item = f64>) {
        let (is_due, Accumulated { variable, .. }) = (self.is_due, self.next_variable([name, meaning, unit], 0.0));
        variable.is_profile = true;
        if is_due {
            variable.values.extend(values.rev());
        }
    }

    fn next_variable(&mut self, names: [&str; 3], value: f64) -> &mut Accumulated {
        if self.next == self.variables.len() {
            let [name, meaning, unit] = names.map(String::from);
            let variable =
                HistoryVariable { name, meaning, unit, is_profile: false, is_mean: false, values: Vec::new() };
            self.variables.push(Accumulated { variable, sum: 0.0 });
        }
        self.first_non_finite = self.first_non_finite.or((!value.is_finite()).then_some(self.next));
        self.next += 1;
        &mut self.variables[self.next - 1]
    }

    /// The first variable that was not a finite number.
    pub(super) fn first_non_finite(&self) -> Option<&str> {
        self.first_non_finite.map(|index| &*self.variables[index].variable.name)
    }

    pub(super) fn into_variables(self) -> Vec<HistoryVariable> {
        self.variables.into_iter().map(|Accumulated { variable, .. }| variable).collect()
    }
}
