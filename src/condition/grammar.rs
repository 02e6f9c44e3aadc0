//! Tokens to a tree. From tightest to loosest: negation, comparison, `&&`, `||`, `? :`.

use std::ops::Range;

use super::error::excerpt;
use super::function::Signature;
use super::token::{ConditionToken, Symbol};
use super::{Expr, ExprKind, Function, SyntaxError};
use crate::rdf::Node;
use crate::util::names::suggestion;

/// A call that is well formed but wrong travels up as a value, since a rule can only fail to match.
type Parsed = Result<Expr, BadCall>;

struct BadCall {
    span: Range<usize>,
    fault: CallFault,
}

enum CallFault {
    Unknown,
    Arguments(Function),
}

// Alternatives differ in their first token, so no operand is ever parsed twice.
peg::parser! {
    grammar rules<'a>() for [ConditionToken<'a>] {
        pub rule condition() -> Parsed = tree:choice() (![_] / expected!("the end")) { tree }

        rule choice() -> Parsed = test:any() rest:branches()? { choose(test, rest) }

        // The first branch is absent in SpEL's `a ?: b`.
        rule branches() -> (Option<Parsed>, Parsed)
            = rare(Symbol::Question) then:choice()? is(Symbol::Colon, ":") otherwise:choice() {
                (then, otherwise)
            }

        rule any() -> Parsed = operands:(all() ++ is(Symbol::Or, "||")) { chain(operands, ExprKind::Or) }

        rule all() -> Parsed
            = operands:(comparison() ++ is(Symbol::And, "&&")) { chain(operands, ExprKind::And) }

        rule comparison() -> Parsed = left:operand() rest:compared()? { compare(left, rest) }

        rule compared() -> (Comparison, Parsed)
            = is(Symbol::Equal, "==") right:operand() { (ExprKind::Equal as Comparison, right) }
            / is(Symbol::NotEqual, "!=") right:operand() { (ExprKind::NotEqual as Comparison, right) }

        rule operand() -> Parsed
            = not:is(Symbol::Not, "!") inner:operand() {
                inner.map(|inner| Expr {
                    span: not.start..inner.span.end,
                    kind: ExprKind::Not(Box::new(inner)),
                })
            }
            / open:is(Symbol::Open, "(") inner:choice() close:is(Symbol::Close, ")") {
                inner.map(|inner| Expr { span: open.start..close.span().end, ..inner })
            }
            / token:is(Symbol::Boolean(true), "true") { Ok(literal(token, true)) }
            / token:is(Symbol::Boolean(false), "false") { Ok(literal(token, false)) }
            / name:is(Symbol::Word, "a function") list:arguments()? { call(name, list) }

        rule arguments() -> Arguments<'a>
            = is(Symbol::Open, "(") values:(list() / values())
              close:is(Symbol::Close, ")") { Arguments { values, end: close.span().end } }

        // SpEL spreads a list over a function's arguments only if it stands alone.
        rule list() -> Vec<ConditionToken<'a>>
            = rare(Symbol::OpenList) values:values() is(Symbol::CloseList, "}") { values }

        rule values() -> Vec<ConditionToken<'a>> = argument() ** is(Symbol::Comma, "a comma")

        rule argument() -> ConditionToken<'a> = is(Symbol::Quoted, "a string") / is(Symbol::Word, "a string")

        rule is(symbol: Symbol, label: &'static str) -> ConditionToken<'a>
            = quiet! { [token if token.symbol == symbol] } / expected!(label)

        // Syntax that errors do not offer.
        rule rare(symbol: Symbol) = quiet! { [token if token.symbol == symbol] }
    }
}

type Comparison = fn(Box<Expr>, Box<Expr>) -> ExprKind;

struct Arguments<'a> {
    values: Vec<ConditionToken<'a>>,
    end: usize,
}

pub fn parse(source: &str, tokens: &[ConditionToken<'_>]) -> Result<Expr, SyntaxError> {
    let error = match rules::condition(tokens) {
        Ok(tree) => return tree.map_err(|bad| bad.explain(source)),
        Err(error) => error,
    };
    let (span, found) = match tokens.get(error.location) {
        Some(token) => (token.span(), excerpt(token.text)),
        None => (source.len()..source.len(), "the end".to_owned()),
    };
    let mut expected: Vec<&str> = error.expected.tokens().filter(|label| *label != "EOF").collect();
    let last = expected.pop().unwrap_or("the end");
    let others = if expected.is_empty() { String::new() } else { expected.join(", ") + " or " };
    Err(SyntaxError::new(source, span, format!("found {found}, but expected {others}{last}")))
}

fn literal(token: ConditionToken<'_>, value: bool) -> Expr {
    Expr { span: token.span(), kind: ExprKind::Literal(value) }
}

fn chain(operands: Vec<Parsed>, kind: fn(Vec<Expr>) -> ExprKind) -> Parsed {
    let mut operands = operands.into_iter().collect::<Result<Vec<Expr>, _>>()?;
    Ok(match operands.as_slice() {
        [first, .., last] => Expr { span: first.span.start..last.span.end, kind: kind(operands) },
        _ => operands.remove(0),
    })
}

fn choose(test: Parsed, branches: Option<(Option<Parsed>, Parsed)>) -> Parsed {
    let Some((then, otherwise)) = branches else { return test };
    let (test, then, otherwise) = (test?, then.transpose()?, otherwise?);
    let span = test.span.start..otherwise.span.end;
    // `a ?: b` is `b` only if `a` is null, which no condition is.
    let Some(then) = then else { return Ok(Expr { span, ..test }) };
    Ok(Expr { span, kind: ExprKind::If(Box::new([test, then, otherwise])) })
}

fn compare(left: Parsed, rest: Option<(Comparison, Parsed)>) -> Parsed {
    let Some((kind, right)) = rest else { return left };
    let (left, right) = (left?, right?);
    Ok(Expr { span: left.span.start..right.span.end, kind: kind(Box::new(left), Box::new(right)) })
}

fn call(name: ConditionToken<'_>, arguments: Option<Arguments<'_>>) -> Parsed {
    let refuse = |token: ConditionToken<'_>, fault| Err(BadCall { span: token.span(), fault });
    let Some(function) = Function::named(name.text) else {
        return refuse(name, CallFault::Unknown);
    };
    let signature = function.signature();
    let Some(Arguments { mut values, end }) = arguments else {
        return match signature {
            Signature::Names => refuse(name, CallFault::Arguments(function)),
            _ => Ok(Expr { span: name.span(), kind: ExprKind::Call(function, Vec::new()) }),
        };
    };
    if signature == Signature::Resource && values.first().is_some_and(|v| v.text == "resource") {
        values.remove(0);
    }
    let fits = |value: &ConditionToken<'_>| {
        signature == Signature::Names && value.symbol == Symbol::Quoted
    };
    if let Some(misfit) = values.iter().find(|value| !fits(value)) {
        return refuse(*misfit, CallFault::Arguments(function));
    }
    let values = values.into_iter().map(ConditionToken::unquoted).map(Node::text).collect();
    Ok(Expr { span: name.start..end, kind: ExprKind::Call(function, values) })
}

impl BadCall {
    fn explain(self, source: &str) -> SyntaxError {
        let cause = match self.fault {
            CallFault::Unknown => {
                let given = &source[self.span.clone()];
                let hint = suggestion(given, Function::ALL.iter().map(|known| known.name()));
                format!("unknown function {}{hint}", excerpt(given))
            }
            CallFault::Arguments(function) => {
                let name = function.name();
                match function.signature() {
                    Signature::Nothing => format!("{name} takes no arguments"),
                    Signature::Resource => format!("{name} takes the word resource, or nothing"),
                    Signature::Names => format!("{name} takes quoted strings: {name}('a', 'b')"),
                }
            }
        };
        SyntaxError::new(source, self.span, cause)
    }
}
