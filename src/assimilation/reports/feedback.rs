//! The observations and their model equivalents, converted to the headers and bodies of the feedback file (`fof_*.nc`).

use super::{Listings, status_of};
use crate::assimilation::observations::{IndexedDatum, Observation, ObservedValue, ReportClass, Status};
use crate::config::observations::{Pressure, Temperature, Wind};
use crate::formats::Projection;
use crate::formats::feedback::{Body, Feedback, Quantity, ReportHeader, State};
use crate::formats::observations::{Scope, VerificationDatum};

fn state(status: Status) -> State {
    [State::Active, State::Passive, State::Rejected][status as usize]
}

impl Listings<'_> {
    pub(super) fn feedback(&self, is_chosen: impl Fn(&Observation) -> bool, run_type: i32) -> Feedback {
        let header = |obs: &Observation| ReportHeader {
            station: obs.station.clone(),
            kind: obs.kind,
            code: obs.code,
            minutes: (obs.seconds / 60.0).round(),
            site: obs.site,
            elevation: obs.elevation,
            ground: obs.ground,
            point: obs.point,
            state: state(self.status(obs)),
            data: self.bodies(obs),
        };
        Feedback {
            start: self.run.start,
            run_type,
            reports: self.observations.iter().filter(|obs| is_chosen(obs)).map(header).collect(),
        }
    }

    /// One body for each datum. Winds are rotated back to east and north.
    fn bodies(&self, obs: &Observation) -> Vec<Body> {
        let (sine, cosine) = Projection::LatLon(Some(self.pole)).rotation_angle(obs.site).sin_cos();
        let (mut bodies, is_at_surface) = (Vec::new(), obs.class == ReportClass::Surface);
        for IndexedDatum { level: n, variable, datum } in obs.data() {
            let level = &obs.levels[n];
            let both @ [_, equivalent] = [datum.value.components(), datum.model].map(|values| values.map(f64::from));
            let mut add = |upper_air: Quantity, at_surface: Quantity, [observed, model]: [f64; 2]| {
                let (quantity, state) =
                    (if is_at_surface { at_surface } else { upper_air }, state(status_of(datum).max(self.status(obs))));
                let height =
                    if let ObservedValue::Pressure { z, .. } = datum.value { Some(z.into()) } else { level.height };
                let scope = height.map_or(Scope::Pressure(level.p), Scope::Height);
                bodies.push(Body { quantity, p: level.p, scope, observed, model, state });
            };
            let scalar = both.map(|values| values[0]);
            match variable {
                Wind => {
                    add(Quantity::U, Quantity::U10, both.map(|[u, v]| cosine * u - sine * v));
                    add(Quantity::V, Quantity::V10, both.map(|[u, v]| sine * u + cosine * v));
                }
                Pressure => add(Quantity::Pressure, Quantity::Pressure, scalar),
                Temperature => {
                    add(if obs.is_profiler() { Quantity::VirtualT } else { Quantity::T }, Quantity::T2, scalar)
                }
                _ if obs.class == ReportClass::Iwv => {
                    let [model_iwv, observed_iwv] = equivalent;
                    add(Quantity::Vapour, Quantity::Vapour, [observed_iwv, model_iwv])
                }
                _ => add(Quantity::Humidity, Quantity::Humidity2, scalar),
            }
        }
        bodies.extend(obs.verification_data().into_iter().map(|VerificationDatum { quantity, scope, value }| {
            let p = if let Scope::Pressure(p) = scope { p } else { f64::NAN };
            Body { quantity, p, scope, observed: value, model: f64::NAN, state: State::Passive }
        }));
        bodies
    }
}
