//! Verification scores: bias, root mean square error (RMSE), and from the contingency table the frequency bias, threat
//! score (critical success index) and equitable threat score (Gilbert skill score); Wilks (2011), chapter 8.

/// The forecast and the observation at one point, with the persistence forecast. Any may be NaN.
#[derive(Clone, Copy)]
pub struct MatchedPair {
    pub forecast: f64,
    pub persistence: f64,
    pub observed: f64,
}

/// The scores of a continuous variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ContinuousScores {
    pub count: usize,
    /// The mean of forecast minus observation.
    pub bias: f64,
    pub rmse: f64,
    /// NaN where persistence is not known.
    pub persistence_rmse: f64,
}

/// The scores of the event that a threshold is reached.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CategoricalScores {
    pub threshold: f64,
    pub frequency_bias: f64,
    pub threat_score: f64,
    /// The equitable threat score.
    pub ets: f64,
    pub persistence_ets: f64,
}

/// Chooses the forecast or persistence.
type Prediction = fn(&MatchedPair) -> f64;
const FORECAST: Prediction = |sample| sample.forecast;
const PERSISTENCE: Prediction = |sample| sample.persistence;

/// `[predicted, observed]` where both are known.
fn pairs(matched: &[MatchedPair], prediction: Prediction) -> impl Iterator<Item = [f64; 2]> + Clone {
    matched.iter().map(move |sample| [prediction(sample), sample.observed]).filter(|[a, b]| !a.is_nan() && !b.is_nan())
}

impl ContinuousScores {
    pub fn of(matched: &[MatchedPair]) -> Self {
        let mean = |prediction, power| {
            pairs(matched, prediction).map(|[a, b]| (a - b).powi(power)).sum::<f64>()
                / pairs(matched, prediction).count() as f64
        };
        Self {
            count: pairs(matched, FORECAST).count(),
            bias: mean(FORECAST, 1),
            rmse: mean(FORECAST, 2).sqrt(),
            persistence_rmse: mean(PERSISTENCE, 2).sqrt(),
        }
    }
}

/// The counts of a yes/no event.
struct ContingencyTable {
    hits: f64,
    /// Hits and false alarms.
    predicted: f64,
    /// Hits and misses.
    observed: f64,
    total: f64,
}

impl ContingencyTable {
    fn of(matched: &[MatchedPair], prediction: Prediction, threshold: f64) -> Self {
        let count = |is: fn([bool; 2]) -> bool| {
            pairs(matched, prediction).filter(|pair| is(pair.map(|x| x >= threshold))).count() as f64
        };
        Self {
            hits: count(|[a, b]| a && b),
            predicted: count(|[a, _]| a),
            observed: count(|[_, b]| b),
            total: count(|_| true),
        }
    }

    /// Hits, false alarms and misses.
    fn events(&self) -> f64 {
        self.predicted + self.observed - self.hits
    }

    /// `ETS = (hits - hits_random) / (hits + false alarms + misses - hits_random)`.
    fn equitable_threat_score(&self) -> f64 {
        let random_hits = self.predicted * self.observed / self.total;
        (self.hits - random_hits) / (self.events() - random_hits)
    }
}

impl CategoricalScores {
    pub fn of(matched: &[MatchedPair], threshold: f64) -> Self {
        let [forecast, persistence] =
            [FORECAST, PERSISTENCE].map(|prediction| ContingencyTable::of(matched, prediction, threshold));
        Self {
            threshold,
            frequency_bias: forecast.predicted / forecast.observed,
            threat_score: forecast.hits / forecast.events(),
            ets: forecast.equitable_threat_score(),
            persistence_ets: persistence.equitable_threat_score(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Finley's forecasts of tornadoes in 1884, for which Wilks gives 0.228, 0.216 and a bias of 1.96.
    #[test]
    fn finleys_tornadoes_have_their_textbook_scores() {
        let table = [(28, 1.0, 1.0), (72, 1.0, 0.0), (23, 0.0, 1.0), (2680, 0.0, 0.0)];
        let matched: Vec<_> = table
            .iter()
            .flat_map(|&(count, forecast, observed)| {
                vec![MatchedPair { forecast, persistence: f64::NAN, observed }; count]
            })
            .collect();
        let CategoricalScores { frequency_bias, threat_score, ets, persistence_ets, .. } =
            CategoricalScores::of(&matched, 1.0);
        let found = [frequency_bias / 10.0, threat_score, ets];
        assert!(found.iter().zip([0.196, 0.228, 0.216]).all(|(a, b)| (a - b).abs() < 5e-4) && persistence_ets.is_nan());
    }
}
