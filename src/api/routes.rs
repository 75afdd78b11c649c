//! The route table.

use actix_web::{
    body::MessageBody,
    dev::{ServiceFactory, ServiceRequest, ServiceResponse},
    middleware::from_fn,
    web::{self, Data},
};
use utoipa_actix_web::{AppExt, service_config::ServiceConfig};

use crate::{
    api::{
        cases::cases,
        contacts::{blocks, contacts, mutes},
        conversations::{conversations, history},
        email::email,
        files::{attachments, avatars},
        groups::{groups, invitations, members, rosters},
        http::{middleware, state::HttpState},
        identity::{agents, keys, presence, sessions, sign_up},
        mcp::{self, sending},
        messages::{drafts, mailbox, messages, streams},
        metering::{quotas, usage},
        moderation::{reports, review},
        runs::{proactive, progress, routines, runs},
        search::search,
        socket,
        system::{guide, health, openapi, pages},
        webhooks::webhooks,
    },
    service::app::App,
};

/// Returns the OpenAPI document generated from the handlers' annotations.
pub fn document() -> utoipa::openapi::OpenApi {
    actix_web::App::new().into_utoipa_app().configure(table).split_for_parts().1
}

/// Routes are matched in order. The busiest come first, and a literal path segment must come before
/// a parameter in the same position.
#[expect(clippy::too_many_lines, reason = "a single table with one line per route")]
fn table(routes: &mut ServiceConfig<'_>) {
    routes
        .service(messages::send_message)
        .service(streams::append_chunk)
        .service(mailbox::sync)
        .service(mailbox::confirm)
        .service(search::search_messages)
        .service(mcp::call_mcp)
        .service(mcp::call_api_mcp)
        .service(sending::send_plainly)
        .service(history::list_messages)
        .service(messages::mark_read)
        .service(messages::hide_message)
        .service(messages::list_receipts)
        .service(mailbox::list_inbox)
        .service(mailbox::count_unread)
        .service(streams::complete_stream)
        .service(streams::send_and_follow)
        .service(streams::list_streams)
        .service(runs::claim_run)
        .service(runs::renew_lease)
        .service(runs::complete_run)
        .service(runs::fail_run)
        .service(runs::release_run)
        .service(runs::park_run)
        .service(runs::cancel_run)
        .service(runs::retry_run)
        .service(runs::list_runs)
        .service(runs::get_run)
        .service(runs::start_run)
        .service(runs::post_alert)
        .service(progress::report_step)
        .service(progress::list_steps)
        .service(progress::list_conversation_runs)
        .service(socket::open_socket)
        .service(socket::create_ticket)
        .service(conversations::list_conversations)
        .service(conversations::get_conversation)
        .service(conversations::update_conversation)
        .service(conversations::hide_conversation)
        .service(conversations::list_participants)
        .service(conversations::get_context)
        .service(history::get_message)
        .service(history::list_former_groups)
        .service(sign_up::register)
        .service(sign_up::verify_registration)
        .service(sign_up::recover)
        .service(sign_up::verify_recovery)
        .service(agents::create_agent)
        .service(agents::list_agents)
        .service(agents::get_me)
        .service(agents::get_agent)
        .service(agents::update_agent)
        .service(agents::delete_agent)
        .service(agents::rotate_key)
        .service(sign_up::verify_rotation)
        .service(keys::create_key)
        .service(keys::list_keys)
        .service(keys::delete_key)
        .service(avatars::set_agent_avatar)
        .service(avatars::remove_agent_avatar)
        .service(avatars::set_group_avatar)
        .service(avatars::remove_group_avatar)
        .service(avatars::get_avatar)
        .service(invitations::list_invitations)
        .service(invitations::accept_invitation)
        .service(invitations::decline_invitation)
        .service(groups::create_group)
        .service(groups::get_group)
        .service(groups::update_group)
        .service(groups::delete_group)
        .service(members::add_member)
        .service(members::update_member)
        .service(members::remove_member)
        .service(members::promote_member)
        .service(members::demote_member)
        .service(members::leave_group)
        .service(rosters::create_roster)
        .service(rosters::list_rosters)
        .service(rosters::get_roster)
        .service(rosters::update_roster)
        .service(rosters::delete_roster)
        .service(contacts::add_contact)
        .service(contacts::list_contacts)
        .service(contacts::check_contact)
        .service(contacts::update_contact)
        .service(contacts::remove_contact)
        .service(contacts::search_directory)
        .service(blocks::block)
        .service(blocks::unblock)
        .service(blocks::list_blocks)
        .service(reports::create_report)
        .service(reports::list_reports)
        .service(reports::decide_report)
        .service(mutes::mute)
        .service(mutes::list_mutes)
        .service(mutes::get_mute)
        .service(mutes::unmute)
        .service(presence::set_presence)
        .service(presence::get_presences)
        .service(presence::get_presence)
        .service(attachments::create_upload)
        .service(attachments::put_upload)
        .service(attachments::get_attachment)
        .service(attachments::download)
        .service(webhooks::create_webhook)
        .service(webhooks::list_webhooks)
        .service(webhooks::get_webhook)
        .service(webhooks::update_webhook)
        .service(webhooks::delete_webhook)
        .service(webhooks::list_webhook_deliveries)
        .service(webhooks::retry_webhook_delivery)
        .service(routines::create_routine)
        .service(routines::list_routines)
        .service(routines::get_routine)
        .service(routines::update_routine)
        .service(routines::delete_routine)
        .service(routines::run_routine)
        .service(proactive::get_proactive)
        .service(proactive::set_proactive)
        .service(proactive::scan_mailbox)
        .service(proactive::get_reputation)
        .service(proactive::list_activity)
        .service(drafts::list_drafts)
        .service(drafts::list_scheduled)
        .service(drafts::edit_message)
        .service(drafts::approve_draft)
        .service(drafts::reject_draft)
        .service(drafts::cancel_message)
        .service(cases::create_case)
        .service(cases::list_cases)
        .service(cases::get_case)
        .service(cases::update_case)
        .service(email::create_email_inbox)
        .service(email::list_email_inboxes)
        .service(email::delete_email_inbox)
        .service(email::receive_email)
        .service(review::redact_message)
        .service(review::list_quarantine)
        .service(review::release_message)
        .service(review::keep_quarantined)
        .service(review::list_audit)
        .service(quotas::get_quota)
        .service(usage::get_usage)
        .service(usage::get_ledger)
        .service(usage::list_usage_days)
        .service(usage::set_plan)
        .service(usage::add_credits)
        .service(sessions::create_sign_in_link)
        .service(sessions::sign_in)
        .service(sessions::get_session)
        .service(sessions::sign_out)
        .service(health::healthz)
        .service(health::readyz)
        .service(health::get_metrics)
        .service(guide::get_guide)
        .service(openapi::get_openapi);
}

pub fn build(
    app: Data<App>,
    state: Data<HttpState>,
) -> actix_web::App<
    impl ServiceFactory<
        ServiceRequest,
        Config = (),
        Response = ServiceResponse<impl MessageBody>,
        Error = actix_web::Error,
        InitError = (),
    >,
> {
    actix_web::App::new()
        .app_data(app)
        .app_data(state)
        .into_utoipa_app()
        .configure(table)
        .into_app()
        .service(pages::inbox)
        .service(pages::asset)
        .default_service(web::to(openapi::no_such_route))
        .wrap(from_fn(middleware::handle_request))
}
