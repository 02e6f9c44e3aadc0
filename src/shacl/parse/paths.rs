//! Reads the value of `sh:path`.

use super::reader::{Reader, Syntax, expected};
use crate::rdf::{Node, vocab};
use crate::shacl::path::PathExpr;
use crate::shacl::vocab::local_name;

const MAX_PATH_NESTING: usize = 32;
/// A part that is shared counts each time, since sharing can double a path at each level.
const MAX_PATH_PARTS: usize = 256;

#[derive(Default)]
struct Progress<'a> {
    enclosing: Vec<&'a Node>,
    parts: usize,
}

impl<'a> Reader<'a> {
    pub fn path(&mut self, node: &'a Node) -> Syntax<PathExpr> {
        self.part(node, &mut Progress::default())
    }

    fn part(&mut self, node: &'a Node, progress: &mut Progress<'a>) -> Syntax<PathExpr> {
        progress.parts += 1;
        if progress.enclosing.contains(&node) {
            return Err("sh:path is circular".to_owned());
        }
        if progress.parts > MAX_PATH_PARTS || progress.enclosing.len() > MAX_PATH_NESTING {
            return Err(format!(
                "sh:path has more than {MAX_PATH_PARTS} parts, or nests more than {MAX_PATH_NESTING} deep"
            ));
        }
        if node.is_literal() || *node == vocab::NIL {
            return Err(expected("path", "a predicate or a path", node));
        }
        if !node.is_blank() {
            return Ok(PathExpr::Predicate(node.clone()));
        }
        progress.enclosing.push(node);
        let path = self.compound(node, progress)?;
        progress.enclosing.pop();
        Ok(path)
    }

    fn compound(&mut self, node: &'a Node, progress: &mut Progress<'a>) -> Syntax<PathExpr> {
        let description = self.properties(node).0;
        if description.object(&vocab::FIRST).is_some() {
            return self.parts("path", node, progress).map(PathExpr::Sequence);
        }
        let unknown = || {
            "a blank node in sh:path is a list, or has just one of sh:alternativePath, \
            sh:inversePath, sh:zeroOrMorePath, sh:oneOrMorePath and sh:zeroOrOnePath"
                .to_owned()
        };
        let [(predicate, operand)] = description.pairs() else { return Err(unknown()) };
        let wrap = match local_name(predicate) {
            Some(name @ "alternativePath") => {
                return self.parts(name, operand, progress).map(PathExpr::Alternative);
            }
            Some("inversePath") => PathExpr::Inverse,
            Some("zeroOrMorePath") => PathExpr::ZeroOrMore,
            Some("oneOrMorePath") => PathExpr::OneOrMore,
            Some("zeroOrOnePath") => PathExpr::ZeroOrOne,
            _ => return Err(unknown()),
        };
        Ok(wrap(Box::new(self.part(operand, progress)?)))
    }

    fn parts(
        &mut self,
        name: &str,
        list: &'a Node,
        progress: &mut Progress<'a>,
    ) -> Syntax<Vec<PathExpr>> {
        let members = self.list(name, list)?;
        if members.len() < 2 {
            return Err(format!("a list in sh:{name} needs at least two members"));
        }
        members.into_iter().map(|member| self.part(member, progress)).collect()
    }
}
