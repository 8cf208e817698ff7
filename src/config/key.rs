//! One row of the key table, and the values that a key can take.

use std::fmt;

use crate::namelist::Literal;

/// The type of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Logical,
    Integer,
    Real,
    Text,
}

impl Kind {
    pub fn read(self, literal: &Literal) -> Option<Value> {
        match self {
            Self::Logical => literal.logical().map(Value::Logical),
            Self::Integer => literal.integer().map(Value::Integer),
            Self::Real => literal.real().map(Value::Real),
            Self::Text => Some(Value::Text(literal.string().to_owned())),
        }
    }

    /// What a message asks the user for.
    pub fn description(self) -> &'static str {
        match self {
            Self::Logical => ".TRUE. or .FALSE.",
            Self::Integer => "a whole number",
            Self::Real => "a number",
            Self::Text => "a string",
        }
    }
}

/// A typed value, which prints in namelist syntax.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Logical(bool),
    Integer(i32),
    Real(f64),
    Text(String),
}

impl Value {
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Integer(n) => Some(n.into()),
            Self::Real(x) => Some(x),
            _ => None,
        }
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// Equality, with the names of options in any case.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => a.eq_ignore_ascii_case(b),
            _ => self == other,
        }
    }

    pub fn is_blank(&self) -> bool {
        self.text() == Some("")
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Logical(true) => f.write_str(".TRUE."),
            Self::Logical(false) => f.write_str(".FALSE."),
            Self::Integer(n) => write!(f, "{n}"),
            Self::Real(x) => write!(f, "{x:?}"),
            Self::Text(text) => write!(f, "'{text}'"),
        }
    }
}

/// A value or a range of values.
#[derive(Debug)]
pub enum Choice {
    One(Value),
    Between(f64, f64),
    AtLeast(f64),
    Above(f64),
}

/// A set of values. With no entry it holds every value.
#[derive(Debug, Default)]
pub struct Choices(pub Vec<Choice>);

impl Choices {
    pub fn contains(&self, value: &Value) -> bool {
        let holds = |choice: &Choice| match choice {
            Choice::One(one) => one.is(value),
            Choice::Between(low, high) => value.number().is_some_and(|x| (*low..=*high).contains(&x)),
            Choice::AtLeast(low) => value.number().is_some_and(|x| x >= *low),
            Choice::Above(low) => value.number().is_some_and(|x| x > *low),
        };
        self.0.is_empty() || self.0.iter().any(holds)
    }
}

impl fmt::Display for Choices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (n, choice) in self.0.iter().enumerate() {
            if n > 0 {
                f.write_str(if n + 1 == self.0.len() { " or " } else { ", " })?;
            }
            match choice {
                Choice::One(value) => write!(f, "{value}"),
                Choice::Between(low, high) => write!(f, "{low} to {high}"),
                Choice::AtLeast(low) => write!(f, "{low} or more"),
                Choice::Above(low) => write!(f, "more than {low}"),
            }?;
        }
        Ok(())
    }
}

/// What we do with a key.
#[derive(Debug)]
pub enum Status {
    /// It acts as in COSMO.
    Built,
    /// Only these values are built. Another gives way to its partner in `nearest`, or else to the first of them.
    Only { built: Choices, nearest: Vec<(Value, Value)> },
    /// Anything but the default asks for something that is not built.
    OnlyDefault,
    /// It belongs to a scheme that is not built, and whose switch is refused.
    Planned,
    /// It has no effect.
    Ignored,
    /// Its value goes to these keys.
    Renamed(Vec<KeyName>),
    /// A key of a fork, which is not to be taken for a typing error.
    Fork,
}

/// The full name of a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyName {
    pub group: &'static str,
    pub key: &'static str,
}

/// A switch and the values for which it turns other keys on.
#[derive(Debug)]
pub struct Condition {
    pub switch: KeyName,
    pub values: Choices,
}

/// One row of the key table.
#[derive(Debug)]
pub struct Key {
    /// In lower case.
    pub name: &'static str,
    /// One nameless entry, or the components of a derived type.
    pub components: Vec<(&'static str, Kind)>,
    /// The length of a list; `None` for a scalar.
    pub length: Option<usize>,
    /// Empty if the key has no default.
    pub default: Vec<Value>,
    pub allowed: Choices,
    pub status: Status,
    /// Unless all of these hold, the key's scheme is off and the key is no reason to refuse.
    pub needs: Vec<Condition>,
    #[cfg(test)]
    pub meaning: &'static str,
}

impl Key {
    pub fn kind(&self) -> Kind {
        self.components[0].1
    }

    /// The default, with a list that has one value for all its elements cut to that value.
    pub fn short_default(&self) -> &[Value] {
        match self.default.as_slice() {
            [first, rest @ ..] if rest.iter().all(|value| value == first) => &self.default[..1],
            all => all,
        }
    }

    /// Whether `value`, as the element `index` of the key, asks for nothing that is not built.
    pub fn is_built(&self, index: usize, value: &Value) -> bool {
        match &self.status {
            Status::Only { built, .. } => built.contains(value),
            Status::OnlyDefault => self.default.get(index).map_or(value.is_blank(), |default| default.is(value)),
            _ => true,
        }
    }

    /// Whether more than one of its values is built.
    #[cfg(test)]
    pub fn offers_a_choice(&self) -> bool {
        match &self.status {
            Status::Only { built, .. } => built.0.len() > 1,
            status => matches!(status, Status::Built),
        }
    }

    /// The built value that is nearest to `value`; `None` if the key should take its default.
    pub fn nearest(&self, value: &Value) -> Option<Value> {
        let Status::Only { built, nearest } = &self.status else { return None };
        match (nearest.iter().find(|(from, _)| from.is(value)), built.0.first()) {
            (Some((_, to)), _) | (None, Some(Choice::One(to))) => Some(to.clone()),
            _ => None,
        }
    }
}
