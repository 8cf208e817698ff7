//! The four variables that are assimilated, and a value for each of them.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variable {
    Wind,
    /// The surface pressure.
    Pressure,
    Temperature,
    Humidity,
}

impl Variable {
    /// In the order of the namelist's lists of four.
    pub const ALL: [Self; 4] = [Self::Wind, Self::Pressure, Self::Temperature, Self::Humidity];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PerVariable<T> {
    pub wind: T,
    pub pressure: T,
    pub temperature: T,
    pub humidity: T,
}

impl<T> PerVariable<T> {
    pub const fn uniform(value: T) -> Self
    where
        T: Copy,
    {
        Self { wind: value, pressure: value, temperature: value, humidity: value }
    }

    pub fn from_fn(value: impl FnMut(Variable) -> T) -> Self {
        let [wind, pressure, temperature, humidity] = Variable::ALL.map(value);
        Self { wind, pressure, temperature, humidity }
    }

    pub fn map<U>(self, change: impl FnMut(T) -> U) -> PerVariable<U> {
        let [wind, pressure, temperature, humidity] =
            [self.wind, self.pressure, self.temperature, self.humidity].map(change);
        PerVariable { wind, pressure, temperature, humidity }
    }

    /// In the order of [`Variable::ALL`].
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        [&mut self.wind, &mut self.pressure, &mut self.temperature, &mut self.humidity].into_iter()
    }
}

impl<T> Index<Variable> for PerVariable<T> {
    type Output = T;

    fn index(&self, variable: Variable) -> &T {
        match variable {
            Variable::Wind => &self.wind,
            Variable::Pressure => &self.pressure,
            Variable::Temperature => &self.temperature,
            Variable::Humidity => &self.humidity,
        }
    }
}

impl<T> IndexMut<Variable> for PerVariable<T> {
    fn index_mut(&mut self, variable: Variable) -> &mut T {
        match variable {
            Variable::Wind => &mut self.wind,
            Variable::Pressure => &mut self.pressure,
            Variable::Temperature => &mut self.temperature,
            Variable::Humidity => &mut self.humidity,
        }
    }
}
