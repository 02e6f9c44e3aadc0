//! The index keeps the first types, operations, tables, owners and bytes of a name in place.
//! Those beyond are decided alike.

use rolegraph::{Access, Document, ImportOptions, Resource, Store};
use serde_json::{Value, json};

const MANY: usize = 40;

fn each(item: impl Fn(usize) -> Value) -> Value {
    (0..MANY).map(item).collect()
}

fn rule(name: &str, effect: &str, resource: &str, operation: &str) -> Value {
    json!({"name": name, "effect": effect, "resources": [resource], "operations": [operation]})
}

#[test]
fn nothing_reaches_a_neighbour_that_shares_its_place() {
    let long = |kind: &str, at: usize| format!("{kind}-{}{at}", "é".repeat(at));
    let user = |at| long("user", at);
    // Role N allows operation N on type N. Team N denies it on what the team owns.
    let only = |effect, at| json!([rule("r", effect, &format!("type{at}"), &format!("Zap{at}"))]);
    let names =
        |kind: &str, count: usize| (0..count).map(|at| format!("{kind}{at}")).collect::<Value>();
    let owners = |count| (0..count).map(|at| json!({"type": "team", "name": format!("team{at}")}));
    let document = json!({
        "operations": each(|at| json!({"name": format!("Zap{at}")})),
        "roles": each(|at| json!({"name": format!("role{at}"), "rules": only("Allow", at)})),
        "policies": each(|at| json!({"name": format!("policy{at}"), "rules": only("Deny", at)})),
        "teams": each(|at| json!({"name": format!("team{at}"), "policies": [format!("policy{at}")]})),
        // User N holds the roles before N, and asset N is owned by the teams before N.
        "users": each(|at| json!({"name": user(at), "roles": names("role", at)})),
        "assets": each(|at| json!({"resourceType": "type3", "fullyQualifiedName": long("asset", at),
            "owners": owners(at).collect::<Value>()})),
    });
    let store = Store::in_memory().unwrap();
    let document = Document::new("many.json", document.to_string());
    store.import(&[document], &ImportOptions::default()).unwrap();
    let now = store.snapshot().unwrap();
    for (asker, operation) in (0..MANY).flat_map(|asker| (0..MANY).map(move |it| (asker, it))) {
        for of_type in (0..=MANY).filter(|_| asker % 3 == 2) {
            let expected = operation == of_type && operation < asker;
            let (name, type_name) = (format!("Zap{operation}"), format!("type{of_type}"));
            let access = now.check(&user(asker), &name, Resource::of_type(&type_name)).unwrap();
            assert_eq!(access.is_allowed(), expected, "{asker} {name} {type_name}");
        }
        let (asset, name) = (operation, long("asset", operation));
        let expected = match (asset > 3, asker > 3) {
            (true, _) => Access::Deny,
            (false, true) => Access::Allow,
            (false, false) => Access::NotAllow,
        };
        let access = now.check(&user(asker), "Zap3", Resource::named("type3", &name));
        assert_eq!(access.unwrap(), expected, "{asker} {asset}");
    }
    for operation in 0..MANY {
        let (name, type_name) = (format!("Zap{operation}"), format!("type{operation}"));
        let allowed = now.who_can(&name, Resource::of_type(&type_name)).unwrap();
        assert_eq!(allowed.len(), MANY - 1 - operation);
    }
}
