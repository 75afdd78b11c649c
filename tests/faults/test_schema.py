"""schemathesis finds no 5xx, and no answer that the OpenAPI document does not allow."""


def test_every_operation_keeps_to_the_schema(fuzzing):
    status, report = fuzzing.finish()
    print(report)
    assert status == 0, "schemathesis failed; its report is in the captured output"
    # If the key had stopped working, all later calls would have passed with a valid 401.
    assert fuzzing.server.call("GET", "/v1/agents/me")["is_admin"]
    webhooks = fuzzing.server.call("GET", "/v1/webhooks")["webhooks"]
    assert {webhook["url"] for webhook in webhooks} <= {fuzzing.webhook_url}
