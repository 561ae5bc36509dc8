//! Walking trees. Each word visits a node before its children.

use crate::budget::{self, MAX_NESTING, Refusal};
use crate::eval::{Action, Machine, Outcome, words};
use crate::value::{Dict, Items, Series, Value, Word};

const BRANCHES: [&str; 3] = ["left", "right", "children"];

/// Goes depth first. `visit` gives a node's children.
fn walk(root: Value, mut visit: impl FnMut(Value) -> Outcome<Items>) -> Outcome<()> {
    // The nodes yet to be visited at each depth, the next one last.
    let mut waiting = vec![Items::from(vec![root])];
    while let Some(siblings) = waiting.last_mut() {
        budget::work(1)?;
        match siblings.pop() {
            None => drop(waiting.pop()),
            Some(node) => {
                let mut children = visit(node)?;
                if waiting.len() >= MAX_NESTING && !children.is_empty() {
                    return Err(Refusal::TooDeep.into());
                }
                children.reverse();
                waiting.push(children);
            }
        }
    }
    Ok(())
}

fn map_node(m: &mut Machine, node: &Dict, action: &Action) -> Outcome<Dict> {
    let mut mapped = node.clone();
    let is_branch = |key: &str| BRANCHES.contains(&key);
    for (key, value) in node.iter().filter(|(key, _)| !is_branch(key)) {
        mapped.insert(key.clone(), action.apply(m, value.clone())?);
    }
    let mut map_child = |child: &Value| match child.clone().into_plain() {
        Value::Dict(child) => budget::descend(|| map_node(m, &child, action)).map(Value::from),
        _ => Ok(child.clone()),
    };
    for (key, branch) in node.iter().filter(|(key, _)| is_branch(key)) {
        let mut map_all = |children: &Series| -> Outcome<Series> {
            let mut results = Items::with_capacity(children.len())?;
            budget::work(children.len())?;
            for child in children.iter() {
                results.push(map_child(child)?)?;
            }
            Ok(Series::new(results, children.bracket()))
        };
        let branch = match branch.clone().into_plain() {
            Value::List(children) => Value::List(map_all(&children)?),
            Value::Block(children) => Value::Block(map_all(&children)?),
            _ => map_child(branch)?,
        };
        mapped.insert(key.clone(), branch);
    }
    Ok(mapped)
}

words!(
    const FAMILY: Family = Family::new("Trees", Module::Trees);

    /// Sets a word to each node that passes a test, runs code, and goes on to what a block of children evaluates to.
    #[word("for-tree", code("test"), code("children"), code("code"))]
    #[example("capture-stdout { for-tree 1 'n { n < 5 } { n * 2 ( n * 2 ) + 1 } { prn n } }", r#""1243""#)]
    fn for_tree(
        m: &mut Machine,
        root: Value,
        word: Word,
        test: Series,
        children: Series,
        code: Series,
    ) -> Outcome {
        let mut last = Value::Void;
        walk(root, |node| {
            let mut below = Items::default();
            m.assign(&word, node)?;
            if m.run(&test)?.is_truthy() {
                last = Value::Void;
                last = m.run(&code)?;
                for child in m.evaluate_items(&children, None)?.iter() {
                    match child.clone().into_plain() {
                        Value::List(several) => below.extend_from_slice(&several)?,
                        _ => below.push(child.clone())?,
                    }
                }
            }
            Ok(below)
        })?;
        Ok(last)
    }

    /// Gives a tree of dicts in which each value that is no branch is replaced by what a block makes of it.
    #[word("tree-map", pure, code("action"))]
    #[example(
        "tree-map d[ 'value 1 'left d{ value 2 } ] { * 10 }",
        "dict { value 10 left dict { value 20 } }"
    )]
    fn tree_map(m: &mut Machine, tree: Dict, action: Action) -> Outcome<Dict> {
        budget::descend(|| map_node(m, &tree, &action))
    }

    /// Runs a block with the `value` of each node of a tree of dicts injected, and a word set to the result so far.
    #[word("tree-fold", pure, code("code"))]
    #[example("tree-fold d[ 'value 1 'left d{ value 2 } ] 'total 0 { + total }", "3")]
    fn tree_fold(m: &mut Machine, tree: Dict, word: Word, start: Value, code: Series) -> Outcome {
        let mut result = start;
        walk(tree.into(), |node| {
            let mut below = Items::default();
            let Value::Dict(node) = node.into_plain() else { return Ok(below) };
            if let Some(value) = node.get("value") {
                m.assign(&word, std::mem::take(&mut result))?;
                result = m.run_with(&code, value.clone())?;
            }
            for branch in BRANCHES.iter().filter_map(|name| node.get(name)) {
                match branch.clone().into_plain() {
                    Value::List(children) | Value::Block(children) => below.extend_from_slice(&children)?,
                    child => below.push(child)?,
                }
            }
            Ok(below)
        })?;
        Ok(result)
    }
);
