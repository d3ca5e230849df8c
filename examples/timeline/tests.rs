use super::*;

fn run(arguments: &str) -> Result<String, String> {
    output(&Args::parse_from(
        ["timeline"].into_iter().chain(arguments.split(' ')),
    ))
}

#[test]
fn the_policies_page_shows_what_the_example_prints() {
    let page = include_str!("../../docs/policies.md").replace("\r\n", "\n");
    let mut checked = 0;
    for block in page.split("$ cargo run --example timeline -- ").skip(1) {
        let (arguments, rest) = block.split_once('\n').unwrap();
        let (shown, _) = rest.split_once("```").unwrap();
        let printed = run(arguments).unwrap();
        assert!(
            shown == printed,
            "`{arguments}` prints\n{printed}\nbut the page has\n{shown}"
        );
        checked += 1;
    }
    assert!(checked > 0, "the page has no timeline");
    assert_eq!(checked, page.matches("time runs right").count());
}

#[test]
fn a_malformed_script_gets_carets_under_the_bad_token() {
    for (token, problem) in [
        ("X1", "expected R, W or U"),
        ("r2", "expected R, W or U"),
        ("é1", "expected R, W or U"),
        ("W", "as in W2"),
        ("W0", "1 or more"),
        ("W+1", "1 or more"),
        ("R2W1", "1 or more"),
        ("R199", "at most 200"),
        ("R99999999999999999999999", "at most 200"),
    ] {
        let message = run(&format!("R2 / {token} W1")).unwrap_err();
        let [_, script, pointer] = message.lines().collect::<Vec<_>>()[..] else {
            panic!("not three lines: {message}");
        };
        assert_eq!(
            pointer.find('^'),
            script.find(&format!("{token} W1")),
            "{message}"
        );
        assert_eq!(
            pointer.matches('^').count(),
            token.chars().count(),
            "{message}"
        );
        assert!(pointer.contains(problem), "{message}");
    }
}

#[test]
fn a_script_without_arrivals_is_refused() {
    for script in ["", "/ /"] {
        assert!(run(script).unwrap_err().contains("no arrivals"));
    }
}

#[test]
fn a_bad_policy_gets_a_message_with_the_valid_ones() {
    let error = Args::try_parse_from(["timeline", "--policy", "fair,fifo"]).err();
    let message = error.expect("the policy was accepted").to_string();
    assert!(
        message.contains("fifo") && message.contains("phase-fair"),
        "{message}"
    );
}

#[test]
fn idle_steps_between_arrivals_are_drawn() {
    let drawing = run("--policy fair W1 / / / R1").unwrap();
    assert!(
        drawing.starts_with("     fair\nw1   W\nr1      R\n\n"),
        "{drawing}"
    );
}

#[test]
fn a_long_script_wraps_and_serves_everyone_under_each_policy() {
    let drawing = run("R5 W2 R10 R5 W2 R10 W1 R10 W5 / W20 U2").unwrap();
    assert!(drawing.lines().all(|line| line.len() <= 80), "{drawing}");
    let (rows, _legend) = drawing.rsplit_once("\n\n").unwrap();
    let steps = ['R', 'W', 'U'].map(|letter| rows.matches(letter).count());
    assert_eq!(steps, [40, 32, 2].map(|n| n * POLICIES.len()));
}
