//! What a cell means. A workbook counts time in days since an epoch.

use calamine::DataRef;
use jiff::SignedDuration;
use jiff::civil::{DateTime, Time, date};
use jiff::tz::TimeZone;

use crate::budget::Refusal;
use crate::modules::support::Interner;
use crate::value::Value;

/// A cell's number holds every integer up to this size.
pub const LARGEST_EXACT: i64 = 1 << 53;
const DAY: f64 = 86_400_000.0;
/// Day 0 of the 1900 system, for dates from March 1900 on. Before that it counts a 29 February that never was.
const EPOCH: DateTime = date(1899, 12, 30).at(0, 0, 0, 0);
const FIRST_OF_MARCH: f64 = 61.0;
const EPOCH_OF_1904: f64 = 1462.0;

/// The number that stands for a clock reading, unless that is before March 1900.
pub fn serial(reading: DateTime) -> Option<f64> {
    Some(reading.duration_since(EPOCH).as_millis_f64() / DAY).filter(|&days| days >= FIRST_OF_MARCH)
}

fn number(number: f64) -> Value {
    let is_integer = number.fract() == 0.0 && number.abs() <= LARGEST_EXACT as f64;
    if is_integer { Value::Integer(number as i64) } else { number.into() }
}

fn in_utc(reading: DateTime) -> Option<Value> {
    reading.to_zoned_datetime(TimeZone::UTC).ok().map(Value::from)
}

fn time_of_day(time: Time) -> Value {
    time.strftime("%H:%M:%S").to_string().into()
}

fn moment(days: f64, is_1904: bool) -> Option<Value> {
    let after_epoch = |days: f64| {
        let milliseconds = days.floor() * DAY + ((days - days.floor()) * DAY).round();
        EPOCH.checked_add(SignedDuration::from_millis(milliseconds as i64)).ok()
    };
    match days {
        _ if !days.is_finite() => None,
        0.0..1.0 => Some(time_of_day(after_epoch(days)?.time())),
        _ if is_1904 => in_utc(after_epoch(days + EPOCH_OF_1904)?),
        1.0..60.0 => in_utc(after_epoch(days + 1.0)?),
        _ => in_utc(after_epoch(days)?),
    }
}

/// A date that is written out, as strict workbooks have them.
fn written_moment(text: &str) -> Option<Value> {
    let zoned = || text.parse::<jiff::Timestamp>().ok().map(|it| it.to_zoned_datetime(TimeZone::UTC).into());
    zoned().or_else(|| in_utc(text.parse().ok()?)).or_else(|| text.parse().ok().map(time_of_day))
}

pub fn value(cell: &DataRef<'_>, is_1904: bool, texts: &mut Interner) -> Result<Value, Refusal> {
    let mut text =
        |text: &str| if text.is_empty() { Ok(Value::Void) } else { texts.text(text).map(Value::from) };
    Ok(match cell {
        DataRef::Empty => Value::Void,
        DataRef::Int(integer) => Value::Integer(*integer),
        DataRef::Float(float) => number(*float),
        DataRef::Bool(truth) => (*truth).into(),
        DataRef::SharedString(shared) => text(shared)?,
        DataRef::String(own) | DataRef::DurationIso(own) => text(own)?,
        DataRef::Error(error) => text(&error.to_string())?,
        DataRef::DateTime(span) if span.is_duration() => number((span.as_f64() * DAY).round()),
        // A number that is too large to be a date stays a number.
        DataRef::DateTime(days) => moment(days.as_f64(), is_1904).unwrap_or_else(|| number(days.as_f64())),
        DataRef::DateTimeIso(written) => written_moment(written).map_or_else(|| text(written), Ok)?,
    })
}
