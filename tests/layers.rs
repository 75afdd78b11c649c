//! Checks that the code in `src/` keeps to its layers. CONTRIBUTING.md describes them.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use syn::visit::{self, Visit};

/// Each top-level module, and the others that it may import. Any module may import `error`.
const ALLOWED_IMPORTS: &[(&str, &str)] = &[
    // `backup`, `restore` and `check` work on the data directly, without a server.
    ("cli", "runner client server service store domain config data_dir shutdown"),
    ("runner", "client domain config data_dir shutdown"),
    ("client", "domain config data_dir"),
    ("server", "api workers service actors ops store domain config data_dir metrics"),
    // A WebSocket is an actor.
    ("api", "service actors domain config"),
    ("workers", "service actors ops store domain config data_dir"),
    ("service", "actors ops store domain config data_dir metrics"),
    ("actors", "ops store domain metrics"),
    ("ops", "store domain"),
    ("store", "domain data_dir metrics"),
    ("config", "domain"),
    ("domain", ""),
    ("data_dir", ""),
    ("error", ""),
    ("metrics", ""),
    ("shutdown", ""),
];

/// The crate root and the code that exists only for tests.
const OUTSIDE_THE_LAYERS: &[&str] = &["lib", "main", "fuzzing", "testing"];

/// A notice is a message, so a send that causes one calls the send path again.
const ALLOWED_CYCLE: (&str, &str) = ("ops::messages::notices", "ops::messages::send");

/// What one file refers to, outside its unit tests.
#[derive(Default)]
struct Source {
    /// Paths such as `store::Db` (within this crate) and `::diesel::prelude` (outside it).
    paths: BTreeSet<String>,
    /// Fields and methods, each after the name that it follows: `app.store`.
    members: BTreeSet<String>,
    /// The functions that have a `Tx` parameter.
    transaction_fns: Vec<String>,
    module: Vec<String>,
}

impl Source {
    fn parse(module: &str, code: &str) -> Self {
        let module = module.split("::").map(str::to_owned).collect();
        let mut source = Self { module, ..Self::default() };
        source.visit_file(&syn::parse_file(code).expect("the file is valid Rust"));
        source
    }

    fn add_path(&mut self, path: &[String]) {
        let parent = &self.module[..self.module.len() - 1];
        self.paths.insert(match path[0].as_str() {
            "crate" => path[1..].join("::"),
            "self" => [&self.module, &path[1..]].concat().join("::"),
            "super" => [parent, &path[1..]].concat().join("::"),
            _ => format!("::{}", path.join("::")),
        });
    }

    fn add_use_tree(&mut self, prefix: &[String], tree: &syn::UseTree) {
        let with = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
        match tree {
            syn::UseTree::Path(path) => self.add_use_tree(&with(&path.ident), &path.tree),
            syn::UseTree::Name(name) => self.add_path(&with(&name.ident)),
            syn::UseTree::Rename(rename) => self.add_path(&with(&rename.ident)),
            syn::UseTree::Glob(_) => self.add_path(prefix),
            syn::UseTree::Group(group) => {
                group.items.iter().for_each(|tree| self.add_use_tree(prefix, tree))
            }
        }
    }

    fn add_member(&mut self, base: &syn::Expr, name: &syn::Ident) {
        let base = match base {
            syn::Expr::Path(path) => path.path.get_ident(),
            syn::Expr::Field(syn::ExprField { member: syn::Member::Named(name), .. }) => Some(name),
            _ => None,
        };
        self.members
            .insert(format!("{}.{name}", base.map(ToString::to_string).unwrap_or_default()));
    }
}

fn is_transaction(parameter: &syn::FnArg) -> bool {
    let syn::FnArg::Typed(parameter) = parameter else { return false };
    let syn::Type::Reference(reference) = &*parameter.ty else { return false };
    matches!(&*reference.elem, syn::Type::Path(it) if it.path.segments[0].ident == "Tx")
}

impl Visit<'_> for Source {
    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.ident != "tests" {
            visit::visit_item_mod(self, item);
        }
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_use_tree(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.add_path(&path.segments.iter().map(|it| it.ident.to_string()).collect::<Vec<_>>());
        }
        visit::visit_path(self, path);
    }

    fn visit_expr_field(&mut self, field: &syn::ExprField) {
        if let syn::Member::Named(name) = &field.member {
            self.add_member(&field.base, name);
        }
        visit::visit_expr_field(self, field);
    }

    fn visit_expr_method_call(&mut self, call: &syn::ExprMethodCall) {
        self.add_member(&call.receiver, &call.method);
        visit::visit_expr_method_call(self, call);
    }

    fn visit_signature(&mut self, signature: &syn::Signature) {
        if signature.inputs.iter().any(is_transaction) {
            self.transaction_fns.push(signature.ident.to_string());
        }
        visit::visit_signature(self, signature);
    }
}

/// By module path, such as `ops::messages::send`.
type Sources = BTreeMap<String, Source>;

fn read_folder(folder: &Path, prefix: &str, sources: &mut Sources) {
    for entry in fs::read_dir(folder).expect("the folder is readable") {
        let path = entry.expect("the folder is readable").path();
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        if path.is_dir() {
            read_folder(&path, &format!("{prefix}{name}::"), sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let module = format!("{prefix}{name}");
            let module = module.strip_suffix("::mod").unwrap_or(&module);
            let code = fs::read_to_string(&path).expect("the file is readable");
            sources.insert(module.to_owned(), Source::parse(module, &code));
        }
    }
}

fn sources() -> Sources {
    let mut sources = Sources::new();
    read_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "", &mut sources);
    sources.retain(|module, _| !OUTSIDE_THE_LAYERS.contains(&module.as_str()));
    sources
}

fn layer_of(path: &str) -> &str {
    path.split("::").next().unwrap_or_default()
}

fn is_in(module: &str, folders: &[&str]) -> bool {
    folders.iter().any(|folder| module == *folder || module.starts_with(&format!("{folder}::")))
}

fn forbidden_imports(sources: &Sources) -> Vec<String> {
    let mut found = Vec::new();
    for (module, source) in sources {
        let layer = layer_of(module);
        let (_, allowed) = ALLOWED_IMPORTS
            .iter()
            .find(|(name, _)| *name == layer)
            .unwrap_or_else(|| panic!("add `{layer}` to ALLOWED_IMPORTS"));
        let is_allowed = |path: &str| {
            ["", "error", layer]
                .into_iter()
                .chain(allowed.split(' '))
                .any(|it| it == layer_of(path))
        };
        let paths = source.paths.iter().filter(|path| !is_allowed(path));
        found.extend(paths.map(|path| format!("{module} imports {path}")));
    }
    found
}

/// The files that can reach themselves through imports.
fn files_in_cycles(sources: &Sources) -> Vec<&str> {
    let file_of = |path: &String| {
        sources.keys().filter(|module| is_in(path, &[module])).max_by_key(|module| module.len())
    };
    let mut imports = BTreeMap::new();
    for (module, source) in sources {
        let files = source.paths.iter().filter_map(file_of).map(String::as_str);
        let others =
            files.filter(|file| file != module && (module.as_str(), *file) != ALLOWED_CYCLE);
        imports.insert(module.as_str(), others.collect::<BTreeSet<_>>());
    }
    let reaches_itself = |start: &&str| {
        let (mut seen, mut next) = (BTreeSet::new(), vec![*start]);
        while let Some(file) = next.pop() {
            next.extend(imports[file].iter().filter(|other| seen.insert(**other)));
        }
        seen.contains(start)
    };
    imports.keys().copied().filter(reaches_itself).collect()
}

/// Fails with the modules for which `breaks_rule` holds.
#[track_caller]
fn assert_no_module(breaks_rule: impl Fn(&str, &Source) -> bool) {
    let mut found = sources();
    found.retain(|module, source| breaks_rule(module, source));
    assert!(found.is_empty(), "{:?}", found.keys());
}

fn uses_crate(source: &Source, name: &str) -> bool {
    source.paths.iter().any(|path| path.starts_with(&format!("::{name}::")))
}

#[test]
fn imports_point_down() {
    assert_eq!(forbidden_imports(&sources()), [""; 0]);
}

#[test]
fn no_files_import_each_other_in_a_cycle() {
    assert_eq!(files_in_cycles(&sources()), [""; 0]);
}

#[test]
fn the_checks_find_an_upward_import_and_a_cycle() {
    let files = [
        ("domain::a", "fn f() { crate::store::b::g() }"),
        ("store::b", "use super::{c::{self, C}}; mod tests { use crate::api::x; }"),
        ("store::c", "use crate::store::b::*;"),
    ];
    let sources = files.map(|(name, code)| (name.to_owned(), Source::parse(name, code))).into();
    assert_eq!(forbidden_imports(&sources), ["domain::a imports store::b::g"]);
    assert_eq!(files_in_cycles(&sources), ["store::b", "store::c"]);
}

#[test]
fn only_store_uses_diesel() {
    assert_no_module(|module, source| uses_crate(source, "diesel") && !is_in(module, &["store"]));
}

#[test]
fn http_stays_in_api() {
    // A session actor is the writing side of a WebSocket.
    let allowed = ["api", "server", "actors::agent::session"];
    assert_no_module(|module, source| uses_crate(source, "actix_web") && !is_in(module, &allowed));
}

#[test]
fn api_reaches_data_only_through_service() {
    let data = ["store", "writer", "registry", "agents", "blobs", "search", "read", "write"];
    assert_no_module(|module, source| {
        let is_data =
            |member: &String| data.iter().any(|it| member.starts_with(&format!("app.{it}")));
        is_in(module, &["api"]) && source.members.iter().any(is_data)
    });
}

#[test]
fn functions_that_run_in_a_transaction_are_in_ops() {
    let allowed = ["ops", "store::db", "actors::writer"];
    assert_no_module(|module, source| {
        !source.transaction_fns.is_empty() && !is_in(module, &allowed)
    });
}

#[test]
fn only_permissions_forbid_an_action() {
    // These refuse a request for what it is, and not for who makes it: a foreign origin, an
    // invalid link, and a retry on a webhook that is switched off.
    let others = [
        "api::http::auth",
        "api::mcp",
        "service::files::attachments",
        "ops::webhooks::subscriptions",
    ];
    assert_no_module(|module, source| {
        source.paths.contains("::Error::forbidden")
            && !is_in(module, &["domain::permissions"])
            && !others.contains(&module)
    });
}

#[test]
fn only_permissions_decide_what_a_customer_may_do() {
    // Cases and e-mail look customers up, and an identity's own record shows the flag.
    let allowed =
        ["domain::permissions", "domain::identity", "service::cases", "ops::cases", "ops::email"];
    assert_no_module(|module, source| {
        source.members.iter().any(|member| member.ends_with(".is_customer"))
            && !is_in(module, &allowed)
    });
}
