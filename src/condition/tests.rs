use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::function::Signature;
use super::*;
use crate::limits::MAX_CONDITION_DEPTH;

/// The tree with every grouping spelt out, which is itself a condition.
fn spelt(expr: &Expr) -> String {
    let join = |parts: &[Expr], by| parts.iter().map(spelt).collect::<Vec<_>>().join(by);
    match &expr.kind {
        ExprKind::Literal(value) => value.to_string(),
        ExprKind::Not(inner) => format!("!{}", spelt(inner)),
        ExprKind::And(parts) => format!("({})", join(parts, " && ")),
        ExprKind::Or(parts) => format!("({})", join(parts, " || ")),
        ExprKind::Equal(left, right) => format!("({} == {})", spelt(left), spelt(right)),
        ExprKind::NotEqual(left, right) => format!("({} != {})", spelt(left), spelt(right)),
        ExprKind::If(parts) => {
            let [test, then, otherwise] = parts.each_ref().map(spelt);
            format!("({test} ? {then} : {otherwise})")
        }
        ExprKind::Call(function, values) => {
            call(*function, &values.iter().map(|v| v.value().to_owned()).collect::<Vec<_>>())
        }
    }
}

fn call(function: Function, values: &[String]) -> String {
    let quoted: Vec<_> = values.iter().map(|v| format!("'{}'", v.replace('\'', "''"))).collect();
    format!("{}({})", function.name(), quoted.join(", "))
}

fn tree(source: &str) -> Expr {
    Condition::parse(source).unwrap_or_else(|error| panic!("{source}: {error}")).root
}

fn refusal(source: &str) -> String {
    Condition::parse(source).unwrap_err().to_string()
}

#[test]
fn spellings_and_precedence() {
    for (source, expected) in [
        ("!isOwner", "!isOwner()"),
        ("hasPIITag(resource)", "hasPIITag()"),
        ("noOwner || isOwner && matchTeam ( )", "(noOwner() || (isOwner() && matchTeam()))"),
        ("NOT noOwner And(TRUE oR false)", "(!noOwner() && (true || false))"),
        (
            "!isOwner == false && true != noDomain",
            "((!isOwner() == false) && (true != noDomain()))",
        ),
        ("true&&true&&\n\tfalse", "(true && true && false)"),
        ("matchAnyTag()", "matchAnyTag()"),
    ] {
        assert_eq!(spelt(&tree(source)), expected);
    }
}

#[test]
fn strings_hold_anything() {
    let values = ["it's", "a \"b\" ''", "", ") || (\\", "é\n"].map(String::from).to_vec();
    let source = "inAnyTeam('it''s', \"a \"\"b\"\" ''\", '', ') || (\\', 'é\n')";
    assert_eq!(
        tree(source).kind,
        ExprKind::Call(Function::InAnyTeam, values.into_iter().map(Node::text).collect())
    );
}

#[test]
fn spans_cover_each_operand() {
    let source = " inAnyTeam('é') or !(noOwner) or (true == false) ";
    let ExprKind::Or(parts) = tree(source).kind else { panic!("not a disjunction") };
    let texts: Vec<&str> = parts.into_iter().map(|part| &source[part.span]).collect();
    assert_eq!(texts, ["inAnyTeam('é')", "!(noOwner)", "(true == false)"]);
}

#[test]
fn errors_name_the_column_and_the_cause() {
    for (source, expected) in [
        ("true && isOwnr()", "column 9: unknown function \"isOwnr\"; did you mean isOwner?"),
        ("isowner", "column 1: unknown function \"isowner\"; did you mean isOwner?"),
        ("notisOwner", "column 1: unknown function"),
        ("isOwner('a')", "column 9: isOwner takes no arguments"),
        ("isOwner(resource)", "column 9: isOwner takes no arguments"),
        ("matchAnyTag", "column 1: matchAnyTag takes quoted strings"),
        ("matchAnyTag('é', PII)", "column 18: matchAnyTag takes quoted strings"),
        ("hasPIITag('resource')", "column 11: hasPIITag takes the word resource, or nothing"),
        ("inAnyTeam('a)", "column 11: this string has no closing '"),
        ("inAnyTeam('a',)", "column 15: found \")\", but expected a string"),
        ("true\n& false", "line 2, column 1: unexpected character \"&\"; write &&"),
        ("(true", "column 6: found the end, but expected !=, &&, ), == or ||"),
        ("true false", "column 6: found \"false\", but expected"),
        ("true == true == true", "column 14: found \"==\", but expected &&, the end or ||"),
        ("resource.owner", "column 9: unexpected character \".\""),
        ("", "column 1: found the end, but expected !, (, a function, false or true"),
    ] {
        let message = refusal(source);
        assert!(message.starts_with(expected), "{source}: {message}");
    }
}

#[test]
fn nesting_is_bounded() {
    for (open, close) in [("(", ")"), ("!", ""), ("not ", ""), ("(true && false == ", ")")] {
        let nested = |depth| format!("{}isOwner(){}", open.repeat(depth), close.repeat(depth));
        tree(&nested(MAX_CONDITION_DEPTH));
        for depth in [MAX_CONDITION_DEPTH + 1, 20_000] {
            assert!(refusal(&nested(depth)).contains("more than 128 deep"));
        }
    }
    assert!(refusal(&"!(".repeat(65)).contains("more than 128 deep"));
    assert!(refusal(&"isOwner(".repeat(20_000)).starts_with("column 16"));
    // Were a failing operand parsed twice at each level, this would never end.
    assert!(refusal(&"(true == ".repeat(MAX_CONDITION_DEPTH)).contains("found the end"));
    tree(&format!("inAnyTeam('{}')", "(!".repeat(100)));
}

#[test]
fn a_long_chain_is_flat() {
    let source = vec!["!(isOwner())"; 20_000].join(" || ");
    assert!(matches!(tree(&source).kind, ExprKind::Or(parts) if parts.len() == 20_000));
}

fn conditions() -> impl Strategy<Value = String> {
    let values = prop::collection::vec("(?s)(.|['\"()]){0,6}", 0..3);
    let calls = (prop::sample::select(Function::ALL), values).prop_map(|(function, values)| {
        call(function, if function.signature() == Signature::Names { &values } else { &[] })
    });
    let leaves = prop_oneof![4 => calls, 1 => any::<bool>().prop_map(|value| value.to_string())];
    leaves.prop_recursive(5, 40, 4, |inner| {
        let joined = |count, by| {
            prop::collection::vec(inner.clone(), count)
                .prop_map(move |parts| format!("({})", parts.join(by)))
        };
        prop_oneof![
            inner.clone().prop_map(|operand| format!("!{operand}")),
            joined(2..5, " && "),
            joined(2..5, " || "),
            joined(2..3, " == "),
            joined(2..3, " != "),
        ]
    })
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_written_tree_parses_to_itself(source in conditions()) {
        let root = tree(&source);
        prop_assert_eq!(root.span.clone(), 0..source.len());
        prop_assert_eq!(spelt(&root), source);
    }

    #[test]
    fn any_text_gives_a_tree_or_a_place_in_it(
        source in r#"([()!,'" é]|&&|\|\||==|not|true|isOwner|inAnyTeam|.){0,12}"#,
    ) {
        match Condition::parse(&source) {
            Ok(parsed) => prop_assert_eq!(&source[parsed.root.span], source.trim()),
            Err(error) => prop_assert!(source.get(error.span).is_some()),
        }
    }
}

#[test]
fn spel_has_choices_comparison_words_and_lists() {
    for (source, meant) in [
        (
            "isOwner || noOwner ? true : noDomain ? false : true",
            "((isOwner() || noOwner()) ? true : (noDomain() ? false : true))",
        ),
        ("isOwner() ?: true", "isOwner()"),
        ("isOwner EQ false or noOwner ne true", "((isOwner() == false) || (noOwner() != true))"),
        ("matchAllTags({'a', 'b'})", "matchAllTags('a', 'b')"),
    ] {
        assert_eq!(spelt(&tree(source)), meant);
    }
    assert!(refusal("matchAnyTag('a', {'b'})").contains("found \"{\""));
    assert!(refusal("isOwner ?: isOnwer").contains("unknown function"));
    assert!(refusal(&"true ? true : ".repeat(20_000)).contains("nest more than"));
    let value = |source| tree(source).evaluate(&mut |_, _| Truth::Unknown);
    assert_eq!(value("isOwner ? true : true"), Truth::True);
    assert_eq!(value("isOwner ? true : false"), Truth::Unknown);
    assert_eq!(value("false ? isOwner : false"), Truth::False);
}
