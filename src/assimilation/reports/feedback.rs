//! The observations as the feedback file has them.

use super::{Account, standing_of};
use crate::assimilation::observations::{Observation, Shape, Standing};
use crate::config::observations::{PRESSURE, TEMPERATURE, WIND};
use crate::formats::Projection;
use crate::formats::feedback::{Body, Feedback, Head, Quantity, State};
use crate::formats::observations::{Extra, Scope};

fn state(standing: Standing) -> State {
    [State::Active, State::Passive, State::Rejected][standing as usize]
}

impl Account<'_> {
    pub(super) fn feedback(&self, is_chosen: impl Fn(&Observation) -> bool, run_type: i32) -> Feedback {
        let head = |one: &Observation| Head {
            station: one.station.clone(),
            kind: one.kind,
            code: one.code,
            minutes: (one.seconds / 60.0).round(),
            site: one.site,
            heights: [one.elevation, one.ground],
            point: one.point,
            state: state(self.standing(one)),
            data: self.bodies(one),
        };
        Feedback {
            start: self.run.start,
            run_type,
            reports: self.all.iter().filter(|one| is_chosen(one)).map(head).collect(),
        }
    }

    /// Winds point east and north.
    fn bodies(&self, one: &Observation) -> Vec<Body> {
        let (sine, cosine) = Projection::Sphere(Some(self.pole)).turn(one.site).sin_cos();
        let (mut bodies, is_at_surface) = (Vec::new(), one.shape == Shape::Surface);
        for (n, variable, datum) in one.data() {
            let (level, both) = (&one.levels[n], [datum.value, datum.model].map(|values| values.map(f64::from)));
            let mut add = |aloft: Quantity, at_surface: Quantity, [observed, model]: [f64; 2]| {
                let (quantity, state) =
                    (if is_at_surface { at_surface } else { aloft }, state(standing_of(datum).max(self.standing(one))));
                let height = if variable == PRESSURE { Some(both[0][1]) } else { level.height };
                let scope = height.map_or(Scope::Pressure(level.p), Scope::Height);
                bodies.push(Body { quantity, p: level.p, scope, observed, model, state });
            };
            let plain = both.map(|values| values[0]);
            match variable {
                WIND => {
                    add(Quantity::U, Quantity::U10, both.map(|[u, v]| cosine * u - sine * v));
                    add(Quantity::V, Quantity::V10, both.map(|[u, v]| sine * u + cosine * v));
                }
                PRESSURE => add(Quantity::Pressure, Quantity::Pressure, plain),
                TEMPERATURE => {
                    add(if one.is_profiler() { Quantity::VirtualT } else { Quantity::T }, Quantity::T2, plain)
                }
                _ if one.shape == Shape::Column => add(Quantity::Vapour, Quantity::Vapour, [both[1][1], both[1][0]]),
                _ => add(Quantity::Humidity, Quantity::Humidity2, plain),
            }
        }
        bodies.extend(one.carried().into_iter().map(|Extra { quantity, scope, value }| {
            let p = if let Scope::Pressure(p) = scope { p } else { f64::NAN };
            Body { quantity, p, scope, observed: value, model: f64::NAN, state: State::Passive }
        }));
        bodies
    }
}
