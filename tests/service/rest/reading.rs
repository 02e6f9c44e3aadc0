//! Single reads and lists.

use serde_json::json;

use super::{Api, COLLECTIONS, fill, id, names};

#[test]
fn a_list_item_equals_the_single_read_for_every_field() {
    let api = Api::new();
    fill(&api);
    for collection in COLLECTIONS {
        let whole = api.read(&format!("{collection}?fields=*"));
        let items = whole["data"].as_array().unwrap().iter();
        let mut fields: Vec<&str> =
            items.flat_map(|item| item.as_object().unwrap().keys().map(String::as_str)).collect();
        fields.sort_unstable();
        fields.dedup();
        assert!(fields.len() > 12, "{fields:?}");
        for field in fields.into_iter().chain(["", "*"]) {
            let page = api.read(&format!("{collection}?fields={field}"));
            for (at, item) in page["data"].as_array().unwrap().iter().enumerate() {
                let id = item["id"].as_str().unwrap();
                assert_eq!(*item, api.read(&format!("{collection}/{id}?fields={field}")));
                assert_eq!(item.get(field), whole["data"][at].get(field));
            }
        }
    }
}

#[test]
fn links_come_on_request() {
    let api = Api::new();
    fill(&api);
    let role = api.read("roles/name/full");
    assert_eq!((names(&role["policies"]), role.get("users")), (vec!["Full"], None));
    let user = api.read("users/name/Full?fields=roles");
    assert_eq!(names(&user["inheritedRoles"]), ["DataConsumer", "Reader"]);
    let team = api.read("teams/name/Full?fields=userCount,children");
    assert_eq!((&team["userCount"], names(&team["children"])), (&json!(1), vec!["Low"]));
    assert_eq!(api.read("assets/name/TABLE/shop.a%2Fb")["tags"], json!(["A", "B"]));
    assert_eq!(api.read("users/name/%22ada@example.com%22")["name"], "ada");
    api.get("roles?fields=user").fails_with(400, "did you mean users?");
    api.get("roles?include=gone").fails_with(400, "non-deleted");
    api.get("roles/name/Nope").fails_with(404, "no role is called \"Nope\"");
    api.get(&format!("teams/{}", id(&api.path_of("users", "ada")))).fails_with(404, "no team");
}

#[test]
fn lists_are_filtered() {
    let api = Api::new();
    fill(&api);
    api.create("assets", json!({"type": "topic", "name": "events"}));
    for (path, expected) in [
        ("users?team=Full", "ada"),
        ("users?isBot=true", "bob"),
        ("users?isAdmin=true", "Full"),
        ("teams?parentTeam=Full", "Low"),
        ("assets?type=Topic", "events"),
    ] {
        let page = api.read(path);
        assert_eq!((names(&page["data"]), &page["paging"]["total"]), (vec![expected], &json!(1)));
    }
    api.get("users?team=Nope").fails_with(400, "Nope");
}

#[test]
fn pages_are_in_name_order_and_stay_on_their_revision() {
    let api = Api::new();
    for name in ["d", "B", "e", "a", "C"] {
        api.create("teams", json!({"name": name}));
    }
    let first = api.read("teams?limit=2");
    api.create("teams", json!({"name": "aa"}));
    api.delete("teams/name/C?hardDelete=true").ok();
    let turn = |page: &serde_json::Value, way: &str| {
        api.read(&format!("teams?{way}={}", page["paging"][way].as_str().unwrap()))
    };
    let second = turn(&first, "after");
    let last = turn(&second, "after");
    let listed = [&first, &second, &last].map(|page| names(&page["data"]));
    assert_eq!(listed, [vec!["a", "B"], vec!["C", "d"], vec!["e"]]);
    assert_eq!((last["paging"].get("after"), turn(&second, "before")), (None, first));
    assert_eq!(names(&api.read("teams")["data"]), ["a", "aa", "B", "d", "e"]);
}
