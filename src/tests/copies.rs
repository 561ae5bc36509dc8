//! However a series or a string shares its storage with others, each version behaves as a copy of its own.

use proptest::collection::vec;
use proptest::prelude::*;

use super::seeded;
use crate::context::collector;
use crate::value::{Series, Text, Value};

fn numbers(series: &[Value]) -> Vec<i64> {
    series.iter().map(|item| item.as_f64().unwrap() as i64).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_version_of_a_series_keeps_its_items(steps in vec((0..4usize, 0..4usize, 0..10, 0..200usize), 0..150)) {
        let start: Vec<i64> = (0..60).collect();
        let series = Series::from(start.iter().map(|&number| Value::Integer(number)).collect::<Vec<_>>());
        let mut versions = [(); 4].map(|()| (series.clone(), start.clone()));
        drop(series);
        for (step, (from, to, action, at)) in steps.into_iter().enumerate() {
            let (mut series, mut model) = if action % 2 == 0 { versions[from].clone() } else { std::mem::take(&mut versions[from]) };
            let (older, was, mark) = (series.clone(), model.clone(), 1000 + step as i64);
            let older = (at % 3 == 0).then_some(older);
            match action {
                0 | 1 if at < model.len() => (model[at], _) = (mark, series.set(at, mark.into())),
                2 | 3 => (_, _) = (model.push(mark), series.push(mark.into())),
                4 => (_, _) = (model.extend([mark; 5]), series.extend(&vec![mark.into(); 5])),
                5 => (_, _) = (model.pop(), series.truncate(model.len())),
                6 | 7 if !model.is_empty() => (_, series) = (model.remove(0), series.skip(1)),
                8 => prop_assert_eq!(&numbers(&series), &model),
                _ => collector::collect_all(),
            }
            prop_assert_eq!((series.len(), series.item(at).and_then(|item| item.as_f64())), (model.len(), model.get(at).map(|&number| number as f64)));
            if let Some(older) = older {
                prop_assert_eq!(Value::from(older).equals(&series.clone().into()), Ok(was == model));
            }
            versions[from] = if action % 2 == 0 { std::mem::take(&mut versions[from]) } else { versions[(from + 1) % 4].clone() };
            versions[to] = (series, model);
        }
        for (series, model) in versions {
            prop_assert_eq!(numbers(&series), model);
        }
    }

    #[test]
    fn every_version_of_a_string_keeps_its_text(steps in vec((0..3usize, 0..3usize, 0..5, 0..400usize), 0..150)) {
        let mut versions = [(); 3].map(|()| (Text::from("žito ".repeat(60)), "žito ".repeat(60)));
        for (from, to, action, at) in steps {
            let (mut text, mut model) = versions[from].clone();
            match action {
                0 => prop_assert_eq!((text.char_count(), text.char_at(at)), (model.chars().count(), model.chars().nth(at))),
                _ => {
                    let more = "až".repeat(at % 40);
                    model.push_str(&more);
                    text.push_str(&more).unwrap();
                }
            }
            prop_assert_eq!(text.len(), model.len());
            versions[to] = (text, model);
        }
        for (text, model) in versions {
            prop_assert_eq!(text.as_str(), model);
        }
    }
}
