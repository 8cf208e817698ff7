//! One level of one field at one time, whose values are read or computed only when they are asked for.

use std::ops::Deref;
use std::sync::Arc;

use ndarray::{Array2, Zip};

use crate::formats::{Description, Level, Parameter, catalogue, vectors};

/// Indexed `[j, i]`, with NaN where a value is missing.
pub type Values = Result<Array2<f64>, String>;

/// It dereferences to its description.
#[derive(Clone)]
pub struct LazyRecord {
    pub description: Description,
    /// The index of its file in the series.
    pub file: usize,
    source: Arc<dyn Fn() -> Values + Send + Sync>,
}

impl Deref for LazyRecord {
    type Target = Description;

    fn deref(&self) -> &Description {
        &self.description
    }
}

impl LazyRecord {
    pub fn new(description: Description, file: usize, source: impl Fn() -> Values + Send + Sync + 'static) -> Self {
        Self { description, file, source: Arc::new(source) }
    }

    pub fn values(&self) -> Values {
        (self.source)()
    }

    /// The same description, with other values.
    pub fn with_source(&self, source: impl Fn() -> Values + Send + Sync + 'static) -> Self {
        Self::new(self.description.clone(), self.file, source)
    }

    /// A record that cannot be computed. That is an error only if its values are asked for.
    pub fn failing(&self, reason: &str) -> Self {
        let message = format!("{} at {}: {reason}", self.label(), self.time.valid());
        self.with_source(move || Err(message.clone()))
    }

    pub fn map(&self, change: impl Fn(Array2<f64>) -> Array2<f64> + Send + Sync + 'static) -> Self {
        let source = self.source.clone();
        self.with_source(move || source().map(&change))
    }

    /// Applies `formula` to the two records point by point.
    pub fn combine(&self, other: &Self, formula: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        let (own, other) = (self.source.clone(), other.source.clone());
        self.with_source(move || {
            let (mut values, other) = (own()?, other()?);
            if values.dim() != other.dim() {
                return Err("the input has fields that belong together on grids of different sizes".into());
            }
            Zip::from(&mut values).and(&other).for_each(|value, &other| *value = formula(*value, other));
            Ok(values)
        })
    }

    pub fn with_description(mut self, change: impl FnOnce(&mut Description)) -> Self {
        change(&mut self.description);
        self
    }

    pub fn is(&self, name: &str) -> bool {
        match &self.parameter {
            Parameter::Known(field) => field.name == name,
            _ => self.name() == name,
        }
    }

    pub fn is_constant(&self) -> bool {
        self.field().is_some_and(|field| catalogue::is_constant(field.name))
    }

    /// Whether it is the same field on the same level.
    pub fn is_same_field_and_level(&self, other: &Self) -> bool {
        self.level.is(other.level)
            && match (self.field(), other.field()) {
                (Some(own), Some(other)) => own.name == other.name,
                _ => self.parameter == other.parameter && self.time.statistic == other.time.statistic,
            }
    }

    /// Empty if the file does not tell.
    pub fn unit(&self) -> &str {
        match &self.parameter {
            Parameter::Known(field) => field.unit,
            Parameter::Named { unit, .. } => unit,
            _ => "",
        }
    }

    pub fn meaning(&self) -> String {
        match &self.parameter {
            Parameter::Named { meaning, .. } => meaning.clone(),
            _ => vectors::meaning(self),
        }
    }

    /// Its level as `--levels` takes it; empty for a field that has only one.
    pub fn level_name(&self) -> String {
        let rounded = |value: f64| (value * 1e3).round() / 1e3;
        match self.level {
            Level::Pressure(pascal) => format!("{}hPa", rounded(0.01 * pascal)),
            Level::Altitude(metres) => format!("{}m", rounded(metres)),
            Level::Depth(_) | Level::SoilLayer(_) => format!("{}cm", rounded(100.0 * self.level.coordinate())),
            Level::Single(_) => String::new(),
            level => level.coordinate().to_string(),
        }
    }

    /// `T_2M`, `T@850hPa`.
    pub fn label(&self) -> String {
        [self.name(), self.level_name()].join("@").trim_end_matches('@').into()
    }
}

/// The record of this name on this level.
pub fn on_level<'a>(records: &'a [LazyRecord], name: &str, level: Level) -> Option<&'a LazyRecord> {
    records.iter().find(|record| record.level.is(level) && record.is(name))
}

/// The records of this name on the model's levels, from the top down.
pub fn on_model_levels(records: &[LazyRecord], name: &str) -> Vec<LazyRecord> {
    let is_wanted =
        |record: &&LazyRecord| matches!(record.level, Level::Layer(_) | Level::HalfLevel(_)) && record.is(name);
    let mut found: Vec<_> = records.iter().filter(is_wanted).cloned().collect();
    found.sort_by(|a, b| a.level.coordinate().total_cmp(&b.level.coordinate()));
    found.dedup_by_key(|record| record.level);
    found
}
