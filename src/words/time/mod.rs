//! Times, and durations in milliseconds.

mod go_layout;
mod reading;

use std::time::Duration;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

use crate::words::numbers::arithmetic::fits;

use crate::budget::{Instant, Refusal};
use crate::eval::{Machine, Mismatch, Outcome, Param, Signal, failure, words};
use crate::value::{Series, Text, TextBuf, Value};

const SECOND: i64 = 1000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;

impl<'a> Param<'a> for &'a ZonedDateTime {
    fn from_value(value: &'a mut Value) -> Result<Self, Mismatch> {
        match value {
            Value::Time(time) | Value::Date(time) => Ok(time),
            other => Err(Mismatch::new("time", other)),
        }
    }
}

words!(
    const FAMILY: Family = Family::new("Time", Module::Base);

    /// The current time, in the local zone.
    #[word("now")]
    #[example("type? now", "time")]
    fn now() -> ZonedDateTime {
        ZonedDateTime::now()
    }

    /// Midnight in UTC of a date written `YYYY-MM-DD` or `DD.MM.YYYY`.
    #[word("date", pure)]
    #[example(r#"date "2031-07-04""#, r#"datetime "2031-07-04T00:00:00""#)]
    fn date(text: &str) -> Outcome<ZonedDateTime> {
        let dotted = || Some(reading::read(text, "2.1.2006").ok()?.datetime());
        in_utc(civil(text, "0:00:00").or_else(dotted).ok_or_else(|| {
            failure!("`{text:.40}` is not a date of the form YYYY-MM-DD or DD.MM.YYYY").with_help(
                "name another form by a layout: `parse-date text \"02/01/2006\"` reads the day first, \
                 and `\"01/02/2006\"` the month",
            )
        })?)
    }

    /// The time in UTC of `YYYY-MM-DDThh:mm:ss`, which may have a space for the `T`, a fraction, and `Z` or an offset.
    #[word("datetime", pure)]
    #[example(r#"hour? datetime "2031-07-04T8:05:09.25""#, "8")]
    fn datetime(text: &str) -> Outcome<ZonedDateTime> {
        let parts = text.split_once(['T', 't', ' ']).and_then(|(date, rest)| {
            let (clock, zone) = rest.split_at(rest.find(['Z', 'z', '+', '-', ' ']).unwrap_or(rest.len()));
            Some((civil(date, clock)?, reading::zone(zone)?))
        });
        let (time, zone) = parts.ok_or_else(|| {
            failure!(
                "`{text:.40}` is not a time of the form YYYY-MM-DDThh:mm:ss, with an optional Z or offset"
            )
            .with_help("`parse-date text layout` reads other forms")
        })?;
        reading::from_zone(time, zone).ok_or_else(out_of_range)
    }

    /// Reads a time by a layout of `format-date`, and gives it in UTC.
    #[word("parse-date", pure)]
    #[example(r#"parse-date "4 Jul 2031" "2 Jan 2006""#, r#"datetime "2031-07-04T00:00:00""#)]
    fn parse_date(text: &str, layout: Text) -> Outcome<ZonedDateTime> {
        let layout = layout.read()?;
        reading::read(text, layout).map_err(|cause| {
            failure!("`{text:.60}` does not fit the layout `{layout:.60}`: {cause}")
                .with_help("a layout shows how Monday 2 January 2006 at 15:04:05 -0700 is written")
        })
    }

    /// The year of a time.
    #[word("year?", pure)]
    #[example(r#"year? datetime "2031-07-04T18:05:09""#, "2031")]
    fn year(time: &ZonedDateTime) -> i64 {
        time.year().into()
    }

    /// The month of a time, from 1.
    #[word("month?", pure)]
    #[example(r#"month? datetime "2031-07-04T18:05:09""#, "7")]
    fn month(time: &ZonedDateTime) -> i64 {
        time.month().into()
    }

    /// The day of the month of a time, from 1.
    #[word("day?", pure)]
    #[example(r#"day? datetime "2031-07-04T18:05:09""#, "4")]
    fn day(time: &ZonedDateTime) -> i64 {
        time.day().into()
    }

    /// The hour of a time, from 0 to 23.
    #[word("hour?", pure)]
    #[example(r#"hour? datetime "2031-07-04T18:05:09""#, "18")]
    fn hour(time: &ZonedDateTime) -> i64 {
        time.hour().into()
    }

    /// The minute of a time.
    #[word("minute?", pure)]
    #[example(r#"minute? datetime "2031-07-04T18:05:09""#, "5")]
    fn minute(time: &ZonedDateTime) -> i64 {
        time.minute().into()
    }

    /// The second of a time.
    #[word("second?", pure)]
    #[example(r#"second? datetime "2031-07-04T18:05:09""#, "9")]
    fn second(time: &ZonedDateTime) -> i64 {
        time.second().into()
    }

    /// The day of the week of a time, from 0 for Sunday to 6 for Saturday.
    #[word("weekday?", pure)]
    #[example(r#"weekday? datetime "2031-07-04T18:05:09""#, "5")]
    fn weekday(time: &ZonedDateTime) -> i64 {
        time.weekday().to_sunday_zero_offset().into()
    }

    /// The day of the year of a time, from 1.
    #[word("yearday?", pure)]
    #[example(r#"yearday? datetime "2031-07-04T18:05:09""#, "185")]
    fn yearday(time: &ZonedDateTime) -> i64 {
        time.day_of_year().into()
    }

    /// The number of days in the month of a time.
    #[word("days-in-month?", pure)]
    #[example(r#"days-in-month? datetime "2031-07-04T18:05:09""#, "31")]
    fn days_in_month(time: &ZonedDateTime) -> i64 {
        time.days_in_month().into()
    }

    /// The milliseconds from the start of 1970 in UTC to a time.
    #[word("unix-milli?", pure)]
    #[example(r#"unix-milli? datetime "2031-07-04T18:05:09""#, "1940954709000")]
    fn unix_milli(time: &ZonedDateTime) -> i64 {
        time.timestamp().as_nanosecond().div_euclid(1_000_000) as i64
    }

    /// The microseconds from the start of 1970 in UTC to a time.
    #[word("unix-micro?", pure)]
    #[example(r#"unix-micro? datetime "2031-07-04T18:05:09""#, "1940954709000000")]
    fn unix_micro(time: &ZonedDateTime) -> i64 {
        time.timestamp().as_nanosecond().div_euclid(1000) as i64
    }

    /// The date of a time, as a string.
    #[word("date?", pure)]
    #[example(r#"date? datetime "2031-07-04T18:05:09""#, r#""2031-07-04""#)]
    fn date_text(time: &ZonedDateTime) -> String {
        time.strftime("%Y-%m-%d").to_string()
    }

    /// The time of day of a time, as a string.
    #[word("time?", pure)]
    #[example(r#"time? datetime "2031-07-04T18:05:09""#, r#""18:05:09""#)]
    fn time_text(time: &ZonedDateTime) -> String {
        time.strftime("%H:%M:%S").to_string()
    }

    /// The date of a time as IMAP writes it.
    #[word("format-imap-date", pure)]
    #[example(r#"format-imap-date datetime "2031-07-04T18:05:09""#, r#""04-Jul-2031""#)]
    fn format_imap_date(time: &ZonedDateTime) -> String {
        time.strftime("%d-%b-%Y").to_string()
    }

    /// A number of seconds in milliseconds.
    #[word("seconds", pure)]
    #[example("2 .seconds", "2000")]
    fn seconds(count: i64) -> Outcome<i64> {
        fits(count.checked_mul(SECOND))
    }

    /// A number of minutes in milliseconds.
    #[word("minutes", pure)]
    #[example("2 .minutes", "120000")]
    fn minutes(count: i64) -> Outcome<i64> {
        fits(count.checked_mul(MINUTE))
    }

    /// A number of hours in milliseconds.
    #[word("hours", pure)]
    #[example("2 .hours", "7200000")]
    fn hours(count: i64) -> Outcome<i64> {
        fits(count.checked_mul(HOUR))
    }

    /// A number of days in milliseconds.
    #[word("days", pure)]
    #[example("2 .days", "172800000")]
    fn days(count: i64) -> Outcome<i64> {
        fits(count.checked_mul(DAY))
    }

    /// A number of weeks in milliseconds.
    #[word("weeks", pure)]
    #[example("2 .weeks", "1209600000")]
    fn weeks(count: i64) -> Outcome<i64> {
        fits(count.checked_mul(7 * DAY))
    }

    /// Writes a time by a Go layout, which shows how to write Monday 2 January 2006 at 15:04:05.
    #[word("format-date", pure)]
    #[example(r#"format-date date "2031-07-04" "Mon 2 Jan 2006""#, r#""Fri 4 Jul 2031""#)]
    fn format_date(time: &ZonedDateTime, layout: &str) -> Result<TextBuf, Refusal> {
        go_layout::format(time, layout)
    }

    /// Waits for a number of milliseconds, and gives that number.
    #[word("sleep")]
    #[example("sleep 1", "1")]
    fn sleep(m: &mut Machine, milliseconds: i64) -> Outcome<i64> {
        m.sleep(Duration::from_millis(milliseconds.max(0).unsigned_abs()))?;
        Ok(milliseconds)
    }

    /// Runs a block and gives the whole milliseconds that it took.
    #[word("time-it", code("block"))]
    #[example("( time-it { sleep 2 } ) >= 2", "true")]
    fn time_it(m: &mut Machine, block: Series) -> Outcome<i64> {
        let start = Instant::now();
        m.run(&block)?;
        fits(i64::try_from(start.elapsed().as_millis()).ok())
    }
);

/// A time moved by a number of milliseconds.
pub fn shift(time: &ZonedDateTime, milliseconds: i128) -> Outcome {
    let moved = time.timestamp().as_nanosecond() + milliseconds * 1_000_000;
    let is_in_range = (Timestamp::MIN.as_nanosecond()..=Timestamp::MAX.as_nanosecond()).contains(&moved);
    let instant = is_in_range.then(|| Timestamp::from_nanosecond(moved).ok()).flatten();
    Ok(ZonedDateTime::new(instant.ok_or_else(out_of_range)?, time.time_zone().clone()).into())
}

fn in_utc(time: DateTime) -> Outcome<ZonedDateTime> {
    time.to_zoned_datetime(TimeZone::UTC).map_err(|_| out_of_range())
}

fn out_of_range() -> Signal {
    failure!("a time must lie between {:.0} and {:.0}", Timestamp::MIN, Timestamp::MAX)
}

/// Reads `YYYY-MM-DD` and `h:mm:ss.fraction`.
fn civil(date: &str, clock: &str) -> Option<DateTime> {
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let [year, month, day] = fields(date, '-', [4, 2, 2])?;
    let [hour, minute, second] = fields(clock, ':', [2, 2, 2]).or_else(|| fields(clock, ':', [1, 2, 2]))?;
    let nanosecond = is_digits(fraction).then(|| format!("{fraction:0<9.9}"))?.parse().ok()?;
    let time =
        DateTime::new(year, month as i8, day as i8, hour as i8, minute as i8, second as i8, nanosecond);
    time.ok()
}

fn fields(text: &str, separator: char, widths: [usize; 3]) -> Option<[i16; 3]> {
    let mut parts = text.splitn(3, separator);
    let [first, second, third] =
        widths.map(|width| parts.next().filter(|part| part.len() == width && is_digits(part))?.parse().ok());
    Some([first?, second?, third?])
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
