# Everyday commands. The npm recipes need `npm ci`, and ruff is in tests/clients/requirements.txt.

set positional-arguments := true

# List the recipes
default:
    @just --list --unsorted

# Run the server, or another postroom command
run *args:
    cargo run -- "$@"

# Run the Rust tests on SQLite
test:
    cargo test

# Run the Rust tests whose names contain NAME, and show their output
test-one name:
    cargo test "$1" -- --nocapture

# Run the server tests on PostgreSQL, each in a schema of its own (needs libpq)
test-postgres url:
    POSTROOM_TEST_DATABASE_URL="$1" cargo test --all-features --test server

# Run the inbox's tests (needs Chromium)
test-browser:
    cargo build
    npm run test:browser

# Format the Rust, JavaScript and Python code
format:
    cargo fmt
    rustfmt --edition 2024 fuzz/targets/*.rs
    npm run format
    ruff format .

# Lint the Rust, JavaScript and Python code; `just ci lint` checks more
lint:
    cargo clippy --all-targets --all-features -- -D warnings
    npm run lint
    ruff check .

# Regenerate the inbox's types from the server's OpenAPI document
types:
    cargo build
    npm run types

# Run all benchmarks, or only the named cases
bench *cases:
    cargo bench --all-features -- "$@"

# Run all of CI, one lane, or `quick`
ci *lane:
    .ci/run "$@"
