# shellcheck shell=bash
# Installs, builds and starts what the lanes in .ci/run need. Repeating a call does no more work.

cargo_deny_version=0.19.0
cargo_machete_version=0.9.1

has_command() { command -v "$1" >/dev/null; }
has_debian_package() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>&1) == installed ]]; }
is_root() { [[ $(id -u) == 0 ]]; }
as_root() { if is_root; then "$@"; else sudo "$@"; fi; }
# PostgreSQL refuses to run as root.
as_postgres() { (cd / && if is_root; then runuser -u postgres -- "$@"; else "$@"; fi); }

# Call this before the functions below. The directory is removed when the script exits.
create_scratch_dir() {
  scratch=$(mktemp -d)
  chmod 755 "$scratch"
  trap clean_up EXIT
}

clean_up() {
  if [[ -f $scratch/postgres/data/postmaster.pid ]]; then
    as_postgres "$postgres_bin/pg_ctl" --silent -D "$scratch/postgres/data" -m immediate stop
  fi
  rm -rf "$scratch"
}

install_debian_packages() {
  local package missing=()
  for package in "$@"; do
    if ! has_debian_package "$package"; then missing+=("$package"); fi
  done
  if ((${#missing[@]} == 0)); then return; fi
  as_root apt-get update -qq
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Takes the arguments of `pip install`, and puts a virtual environment with those packages on PATH.
install_python_packages() {
  if [[ ! -d $scratch/venv ]]; then
    install_debian_packages python3-venv
    python3 -m venv "$scratch/venv"
    export PATH="$scratch/venv/bin:$PATH"
  fi
  "$scratch/venv/bin/pip" install --quiet --no-compile --disable-pip-version-check "$@"
}

install_node_packages() {
  if [[ -v has_node_packages ]]; then return; fi
  npm ci --no-audit --no-fund
  has_node_packages=1
}

install_cargo_tools() {
  if has_command cargo-deny && has_command cargo-machete; then return; fi
  if has_command micromamba; then
    micromamba create -y --quiet -p "$scratch/tools" --override-channels -c conda-forge \
      "cargo-deny=$cargo_deny_version" "cargo-machete=$cargo_machete_version"
  else
    cargo install --quiet --locked --root "$scratch/tools" \
      "cargo-deny@$cargo_deny_version" "cargo-machete@$cargo_machete_version"
  fi
  export PATH="$PATH:$scratch/tools/bin"
}

# Builds the server with all features, for the Python and JavaScript suites. They get a copy,
# because a build with other features overwrites target/debug/postroom.
build_binary() {
  if [[ -v POSTROOM_TEST_BINARY ]]; then return; fi
  install_debian_packages libpq-dev
  # Unlike `cargo build`, this shares all its output with the server lane.
  cargo test --locked --all-features --no-run
  cp "${CARGO_TARGET_DIR:-target}/debug/postroom" "$scratch/postroom"
  export POSTROOM_TEST_BINARY=$scratch/postroom
}

# Sets `postgres_url`. No test crashes this cluster, so it runs without fsync.
start_postgres() {
  if [[ -v postgres_url ]]; then return; fi
  install_debian_packages postgresql
  postgres_bin=$(find /usr/lib/postgresql -maxdepth 2 -name bin | sort -V | tail -n 1)
  local dir=$scratch/postgres port
  port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
  mkdir "$dir"
  if is_root; then chown postgres "$dir"; fi
  as_postgres "$postgres_bin/initdb" --auth trust --username postgres --encoding UTF8 --no-locale \
    -D "$dir/data" >/dev/null
  as_postgres "$postgres_bin/pg_ctl" --silent --wait -D "$dir/data" -l "$dir/log" start \
    -o "-h 127.0.0.1 -p $port -k $dir -c max_connections=500 -c fsync=off -c autovacuum=off"
  postgres_url="postgres://postgres@127.0.0.1:$port/postgres"
}
