//! Counting the values that SQL takes before any of it runs. SQLite can count only one statement at a time, and cannot
//! read a statement before the earlier ones have made its tables.

use foldhash::HashSet;

pub fn count(mut sql: &str) -> usize {
    let is_name = |character: char| {
        character.is_alphanumeric() || matches!(character, '_' | '$') || !character.is_ascii()
    };
    let (mut earlier, mut own, mut names) = (0_usize, 0_usize, HashSet::default());
    while let Some(first) = sql.chars().next() {
        let rest = &sql[first.len_utf8()..];
        let after = |end: &str| rest.split_once(end).map_or("", |(_, after)| after);
        sql = match first {
            '\'' | '"' | '`' => after(&sql[..1]),
            '[' => after("]"),
            '-' if rest.starts_with('-') => after("\n"),
            '/' if rest.starts_with('*') => rest[1..].split_once("*/").map_or("", |(_, after)| after),
            ';' => {
                earlier = earlier.saturating_add(std::mem::take(&mut own));
                names.clear();
                rest
            }
            '?' => {
                let after = rest.trim_start_matches(|next: char| next.is_ascii_digit());
                own = rest[..rest.len() - after.len()]
                    .parse()
                    .map_or(own.saturating_add(1), |number| own.max(number));
                after
            }
            ':' | '@' | '$' | '#' if rest.starts_with(is_name) => {
                let after = rest.trim_start_matches(is_name);
                own = own.saturating_add(names.insert(&sql[..sql.len() - after.len()]).into());
                after
            }
            _ if is_name(first) => rest.trim_start_matches(is_name),
            _ => rest,
        };
    }
    earlier.saturating_add(own)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_real_placeholders_count() {
        let texts = ["?, 'a;''?', \"?\", [?] -- ?\n/* ? */", "?; ?, ?", "?2, ?1, ?", ":a, :a, @b; :a", "a$b"];
        assert_eq!(texts.map(super::count), [1, 3, 3, 3, 0]);
    }
}
