//! Every operation of the OpenAPI document, called as each role and with each key scope.

mod world;

use std::collections::BTreeSet;

use reqwest::Method;

use self::world::World;
use crate::{openapi::operations, support::*};

const TABLE: &str = include_str!("table.txt");
const MEMBERS: &str = "agent owner sibling person stranger admin";
const OTHERS: &str = "customer paused suspended nobody";
const SCOPES: [&str; 4] = ["read", "send", "cases", "manage"];

struct Row {
    method: Method,
    path: &'static str,
    body: &'static str,
    scopes: Vec<&'static str>,
    roles: Vec<&'static str>,
    is_public: bool,
    /// The status of an allowed call, if the table specifies one.
    status: Option<u16>,
}

fn rows() -> impl Iterator<Item = Row> {
    TABLE.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(|line| {
        let cells: Vec<&str> = line.split('|').map(str::trim).collect();
        let [request, body, scopes, roles] = cells[..] else { panic!("{line} needs four cells") };
        let (method, path) = request.split_once(' ').unwrap();
        let words: Vec<&str> = roles.split([' ', ',']).collect();
        let is_public = words[0] == "public";
        let is_listed = |role: &&str| {
            is_public || words.contains(role) || words[0] == "MEMBERS" && MEMBERS.contains(role)
        };
        let mut roles: Vec<&str> = all_roles().filter(is_listed).collect();
        roles.sort_by_key(|role| *role != words[0]);
        let (scopes, status) =
            (scopes.split_whitespace().collect(), words.last().unwrap().parse().ok());
        Row { method: method.parse().unwrap(), path, body, scopes, roles, is_public, status }
    })
}

fn all_roles() -> impl Iterator<Item = &'static str> {
    MEMBERS.split(' ').chain(OTHERS.split(' '))
}

/// The method and the path, without the names of its parameters.
fn route(method: &Method, path: &str) -> String {
    let segments = path.split('?').next().unwrap().split('/');
    let segments =
        segments.map(|segment| if segment.starts_with(['<', '{']) { "*" } else { segment });
    format!("{method} {}", segments.collect::<Vec<_>>().join("/"))
}

impl Row {
    fn was_allowed(&self, reply: &Reply) -> bool {
        self.status.map_or(reply.status < 400, |status| reply.status == status)
    }
}

fn was_denied(reply: &Reply) -> bool {
    matches!(reply.status, 401 | 403 | 404) || reply.text().contains("INVALID_CURSOR")
}

/// Makes the row's request, and resets the fixtures if it may have changed them.
async fn call(world: &mut World<'_>, row: &Row, role: &str, scopes: Option<&[&str]>) -> Reply {
    let (path, body) = (world.fill(row.path).await, world.body(row.body).await);
    let mut user = world.enter(role).await;
    if let Some(scopes) = scopes {
        user = world.with_scopes(&user, scopes).await;
    }
    let reply = Reply::to(user.request(row.method.clone(), &path).body(body)).await;
    if row.method != Method::GET && reply.status < 400 {
        world.reset();
    } else {
        world.leave(role).await;
    }
    reply
}

fn server() -> Server {
    Server::with(&[
        "--webhook-allow-private",
        "--metering=on",
        "--safety=enforce",
        "--registration=open",
    ])
}

#[tokio::test]
async fn every_operation_has_a_row_that_agrees_with_its_documented_scopes() {
    let document = Server::start().anonymous().get("/openapi.json").await.ok();
    let mut unmatched: BTreeSet<String> = rows().map(|row| route(&row.method, row.path)).collect();
    for (method, path, operation) in operations(&document) {
        let wanted = route(&method, path);
        let row = rows().find(|row| route(&row.method, row.path) == wanted);
        let row = row.unwrap_or_else(|| panic!("{method} {path} has no row in table.txt"));
        let documented = if row.is_public { Value::Null } else { json!(row.scopes) };
        assert_eq!(operation["x-scopes"], documented, "{method} {path}");
        unmatched.remove(&wanted);
    }
    assert!(unmatched.is_empty(), "these rows have no operation: {unmatched:?}");
}

#[tokio::test]
async fn each_role_can_call_only_what_the_table_says() {
    let (server, mut wrong) = (server(), Vec::new());
    let mut world = World::new(&server);
    for row in rows() {
        for role in all_roles() {
            let reply = call(&mut world, &row, role, None).await;
            let is_right = if row.roles.contains(&role) {
                row.was_allowed(&reply)
            } else {
                was_denied(&reply)
            };
            if !is_right {
                wrong.push(format!(
                    "{} {} as {role}: {} {:.120}",
                    row.method,
                    row.path,
                    reply.status,
                    reply.text()
                ));
            }
        }
        world.reset();
    }
    // Stop the server first, or a failure prints its log of thousands of refusals too.
    drop(server);
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[tokio::test]
async fn each_scope_allows_only_what_the_table_says() {
    let all_but = |left_out: &str| SCOPES.into_iter().filter(|scope| *scope != left_out).collect();
    let keys: Vec<Vec<&str>> =
        SCOPES.into_iter().flat_map(|scope| [vec![scope], all_but(scope)]).collect();
    let (server, mut wrong) = (server(), Vec::new());
    let mut world = World::new(&server);
    for row in rows().filter(|row| !row.is_public) {
        for key in &keys {
            let reply = call(&mut world, &row, row.roles[0], Some(key)).await;
            let is_right = if row.scopes.iter().all(|scope| key.contains(scope)) {
                row.was_allowed(&reply)
            } else {
                reply.status == 403 && reply.text().contains("SCOPE_REQUIRED")
            };
            if !is_right {
                wrong.push(format!(
                    "{} {} with {key:?}: {} {:.120}",
                    row.method,
                    row.path,
                    reply.status,
                    reply.text()
                ));
            }
        }
        world.reset();
    }
    // Stop the server first, or a failure prints its log of thousands of refusals too.
    drop(server);
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
