//! The layers of docs/architecture.md.

use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(folder) => folder.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}

#[test]
fn each_module_uses_only_those_that_the_architecture_page_lists_before_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let table = page.split("## Modules").nth(1).unwrap().split("\n## ").next().unwrap();
    let first_cells = table.lines().filter_map(|line| line.strip_prefix("| `")?.split('|').next());
    let order: Vec<&str> =
        first_cells.flat_map(|cell| cell.split(['`', ',', ' '])).filter(|name| !name.is_empty()).collect();
    let mut uses = 0;
    for folder in
        std::fs::read_dir(root.join("src")).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir())
    {
        let own =
            order.iter().position(|name| folder.ends_with(name)).unwrap_or_else(|| panic!("{folder:?} is not listed"));
        for file in sources(&folder).iter().filter(|file| {
            file.extension().is_some_and(|kind| kind == "rs") && !file.to_string_lossy().ends_with("tests.rs")
        }) {
            let text = std::fs::read_to_string(file).unwrap();
            for used in text.split("#[cfg(test)]\nmod tests {").next().unwrap().split("crate::").skip(1) {
                let name = used.split(|c: char| !c.is_alphanumeric()).next().unwrap();
                assert!(order[..=own].contains(&name), "{file:?} uses {name}");
                uses += 1;
            }
        }
    }
    assert!(uses > 100);
}
