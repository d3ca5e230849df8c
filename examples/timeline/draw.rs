//! Lays the timelines of several policies side by side.

use herdless::Policy;

use crate::play;
use crate::script::Request;

/// A policy that would reach past this column starts a new block.
const MAX_WIDTH: usize = 80;
const LABEL_WIDTH: usize = 5;
const GAP: usize = 3;

pub fn timelines(requests: &[Request], policies: &[Policy]) -> String {
    let mut drawing = String::new();
    let mut lines = labels(requests);
    for &policy in policies {
        let mut cells = vec![policy.to_string()];
        cells.extend(play::rows(requests, policy));
        let width = cells[0].len().max(cells[1].len());
        if lines[0].len() > LABEL_WIDTH && lines[0].len() + width > MAX_WIDTH {
            drawing += &block(&lines);
            lines = labels(requests);
        }
        for (line, cell) in lines.iter_mut().zip(cells) {
            *line += &cell;
            *line += &" ".repeat(width + GAP - cell.len());
        }
    }
    drawing
        + &block(&lines)
        + "time runs right:  . waits   R reads   W writes   U reads, may upgrade\n"
}

/// A blank for the heading, then `r1`, `r2`, `w1` and so on.
fn labels(requests: &[Request]) -> Vec<String> {
    let mut labels = vec![" ".repeat(LABEL_WIDTH)];
    for (index, Request { kind, .. }) in requests.iter().enumerate() {
        let number = requests[..=index]
            .iter()
            .filter(|r| r.kind == *kind)
            .count();
        let label = format!("{}{number}", kind.letter().to_ascii_lowercase());
        labels.push(format!("{label:LABEL_WIDTH$}"));
    }
    labels
}

fn block(lines: &[String]) -> String {
    let lines: Vec<&str> = lines.iter().map(|line| line.trim_end()).collect();
    lines.join("\n") + "\n\n"
}
