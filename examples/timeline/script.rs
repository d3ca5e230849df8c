//! Parses a script such as `R2 W1 / U1`.

/// More rows than this are no longer a picture.
const MAX_REQUESTS: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Read,
    Write,
    Upgradable,
}

impl Kind {
    pub fn letter(self) -> char {
        match self {
            Self::Read => 'R',
            Self::Write => 'W',
            Self::Upgradable => 'U',
        }
    }
}

#[derive(Clone, Copy)]
pub struct Request {
    pub kind: Kind,
    /// The step in which it arrives.
    pub step: usize,
}

/// The requests in order of arrival, or a message that points at the first bad token.
pub fn parse(script: &str) -> Result<Vec<Request>, String> {
    let tokens: Vec<&str> = script.split_whitespace().collect();
    let mut requests = Vec::new();
    let mut step = 0;
    for (index, &token) in tokens.iter().enumerate() {
        if token == "/" {
            step += 1;
            continue;
        }
        let (kind, count) = arrival(token, MAX_REQUESTS - requests.len())
            .map_err(|problem| point_at(&tokens, index, &problem))?;
        requests.extend(std::iter::repeat_n(Request { kind, step }, count));
    }
    if requests.is_empty() {
        return Err("the script has no arrivals; try R2 W1 R1".into());
    }
    Ok(requests)
}

fn arrival(token: &str, room: usize) -> Result<(Kind, usize), String> {
    let (kind, digits) = [Kind::Read, Kind::Write, Kind::Upgradable]
        .into_iter()
        .find_map(|kind| Some((kind, token.strip_prefix(kind.letter())?)))
        .ok_or("expected R, W or U with a count, or /")?;
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) || digits.bytes().all(|byte| byte == b'0')
    {
        return Err(format!(
            "expected a count of 1 or more, as in {}2",
            kind.letter()
        ));
    }
    match digits.parse() {
        Ok(count) if count <= room => Ok((kind, count)),
        _ => Err(format!("a script has at most {MAX_REQUESTS} requests")),
    }
}

fn point_at(tokens: &[&str], index: usize, problem: &str) -> String {
    // The tokens before the bad one are valid, so they are ASCII.
    let indent: usize = tokens[..index].iter().map(|token| token.len() + 1).sum();
    let (token, script) = (tokens[index], tokens.join(" "));
    let carets = "^".repeat(token.chars().count());
    format!(
        "bad token `{token}`\n  {script}\n  {:indent$}{carets} {problem}",
        ""
    )
}
