//! Text to tokens, and the bound on nesting that makes the recursive grammar safe.

use std::ops::Range;

use super::SyntaxError;
use super::error::excerpt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    Open,
    Close,
    OpenList,
    CloseList,
    Comma,
    Question,
    Colon,
    Not,
    And,
    Or,
    Equal,
    NotEqual,
    Boolean(bool),
    Word,
    Quoted,
    /// A character that starts no token.
    Stray,
}

#[derive(Clone, Copy, Debug)]
pub struct ConditionToken<'a> {
    pub symbol: Symbol,
    pub start: usize,
    pub text: &'a str,
}

impl ConditionToken<'_> {
    pub fn span(self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// The string that a [`Symbol::Quoted`] token stands for.
    pub fn unquoted(self) -> String {
        let quote = &self.text[..1];
        self.text[1..self.text.len() - 1].replace(&quote.repeat(2), quote)
    }
}

peg::parser! {
    grammar lexer(source: &'input str) for str {
        pub rule tokens() -> Vec<ConditionToken<'input>> = _ tokens:token()* { tokens }

        rule token() -> ConditionToken<'input>
            = start:position!() symbol:symbol() end:position!() _ {
                ConditionToken { symbol, start, text: &source[start..end] }
            }

        rule symbol() -> Symbol
            = "(" { Symbol::Open }
            / ")" { Symbol::Close }
            / "{" { Symbol::OpenList }
            / "}" { Symbol::CloseList }
            / "," { Symbol::Comma }
            / "?" { Symbol::Question }
            / ":" { Symbol::Colon }
            / "&&" { Symbol::And }
            / "||" { Symbol::Or }
            / "==" { Symbol::Equal }
            / "!=" { Symbol::NotEqual }
            / "!" { Symbol::Not }
            / "'" ("''" / [^ '\''])* "'" { Symbol::Quoted }
            / "\"" ("\"\"" / [^ '"'])* "\"" { Symbol::Quoted }
            / word:$([c if c.is_alphanumeric() || c == '_']+) { keyword(word) }
            / [_] { Symbol::Stray }

        rule _ = [c if c.is_whitespace()]*
    }
}

fn keyword(word: &str) -> Symbol {
    match word.to_ascii_lowercase().as_str() {
        "not" => Symbol::Not,
        "and" => Symbol::And,
        "or" => Symbol::Or,
        "eq" => Symbol::Equal,
        "ne" => Symbol::NotEqual,
        "true" => Symbol::Boolean(true),
        "false" => Symbol::Boolean(false),
        _ => Symbol::Word,
    }
}

/// The tokens of `source`, which nest no deeper than `deepest`.
pub fn scan(source: &str, max_depth: usize) -> Result<Vec<ConditionToken<'_>>, SyntaxError> {
    let tokens = lexer::tokens(source, source).expect("every character is part of some token");
    if let Some(stray) = tokens.iter().find(|token| token.symbol == Symbol::Stray) {
        return Err(SyntaxError::new(source, stray.span(), stray_cause(stray.text)));
    }
    if let Some(token) = first_too_deep(&tokens, max_depth) {
        let cause = format!(
            "parentheses and negations nest more than {max_depth} deep (--max-condition-nesting)"
        );
        return Err(SyntaxError::new(source, token.span(), cause));
    }
    Ok(tokens)
}

fn stray_cause(character: &str) -> String {
    let hint = match character {
        "'" | "\"" => return format!("this string has no closing {character}"),
        "&" | "|" | "=" => format!("; write {character}{character}"),
        "‘" | "’" | "“" | "”" | "`" => "; strings take ' or \"".to_owned(),
        _ => String::new(),
    };
    format!("unexpected character {}{hint}", excerpt(character))
}

fn first_too_deep<'a>(
    tokens: &[ConditionToken<'a>],
    max_depth: usize,
) -> Option<ConditionToken<'a>> {
    // The depth just inside each open parenthesis: where an operand's negations start from.
    let mut floors: Vec<usize> = Vec::new();
    let mut depth = 0;
    let mut previous = None;
    // Each `?` nests what follows it. They are rare, so none is counted as closed again.
    let mut choices = 0;
    tokens.iter().copied().find(|token| {
        choices += usize::from(token.symbol == Symbol::Question);
        match token.symbol {
            Symbol::Not => depth += 1,
            Symbol::Open => {
                // The grammar does not recurse into the arguments of a call.
                depth += usize::from(previous != Some(Symbol::Word));
                floors.push(depth);
            }
            other => {
                if other == Symbol::Close {
                    floors.pop();
                }
                depth = floors.last().copied().unwrap_or(0);
            }
        }
        previous = Some(token.symbol);
        depth + choices > max_depth
    })
}
