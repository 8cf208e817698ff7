//! `YUPRTEST`: the extremes and the mean of each level of the main fields, with all their digits.

use super::super::sources;
use super::super::stream::owned_points;
use crate::formats::catalogue;
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::State;

const FIELDS: &str = "U V W T PP QV QC QI QR QS QG TKE PS T_S T_G T_SNOW QV_S W_SNOW W_I T_SO W_SO TOT_PREC";

pub fn time_of_line(line: &str) -> Option<f64> {
    line.split_whitespace().nth(1)?.parse().ok()
}

pub fn header(grid: &Grid) -> String {
    format!(
        "#    Experiment:  foehn\n#    ie_tot ={:5}   je_tot ={:5}   ke_tot ={:5}\n#\n\
         #    var      nt  lev                     min imin jmin                     max imax jmax                    mean\n",
        grid.spec.ni, grid.spec.nj, grid.nk
    )
}

/// Collective. The result is empty except on the root.
pub fn lines(step: u64, grid: &Grid, state: &State, ranks: &Ranks) -> String {
    let mut lines = String::new();
    for name in FIELDS.split_whitespace() {
        let Some(values) = sources::values(name, grid, state) else { continue };
        for k in 0..catalogue::named(name).levels.count(grid.nk, &grid.ground) {
            let Some(level) = ranks.gather_owned(&grid.part, owned_points(&values, k, grid)) else { continue };
            let [minimum, maximum] = [-1.0, 1.0].map(|sign| {
                let best =
                    level.indexed_iter().reduce(|best, next| if sign * next.1 > sign * best.1 { next } else { best });
                best.map_or_else(String::new, |((j, i), &value)| format!("{}{:5}{:5}", scientific(value), i + 1, j + 1))
            });
            let mean = scientific(level.iter().sum::<f64>() / level.len() as f64);
            lines += &format!("{name:>8} {step:7}{:5}{minimum}{maximum}{mean}\n", k + 1);
        }
    }
    lines
}

/// As Fortran writes it, with a sign and two digits in the exponent.
fn scientific(value: f64) -> String {
    let text = format!("{value:.16E}");
    let parts = text.split_once('E').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?)));
    format!(" {:>23}", parts.map_or(text.clone(), |(digits, exponent)| format!("{digits}E{exponent:+03}")))
}
