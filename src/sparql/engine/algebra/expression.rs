//! Lowers expressions.

use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNode, Variable};
use oxsdatatypes::DateTime;
use spargebra::algebra::{Expression as Written, Function};

use super::{Expression, Group, Lowering};
use crate::error::{Error, Result};
use crate::sparql::engine::cost;
use crate::sparql::engine::expression::{Call, Expr, Operator, PermissionCall, RegexCall};
use crate::sparql::engine::slots::{Slot, SlotSet};
use crate::sparql::functions::PermissionFunction;

const CASTS: [&str; 17] = [
    "boolean",
    "date",
    "dateTime",
    "dayTimeDuration",
    "decimal",
    "double",
    "duration",
    "float",
    "gDay",
    "gMonth",
    "gMonthDay",
    "gYear",
    "gYearMonth",
    "integer",
    "string",
    "time",
    "yearMonthDuration",
];

struct Builder<'l, 'q, 'a> {
    lowering: &'l mut Lowering<'q, 'a>,
    /// The group whose rows the expression is evaluated on.
    rows: &'l Group<'a>,
    built: Expression<'a>,
}

impl<'q, 'a> Lowering<'q, 'a> {
    pub(super) fn expression(
        &mut self,
        written: &'q Written,
        rows: &Group<'a>,
    ) -> Result<Expression<'a>> {
        let built = Expression {
            root: Expr::Unbound,
            exists: Vec::new(),
            reads: SlotSet::default(),
            inspected: SlotSet::default(),
            cost: 0,
            is_volatile: false,
            text: self.context.describe(written),
        };
        let mut builder = Builder { lowering: self, rows, built };
        let root = builder.expr(written)?;
        let cost =
            builder.built.cost + cost::TERM_READ * builder.built.inspected.iter().count() as u64;
        Ok(Expression { root, cost, ..builder.built })
    }
}

impl<'q, 'a> Builder<'_, 'q, 'a> {
    fn expr(&mut self, written: &'q Written) -> Result<Expr<'a>> {
        use Written as W;
        self.lowering.context.budget.charge(cost::LOWERING)?;
        self.built.cost += cost::OPERATOR;
        let mut binary = |operator, a: &'q Written, b: &'q Written| self.call(operator, [a, b]);
        Ok(match written {
            W::Equal(a, b) => binary(Operator::Equal, a, b)?,
            W::SameTerm(a, b) => binary(Operator::SameTerm, a, b)?,
            W::Less(a, b) => binary(Operator::Less, a, b)?,
            W::LessOrEqual(a, b) => binary(Operator::LessOrEqual, a, b)?,
            W::Greater(a, b) => binary(Operator::Less, b, a)?,
            W::GreaterOrEqual(a, b) => binary(Operator::LessOrEqual, b, a)?,
            W::Add(a, b) => binary(Operator::Add, a, b)?,
            W::Subtract(a, b) => binary(Operator::Subtract, a, b)?,
            W::Multiply(a, b) => binary(Operator::Multiply, a, b)?,
            W::Divide(a, b) => binary(Operator::Divide, a, b)?,
            W::UnaryPlus(a) => self.call(Operator::Plus, [&**a])?,
            W::UnaryMinus(a) => self.call(Operator::Minus, [&**a])?,
            W::NamedNode(iri) => Expr::Constant(self.lowering.constant(iri.clone())),
            W::Literal(literal) => Expr::Constant(self.lowering.constant(literal.clone())),
            W::Variable(variable) => {
                let slot = self.read(variable).inspect(|slot| self.built.inspected.insert(*slot));
                slot.map_or(Expr::Unbound, Expr::Variable)
            }
            W::Bound(variable) => Expr::Bound(self.read(variable)),
            W::Or(a, b) => Expr::Or(self.all([&**a, b])?),
            W::And(a, b) => Expr::And(self.all([&**a, b])?),
            W::Not(a) => Expr::Not(Box::new(self.expr(a)?)),
            W::If(a, b, c) => Expr::If(Box::new([self.expr(a)?, self.expr(b)?, self.expr(c)?])),
            W::In(needle, list) => Expr::In(Box::new(self.expr(needle)?), self.all(list)?),
            W::Coalesce(list) => Expr::Coalesce(self.all(list)?),
            W::FunctionCall(function, arguments) => self.function(function, arguments)?,
            W::Exists(pattern) => {
                let (mut group, reads) = self.lowering.exists(pattern, self.rows)?;
                self.built.reads.insert_all(&reads);
                // It is evaluated anew for each row, so no result of it is shared between rows.
                self.built.is_volatile |= std::mem::take(&mut group.usage.is_volatile);
                self.built.exists.push((group, reads));
                Expr::Exists(self.built.exists.len() - 1)
            }
        })
    }

    /// The variable's slot, unless no row can bind it.
    fn read(&mut self, variable: &Variable) -> Option<Slot> {
        let slot = *self.lowering.scope.slots.get(variable.as_str())?;
        let is_visible =
            self.rows.usage.possible.contains(slot) || self.lowering.fixed.contains(slot);
        is_visible.then(|| self.built.reads.insert(slot)).map(|()| slot)
    }

    fn all(&mut self, list: impl IntoIterator<Item = &'q Written>) -> Result<Vec<Expr<'a>>> {
        list.into_iter().map(|written| self.expr(written)).collect()
    }

    fn call(
        &mut self,
        operator: Operator,
        arguments: impl IntoIterator<Item = &'q Written>,
    ) -> Result<Expr<'a>> {
        let call = Call::new(operator, self.all(arguments)?);
        if call.builtin.is_none() {
            self.built.cost += cost::DELEGATED_CALL;
        }
        Ok(Expr::Call(Box::new(call)))
    }

    fn function(&mut self, function: &Function, arguments: &'q [Written]) -> Result<Expr<'a>> {
        if let Some(permission) = PermissionFunction::named(function) {
            return self.permission(permission, arguments);
        }
        match function {
            Function::Custom(iri) => check_cast(iri, arguments.len())?,
            Function::Rand | Function::Uuid | Function::StrUuid | Function::BNode => {
                self.built.is_volatile = true;
            }
            Function::Regex | Function::Replace => {
                let call = RegexCall::new(self.all(arguments)?, *function == Function::Replace);
                self.built.cost += 5 * cost::OPERATOR;
                return Ok(Expr::Regex(Box::new(call)));
            }
            Function::Now => {
                let known = self.lowering.now;
                let now =
                    known.unwrap_or_else(|| self.lowering.constant(Literal::from(DateTime::now())));
                self.lowering.now = Some(now);
                return Ok(Expr::Constant(now));
            }
            _ => {}
        }
        self.call(Operator::Function(function.clone()), arguments)
    }

    /// Refuses a call that cannot work, even if no row would reach it.
    fn permission(
        &mut self,
        function: PermissionFunction,
        written: &'q [Written],
    ) -> Result<Expr<'a>> {
        let [user, operation, resource] = written else {
            return Err(Error::invalid(format!(
                "{function} takes 3 arguments (user, operation, resource), not {}",
                written.len()
            )));
        };
        self.built.cost += cost::PERMISSION_CHECK;
        let arguments = [self.expr(user)?, self.expr(operation)?, self.expr(resource)?];
        let call = PermissionCall::new(function, arguments, self.lowering.context.snapshot)?;
        Ok(Expr::Permission(Box::new(call)))
    }
}

fn check_cast(iri: &NamedNode, arguments: usize) -> Result<()> {
    let namespace = xsd::STRING.as_str().trim_end_matches("string");
    if !iri.as_str().strip_prefix(namespace).is_some_and(|name| CASTS.contains(&name)) {
        return Err(Error::invalid(format!("The custom function {iri} is not supported")));
    }
    if arguments != 1 {
        return Err(Error::invalid(format!("The cast {iri} takes 1 argument, not {arguments}")));
    }
    Ok(())
}
