# shellcheck shell=bash
# What checks are made of, here and in tests/packaging. They run under `set -e`.

fail() {
    echo "$*" >&2
    exit 1
}

# equal ACTUAL EXPECTED
equal() {
    [ "$1" = "$2" ] || fail "got '$1', expected '$2'"
}

# matches TEXT PATTERN
matches() {
    [[ $1 =~ $2 ]] || fail "got '$1', expected /$2/"
}

# exits CODE COMMAND...
exits() {
    local status=0
    "${@:2}" || status=$?
    [ $status = "$1" ] || fail "exit $status, expected $1: ${*:2}"
}

# refused PATTERN COMMAND...: the command fails, and says that.
refused() {
    local output
    if output=$("${@:2}" 2>&1); then fail "it was not refused: ${*:2}"; fi
    matches "$output" "$1"
}

# eventually COMMAND...: waits for it to succeed. The limit only keeps a failure from hanging.
eventually() {
    local end=$((SECONDS + 120))
    until "$@"; do
        ((SECONDS < end)) || fail "never happened: $*"
        sleep 0.5
    done
}
