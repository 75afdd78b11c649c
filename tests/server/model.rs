//! Random joins, leaves, sends, reads, hides and confirmations, checked against a simple model.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::support::*;

const MEMBERS: usize = 3;
const GROUPS: usize = 2;

/// A group and a `seq`.
type MessageRef = (usize, usize);

#[derive(Clone, Default)]
struct Membership {
    visible: BTreeSet<usize>,
    unread: BTreeSet<usize>,
}

#[derive(Default)]
struct Member {
    memberships: [Option<Membership>; GROUPS],
    pending: Vec<MessageRef>,
}

#[derive(Default)]
struct Model {
    last_seq: [usize; GROUPS],
    members: [Member; MEMBERS],
}

impl Model {
    /// Records a message, or a notice if there is no sender.
    fn post(&mut self, group: usize, sender: Option<usize>) {
        self.last_seq[group] += 1;
        let seq = self.last_seq[group];
        for (index, member) in self.members.iter_mut().enumerate() {
            let Some(membership) = &mut member.memberships[group] else { continue };
            membership.visible.insert(seq);
            if sender != Some(index) {
                membership.unread.insert(seq);
                member.pending.push((group, seq));
            }
        }
    }
}

struct World {
    server: Server,
    users: Vec<User>,
    groups: Vec<String>,
    model: Model,
}

impl World {
    async fn message(&self, (group, seq): MessageRef) -> Value {
        let path = format!("/v1/messages/{}?limit=1&before_seq={}", self.groups[group], seq + 1);
        self.server.admin.get(&path).await.ok()[0].clone()
    }

    async fn step(&mut self, rng: &mut StdRng) {
        let (who, group) = (rng.random_range(0..MEMBERS), rng.random_range(0..GROUPS));
        let (user, id) = (self.users[who].clone(), self.groups[group].clone());
        let Some(membership) = self.model.members[who].memberships[group].clone() else {
            user.try_send(&id, "from outside").await.refused(404, "CONVERSATION_NOT_FOUND");
            self.server.admin.invite(&id, &user).await.ok();
            self.model.members[who].memberships[group] = Some(Membership::default());
            return self.model.post(group, None);
        };
        let chosen = membership
            .visible
            .iter()
            .copied()
            .nth(rng.random_range(0..membership.visible.len().max(1)));
        let message = self.message((group, chosen.unwrap_or(1))).await;
        let Member { memberships, pending } = &mut self.model.members[who];
        let membership = memberships[group].as_mut().unwrap();
        match (rng.random_range(0..14), chosen) {
            (0, _) => {
                let is_removed = rng.random();
                let actor = if is_removed { &self.server.admin } else { &user };
                actor.delete(&format!("/v1/groups/{id}/members/{}", user.handle)).await.ok();
                memberships[group] = None;
                pending.retain(|entry| entry.0 != group);
                self.model.post(group, None);
            }
            (1 | 2, Some(seq)) => {
                user.read(&message).await.ok();
                membership.unread.retain(|unread| *unread > seq);
                pending.retain(|entry| entry.0 != group || entry.1 > seq);
            }
            (3 | 4, Some(seq)) => {
                user.hide(&message).await.ok();
                membership.visible.remove(&seq);
                membership.unread.remove(&seq);
                pending.retain(|entry| *entry != (group, seq));
            }
            (5, _) => {
                user.delete(&format!("/v1/conversations/{id}")).await.ok();
                membership.unread.clear();
            }
            (6, _) if !pending.is_empty() => {
                let through = rng.random_range(0..pending.len());
                assert_eq!(
                    user.confirm(&user.sync().await[through]).await.ok()["acked"],
                    through + 1
                );
                pending.drain(..=through);
            }
            _ => {
                user.send(&id, "hello").await;
                self.model.post(group, Some(who));
            }
        }
    }

    async fn check(&self, context: &str) {
        let message_refs = |messages: &Value| -> Vec<MessageRef> {
            let group = |message: &Value| {
                self.groups.iter().position(|id| message["conversation_id"] == *id).unwrap()
            };
            items(messages)
                .iter()
                .map(|message| {
                    (group(message), message["seq"].as_u64().unwrap().try_into().unwrap())
                })
                .collect()
        };
        for (user, member) in self.users.iter().zip(&self.model.members) {
            assert_eq!(message_refs(&user.sync().await), member.pending, "pending, {context}");
            let mut unread = BTreeSet::new();
            for (group, (id, membership)) in self.groups.iter().zip(&member.memberships).enumerate()
            {
                let Some(membership) = membership else { continue };
                assert_eq!(
                    pluck(&user.history(id).await, "/seq"),
                    json!(membership.visible),
                    "history, {context}"
                );
                has!(user.get(&format!("/v1/conversations/{id}")).await.ok(), {
                    "unread_count": membership.unread.len(), "oldest_unread_seq": membership.unread.first(), "newest_unread_seq": membership.unread.last(),
                });
                unread.extend(membership.unread.iter().map(|seq| (group, *seq)));
            }
            assert_eq!(user.unread().await, unread.len(), "unread, {context}");
            let inbox = user.get("/v1/inbox/messages?unread_only=true&limit=100").await.ok();
            assert_eq!(
                BTreeSet::from_iter(message_refs(&inbox["messages"])),
                unread,
                "inbox, {context}"
            );
        }
        let listed = self.server.admin.get("/v1/agents?kind=agent").await.ok();
        let backlogs: Value =
            self.model.members.iter().map(|member| member.pending.len()).collect();
        assert_eq!(pluck(&listed["agents"], "/backlog"), backlogs, "backlog, {context}");
    }
}

#[tokio::test]
async fn the_server_agrees_with_the_model() {
    for seed in 0..2 {
        let (server, mut rng) = (Server::start(), StdRng::seed_from_u64(seed));
        let mut world = World {
            users: server.numbered_agents(MEMBERS).await,
            groups: Vec::new(),
            model: Model::default(),
            server,
        };
        for group in 0..GROUPS {
            world.groups.push(world.server.admin.start_group(&[]).await);
            world.model.post(group, None);
        }
        for step in 1..=160 {
            world.step(&mut rng).await;
            if step % 8 == 0 {
                world.check(&format!("seed {seed}, step {step}")).await;
            }
        }
    }
}
