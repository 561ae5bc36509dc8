//! How large the parser's tree can get. It is built in one go, so this must be known first.

use crate::budget::{self, Refusal};

/// The parser ends a table once it has filled in this many cells.
const MOST_FILLED_IN: usize = 1 << 18;

/// About one node for each mark or line end, and one for each cell that a row of a table lacks.
pub fn most_nodes(text: &str) -> Result<usize, Refusal> {
    let (mut nodes, mut columns, mut may_fill) = (0_usize, 0, 0_usize);
    for line in text.lines().flat_map(|line| line.split('\r')) {
        let mut marks = 0;
        for piece in line.as_bytes().chunks(1 << 16) {
            budget::touch(piece.len());
            budget::checkpoint()?;
            marks += piece.iter().filter(|byte| byte.is_ascii_punctuation()).count();
        }
        budget::work(1)?;
        let lacking = if columns == 0 { 0 } else { columns - fewest_cells(line).min(columns) }.min(may_fill);
        (nodes, may_fill) = (nodes.saturating_add(1 + marks + lacking), may_fill - lacking);
        if line.trim_matches([' ', '\t']).is_empty() {
            (columns, may_fill) = (0, 0);
        } else if line.bytes().all(|byte| b"|-:> \t\x0b\x0c".contains(&byte)) {
            // This may be the line below the header.
            columns = line.split('|').filter(|cell| cell.contains('-')).count().max(columns);
            may_fill = may_fill.saturating_add(MOST_FILLED_IN);
        }
    }
    Ok(nodes)
}

fn fewest_cells(row: &str) -> usize {
    (row.matches('|').count() - row.matches("\\|").count()).saturating_sub(1)
}
