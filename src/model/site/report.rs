//! Collects what a surface tells after each step, as instants and as means between records.

use crate::formats::HistoryVariable;

#[derive(Default)]
pub struct Report {
    /// Each with its sum since the last record.
    variables: Vec<(HistoryVariable, f64)>,
    /// The place of the variable that is told next.
    next: usize,
    /// The steps since the last record; none at the start.
    samples: Option<usize>,
    is_due: bool,
    broken: Option<usize>,
}

impl Report {
    /// Starts the round of one step, which `is_due` to be recorded or not. The first round is before any step.
    pub(super) fn begin(&mut self, is_due: bool) {
        let before = if self.is_due { 0 } else { self.samples.unwrap_or(0) };
        self.samples = (!self.variables.is_empty()).then_some(before + 1);
        (self.next, self.is_due) = (0, is_due);
    }

    /// A value at the end of the step.
    pub fn instant(&mut self, name: &str, meaning: &str, unit: &str, value: f64) {
        let (is_due, (variable, _)) = (self.is_due, self.take([name, meaning, unit], value));
        variable.values.extend(is_due.then_some(value));
    }

    /// A value that stands for the whole step.
    pub fn mean(&mut self, name: &str, meaning: &str, unit: &str, value: f64) {
        let (is_due, samples, (variable, sum)) = (self.is_due, self.samples, self.take([name, meaning, unit], value));
        (variable.is_mean, *sum) = (true, *sum + value);
        if is_due {
            let sum = std::mem::take(sum);
            variable.values.push(samples.map_or(f64::NAN, |samples| sum / samples as f64));
        }
    }

    /// Values at the end of the step, at each of the surface's depths from the top down.
    pub fn profile(&mut self, name: &str, meaning: &str, unit: &str, values: impl DoubleEndedIterator<Item = f64>) {
        let (is_due, (variable, _)) = (self.is_due, self.take([name, meaning, unit], 0.0));
        variable.is_profile = true;
        if is_due {
            variable.values.extend(values.rev());
        }
    }

    fn take(&mut self, names: [&str; 3], value: f64) -> &mut (HistoryVariable, f64) {
        if self.next == self.variables.len() {
            let [name, meaning, unit] = names.map(String::from);
            let variable =
                HistoryVariable { name, meaning, unit, is_profile: false, is_mean: false, values: Vec::new() };
            self.variables.push((variable, 0.0));
        }
        self.broken = self.broken.or((!value.is_finite()).then_some(self.next));
        self.next += 1;
        &mut self.variables[self.next - 1]
    }

    /// The first variable that was not a finite number.
    pub(super) fn broken(&self) -> Option<&str> {
        self.broken.map(|place| &*self.variables[place].0.name)
    }

    pub(super) fn into_variables(self) -> Vec<HistoryVariable> {
        self.variables.into_iter().map(|(variable, _)| variable).collect()
    }
}
