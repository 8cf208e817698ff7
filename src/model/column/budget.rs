//! The tendency budget of the column: each prognostic variable by each process, in the current step and summed since
//! the last record.

use ndarray::{Array3, s};

use super::air::{Prognostic, set_profile};
use crate::physics::Process;
use crate::state::{Atmosphere, Species, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BudgetTerm {
    Turbulence,
    Convection,
    Radiation,
    Microphysics,
    Advection,
    Subsidence,
    Coriolis,
    Nudging,
}

const TERMS: usize = BudgetTerm::Nudging as usize + 1;
const PROGNOSTICS: [Prognostic; 3 + Species::DECLARED.len()] = {
    let mut all = [Prognostic::Temperature; _];
    (all[0], all[1]) = (Prognostic::U, Prognostic::V);
    let mut n = 3;
    while n < all.len() {
        all[n] = Prognostic::Tracer(Species::DECLARED[n - 3]);
        n += 1;
    }
    all
};

pub struct TendencyBudget {
    /// `[term, prognostic, layer]`, per second.
    rates: Array3<f64>,
    sums: Array3<f64>,
    steps: usize,
    /// `[0, prognostic, layer]`: the physics' tendencies, or the state, at the last call of `add_difference`.
    previous: Array3<f64>,
    dt: f64,
}

fn index(term: BudgetTerm, prognostic: Prognostic, k: usize) -> [usize; 3] {
    [term as usize, PROGNOSTICS.iter().position(|&other| other == prognostic).expect("all are listed"), k]
}

impl TendencyBudget {
    pub fn new(layers: usize, dt: f64) -> Self {
        let zeros = |terms| Array3::zeros([terms, PROGNOSTICS.len(), layers]);
        Self { rates: zeros(TERMS), sums: zeros(TERMS), steps: 0, previous: zeros(1), dt }
    }

    pub fn add(&mut self, term: BudgetTerm, prognostic: Prognostic, k: usize, rate: f64) {
        self.rates[index(term, prognostic, k)] += rate;
    }

    pub fn rate(&self, term: BudgetTerm, prognostic: Prognostic, k: usize) -> f64 {
        self.rates[index(term, prognostic, k)]
    }

    /// Books what `process` has added to `tendencies`, which is the running sum over the processes.
    pub fn record_process(&mut self, process: Process, tendencies: &Atmosphere) {
        let term = match process {
            // The drag of orography is refused in a column.
            Process::Turbulence | Process::Orography => BudgetTerm::Turbulence,
            Process::Convection => BudgetTerm::Convection,
            Process::Radiation => BudgetTerm::Radiation,
        };
        self.add_difference(term, tendencies, 1.0);
    }

    /// A forward Euler step with the sum of the rates. Negative water is clipped, and the deficit is booked as
    /// advection.
    pub fn advance(&mut self, air: &mut Atmosphere) {
        for (n, prognostic) in PROGNOSTICS.into_iter().enumerate() {
            let Some(field) = prognostic.of_mut(air) else { continue };
            set_profile(field, |k, old| {
                let new = old + self.dt * self.rates.slice(s![.., n, k]).sum();
                let deficit = if matches!(prognostic, Prognostic::Tracer(_)) { (-new).max(0.0) } else { 0.0 };
                self.rates[[BudgetTerm::Advection as usize, n, k]] += deficit / self.dt;
                new + deficit
            });
        }
        self.previous.fill(0.0);
    }

    /// Applies `change` to `state`, books the difference as microphysics, and updates the halo.
    pub fn record_microphysics(&mut self, state: &mut State, change: impl FnOnce(&mut State)) {
        self.add_difference(BudgetTerm::Microphysics, &state.air, 0.0);
        change(state);
        self.add_difference(BudgetTerm::Microphysics, &state.air, 1.0 / self.dt);
        self.previous.fill(0.0);
        for prognostic in &PROGNOSTICS[2..] {
            prognostic.of_mut(&mut state.air).into_iter().for_each(|field| set_profile(field, |_, value| value));
        }
    }

    fn add_difference(&mut self, term: BudgetTerm, present: &Atmosphere, factor: f64) {
        for (n, prognostic) in PROGNOSTICS.into_iter().enumerate() {
            for k in 0..self.previous.dim().2 {
                let value = prognostic.read(present, k);
                self.rates[[term as usize, n, k]] +=
                    factor * (value - std::mem::replace(&mut self.previous[[0, n, k]], value));
            }
        }
    }

    /// Moves the rates into the sums.
    pub fn accumulate(&mut self) {
        self.sums += &self.rates;
        self.rates.fill(0.0);
    }

    pub fn end_step(&mut self) {
        self.accumulate();
        self.steps += 1;
    }

    /// The mean since the last reset; NaN if there has been no step.
    pub fn mean(&self, term: BudgetTerm, prognostic: Prognostic, k: usize) -> f64 {
        self.sums[index(term, prognostic, k)] / self.steps as f64
    }

    pub fn reset(&mut self) {
        self.sums.fill(0.0);
        self.steps = 0;
    }
}
