//! The two lines above a picture, and dates as they are written there.

use crate::calendar::{Calendar, Date, SECONDS_PER_DAY};
use crate::post::draw::{Canvas, TextStyle};
use crate::post::lead_text;
use crate::post::series::Frame;

const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// From this lead time (s) on, a run is taken for a climate run, and its lead time is not shown.
const LONGEST_LEAD: i64 = 32 * SECONDS_PER_DAY;
/// In pixels.
pub const HEADING_HEIGHT: f64 = 62.0;

pub struct Heading {
    /// The title, and under it the remarks on overlays.
    pub left: [String; 2],
    /// The valid time, and under it the run and the lead time.
    pub right: [String; 2],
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
    pub fn new(title: String, remarks: &[String], frame: &Frame) -> Self {
        let run = match frame.lead() {
            LONGEST_LEAD.. => format!("Run of {}", date_text(frame.reference)),
            lead => {
                format!("Run of {} {} UTC {}", day_text(frame.reference), clock_text(frame.reference), lead_text(lead))
            }
        };
        let member = frame.member.map_or(String::new(), |number| format!(", member {number}"));
        Self { left: [title, remarks.join(" · ")], right: [date_text(frame.valid), run + &member] }
    }

    /// Between the pixel columns `left` and `right`.
    pub fn draw(&self, canvas: &mut Canvas, [left, right]: [f64; 2]) {
        let styles = [
            TextStyle { is_bold: true, ..TextStyle::new(21.0) },
            TextStyle { colour: [95, 98, 106], ..TextStyle::new(15.0) },
        ];
        for (n, (style, y)) in styles.into_iter().zip([21.0, 45.0]).enumerate() {
            let style = style.fitted(&format!("{}     {}", self.left[n], self.right[n]), right - left);
            canvas.text(&self.left[n], [left, y], 0.0, style);
            canvas.text(&self.right[n], [right, y], 1.0, style);
        }
    }
}
