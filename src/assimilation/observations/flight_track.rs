//! The flight track check of aircraft reports; section 3.4.1. Each position is compared with linear extrapolations from
//! earlier reports (the forward confidence) and from later ones (the backward confidence).

use super::distance;
use crate::grid::{LatLon, wrap_longitude};

/// A report with at least this confidence (%) serves as a predictor for others.
const PREDICTOR_CONFIDENCE: f64 = 60.0;

/// An aircraft's reported position.
#[derive(Clone, Copy, Debug)]
pub struct TrackPoint {
    pub minutes: f64,
    pub site: LatLon,
    pub hpa: f64,
}

/// The confidences (%) in a reported position.
#[derive(Clone, Copy)]
struct Confidence {
    horizontal: f64,
    vertical: f64,
}

impl Confidence {
    fn least(self) -> f64 {
        self.horizontal.min(self.vertical)
    }
}

/// The confidences from the earlier and from the later reports, where there are enough of them.
#[derive(Clone, Copy)]
struct ForwardBackward {
    forward: Option<Confidence>,
    backward: Option<Confidence>,
}

/// The confidence from one pair of predictors, and its weight in the mean over the pairs.
#[derive(Clone, Copy)]
struct Estimate {
    confidence: Confidence,
    weight: f64,
}

/// Whether the aircraft reports the same position, or the same low level, too often.
pub fn is_stuck(track: &[TrackPoint]) -> bool {
    let commonest = |value: fn(&TrackPoint) -> [f64; 2]| {
        let mut sorted = track.to_vec();
        sorted.sort_by(|a, b| value(a).partial_cmp(&value(b)).expect("positions are numbers"));
        sorted.chunk_by(|a, b| value(a) == value(b)).max_by_key(|same| same.len()).unwrap_or_default().to_vec()
    };
    let is_lasting = |same: &[TrackPoint]| {
        let mut last = f64::NEG_INFINITY;
        same.iter()
            .filter(|point| point.minutes > last + 12.0 && std::mem::replace(&mut last, point.minutes) < last)
            .count()
            >= 3
    };
    let (place, level) = (commonest(|point| [point.site.lat, point.site.lon]), commonest(|point| [point.hpa, 0.0]));
    let share = level.len() as f64 / track.len() as f64;
    (2 * place.len() > track.len() && is_lasting(&place))
        || (level.len() >= 3 && ((share >= 0.5 && level[0].hpa > 500.0) || (share >= 0.75 && level[0].hpa > 350.0)))
}

/// The indices of the positions that are off the flight track. The `track` is in the order of time.
pub fn off_track(track: &[TrackPoint]) -> Vec<usize> {
    let (mut kept, mut rejected): (Vec<_>, _) = ((0..track.len()).collect(), Vec::new());
    let both_ways = |kept: &[usize], sign: f64| {
        let point = |&n: &usize| TrackPoint {
            site: LatLon { lon: track[n].site.lon.min(sign * track[n].site.lon), ..track[n].site },
            ..track[n]
        };
        let forward: Vec<_> = kept.iter().map(point).collect();
        let backward: Vec<_> =
            forward.iter().rev().map(|&point| TrackPoint { minutes: -point.minutes, ..point }).collect();
        confidences(&forward)
            .into_iter()
            .zip(confidences(&backward).into_iter().rev())
            .map(|(forward, backward)| ForwardBackward { forward, backward })
            .collect::<Vec<_>>()
    };
    // Western longitudes that lack their sign are removed first, so that they do not lower the confidence in the
    // others.
    let mut limit = 50.0;
    let own = loop {
        let (own, sign_reversed) = (both_ways(&kept, 1.0), both_ways(&kept, -1.0));
        let is_unsigned = |own: Option<Confidence>, sign_reversed: Option<Confidence>| {
            own.zip(sign_reversed)
                .is_some_and(|(own, sign_reversed)| own.horizontal < limit && sign_reversed.horizontal > 80.0)
        };
        let lacks_sign = |n: usize| {
            track[kept[n]].site.lon > 0.0
                && (is_unsigned(own[n].forward, sign_reversed[n].forward)
                    || is_unsigned(own[n].backward, sign_reversed[n].backward))
        };
        let unsigned: Vec<_> = (0..kept.len()).filter(|&n| lacks_sign(n)).map(|n| kept[n]).collect();
        if unsigned.is_empty() {
            break own;
        }
        kept.retain(|n| !unsigned.contains(n));
        rejected.extend(unsigned);
        limit = 65.0;
    };
    let is_off = |pair: ForwardBackward, component: fn(Confidence) -> f64| match (
        pair.forward.map(component),
        pair.backward.map(component),
    ) {
        (Some(a), Some(b)) => {
            let (low, high) = (a.min(b), a.max(b));
            (low < 60.0 && high < 85.0 + (60.0 - low) / 10.0) || high < 65.0
        }
        (a, b) => a.or(b).is_some_and(|only| only < 60.0),
    };
    rejected.extend(
        kept.iter()
            .zip(own)
            .filter(|&(_, pair)| is_off(pair, |c| c.horizontal) || is_off(pair, |c| c.vertical))
            .map(|(&n, _)| n),
    );
    rejected
}

/// The confidence in each position from those before it: a weighted mean over pairs of predictors.
fn confidences(track: &[TrackPoint]) -> Vec<Option<Confidence>> {
    let mut good: Vec<usize> = Vec::new();
    let confidence = |n: usize| {
        let back = |steps: usize| good.len().checked_sub(steps).map(|place| good[place]);
        let from = |older: Option<usize>, newer: Option<usize>| Some(estimate(track[older?], track[newer?], track[n]));
        let trusted = [from(back(2), back(1)), from(back(3), back(2)), from(back(3), back(1))];
        let mean = |last: Option<Estimate>| {
            let (mut horizontal, mut vertical, mut weights) = (0.0, 0.0, 0.0);
            for Estimate { confidence, weight } in trusted.iter().chain([&last]).flatten() {
                horizontal += weight * confidence.horizontal;
                vertical += weight * confidence.vertical;
                weights += weight;
            }
            (weights > 0.0).then(|| Confidence { horizontal: horizontal / weights, vertical: vertical / weights })
        };
        // The two latest reports may be wrong themselves, so they are used only if they raise the confidence.
        let both = [mean(None), mean(from(n.checked_sub(2), n.checked_sub(1)))];
        let best = both.into_iter().flatten().max_by(|a, b| a.least().total_cmp(&b.least()));
        good.extend(best.is_none_or(|confidence| confidence.least() >= PREDICTOR_CONFIDENCE).then_some(n));
        best
    };
    (0..track.len()).map(confidence).collect()
}

/// The confidence in `point` from the linear extrapolation of two predictors; eqs. 3.24 to 3.28. With the distance d
/// from the extrapolated position, it is `90 - 40 d / d_ref` horizontally and `90 - 30 d / d_ref` vertically.
fn estimate(older: TrackPoint, newer: TrackPoint, point: TrackPoint) -> Estimate {
    let (ahead, between) = (point.minutes - newer.minutes, newer.minutes - older.minutes);
    let ratio = if between > 0.0 { ahead / between } else { ahead + 1.0 };
    let LatLon { lat, lon } = newer.site;
    let site =
        LatLon { lat: lat + ratio * (lat - older.site.lat), lon: lon + ratio * wrap_longitude(lon - older.site.lon) };
    let (hpa, extrapolation_factor) = (newer.hpa + ratio * (newer.hpa - older.hpa), ratio.max(3.0 / (between + 1.0)));
    let reference_km = 30.0 + 5.0 * extrapolation_factor + 12.5 * (ahead + 1.0) + 1e-3 * distance(site, newer.site);
    let climbs = (point.hpa - newer.hpa) * point.minutes.signum() < 0.0;
    let reference_hpa = if climbs { 100.0 } else { 50.0 } + 25.0 * extrapolation_factor + 50.0 * (ahead + 1.0);
    Estimate {
        confidence: Confidence {
            horizontal: (90.0 - 40.0 * 1e-3 * distance(site, point.site) / reference_km).max(0.0),
            vertical: (90.0 - 30.0 * (hpa - point.hpa).abs() / reference_hpa).max(0.0),
        },
        weight: (60.0 / (2.0 * ahead + between)).min(2.0 / (1.0 + extrapolation_factor)).min(1.0),
    }
}
