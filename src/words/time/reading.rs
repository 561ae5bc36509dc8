//! Reading a time by a Go layout.

use std::ops::RangeInclusive;

use jiff::ZonedDateTime;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};

use super::go_layout::{Code, codes};

/// What the text has said so far.
#[derive(Default)]
struct Parts {
    year: Option<i32>,
    month: Option<i32>,
    day: Option<i32>,
    day_of_year: Option<i32>,
    clock: [i32; 3],
    nanosecond: i32,
    is_afternoon: Option<bool>,
    offset: Option<i32>,
    zone_name: Option<String>,
}

/// The zone after a time of day: none, `Z`, `+01:00`, or `+0100 CET` as Go prints it.
pub fn zone(text: &str) -> Option<TimeZone> {
    let mut rest = text.strip_prefix(' ').filter(|rest| !rest.is_empty()).unwrap_or(text);
    if matches!(rest, "" | "Z" | "z" | "UTC" | "GMT") {
        return Some(TimeZone::UTC);
    }
    let seconds = offset(&mut rest)?;
    let is_name = |name: &str| {
        (1..=6).contains(&name.len())
            && name.chars().all(|it| it.is_ascii_alphanumeric() || "+-:".contains(it))
    };
    (rest.is_empty() || rest.strip_prefix(' ').is_some_and(is_name)).then(|| fixed(seconds)).flatten()
}

/// The same instant in UTC. A time prints without its zone, so any other would read back as another instant.
pub fn from_zone(time: DateTime, zone: TimeZone) -> Option<ZonedDateTime> {
    Some(ZonedDateTime::new(time.to_zoned_datetime(zone).ok()?.timestamp(), TimeZone::UTC))
}

fn fixed(seconds: i32) -> Option<TimeZone> {
    if seconds == 0 { Some(TimeZone::UTC) } else { Offset::from_seconds(seconds).ok().map(TimeZone::fixed) }
}

/// Takes as many digits as it may.
fn number(rest: &mut &str, digits: RangeInclusive<usize>) -> Option<i32> {
    let len = rest.bytes().take(*digits.end()).take_while(u8::is_ascii_digit).count();
    let (taken, after) = digits.contains(&len).then(|| rest.split_at(len))?;
    *rest = after;
    taken.parse().ok()
}

/// Takes `+01`, `+0100` or `+01:00`, perhaps with seconds.
fn offset(rest: &mut &str) -> Option<i32> {
    let mut after = rest.strip_prefix(['+', '-'])?;
    let mut seconds = number(&mut after, 2..=2).filter(|&hours| hours < 24)? * 3600;
    for unit in [60, 1] {
        let mut next = after.strip_prefix(':').unwrap_or(after);
        let Some(count) = number(&mut next, 2..=2).filter(|&count| count < 60) else { break };
        (seconds, after) = (seconds + count * unit, next);
    }
    Some(if std::mem::replace(rest, after).starts_with('-') { -seconds } else { seconds })
}

impl Parts {
    fn take(&mut self, code: &Code, rest: &mut &str) -> Option<()> {
        match *code {
            Code::Literal(character) => *rest = rest.strip_prefix(character)?,
            Code::Offset { .. } if let Some(after) = rest.strip_prefix('Z') => {
                (self.offset, *rest) = (Some(0), after)
            }
            Code::Offset { .. } => self.offset = Some(offset(rest)?),
            Code::Fraction { digits, drops_zeros, .. } => {
                let mut after = rest.strip_prefix(['.', ',']).unwrap_or_default();
                let before = after.len();
                match number(&mut after, if drops_zeros { 1..=9 } else { digits.min(9)..=digits.min(9) }) {
                    Some(fraction) => {
                        (self.nanosecond, *rest) =
                            (fraction * 10_i32.pow((9 - (before - after.len())) as u32), after);
                    }
                    None => return drops_zeros.then_some(()),
                }
            }
            Code::Field(code, directive) => return self.take_field(code, directive, rest),
        }
        Some(())
    }

    fn take_field(&mut self, code: &str, directive: &str, rest: &mut &str) -> Option<()> {
        if matches!(code, "_2" | "__2") {
            *rest = rest.trim_start_matches(' ');
        }
        let digits = if code.starts_with('0') { 2..=2 } else { 1..=2 };
        match code {
            "2006" => self.year = Some(number(rest, 4..=4)?),
            "_2006" => {
                *rest = rest.strip_prefix('_')?;
                self.year = Some(number(rest, 4..=4)?);
            }
            "06" => {
                self.year = Some(number(rest, digits).map(|year| year + if year < 69 { 2000 } else { 1900 })?)
            }
            "01" | "1" => self.month = Some(number(rest, digits)?),
            "02" | "2" | "_2" => self.day = Some(number(rest, digits)?),
            "002" | "__2" => self.day_of_year = Some(number(rest, 1..=3)?),
            "15" => self.clock[0] = number(rest, digits)?,
            "03" | "3" => self.clock[0] = number(rest, digits).filter(|&hour| hour <= 12)?,
            "04" | "4" => self.clock[1] = number(rest, digits)?,
            "05" | "5" => self.clock[2] = number(rest, digits)?,
            "PM" | "pm" => {
                let (half, after) = rest.split_at_checked(2)?;
                self.is_afternoon =
                    Some(["am", "pm"].iter().position(|it| half.eq_ignore_ascii_case(it))? == 1);
                *rest = after;
            }
            "MST" if let Some(seconds) = offset(rest) => self.offset = self.offset.or(Some(seconds)),
            "MST" => {
                let (name, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
                (self.zone_name, *rest) = (Some((!name.is_empty()).then_some(name)?.into()), after);
            }
            // The name of a month or a weekday.
            _ => {
                let (named, len) = BrokenDownTime::parse_prefix(directive, *rest).ok()?;
                (self.month, *rest) = (named.month().map(i32::from).or(self.month), rest.get(len..)?);
            }
        }
        Some(())
    }

    fn time(self) -> Result<ZonedDateTime, String> {
        let [hour, minute, second] = self.clock.map(|part| part as i8);
        let hour = match self.is_afternoon {
            Some(is_afternoon) if hour <= 12 => hour % 12 + if is_afternoon { 12 } else { 0 },
            _ => hour,
        };
        let date = Date::new(
            self.year.unwrap_or(0) as i16,
            self.month.unwrap_or(1) as i8,
            self.day.unwrap_or(1) as i8,
        );
        let date = match self.day_of_year {
            Some(day) => date.and_then(|date| date.with().day_of_year(day as i16).build()),
            None => date,
        };
        let date = date.map_err(|_| "there is no such day")?;
        let clock =
            Time::new(hour, minute, second, self.nanosecond).map_err(|_| "there is no such time of day")?;
        let time = date.to_datetime(clock);
        let zone = match (self.offset, self.zone_name.as_deref()) {
            (None, None | Some("UTC" | "GMT" | "Z")) => TimeZone::UTC,
            (Some(seconds), _) => fixed(seconds).ok_or("there is no such offset")?,
            // Many zones share an abbreviation, so only the local one is known by it.
            (None, Some(name)) => Some(TimeZone::system())
                .filter(|zone| {
                    time.to_zoned_datetime(zone.clone()).is_ok_and(|it| it.strftime("%Z").to_string() == name)
                })
                .ok_or_else(|| format!("the offset of the zone `{name:.20}` is not known"))?,
        };
        from_zone(time, zone).ok_or_else(|| "the time is out of range".into())
    }
}

pub fn read(text: &str, layout: &str) -> Result<ZonedDateTime, String> {
    let (mut parts, mut rest) = (Parts::default(), text);
    for code in codes(layout) {
        let before = rest;
        if parts.take(&code, &mut rest).is_none() {
            let wanted = match code {
                Code::Field(code, _) => format!("the field `{code}`"),
                Code::Offset { .. } => "an offset".into(),
                Code::Fraction { .. } => "a fraction".into(),
                Code::Literal(character) => format!("`{character}`"),
            };
            let place = if before.is_empty() { "its end".into() } else { format!("`{before:.20}`") };
            return Err(format!("{wanted} is expected at {place}"));
        }
    }
    if rest.is_empty() { parts.time() } else { Err(format!("`{rest:.20}` is left over")) }
}
