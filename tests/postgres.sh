#!/usr/bin/env bash
# A throwaway PostgreSQL on a free loopback port, in a temporary folder, with fsync on.
#
#   tests/postgres.sh run COMMAND...    runs the command with ROLEGRAPH_TEST_POSTGRES set to one
#   tests/postgres.sh start [CERT KEY]  prints the folder of a new one; with CERT, it takes only TLS
#   tests/postgres.sh url FOLDER        prints its URL, whose user may create databases
#   tests/postgres.sh crash FOLDER      ends it without a checkpoint, and keeps its data
#   tests/postgres.sh restart FOLDER    crashes it if it runs, and starts it on the same port
#   tests/postgres.sh stop FOLDER       ends it and removes the folder
#   tests/postgres.sh programs          prints where PostgreSQL is installed, or fails
set -euo pipefail

fail() {
    echo "postgres.sh: $*" >&2
    exit 2
}

# Debian keeps the server's programs off the path.
programs() {
    local initdb
    initdb=$(command -v initdb || printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -V | tail -n 1)
    [ -x "$initdb" ] || fail "PostgreSQL is not installed"
    dirname "$initdb"
}

# PostgreSQL refuses to run as root, and its own user may be unable to enter the current folder.
pg() {
    local program as_owner=()
    program=$(programs)/$1 || exit
    [ "$(id -u)" != 0 ] || as_owner=(setpriv --reuid postgres --regid postgres --clear-groups)
    (cd / && ${as_owner[@]+"${as_owner[@]}"} "$program" "${@:2}" </dev/null >/dev/null)
}

launch() {
    pg pg_ctl start --wait --timeout 120 -D "$folder/data" -l "$folder/log" -o "-p $(<"$folder/port")"
}

crash() {
    if pg pg_ctl status -D "$folder/data" 2>/dev/null; then
        pg pg_ctl stop --wait --mode immediate -D "$folder/data"
    fi
}

stop() {
    crash
    rm -rf "$folder"
}

# Sets `folder`, and leaves a trap that removes it.
start() {
    programs >/dev/null
    # Root's own TMPDIR may be closed to the user postgres.
    [ "$(id -u)" != 0 ] || local TMPDIR=/tmp
    folder=$(mktemp -d "${TMPDIR:-/tmp}/rolegraph-postgres.XXXXXX")
    trap stop EXIT
    od -An -N16 -tx1 /dev/urandom | tr -d ' \n' >"$folder/password"
    if [ $# != 0 ]; then
        install -m 600 "$1" "$folder/server.crt"
        install -m 600 "${2:?give the key after the certificate}" "$folder/server.key"
    fi
    [ "$(id -u)" != 0 ] || chown -R postgres: "$folder"
    pg initdb -D "$folder/data" --username rolegraph --pwfile "$folder/password" \
        --auth scram-sha-256 --encoding UTF8 --locale C --no-sync
    printf '%s\n' "listen_addresses = '127.0.0.1'" "unix_socket_directories = ''" "fsync = on" \
        >>"$folder/data/postgresql.conf"
    if [ $# != 0 ]; then
        printf '%s\n' "ssl = on" "ssl_cert_file = '$folder/server.crt'" \
            "ssl_key_file = '$folder/server.key'" >>"$folder/data/postgresql.conf"
        echo "hostssl all all 127.0.0.1/32 scram-sha-256" >"$folder/data/pg_hba.conf"
    fi
    # Below the ports that the kernel hands out, so that no client takes it during a restart.
    for _ in {1..10}; do
        echo $((20000 + RANDOM % 12000)) >"$folder/port"
        if launch 2>/dev/null; then return; fi
    done
    fail "PostgreSQL did not start: $(tail "$folder/log")"
}

url() {
    echo "postgres://rolegraph:$(<"$folder/password")@127.0.0.1:$(<"$folder/port")/postgres"
}

restart() {
    crash
    launch || fail "PostgreSQL did not start: $(tail "$folder/log")"
}

case ${1:-} in
    programs) programs ;;
    run)
        [ $# -gt 1 ] || fail "run needs a command"
        start
        ROLEGRAPH_TEST_POSTGRES=$(url) "${@:2}"
        ;;
    start)
        start "${@:2}"
        trap - EXIT
        echo "$folder"
        ;;
    url | crash | restart | stop)
        folder=${2:-}
        [[ $folder == /*rolegraph-postgres.* && -f $folder/port ]] ||
            fail "$1 needs a folder that start printed"
        "$1"
        ;;
    *) fail "usage: run COMMAND... | start [CERT KEY] | url|crash|restart|stop FOLDER | programs" ;;
esac
