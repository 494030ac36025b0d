//! The source's imports point down the list in `docs/architecture.md`, and run in no circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A module's path from the crate's root, which is `crate`.
type Module = Vec<String>;

struct File {
    imports: Vec<Module>,
    /// Every path that the code depends on, as it is written. A re-export is no dependency.
    uses: Vec<Module>,
}

fn path_of(text: &str) -> Module {
    let parts = text.split("::").map(str::trim);
    parts.filter(|p| !p.is_empty()).map(Into::into).collect()
}

/// `a::{b, c::{self, d}}` is `a::b`, `a::c` and `a::c::d`.
fn flattened(tree: &str) -> Vec<Module> {
    let (mut paths, mut prefixes, mut word) = (Vec::new(), vec![String::new()], String::new());
    for letter in tree.chars().chain([',']) {
        if !"{},".contains(letter) {
            word.push(letter);
            continue;
        }
        let path = prefixes.last().unwrap().clone() + word.trim();
        match letter {
            '{' => prefixes.push(path),
            _ if word.trim().is_empty() => {}
            _ => paths.push(path_of(path.trim_end_matches("::self"))),
        }
        prefixes.truncate(prefixes.len() - usize::from(letter == '}'));
        word.clear();
    }
    paths
}

fn parse(text: &str) -> File {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut lines = code.lines().filter(|l| !l.trim_start().starts_with("//"));
    let (mut imports, mut uses) = (Vec::new(), Vec::new());
    while let Some(line) = lines.next() {
        let import = line.split_once("use ").filter(|(head, _)| {
            head.trim().is_empty() || head.starts_with("pub") && head.len() < 12
        });
        let Some((head, tree)) = import else {
            let words = line.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
            uses.extend(words.filter(|word| word.contains("::")).map(path_of));
            continue;
        };
        let mut tree = tree.to_owned();
        while !tree.ends_with(';') {
            tree += lines.next().unwrap();
        }
        let paths = flattened(tree.trim_end_matches(';'));
        uses.extend(paths.iter().filter(|_| !head.starts_with("pub")).cloned());
        imports.extend(paths);
    }
    File { imports, uses }
}

struct Source(BTreeMap<Module, File>);

impl Source {
    /// All but the tests and the fuzzers' entry, which may use anything.
    fn read() -> Self {
        let mut source = Self(BTreeMap::new());
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        source.add(&root, &["crate".into()]);
        source
    }

    fn add(&mut self, folder: &Path, module: &[String]) {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            let own = match name {
                "tests" | "testing" | "properties" | "fuzz" | "main" => continue,
                "mod" | "lib" => module.to_vec(),
                _ => [module, &[name.to_owned()]].concat(),
            };
            if path.is_dir() {
                self.add(&path, &own);
            } else if path.extension().is_some_and(|end| end == "rs") {
                let file = parse(&fs::read_to_string(path).unwrap());
                self.0.insert(own, file);
            }
        }
    }

    /// The module that defines what `path` names in `from`. `None` for a module, or another crate.
    fn definer(&self, from: &Module, path: &[String], is_first: bool) -> Option<Module> {
        let (name, rest) = path.split_first()?;
        let child = [from, &path[..1]].concat();
        let mut imports = self.0[from].imports.iter();
        match name.as_str() {
            "crate" => self.definer(&path[..1].to_vec(), rest, false),
            "super" => self.definer(&from[..from.len() - 1].to_vec(), rest, false),
            "self" => self.definer(from, rest, false),
            _ if self.0.contains_key(&child) => self.definer(&child, rest, false),
            _ => match imports.find(|import| import.len() > 1 && import.last() == Some(name)) {
                Some(import) if import[0] != *name => {
                    self.definer(from, &[import, rest].concat(), true)
                }
                _ => (!is_first).then(|| from.clone()),
            },
        }
    }

    fn edges(&self) -> BTreeSet<(Module, Module)> {
        let mut edges = BTreeSet::new();
        for (module, file) in &self.0 {
            let used = (file.uses.iter()).filter_map(|path| self.definer(module, path, true));
            let others = used.filter(|other| other != module && other.len() > 1);
            edges.extend(others.map(|other| (module.clone(), other)));
        }
        edges
    }
}

#[test]
fn imports_point_down_the_manuals_list_of_layers() {
    let manual = include_str!("../docs/architecture.md");
    let rows = manual.lines().filter_map(|line| line.strip_prefix("| `"));
    let layers: Vec<_> = rows
        .filter_map(|row| Some(row.split_once("/` |")?.0))
        .collect();
    let depth = |module: &Module| {
        let found = layers.iter().position(|layer| *layer == module[1]);
        found.unwrap_or_else(|| panic!("the manual does not list {}/", module[1]))
    };
    let edges = Source::read().edges();
    let known = ["crate::cli::capture", "crate::camera::grabber"].map(path_of);
    assert!(edges.contains(&known.into()), "re-exports are not followed");
    for (from, to) in edges.iter().filter(|(from, _)| from.len() > 1) {
        assert!(depth(from) <= depth(to), "{from:?} uses {to:?}");
    }
}

#[test]
fn no_files_use_one_another_in_a_circle() {
    let mut edges = Source::read().edges();
    // What is left when every loose end has been cut off is on a circle, or between two.
    loop {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        let before = edges.len();
        edges.retain(|(from, to)| used.contains(from) && users.contains(to));
        if edges.len() == before {
            break;
        }
    }
    let arrows = edges
        .iter()
        .map(|(a, b)| a.join("::") + " -> " + &b.join("::"));
    assert!(edges.is_empty(), "{}", Vec::from_iter(arrows).join("\n"));
}
