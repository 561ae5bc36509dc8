//! Sizes and times as people type them.

use std::time::Duration;

/// `4096`, `512K`, `64M`, `1.5G`; a `B` or `iB` may follow. Each unit is 1024 of the one before.
pub fn size(text: &str) -> Result<usize, String> {
    let bytes = scaled(text, |unit| match unit {
        "" | "b" => Some(1.0),
        "k" | "kb" | "kib" => Some(1024.0),
        "m" | "mb" | "mib" => Some(1024.0 * 1024.0),
        "g" | "gb" | "gib" => Some(1024.0 * 1024.0 * 1024.0),
        _ => None,
    });
    bytes.map(|bytes| bytes as usize).ok_or_else(|| "expected a size such as 512K, 64M or 2G".into())
}

/// `250ms`, `1.5s`, `5m`, `1h`. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let seconds = scaled(text, |unit| match unit {
        "ms" => Some(0.001),
        "" | "s" => Some(1.0),
        "m" | "min" => Some(60.0),
        "h" => Some(3600.0),
        _ => None,
    });
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "expected a time such as 250ms, 1s or 5m".into())
}

fn scaled(text: &str, factor: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    Some(number.parse::<f64>().ok()? * factor(&unit.trim().to_ascii_lowercase())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_read_in_any_case() {
        assert_eq!([size("4096"), size("64M"), size("1.5kb")], [Ok(4096), Ok(64 << 20), Ok(1536)]);
        assert_eq!(
            [duration("250ms"), duration("0.25")],
            [Ok(Duration::from_millis(250)), Ok(Duration::from_millis(250))]
        );
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", "-1", "1x", "M", "1.2.3", "inf"] {
            assert!(size(text).is_err() && duration(text).is_err(), "{text}");
        }
    }
}
