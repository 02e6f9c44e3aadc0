//! Holds the modules to the order of the table in `docs/architecture.md`.

use std::fs;
use std::path::{Path, PathBuf};

/// These are not part of the product, or only declare its modules.
const OUTSIDE: [&str; 4] = ["fuzzing", "lib", "main", "integrations::mod"];

/// The modules of each row. Those of one row may import each other.
fn documented_layers() -> Vec<Vec<&'static str>> {
    let page = include_str!("../../docs/architecture.md");
    let section = page.split("\n## ").find(|section| section.starts_with("Modules")).unwrap();
    let first_cells = section.lines().filter_map(|row| row.strip_prefix('|')?.split('|').next());
    first_cells.map(|cell| cell.split('`').skip(1).step_by(2).collect()).collect()
}

fn sources(path: PathBuf) -> Vec<PathBuf> {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .flat_map(|entry| sources(entry.unwrap().path()))
            .collect();
    }
    path.extension().is_some_and(|it| it == "rs").then_some(path).into_iter().collect()
}

/// The paths from the crate's root that the code names, outside comments.
fn imports(source: &str) -> Vec<String> {
    let ends_path = |c: char| !c.is_alphanumeric() && !"_:".contains(c);
    let lines = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = lines.collect::<Vec<_>>().join("\n");
    let paths = code.split("crate::").skip(1).flat_map(|rest| {
        let (stem, rest) = rest.split_at(rest.find(ends_path).unwrap_or(rest.len()));
        let group =
            rest.strip_prefix('{').and_then(|rest| rest.split('}').next()).unwrap_or_default();
        group.split(',').map(move |item| format!("{stem}{}", item.trim()))
    });
    paths.collect()
}

#[test]
fn each_module_is_listed_and_imports_only_from_those_before_it() {
    let (layers, root) = (documented_layers(), Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let is_within =
        |path: &str, module: &str| format!("{path}::").starts_with(&format!("{module}::"));
    let layer = |path: &str| layers.iter().position(|row| row.iter().any(|it| is_within(path, it)));
    let (mut modules, mut upward) = (Vec::new(), Vec::new());
    for file in sources(root.clone()) {
        let module = file.strip_prefix(&root).unwrap().with_extension("");
        let module = module.to_str().unwrap().replace('/', "::");
        if !OUTSIDE.contains(&module.as_str()) {
            let own = layer(&module).unwrap_or_else(|| panic!("the table lacks {module}"));
            let imported = imports(&fs::read_to_string(&file).unwrap()).into_iter();
            upward.extend(
                imported
                    .filter(|it| layer(it) > Some(own))
                    .map(|it| format!("{module} imports {it}")),
            );
            modules.push(module);
        }
    }
    assert!(upward.is_empty(), "{upward:#?}");
    for listed in layers.concat() {
        assert!(modules.iter().any(|module| is_within(module, listed)), "there is no {listed}");
    }
}
