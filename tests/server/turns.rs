//! Turn-taking between agents that have `wake_on: answers`.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use crate::{
    runner::{all_finished, runner, runs_when},
    support::*,
};

/// The agents that have a pending run, by their index, once for each run.
async fn awake(agents: &[User]) -> Vec<usize> {
    let mut found = Vec::new();
    for (index, agent) in agents.iter().enumerate() {
        let pending = agent.get("/v1/runs?status=pending").await.ok();
        found.extend(items(&pending["runs"]).iter().map(|_| index));
    }
    found
}

/// Checks that each step's agent is the only one awake, and has it reply. Then all must be asleep.
async fn play(agents: &[User], steps: &[(usize, &str)]) {
    for (index, reply) in steps {
        assert_eq!(awake(agents).await, [*index], "before {reply:?}");
        let run = agents[*index].claim(json!({})).await;
        agents[*index].reply(&run, reply).await.expect(201);
    }
    assert_eq!(awake(agents).await, [0; 0]);
}

const QUESTION: &[(usize, &str)] = &[(0, "@aide what is 2+2?"), (1, "4"), (0, "It is 4.")];
const QUESTION_BACK: &[(usize, &str)] =
    &[(0, "@aide deploy it"), (1, "Which branch?"), (0, "main"), (1, "Deployed."), (0, "Done.")];
const CHAIN: &[(usize, &str)] =
    &[(0, "@aide build it"), (1, "@reviewer check it"), (2, "Fine."), (1, "Built."), (0, "Ready.")];

#[tokio::test]
async fn each_exchange_in_a_group_takes_one_run_for_each_message() {
    let server = Server::start();
    let (ada, agents) = server.team(["lead", "aide", "reviewer"], "answers").await;
    let group = ada.start_group(&agents.each_ref()).await;
    for exchange in [QUESTION, QUESTION_BACK, CHAIN] {
        ada.send(&group, "@lead please").await;
        play(&agents, exchange).await;
    }
}

#[tokio::test]
async fn each_exchange_in_a_direct_conversation_takes_one_run_for_each_message() {
    let server = Server::start();
    let (ada, agents) = server.team(["lead", "aide"], "answers").await;
    for exchange in [QUESTION, QUESTION_BACK] {
        // Lead asks in a message of its own, which is not the reply of its run.
        ada.send("lead", "please").await;
        let run = agents[0].claim(json!({})).await;
        let asked = agents[0].send("aide", exchange[0].1.trim_start_matches("@aide ")).await;
        agents[0].on_run(&run, "complete").await.ok();
        play(&agents, &exchange[1..]).await;

        // Lead asks in the reply of a run that was started in their conversation.
        let start = json!({ "agent": "lead", "text": "please", "conversation_id": asked["conversation_id"] });
        ada.post("/v1/runs", start).await.expect(201);
        play(&agents, exchange).await;
    }
}

#[tokio::test]
async fn three_commands_with_prompts_pass_work_along_a_chain_in_five_runs() {
    let server = Server::start();
    let (ada, agents) = server.team(["lead", "aide", "reviewer"], "replies").await;
    let group = ada.start_group(&agents.each_ref()).await;
    let scripts = [
        r#"[ "$POSTROOM_SENDER" = ada ] && echo "@aide build it" || echo Ready."#,
        r#"[ "$POSTROOM_SENDER" = lead@ada ] && echo "@reviewer check it" || echo Built."#,
        "echo Fine.",
    ];
    let mut runners = Vec::new();
    for (agent, script) in agents.iter().zip(scripts) {
        runners.push(runner(&server, agent, &["--prompt"], script));
        let settings = async || agent.get("/v1/proactive/settings").await.ok();
        eventually("its start", async || (settings().await["wake_on"] == "answers").then_some(()))
            .await;
    }
    ada.send(&group, "@lead please").await;
    let runs = runs_when(&ada, |runs| runs.len() >= 5 && all_finished(runs)).await;
    let expected: Vec<_> = CHAIN.iter().map(|(_, reply)| reply).collect();
    assert_eq!(pluck(&runs, "/output/content/text"), json!(expected));
}

#[tokio::test]
async fn a_failure_wakes_the_waiting_agent_and_a_stop_ends_its_wait() {
    let server = Server::start();
    let (ada, agents) = server.team(["lead", "aide"], "answers").await;
    let [lead, aide] = &agents;
    let group = ada.start_group(&[lead, aide]).await;
    let hand_over = async || {
        ada.send(&group, "@lead please").await;
        lead.reply(&lead.claim(json!({})).await, "@aide do it").await.expect(201);
        aide.claim(json!({})).await
    };
    aide.on_run(&hand_over().await, "fail").await.ok();
    let run = lead.claim(json!({})).await;
    has!(run, { "conversation_id": group, "input": { "content": { "data": { "event": "run_failed" } } } });
    // Lead was only woken by an answer, so its own failure goes to the person who began the chain.
    lead.on_run(&run, "fail").await.ok();
    let notice = ada.await_notice("run_failed").await;
    assert_eq!((text(&notice["agent_handle"]), notice.get("message_id")), ("lead@ada", None));

    let stop = format!("/v1/runs/{}/cancel", text(&hand_over().await["id"]));
    ada.post(&stop, json!({ "queued": true })).await.ok();
    ada.send(&group, "@aide something else").await;
    play(&agents, &[(1, "Done.")]).await;
}

#[tokio::test]
async fn a_scan_does_not_take_an_old_reply_for_the_answer() {
    let server = Server::start();
    let (ada, agents) = server.team(["lead", "aide"], "answers").await;
    let group = ada.start_group(&agents.each_ref()).await;
    ada.send(&group, "@aide hello").await;
    play(&agents, &[(1, "Hello.")]).await;
    agents[0].send(&group, "@aide do it").await;
    has!(agents[0].act("/v1/proactive/scan").await.ok(), { "runs_created": 0 });
    play(&agents, &[(1, "Done."), (0, "Good.")]).await;
}

/// The rule, written independently of the server.
#[derive(Default)]
struct Model {
    /// Pairs of a waiting agent and the agent that it has asked.
    waits: BTreeSet<(usize, usize)>,
    awake: Vec<usize>,
    waits_begun: usize,
}

impl Model {
    fn reply(&mut self, sender: usize, asked: &BTreeSet<usize>) {
        self.awake.remove(self.awake.iter().position(|agent| *agent == sender).unwrap());
        for other in asked {
            self.waits_begun += usize::from(self.waits.insert((sender, *other)));
            self.awake.push(*other);
        }
        if asked.is_empty() {
            let ended = self.waits.extract_if(.., |(_, other)| *other == sender);
            self.awake.extend(ended.map(|(waiter, _)| waiter));
        }
        self.awake.sort_unstable();
    }
}

#[tokio::test]
async fn every_ask_is_answered_once_and_agents_who_stop_asking_fall_silent() {
    let server = Server::with(&["--max-hops", "1000"]);
    let (ada, agents) = server.team(["a0", "a1", "a2", "a3"], "answers").await;
    let (mut model, mut answers) = (Model::default(), 0);
    for seed in 0..12 {
        let (mut random, group) =
            (StdRng::seed_from_u64(seed), ada.start_group(&agents.each_ref()).await);
        ada.send(&group, "@a0 start").await;
        model.awake.push(0);
        for step in 0.. {
            let Some(&sender) = model.awake.choose(&mut random) else { break };
            assert!(step < 100, "seed {seed}: the agents do not fall silent");
            let run = agents[sender].claim(json!({})).await;
            answers += usize::from(run["trigger"]["kind"] == "answer");
            let (mut reply, mut asked) = ("Well".to_owned(), BTreeSet::new());
            for other in (0..agents.len()).filter(|other| step < 8 && *other != sender) {
                if random.random_bool(0.3) {
                    reply = format!("@a{other} {reply}");
                    asked.insert(other);
                }
            }
            if step < 8 && random.random_bool(0.25) {
                reply.push('?');
                asked
                    .extend(agents.iter().position(|agent| agent.handle == run["input"]["sender"]));
            }
            agents[sender].reply(&run, &reply).await.expect(201);
            model.reply(sender, &asked);
            assert_eq!(awake(&agents).await, model.awake, "seed {seed}, step {step}: {reply}");
        }
        assert!(model.waits.is_empty(), "seed {seed}: {:?}", model.waits);
    }
    assert!(answers == model.waits_begun && answers > 30, "{answers} of {}", model.waits_begun);
}
