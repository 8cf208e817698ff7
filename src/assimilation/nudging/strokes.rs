//! What each observation has to spread: a weight, an increment and a scale on each sheet; sections 3.7.1 to 3.7.6.

use super::knots::{Knot, knots, parallel};
use super::sheets::{Ruler, Sheets};
use crate::assimilation::column::by_pressure;
use crate::assimilation::observations::{MODE_S, Observation, Role, Shape};
use crate::assimilation::quality::{Moment, crowding};
use crate::config::observations::{NudgingSettings, PRESSURE, Spread, Surfaces, WIND};
use crate::field::{Real, wide};
use crate::formats::observations::Kind;
use crate::parallel::Ranks;

/// The parts of the scales (m) and of the non-divergence that vary with height; guide section 7.9.
const LEVELS: [f64; 9] = [1000.0, 850.0, 700.0, 500.0, 400.0, 300.0, 250.0, 200.0, 150.0];
const WIND_SCALES: [f64; 9] = [70e3, 80e3, 90e3, 100e3, 100e3, 110e3, 115e3, 120e3, 125e3];
pub const SCALES: [f64; 9] = [70e3, 80e3, 90e3, 100e3, 100e3, 100e3, 100e3, 110e3, 120e3];
const NON_DIVERGENCE: [f64; 9] = [0.4, 0.5, 0.5, 0.5, 0.5, 0.6, 0.65, 0.7, 0.75];
/// The least depth by which a distance of interpolation is weighed.
const LEAST_DEPTH: f64 = 0.2;
/// A rung's scale differs by at most this share from its anchor's, which leaves an error of 1e-4 in a weight.
const SLACK: Real = 0.1;

/// On one sheet.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rung {
    /// In time, in the vertical and by quality.
    pub weight: Real,
    pub increment: [Real; 2],
    /// In m.
    pub scale: Real,
    pub non_divergence: Real,
    /// For pressure that of the lowest layer, and else as [`Ruler::tone`].
    pub tone: Real,
    /// The inverse of the scale; and that of a rung nearby, whose exponential serves this one too.
    pub falloff: Real,
    pub anchor: Real,
}

impl Rung {
    /// Whether both spread alike, but for their weights.
    #[inline(always)]
    pub fn is_shaped_as(&self, other: &Self) -> bool {
        self.falloff == other.falloff
            && self.anchor == other.anchor
            && self.increment == other.increment
            && self.non_divergence == other.non_divergence
    }
}

pub struct Stroke<'a> {
    pub one: &'a Observation,
    pub variable: usize,
    /// The sheet of the first rung.
    pub first: usize,
    pub rungs: Vec<Rung>,
    /// Its rate over the greatest of its variable.
    pub gain: Real,
    /// In scales.
    pub cut_off: Real,
}

impl NudgingSettings {
    fn rate(&self, one: &Observation, variable: usize) -> f64 {
        let platform = match (one.shape, one.kind) {
            (Shape::Column, _) => 4,
            (_, Kind::Temp) if variable == PRESSURE => 0,
            (Shape::Surface, _) => 3,
            _ if one.code == MODE_S => 2,
            (_, Kind::Aircraft | Kind::SatelliteWind) => 1,
            _ => 0,
        };
        self.rates[platform][variable]
    }

    fn spread(&self, one: &Observation, variable: usize) -> &Spread {
        let is_of_sonde = variable == PRESSURE && one.kind == Kind::Temp;
        if one.shape == Shape::Surface && !is_of_sonde { &self.at_surface } else { &self.aloft }
    }
}

/// Those of all observations that act, in their order. `sheets` are those aloft, at the surface, and for pressure.
/// Collective.
pub fn strokes<'a>(all: &'a [Observation], now: Moment, sheets: &[Sheets; 3], ranks: &Ranks) -> Vec<Stroke<'a>> {
    let (settings, windows) = (&now.settings.nudging, &now.settings.windows);
    let acting: Vec<_> = (0..all.len()).filter(|&n| all[n].role(now.time, all, windows).is_some()).collect();
    let message = now.collect(all, &acting, ranks, |n, column, message| {
        let (one, role) = (&all[n], all[n].role(now.time, all, windows));
        for variable in (0..4).filter(|&variable| settings.rate(one, variable) > 0.0) {
            let ruler =
                sheets[if variable == PRESSURE { 2 } else { usize::from(one.shape == Shape::Surface) }].ruler(column);
            let own = |one: &Observation, in_time| rungs(one, variable, &ruler, now, in_time);
            let in_time = one.saw_tooth(now.time, windows);
            let mut rungs = match role {
                Some(Role::Paired(later, share)) => {
                    let alone = [in_time, all[later].saw_tooth(now.time, windows)].map(|weight| weight as Real);
                    own(one, 1.0)
                        .into_iter()
                        .zip(own(&all[later], 1.0))
                        .map(|pair| blend(pair.into(), share as Real, alone))
                        .collect()
                }
                _ => own(one, in_time),
            };
            let Some(first) = rungs.iter().position(|rung| rung.weight > 0.0) else { continue };
            rungs.truncate(1 + rungs.iter().rposition(|rung| rung.weight > 0.0).unwrap_or(first));
            if variable == PRESSURE && settings.dense_scale < 1.0 {
                let (least, crowd) = (settings.dense_scale, crowding(one, all, &acting, now.grid));
                rungs[0].scale *= (least + (1.0 - least) / (1.0 + crowd)) as Real;
            }
            message.extend([n, variable, first, rungs.len() - first].map(|number| number as Real));
            for (sheet, rung) in rungs.iter().enumerate().skip(first) {
                let tone = match variable {
                    PRESSURE => column.p(column.lowest()),
                    _ => settings.spread(one, variable).likeness[variable].map_or(0.0, |_| ruler.tone(sheet)),
                };
                message.extend([
                    rung.weight,
                    rung.increment[0],
                    rung.increment[1],
                    rung.scale,
                    rung.non_divergence,
                    tone as Real,
                ]);
            }
        }
    });

    let (mut strokes, mut rest) = (Vec::new(), &message[..]);
    while let Some((head, tail)) = rest.split_first_chunk() {
        let [n, variable, first, count] = head.map(|number| number as usize);
        let mut anchor = 0.0;
        let rung = |&[weight, x, y, scale, non_divergence, tone]: &[Real; 6]| {
            let falloff = 1.0 / scale.max(1.0);
            anchor = if (falloff - anchor).abs() > SLACK * falloff { falloff } else { anchor };
            Rung { weight, increment: [x, y], scale, non_divergence, tone, falloff, anchor }
        };
        let (one, rungs) = (&all[n], tail.as_chunks().0[..count].iter().map(rung).collect());
        let gain = (settings.rate(one, variable) / settings.greatest_rate(variable)) as Real;
        strokes.push((
            n,
            Stroke {
                one,
                variable,
                first,
                rungs,
                gain,
                cut_off: settings.spread(one, variable).cut_off[variable] as Real,
            },
        ));
        rest = &tail[6 * count..];
    }
    strokes.sort_by_key(|stroke| stroke.0);
    strokes.into_iter().map(|stroke| stroke.1).collect()
}

/// Two reports of a station are interpolated as far as both have weight. The rest of either acts `alone`.
fn blend(pair: [Rung; 2], share: Real, alone: [Real; 2]) -> Rung {
    let common = pair[0].weight.min(pair[1].weight);
    let parts = [0, 1].map(|n| common * [1.0 - share, share][n] + (pair[n].weight - common) * alone[n]);
    let weight = parts[0] + parts[1];
    let mean = |n: usize| {
        if weight > 0.0 { (parts[0] * pair[0].increment[n] + parts[1] * pair[1].increment[n]) / weight } else { 0.0 }
    };
    Rung { weight, increment: [0, 1].map(mean), ..pair[usize::from(parts[1] > parts[0])] }
}

/// One for each sheet.
fn rungs(one: &Observation, variable: usize, ruler: &Ruler, now: Moment, in_time: f64) -> Vec<Rung> {
    let (settings, knots) = (&now.settings.nudging, knots(one, variable, ruler, now.settings));
    let (spread, mut rungs) = (settings.spread(one, variable), vec![Rung::default(); ruler.sheets.count]);
    let grown = |growth: f64| 1.0 + (growth - 1.0) * (1.0 - in_time);
    let rung = |knot: &Knot| {
        let varying = spread.varying_scale[variable]
            * by_pressure(&LEVELS, if variable == WIND { &WIND_SCALES } else { &SCALES }, knot.p);
        let scale =
            (spread.scale[variable] + varying) * if one.shape == Shape::Column { settings.gps_scale } else { 1.0 };
        let [constant, factor, growth] = settings.non_divergence;
        Rung {
            weight: if scale > 0.0 { (in_time * knot.quality) as Real } else { 0.0 },
            increment: knot.increment.map(|part| part as Real),
            scale: (scale * grown(spread.growth[variable])) as Real,
            non_divergence: ((constant + factor * by_pressure(&LEVELS, &NON_DIVERGENCE, knot.p)) * grown(growth))
                as Real,
            ..Rung::default()
        }
    };
    let at_knots: Vec<_> = knots.iter().map(rung).collect();
    if variable == PRESSURE || knots.is_empty() {
        at_knots.iter().for_each(|&rung| rungs[0] = rung);
        return rungs;
    }
    let (depth, cut_depth) = (spread.depth[variable], spread.cut_depth[variable]);
    let doubt = |gap: f64| (gap / depth.max(LEAST_DEPTH)).powi(2);
    let mut below = 0;
    for (sheet, rung) in rungs.iter_mut().enumerate() {
        let at = ruler.of_sheet(sheet);
        below += knots[below..].iter().take_while(|knot| knot.at > at).count();
        let exponent = if below == 0 || below == knots.len() {
            let (end, narrowing) = (below.saturating_sub(1), wide(one.narrowing[variable][usize::from(below == 0)]));
            let distance = (at - knots[end].at).abs() / knots[end].unit;
            if distance > if one.shape == Shape::Column { 0.0 } else { cut_depth * (0.1 + 0.9 * narrowing) } + 1e-9 {
                continue;
            }
            *rung = at_knots[end];
            let exponent = (distance / (depth * narrowing)).powi(2) + doubt(knots[end].gap);
            if one.shape == Shape::Surface {
                with_stability(exponent, one, variable, ruler, sheet, settings)
            } else {
                exponent
            }
        } else {
            let ([upper, lower], [from, to]) =
                ([knots[below - 1], knots[below]], [at_knots[below - 1], at_knots[below]]);
            let share = ((upper.at - at) / (upper.at - lower.at)) as Real;
            let between = |part: fn(&Rung) -> Real| part(&from) + share * (part(&to) - part(&from));
            let increment = [between(|rung| rung.increment[0]), between(|rung| rung.increment[1])];
            let [weight, scale] = [between(|rung| rung.weight), between(|rung| rung.scale)];
            *rung = Rung { weight, increment, scale, non_divergence: between(|rung| rung.non_divergence), ..from };
            doubt(parallel((upper.at - at) / upper.unit + upper.gap, (at - lower.at) / lower.unit + lower.gap))
        };
        rung.weight *= (-exponent).exp() as Real;
    }
    rungs
}

/// Adds to the `exponent` of a surface report's vertical weight that of the stability under a sheet; eq. 3.59.
fn with_stability(
    exponent: f64,
    one: &Observation,
    variable: usize,
    ruler: &Ruler,
    sheet: usize,
    settings: &NudgingSettings,
) -> f64 {
    let (column, spread) = (ruler.column, settings.spread(one, variable));
    let at_screen = column.screen(|screen| &screen.t).map_or(1.0, |t| (t / column.t(column.lowest())).min(1.0));
    let theta = match ruler.sheets.surfaces {
        Surfaces::Isentropes => ruler.of_sheet(sheet),
        _ => ruler.on_sheet(sheet, |k| column.theta(k)),
    };
    let total = exponent
        + ((theta - at_screen * column.theta(column.lowest())) / settings.boundary_layer_scale[variable]).powi(2);
    if total > (spread.cut_depth[variable] / spread.depth[variable]).max(2.0).powi(2) { f64::INFINITY } else { total }
}
