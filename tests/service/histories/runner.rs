//! Runs a history against the binary and the model, and compares them after each step.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::catalog::{Catalog, OPERATIONS};
use super::documents::format_uuid;
use super::generator::{History, KeyField, Operation, Step};
use super::interfaces::{Client, Status, Store};
use super::model::{Model, Outcome, Source, Statement, Write};
use crate::support::{Sandbox, turtle};

const CHECK_PATH: &str = "/api/v1/permissions/check";

/// Each new token costs a process, so a step that adds many users issues only this many.
const MAX_TOKENS_PER_STEP: usize = 2;

const GUARDRAIL: &str = r#":purgers a om:Guarantee ; om:guaranteeName "NoPurgers" ;
    om:neverOperation "Delete" ; om:onResource "table" ; om:when "hasAnyRole('Purger')" ."#;

/// The first difference between the binary and the model.
pub struct Mismatch {
    pub message: String,
    /// How many steps ran, including the one that failed.
    pub step_count: usize,
    pub transcript: Vec<String>,
}

struct Token {
    secret: String,
    user_index: usize,
    /// The user's id, if the store minted it and a source may yet give another.
    provisional_id: Option<String>,
    is_revoked: bool,
}

struct Runner<'a> {
    history: &'a History,
    store: Store,
    model: Model,
    /// The `ETag` of the data before the first write.
    stale_tag: String,
    used_names: BTreeSet<String>,
    tokens: Vec<Token>,
    transcript: Vec<String>,
    coverage: BTreeSet<String>,
}

/// Returns the operations, formats and interfaces that `history` used.
pub fn run_history(history: &History) -> Result<BTreeSet<String>, Mismatch> {
    let store = Store::start(Sandbox::new());
    let stale_tag = store.server.get("/graphs?default").send().header("ETag").unwrap().to_owned();
    if history.has_sources {
        let path = "/api/v1/import?source=compliance";
        store.server.post(path, "text/turtle", turtle(GUARDRAIL)).send().ok();
    }
    let initial_step = Step {
        operation: Operation::Resync,
        write: Write::Sync(Statement {
            source: if history.has_sources { Source::Git } else { Source::Local },
            entries: Vec::new(),
            catalog: Some(Catalog::default()),
            is_forced: false,
        }),
        is_stale: false,
        spelling_seed: 0,
    };
    let mut runner = Runner {
        history,
        store,
        model: Model::default(),
        stale_tag,
        used_names: BTreeSet::new(),
        tokens: Vec::new(),
        transcript: Vec::new(),
        coverage: BTreeSet::new(),
    };
    for (step_count, step) in [&initial_step].into_iter().chain(&history.steps).enumerate() {
        if let Err(message) = runner.run_step(step) {
            return Err(Mismatch { message, step_count, transcript: runner.transcript });
        }
        if step_count == 0 {
            runner.coverage.clear();
        }
    }
    Ok(runner.coverage)
}

impl Runner<'_> {
    fn run_step(&mut self, step: &Step) -> Result<(), String> {
        let mut next_model = self.model.clone();
        // Minimization can leave a step whose result is unspecified.
        let Some(mut outcome) = next_model.apply_write(&step.write) else { return Ok(()) };
        if step.is_stale {
            if outcome != Outcome::Accepted {
                return Ok(());
            }
            (outcome, next_model) = (Outcome::Stale, self.model.clone());
        }
        let old_state = std::mem::replace(&mut self.model, next_model).state;
        let old_revision = self.store.get_revision();

        let new_sandbox = Sandbox::new();
        let key_field = self.history.key_field;
        let mut client = Client::new(&self.store, &old_state, key_field, step, &self.stale_tag);
        let status = client.send_write(&step.write, &new_sandbox);
        self.transcript
            .push(format!("{:?}, expected {outcome:?}: {:?}", step.operation, step.write));
        self.transcript.extend(client.transcript.iter().map(|line| format!("    {}", line.trim())));
        if !step.is_stale {
            self.coverage.extend(client.coverage);
            self.coverage.insert(format!("{:?}", step.operation));
        }
        self.coverage.insert(format!("{outcome:?}"));

        let is_expected_status = match outcome {
            Outcome::Accepted => status.is_success(),
            Outcome::Conflict => matches!(status, Status::Http(409) | Status::Exit(Some(2))),
            Outcome::Refused => matches!(status, Status::Http(400 | 409) | Status::Exit(Some(2))),
            Outcome::Stale => status == Status::Http(412),
        };
        if !is_expected_status {
            return Err(format!("expected the outcome {outcome:?}, got {status:?}"));
        }
        let revision_count = self.store.get_revision() - old_revision;
        let expected_count = u64::from(self.model.state != old_state);
        if outcome != Outcome::Accepted && revision_count != expected_count {
            return Err(format!("expected {expected_count} new revisions, got {revision_count}"));
        }

        self.used_names.extend(self.model.state.users.iter().filter_map(|user| user.name.clone()));
        if let Write::Sync(statement) = &step.write {
            self.used_names.extend(statement.entries.iter().map(|entry| entry.name.clone()));
        }
        match step.write {
            Write::Copy => self.compare_answers(&Store::start(new_sandbox))?,
            Write::Migrate => {
                self.store = Store::start(new_sandbox);
                // No export holds a token.
                self.tokens.iter_mut().for_each(|token| token.is_revoked = true);
            }
            _ => {}
        }
        self.compare_answers(&self.store)?;
        self.compare_tokens()?;
        self.issue_tokens()
    }

    /// Checks every operation for every name that was ever used.
    fn compare_answers(&self, store: &Store) -> Result<(), String> {
        let pairs: Vec<_> =
            self.used_names.iter().flat_map(|name| OPERATIONS.map(|o| (name, o))).collect();
        if pairs.is_empty() {
            return Ok(());
        }
        let requests = pairs.iter().map(|(name, operation)| build_check(name, operation)).collect();
        let answers = store.server.post_json(CHECK_PATH, &requests).ok().json();
        for (index, (name, operation)) in pairs.into_iter().enumerate() {
            let expected = self.model.state.get_access(name, operation);
            let actual = &answers[index]["access"];
            if actual != expected {
                let user = self.model.state.get_user(name);
                return Err(format!(
                    "check {name} {operation}: expected {expected}, got {actual}; model: {user:?}"
                ));
            }
        }
        Ok(())
    }

    /// A token authenticates its own user until that user is first deactivated, and never again.
    fn compare_tokens(&mut self) -> Result<(), String> {
        for token in &mut self.tokens {
            let user = self.model.state.users.get(token.user_index);
            token.is_revoked |= !user.is_some_and(|user| user.is_live());
            let name = user.and_then(|user| user.name.as_deref()).unwrap_or("sample.unknown");
            // A token belongs to its user's id.
            if let Some(id) = token.provisional_id.as_ref().filter(|_| !token.is_revoked) {
                let given_id = user.and_then(|user| user.key).map(format_uuid);
                let current_id = self.store.fetch_user_id(name);
                token.is_revoked = current_id != *id && Some(current_id) == given_id;
            }
            let request = self.store.server.anonymous("POST", CHECK_PATH).token(&token.secret);
            let body = build_check(name, "Read").to_string();
            let actual =
                request.header("Content-Type", "application/json").body(body).send().status;
            let expected = if token.is_revoked { 401 } else { 200 };
            if actual != expected {
                return Err(format!("token: expected {expected}, got {actual}; model: {user:?}"));
            }
        }
        Ok(())
    }

    /// Issues a token to live users who have no valid one.
    fn issue_tokens(&mut self) -> Result<(), String> {
        let has_token = |index| self.tokens.iter().any(|t| t.user_index == index && !t.is_revoked);
        let users = self.model.state.users.iter().enumerate();
        let users: Vec<_> = users.filter(|(i, user)| user.is_live() && !has_token(*i)).collect();
        for (user_index, user) in users.into_iter().take(MAX_TOKENS_PER_STEP) {
            let name = user.name.as_ref().unwrap();
            let run = self.store.sandbox.run(&["token", "create", name]);
            if run.status != Some(0) {
                return Err(format!("token create failed: {}; model: {user:?}", run.stderr.trim()));
            }
            let secret = run.stdout.trim().to_owned();
            let provisional_id = (self.history.key_field == KeyField::Id)
                .then(|| self.store.fetch_user_id(name))
                .filter(|id| Some(id) != user.key.map(format_uuid).as_ref());
            self.tokens.push(Token { secret, user_index, provisional_id, is_revoked: false });
        }
        Ok(())
    }
}

fn build_check(name: &str, operation: &str) -> Value {
    json!({"user": name, "operation": operation, "resource": {"type": "table"}})
}
