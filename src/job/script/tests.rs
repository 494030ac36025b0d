use std::time::Duration;

use proptest::prelude::*;

use super::directive::Condition;
use super::*;
use crate::base::error::Result;
use crate::base::testing::seeded;
use crate::device::Target;

fn directive(line: &str) -> Result<Option<Directive>> {
    Directive::parse(&split(line)?)
}

#[test]
fn words_are_quoted_as_in_a_shell_and_nothing_is_expanded() {
    let cases: [(&str, &[&str]); 7] = [
        ("a\tb  c # d's", &["a", "b", "c"]),
        ("#!/usr/bin/env -S sensorctl run", &[]),
        (r#"'a b' "c \" d" e\ f ''"#, &["a b", "c \" d", "e f", ""]),
        ("a#b '#' \\#", &["a#b", "#", "#"]),
        (
            "$HOME ~ * `id` X[7:4]",
            &["$HOME", "~", "*", "`id`", "X[7:4]"],
        ),
        (r#"'C:\a.ini' "C:\b.ini""#, &[r"C:\a.ini", r"C:\b.ini"]),
        (r"'a | b' \; # C:\x > y", &["a | b", ";"]),
    ];
    for (line, words) in cases {
        assert_eq!(split(line).unwrap(), words, "{line}");
    }
}

#[test]
fn what_would_be_misread_is_refused() {
    for (line, cause) in [
        ("a 'b", "not closed"),
        (r#"a "b\""#, "not closed"),
        (r"capture -o runs\one", "escapes nothing"),
        (r"load ..\..\_a.ini", "escapes nothing"),
        (r"xdma poke \", "ends with a backslash"),
        ("xdma dump >saved", "needs a shell"),
        ("a\\ #; b", "needs a shell"),
    ] {
        let error = split(line).unwrap_err().to_string();
        assert!(error.contains(cause), "{line}: {error}");
    }
}

#[test]
fn directives_are_read_in_any_case() {
    let condition = |equation: &str| Condition {
        target: Target::Xdma,
        equation: equation.into(),
    };
    let ms = Duration::from_millis;
    for (line, expected) in [
        ("SLEEP 1S 500MS", Directive::Sleep(ms(1500))),
        (
            "Expect XDMA.A.B = 3",
            Directive::Poll(condition("A.B = 3"), ms(0)),
        ),
        ("poll xdma.A=3", Directive::Poll(condition("A=3"), ms(2000))),
        (
            "poll --TIMEOUT 5ms xdma.A=3",
            Directive::Poll(condition("A=3"), ms(5)),
        ),
        (
            "poll xdma.A=3 --timeout=1s",
            Directive::Poll(condition("A=3"), ms(1000)),
        ),
    ] {
        assert_eq!(directive(line).unwrap(), Some(expected), "{line}");
    }
    assert_eq!(directive("xdma sleep").unwrap(), None);
}

#[test]
fn malformed_directives_are_refused() {
    for line in [
        "sleep",
        "sleep 5",
        "sleep -1s",
        "expect",
        "expect A=3",
        "expect xdma.A",
        "expect xdma.A!=3",
        "expect xdma.A==3",
        "expect xdma.A=3 xdma.B=4",
        "expect chip.A=3",
        "expect xdma.A=3 --timeout 1s",
        "poll xdma.A=3 --timeout",
        "poll xdma.A=3 --timeout 0s",
        "poll xdma.A=3 --timeout 1s --timeout 2s",
    ] {
        assert!(directive(line).is_err(), "{line}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..seeded(5) })]

    #[test]
    fn any_bytes_are_read_or_refused(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
        fuzz(&bytes);
    }

    #[test]
    fn near_scripts_are_read_or_refused(
        text in r#"((sleep|expect|poll) (xdma\.|--timeout|[0-9]m?s|[ a=#'"\\;é]){0,8}\n){1,4}"#
    ) {
        fuzz(text.as_bytes());
    }

    #[test]
    fn what_a_shell_would_quote_comes_back(
        words in prop::collection::vec("[ -~é\t]{0,8}", 0..6),
        comment in "[ -~]{0,8}",
    ) {
        let line = shlex::try_join(words.iter().map(String::as_str)).unwrap();
        prop_assert_eq!(split(&format!("{line} #{comment}")).unwrap(), words);
    }
}
