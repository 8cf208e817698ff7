//! Forecast verification against gridded analyses, gridded precipitation, station observations or a feedback file, with
//! the persistence forecast as the reference.

mod feedback;
mod gridded;
mod output;
mod reports;
mod scores;

use std::path::{Path, PathBuf};

use gridded::{GriddedFields, RecordsAtTime, is_within, sum};
use reports::StationReport;
use scores::{CategoricalScores, ContinuousScores, MatchedPair};

use crate::calendar::Date;
use crate::error::RunError;
use crate::formats::feedback::Feedback;
use crate::formats::{DataFile, FileError, Level, Mesh};
use crate::grid::LatLon;
use crate::post::destination;
use crate::post::series::expand;
use crate::prep::source::inventory::files_in;
use crate::thermo::exact::STANDARD_LAPSE_RATE;

#[derive(Clone, Copy, PartialEq)]
struct VerifiedField {
    name: &'static str,
    unit: &'static str,
}

/// The fields near the ground, and those on pressure levels.
const SURFACE_FIELDS: [VerifiedField; 7] = [
    VerifiedField { name: "T_2M", unit: "K" },
    VerifiedField { name: "TD_2M", unit: "K" },
    VerifiedField { name: "RELHUM_2M", unit: "%" },
    VerifiedField { name: "PMSL", unit: "Pa" },
    VerifiedField { name: "SP_10M", unit: "m/s" },
    VerifiedField { name: "U_10M", unit: "m/s" },
    VerifiedField { name: "V_10M", unit: "m/s" },
];
const UPPER_AIR_FIELDS: [VerifiedField; 6] = [
    VerifiedField { name: "HEIGHT", unit: "m" },
    VerifiedField { name: "T", unit: "K" },
    VerifiedField { name: "RELHUM", unit: "%" },
    VerifiedField { name: "SP", unit: "m/s" },
    VerifiedField { name: "U", unit: "m/s" },
    VerifiedField { name: "V", unit: "m/s" },
];
const TOT_PREC: &str = "TOT_PREC";
const RAIN: VerifiedField = VerifiedField { name: TOT_PREC, unit: "mm" };
/// A pressure level is verified only where it lies this far (Pa) above the ground.
const MIN_PRESSURE_ABOVE_GROUND: f64 = 2500.0;
/// A station report is used within this many seconds of the valid time.
const TIME_WINDOW: i64 = 600;

pub struct VerificationRequest {
    pub forecast: PathBuf,
    /// The files of analyses and of station reports.
    pub truth: Vec<PathBuf>,
    /// The number of points along the forecast's edge that are left out.
    pub margin: usize,
    /// The accumulation period (s) of precipitation.
    pub period: i64,
    /// The amounts (mm) from which precipitation counts as an event.
    pub thresholds: Vec<f64>,
    pub folder: PathBuf,
}

/// The scores of one field at one lead time, against one source.
struct ScoreRow {
    field: String,
    unit: &'static str,
    against: &'static str,
    hours: f64,
    continuous: ContinuousScores,
    categorical: Vec<CategoricalScores>,
}

/// The scores of a forecast, with its files and its start.
struct ScoredForecast {
    files: Vec<PathBuf>,
    start: Date,
    rows: Vec<ScoreRow>,
}

/// The points of an analysis grid that the forecast covers.
struct AnalysisPoints {
    mesh: Mesh,
    sites: Vec<LatLon>,
    /// In Pa, if the analysis or the forecast has them.
    surface_pressures: Option<Vec<f64>>,
}

struct Verification<'a> {
    request: &'a VerificationRequest,
    forecast: GriddedFields,
    start: Date,
    mesh: Mesh,
    rows: Vec<ScoreRow>,
}

/// Writes the scores into the request's folder, and returns their table.
pub fn verify(request: &VerificationRequest) -> Result<String, RunError> {
    let ScoredForecast { files, start, mut rows } =
        match (Feedback::is_named(&request.forecast), request.truth.is_empty()) {
            (true, true) => {
                let feedback = Feedback::read(&request.forecast)?;
                let rows = Some(feedback::rows(&feedback)).filter(|rows| !rows.is_empty());
                ScoredForecast {
                    files: vec![request.forecast.clone()],
                    start: feedback.start,
                    rows: rows.ok_or(format!("{} has no data that passed", request.forecast.display()))?,
                }
            }
            (false, false) => compare(request)?,
            _ => return Err("a forecast needs --against, and a feedback file fof_* takes none".to_owned().into()),
        };
    let order: Vec<_> = rows.iter().map(|row| (row.field.clone(), row.against)).collect();
    rows.sort_by_cached_key(|row| {
        order.iter().position(|(field, against)| (field, *against) == (&row.field, row.against))
    });
    let (inputs, [table, picture]) =
        ([&files[..], &request.truth].concat(), ["scores.csv", "scores.png"].map(|name| request.folder.join(name)));
    [&table, &picture].into_iter().try_for_each(|path| destination::prepare(path, &inputs))?;
    output::write_csv(&rows, &table).map_err(RunError::Failed)?;
    output::draw(&rows, &format!("Errors of the forecast from {start}"), &picture).map_err(RunError::Failed)?;
    log::info!("wrote {} and {}", table.display(), picture.display());
    Ok(output::table(&rows))
}

fn compare(request: &VerificationRequest) -> Result<ScoredForecast, RunError> {
    let (files, is_table) = (forecast_files(&request.forecast)?, |path: &&PathBuf| {
        path.is_file() && matches!(DataFile::open(path), Err(FileError::UnknownFormat))
    });
    let (tables, grids): (Vec<_>, Vec<_>) = request.truth.iter().partition(is_table);
    let (mut forecast, mut truth) =
        (GriddedFields::open(&files)?, GriddedFields::open(&grids.into_iter().cloned().collect::<Vec<_>>())?);
    let reports: Vec<_> = tables
        .into_iter()
        .map(|path| reports::read(path))
        .collect::<Result<Vec<_>, _>>()?
        .into_iter()
        .flatten()
        .collect();
    let (times, empty) = (forecast.times(), || format!("{} has no forecast", request.forecast.display()));
    let last = forecast.at(*times.last().ok_or_else(empty)?)?;
    let (start, mesh) =
        last.any().ok_or_else(empty).and_then(|entry| Ok((entry.record().time.reference, entry.mesh()?)))?;

    let mut verification = Verification { request, forecast, start, mesh, rows: Vec::new() };
    for &date in times.iter().filter(|&&date| date >= start) {
        verification.against_analysis(&mut truth, date)?;
        verification.against_gridded_rain(&mut truth, date)?;
        verification.against_reports(&reports, date)?;
    }
    let rows = verification.rows;
    if rows.is_empty() {
        let span = format!("from {start} to {}", times[times.len() - 1]);
        return Err(format!(
            "nothing to compare: the forecast, {span}, shares no field, time and place with --against"
        )
        .into());
    }
    Ok(ScoredForecast { files, start, rows })
}

/// The forecast's files. If their names do not identify them, their contents do.
fn forecast_files(path: &Path) -> Result<Vec<PathBuf>, String> {
    expand(path).or_else(|error| {
        let files: Vec<_> = files_in(path)?
            .into_iter()
            .filter(|file| !matches!(DataFile::open(file), Err(FileError::UnknownFormat)))
            .collect();
        if files.is_empty() { Err(error) } else { Ok(files) }
    })
}

fn match_pairs(forecast: Vec<f64>, persistence: Option<Vec<f64>>, truth: Vec<f64>) -> Vec<MatchedPair> {
    (0..truth.len())
        .map(|n| MatchedPair {
            forecast: forecast[n],
            persistence: persistence.as_ref().map_or(f64::NAN, |values| values[n]),
            observed: truth[n],
        })
        .collect()
}

impl Verification<'_> {
    fn covers(&self, site: LatLon) -> bool {
        is_within(&self.mesh, self.mesh.position(site), self.request.margin)
    }

    /// The points of the truth's grid that the forecast covers.
    fn sites_of(&self, mesh: &Mesh) -> Vec<LatLon> {
        let sites =
            ndarray::indices((mesh.size[1], mesh.size[0])).into_iter().map(|(j, i)| mesh.site([i as f64, j as f64]));
        sites.filter(|&site| self.covers(site)).collect()
    }

    fn score(
        &mut self,
        VerifiedField { name, unit }: VerifiedField,
        level: Option<Level>,
        against: &'static str,
        date: Date,
        matched: &[MatchedPair],
    ) {
        let field = level.map_or_else(|| name.to_owned(), |level| format!("{name}@{}hPa", level.coordinate() / 100.0));
        let thresholds = self.request.thresholds.iter().filter(|_| name == TOT_PREC);
        let (continuous, categorical) = (
            ContinuousScores::of(matched),
            thresholds.map(|&threshold| CategoricalScores::of(matched, threshold)).collect(),
        );
        let hours = date.seconds_since(self.start) as f64 / 3600.0;
        self.rows.extend((continuous.count > 0).then_some(ScoreRow {
            field,
            unit,
            against,
            hours,
            continuous,
            categorical,
        }));
    }

    /// Persistence is the analysis of the start, or else the forecast's own first state.
    fn against_analysis(&mut self, truth: &mut GriddedFields, date: Date) -> Result<(), String> {
        let (predicted, analysed) = (self.forecast.at(date)?, truth.at(date)?);
        let (initial_states, mut known): ([RecordsAtTime; 2], Option<AnalysisPoints>) =
            ([truth.at(self.start)?, self.forecast.at(self.start)?], None);
        let aloft =
            predicted.pressures().into_iter().flat_map(|level| UPPER_AIR_FIELDS.map(|field| (field, Some(level))));
        for (field @ VerifiedField { name, .. }, level) in
            SURFACE_FIELDS.map(|field| (field, None)).into_iter().chain(aloft)
        {
            let Some(mesh) = analysed.entry(name, level).map(|entry| entry.mesh()).transpose()? else { continue };
            if known.as_ref().is_none_or(|points| points.mesh != mesh) {
                let sites = self.sites_of(&mesh);
                let surface_pressures = analysed.values("PS", None, &sites)?.or(predicted.values("PS", None, &sites)?);
                known = Some(AnalysisPoints { mesh, sites, surface_pressures });
            }
            let AnalysisPoints { sites, surface_pressures, .. } = known.as_ref().expect("it has been found");
            let (Some(forecast), Some(mut truth)) =
                (predicted.values(name, level, sites)?, analysed.values(name, level, sites)?)
            else {
                continue;
            };
            for (value, pressure) in truth.iter_mut().zip(surface_pressures.iter().flatten()) {
                *value = if level.is_some_and(|level| level.coordinate() + MIN_PRESSURE_ABOVE_GROUND >= *pressure) {
                    f64::NAN
                } else {
                    *value
                };
            }
            let first = initial_states.iter().find(|records| records.entry(name, level).is_some());
            let persistence = first.map_or(Ok(None), |records| records.values(name, level, sites))?;
            self.score(field, level, "grid", date, &match_pairs(forecast, persistence, truth));
        }
        Ok(())
    }

    /// The period that ends at `date`, if one does.
    fn period(&self, date: Date) -> Option<[Date; 2]> {
        let (lead, length) = (date.seconds_since(self.start), self.request.period);
        (lead > 0 && lead % length == 0).then(|| [date.plus_seconds(-length), date])
    }

    /// Persistence is the rain of the period before the start.
    fn against_gridded_rain(&mut self, truth: &mut GriddedFields, date: Date) -> Result<(), String> {
        let Some(period) = self.period(date) else { return Ok(()) };
        let (Some(predicted), Some(analysed)) = (self.forecast.precipitation(period)?, truth.precipitation(period)?)
        else {
            return Ok(());
        };
        let sites = self.sites_of(&analysed[0].record.mesh()?);
        let before = truth.precipitation([self.start.plus_seconds(-self.request.period), self.start])?;
        let persistence = before.map(|terms| sum(&terms, &sites)).transpose()?;
        self.score(
            RAIN,
            None,
            "grid",
            date,
            &match_pairs(sum(&predicted, &sites)?, persistence, sum(&analysed, &sites)?),
        );
        Ok(())
    }

    /// Persistence is the station's report at the start.
    fn against_reports(&mut self, reports: &[StationReport], date: Date) -> Result<(), String> {
        let at = |date: Date| reports::nearest_to(reports, date, TIME_WINDOW);
        let (now, first): (Vec<_>, Vec<_>) =
            (at(date).filter(|report| self.covers(report.site)).collect(), at(self.start).collect());
        if now.is_empty() {
            return Ok(());
        }
        let (predicted, sites) = (self.forecast.at(date)?, now.iter().map(|report| report.site).collect::<Vec<_>>());
        let earlier: Vec<_> = now.iter().map(|report| first.iter().find(|other| other.site == report.site)).collect();
        for field @ VerifiedField { name, .. } in SURFACE_FIELDS.into_iter().chain([RAIN]) {
            let forecast = match self.period(date) {
                Some(period) if field == RAIN => {
                    self.forecast.precipitation(period)?.map(|terms| sum(&terms, &sites)).transpose()?
                }
                None if field == RAIN => None,
                _ => predicted.values(name, None, &sites)?,
            };
            let Some(mut forecast) = forecast else { continue };
            let ground = predicted.values("HSURF", None, &sites)?.filter(|_| name == "T_2M");
            for ((t, ground), report) in forecast.iter_mut().zip(ground.iter().flatten()).zip(&now) {
                *t += if report.elevation.is_nan() { 0.0 } else { STANDARD_LAPSE_RATE * (ground - report.elevation) };
            }
            let value = |report: Option<&&StationReport>| {
                report.and_then(|report| report.values.get(name)).copied().unwrap_or(f64::NAN)
            };
            let (persistence, truth) =
                (earlier.iter().copied().map(value).collect(), now.iter().map(Some).map(value).collect());
            self.score(field, None, "stations", date, &match_pairs(forecast, Some(persistence), truth));
        }
        Ok(())
    }
}
