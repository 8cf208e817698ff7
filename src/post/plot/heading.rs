//! The two lines above a picture, and dates as they are written there.

use crate::calendar::{Calendar, Date, SECONDS_PER_DAY};
use crate::post::draw::{Canvas, TextStyle};
use crate::post::lead_text;
use crate::post::series::Snapshot;

const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// From this lead time (s) on, a run is taken for a climate run, and its lead time is not shown.
const LONGEST_LEAD: i64 = 32 * SECONDS_PER_DAY;
/// In pixels.
pub const HEADING_HEIGHT: f64 = 62.0;

pub struct Heading {
    pub title: String,
    /// Under the title: what the overlays show.
    remarks: String,
    pub valid_time: String,
    /// Under the valid time: the run and the lead time.
    pub run: String,
}

/// `Wed 25 Jan`. Only the real calendar has days of the week.
pub fn day_text(date: Date) -> String {
    let ([_, month, day, ..], (initial, rest)) = (date.parts(), date.weekday().split_at(1));
    let weekday = if date.calendar() == Calendar::Gregorian {
        format!("{initial}{} ", rest.to_lowercase())
    } else {
        String::new()
    };
    format!("{weekday}{day} {}", MONTHS[month as usize - 1])
}

pub fn clock_text(date: Date) -> String {
    let [.., hour, minute, second] = date.parts();
    if second == 0 { format!("{hour:02}:{minute:02}") } else { format!("{hour:02}:{minute:02}:{second:02}") }
}

pub fn date_text(date: Date) -> String {
    format!("{} {} {} UTC", day_text(date), date.parts()[0], clock_text(date))
}

impl Heading {
    pub fn new(title: String, remarks: &[String], snapshot: &Snapshot) -> Self {
        let run = match snapshot.lead() {
            LONGEST_LEAD.. => format!("Run of {}", date_text(snapshot.reference)),
            lead => {
                format!(
                    "Run of {} {} UTC {}",
                    day_text(snapshot.reference),
                    clock_text(snapshot.reference),
                    lead_text(lead)
                )
            }
        };
        let member = snapshot.member.map_or(String::new(), |number| format!(", member {number}"));
        Self { title, remarks: remarks.join(" · "), valid_time: date_text(snapshot.valid), run: run + &member }
    }

    /// Between the pixel columns `left` and `right`.
    pub fn draw(&self, canvas: &mut Canvas, [left, right]: [f64; 2]) {
        let styles = [
            TextStyle { is_bold: true, ..TextStyle::new(21.0) },
            TextStyle { colour: [95, 98, 106], ..TextStyle::new(15.0) },
        ];
        let lines = [[&self.title, &self.valid_time], [&self.remarks, &self.run]];
        for ((style, y), [left_text, right_text]) in styles.into_iter().zip([21.0, 45.0]).zip(lines) {
            let style = style.fitted(&format!("{left_text}     {right_text}"), right - left);
            canvas.text(left_text, [left, y], 0.0, style);
            canvas.text(right_text, [right, y], 1.0, style);
        }
    }
}
