// SPDX-License-Identifier: GPL-2.0-only OR MIT

//! No modules with a common parent use each other in a circle, in the driver or in any crate.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use syn::visit::{self, Visit};

/// A module or an item, by its path from the crate's root.
type Item = Vec<String>;

#[derive(Default)]
struct Crate {
    modules: BTreeSet<Item>,
    /// Each module, and a path that it names.
    uses: Vec<(Item, Item)>,
    /// What each `use` makes a name stand for.
    aliases: BTreeMap<Item, Item>,
}

struct Reader<'a> {
    found: &'a mut Crate,
    module: Item,
    directory: PathBuf,
}

impl Reader<'_> {
    fn note(&mut self, path: &[String]) -> Item {
        let mut target = self.module.clone();
        for segment in path {
            match segment.as_str() {
                "crate" => target.clear(),
                "super" => _ = target.pop(),
                "self" => {}
                _ => target.push(segment.clone()),
            }
        }
        self.found.uses.push((self.module.clone(), target.clone()));
        target
    }

    fn note_tree(&mut self, path: &[String], tree: &syn::UseTree) {
        let longer = |ident: &syn::Ident| [path, &[ident.to_string()]].concat();
        match tree {
            syn::UseTree::Path(step) => self.note_tree(&longer(&step.ident), &step.tree),
            syn::UseTree::Group(group) => {
                group.items.iter().for_each(|one| self.note_tree(path, one))
            }
            syn::UseTree::Glob(_) => _ = self.note(path),
            syn::UseTree::Rename(rename) => _ = self.note(&longer(&rename.ident)),
            syn::UseTree::Name(name) => {
                let alias = [&self.module[..], &[name.ident.to_string()]].concat();
                let target = self.note(&longer(&name.ident));
                self.found.aliases.insert(alias, target);
            }
        }
    }

    fn read(&mut self, file: &Path) {
        let text = std::fs::read_to_string(file).unwrap_or_else(|_| panic!("{}", file.display()));
        self.visit_file(&syn::parse_file(&text).unwrap());
    }
}

impl Visit<'_> for Reader<'_> {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.note_tree(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path.segments.iter().map(|one| one.ident.to_string());
        self.note(&segments.collect::<Vec<_>>());
        visit::visit_path(self, path);
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        let name = item.ident.to_string();
        // The files of one with a `path` are checked as part of the driver.
        if name == "tests" || item.attrs.iter().any(|one| one.path().is_ident("path")) {
            return;
        }
        let directory = self.directory.join(&name);
        let module = [&self.module[..], &[name]].concat();
        self.found.modules.insert(module.clone());
        let files = [directory.with_extension("rs"), directory.join("mod.rs")];
        let mut reader = Reader {
            found: self.found,
            module,
            directory,
        };
        match files.iter().find(|file| file.exists()) {
            Some(file) if item.content.is_none() => reader.read(file),
            _ => visit::visit_item_mod(&mut reader, item),
        }
    }
}

impl Crate {
    fn read(root: &Path) -> Self {
        let (mut found, directory) = (Self::default(), root.parent().unwrap().to_owned());
        let mut reader = Reader {
            found: &mut found,
            module: Vec::new(),
            directory,
        };
        reader.read(root);
        found
    }

    /// From each module to the siblings that it or its descendants use.
    fn edges(&self) -> BTreeSet<(Item, Item)> {
        let edge = |(user, named): &(Item, Item)| {
            let shared =
                |target: &Item| user.iter().zip(target).take_while(|(a, b)| a == b).count();
            // An ancestor may only pass on what one of its other modules has.
            let first = named.get(..=shared(named))?;
            let target = self.aliases.get(first).unwrap_or(named);
            let depth = shared(target);
            let (from, to) = (user.get(..=depth)?, target.get(..=depth)?);
            (self.modules.contains(to)).then(|| (from.to_vec(), to.to_vec()))
        };
        self.uses.iter().filter_map(edge).collect()
    }

    /// The uses that lie on a circle, or between two.
    fn circles(&self) -> Vec<String> {
        let mut edges = self.edges();
        loop {
            let (users, used): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
            let before = edges.len();
            edges.retain(|(from, to)| used.contains(from) && users.contains(to));
            if edges.len() == before {
                let shown = |(from, to): (Item, Item)| [from.join("::"), to.join("::")].join(" > ");
                return edges.into_iter().map(shown).collect();
            }
        }
    }
}

fn tools() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

#[test]
fn the_drivers_imports_point_one_way() {
    let driver = Crate::read(&tools().join("../conbinder.rs"));
    assert!(driver
        .edges()
        .contains(&(vec!["device".into()], vec!["driver".into()])));
    assert_eq!(driver.circles(), [""; 0]);
}

#[test]
fn each_crates_imports_point_one_way() {
    let crates = tools()
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let roots = crates.flat_map(|path| ["src/lib.rs", "src/main.rs"].map(|root| path.join(root)));
    let mut circles = BTreeMap::from_iter(roots.filter(|root| root.exists()).map(|root| {
        let circles = Crate::read(&root).circles();
        (root, circles)
    }));
    assert!(circles.len() > 10);
    circles.retain(|_, circles| !circles.is_empty());
    assert!(circles.is_empty(), "{circles:#?}");
}
