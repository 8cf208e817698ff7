//! The tendency of each quantity by each cause: in the present step, and summed since the last record.

use ndarray::{Array3, s};

use super::air::{Quantity, set};
use crate::physics::Process;
use crate::state::{Atmosphere, Species, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Turbulence,
    Convection,
    Radiation,
    Microphysics,
    Advection,
    Subsidence,
    Coriolis,
    Nudging,
}

const CAUSES: usize = Cause::Nudging as usize + 1;
const QUANTITIES: [Quantity; 3 + Species::DECLARED.len()] = {
    let mut all = [Quantity::Temperature; _];
    (all[0], all[1]) = (Quantity::U, Quantity::V);
    let mut n = 3;
    while n < all.len() {
        all[n] = Quantity::Tracer(Species::DECLARED[n - 3]);
        n += 1;
    }
    all
};

pub struct Budget {
    /// `[cause, quantity, layer]`, per second.
    rates: Array3<f64>,
    sums: Array3<f64>,
    steps: usize,
    /// `[0, quantity, layer]`: what was last seen of the physics' tendencies, or of the air.
    seen: Array3<f64>,
    dt: f64,
}

fn place(cause: Cause, quantity: Quantity, k: usize) -> [usize; 3] {
    [cause as usize, QUANTITIES.iter().position(|&other| other == quantity).expect("all are listed"), k]
}

impl Budget {
    pub fn new(layers: usize, dt: f64) -> Self {
        let zeros = |causes| Array3::zeros([causes, QUANTITIES.len(), layers]);
        Self { rates: zeros(CAUSES), sums: zeros(CAUSES), steps: 0, seen: zeros(1), dt }
    }

    pub fn add(&mut self, cause: Cause, quantity: Quantity, k: usize, rate: f64) {
        self.rates[place(cause, quantity, k)] += rate;
    }

    pub fn rate(&self, cause: Cause, quantity: Quantity, k: usize) -> f64 {
        self.rates[place(cause, quantity, k)]
    }

    /// Enters what `process` has added to the `tendencies` of the processes before it.
    pub fn watch(&mut self, process: Process, tendencies: &Atmosphere) {
        let cause = match process {
            // The drag of orography is refused in a column.
            Process::Turbulence | Process::Orography => Cause::Turbulence,
            Process::Convection => Cause::Convection,
            Process::Radiation => Cause::Radiation,
        };
        self.enter_change(cause, tendencies, 1.0);
    }

    /// Advances `air` by all rates so far. Advection cannot take water that is not there.
    pub fn advance(&mut self, air: &mut Atmosphere) {
        for (n, quantity) in QUANTITIES.into_iter().enumerate() {
            let Some(field) = quantity.of_mut(air) else { continue };
            set(field, |k, old| {
                let new = old + self.dt * self.rates.slice(s![.., n, k]).sum();
                let lack = if matches!(quantity, Quantity::Tracer(_)) { (-new).max(0.0) } else { 0.0 };
                self.rates[[Cause::Advection as usize, n, k]] += lack / self.dt;
                new + lack
            });
        }
        self.seen.fill(0.0);
    }

    /// Enters what `change` does to the air of `state` as microphysics, and copies it to the halo.
    pub fn measure(&mut self, state: &mut State, change: impl FnOnce(&mut State)) {
        self.enter_change(Cause::Microphysics, &state.air, 0.0);
        change(state);
        self.enter_change(Cause::Microphysics, &state.air, 1.0 / self.dt);
        self.seen.fill(0.0);
        for quantity in &QUANTITIES[2..] {
            quantity.of_mut(&mut state.air).into_iter().for_each(|field| set(field, |_, value| value));
        }
    }

    fn enter_change(&mut self, cause: Cause, present: &Atmosphere, factor: f64) {
        for (n, quantity) in QUANTITIES.into_iter().enumerate() {
            for k in 0..self.seen.dim().2 {
                let value = quantity.read(present, k);
                self.rates[[cause as usize, n, k]] +=
                    factor * (value - std::mem::replace(&mut self.seen[[0, n, k]], value));
            }
        }
    }

    /// Moves the rates into the sums.
    pub fn file_rates(&mut self) {
        self.sums += &self.rates;
        self.rates.fill(0.0);
    }

    pub fn end_step(&mut self) {
        self.file_rates();
        self.steps += 1;
    }

    /// The mean since the last restart; NaN if there has been no step.
    pub fn mean(&self, cause: Cause, quantity: Quantity, k: usize) -> f64 {
        self.sums[place(cause, quantity, k)] / self.steps as f64
    }

    pub fn restart(&mut self) {
        self.sums.fill(0.0);
        self.steps = 0;
    }
}
