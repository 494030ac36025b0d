# shellcheck shell=dash
# Running checks, and the assertions that they are made of.

# check DESCRIPTION FUNCTION [ARGUMENT...]: runs the function under `set -e`, in an empty folder,
# on a board that has just been switched on. Any DMA outside the buffers also fails it.
check() {
    local description="$1" result
    shift
    rm -rf /tmp/check
    mkdir -m 777 /tmp/check
    (
        # shellcheck disable=SC3040 # BusyBox has pipefail.
        set -e -o pipefail
        cd /tmp/check
        export SENSORCTL_STATE_DIR=/tmp/check/state
        board
        "$@"
        board_off
    ) >/tmp/output 2>&1 </dev/null
    result=$?
    # shellcheck disable=SC2154 # Set by init.
    if [ $result = 0 ]; then
        echo "ok   $topic: $description"
    else
        echo "FAIL $topic: $description (status $result)"
        tail -n 12 /tmp/output /tmp/check/err /proc/board/* 2>/dev/null | cut -c -200 | sed 's/^/     | /'
        # shellcheck disable=SC2046 # One word a process.
        kill -KILL $(pidof sensorctl v4l2-ctl) 2>/dev/null
        sleep 0.2
        remove_modules
    fi
    return 0
}

fail() {
    echo "$*" >&2
    exit 1
}

# equal ACTUAL EXPECTED
equal() {
    [ "$1" = "$2" ] || fail "got '$1', expected '$2'"
}

# between ACTUAL LEAST MOST
between() {
    if ! [ "$1" -ge "$2" ] || ! [ "$1" -le "$3" ]; then fail "got $1, expected $2 to $3"; fi
}

# lines LINE...: one a line, for comparing with a log.
lines() {
    printf '%s\n' "$@"
}

# exits CODE COMMAND...: runs the command with its output in the files `out` and `err`.
exits() {
    local expected="$1" status=0
    shift
    "$@" >out 2>err || status=$?
    [ $status = "$expected" ] || fail "exit $status, expected $expected: $*"
}

# says PATTERN...: the last `exits` wrote each of these to standard error, in any case.
says() {
    local pattern
    for pattern; do
        [ ${#pattern} -ge 4 ] || fail "/$pattern/ is too short to name a cause"
        grep -Eiq -e "$pattern" err || fail "standard error lacks /$pattern/"
    done
}

# reports PATTERN...: as `says`, for standard output.
reports() {
    local pattern
    for pattern; do grep -Eiq -e "$pattern" out || fail "no /$pattern/ in: $(cat out)"; done
}

# refused CODE PATTERN COMMAND...: the command fails in that way, and prints no data.
refused() {
    local code="$1" pattern="$2"
    shift 2
    exits "$code" "$@"
    says "$pattern"
    [ ! -s out ] || fail "it printed: $(head -c 200 out)"
}

# eventually COMMAND...: waits for it to succeed, for 20 seconds or more.
eventually() {
    local tries=400
    until "$@"; do
        tries=$((tries - 1))
        [ $tries -gt 0 ] || fail "never happened: $*"
        sleep 0.05
    done
}

# meanwhile WHEN ACTION COMMAND...: runs the command, and once the shell text WHEN succeeds, the
# shell text ACTION, with the command's process in $pid. The command stays in the foreground,
# since a shell starts background jobs with SIGINT ignored.
meanwhile() {
    local when="$1" action="$2" status=0 actor pid
    shift 2
    rm -f pid
    (
        eventually test -s pid
        eventually eval "$when"
        # shellcheck disable=SC2034,SC2094 # For the action.
        read -r pid <pid
        eval "$action"
    ) &
    actor=$!
    sh -c 'echo $$ >pid; exec "$@"' sh "$@" || status=$?
    wait $actor || fail "could not do this in time: $action"
    return $status
}

as_nobody() {
    su -m nobody -c "PATH=$PATH $*"
}
