# shellcheck shell=bash
# Counts the results of checks: lines that begin with `ok   ` or `FAIL `. What a failed check
# printed follows it, in lines that begin with `     | `.

passed=0 failed=0 failures=

# Prints a line, and counts it if it is a result.
report() {
    echo "$1"
    case $1 in
    'ok   '*) passed=$((passed + 1)) ;;
    'FAIL '*) failed=$((failed + 1)) failures+=$1$'\n' ;;
    '     | '*) failures+=$1$'\n' ;;
    esac
}

# Reports each line of its input as what a failed check printed. A pipe into it would lose them.
report_output() {
    local line
    while IFS= read -r line || [ -n "$line" ]; do report "     | $line"; done
}

# check DESCRIPTION COMMAND...: runs the command under `set -e`, with an empty folder in $work, and
# reports it under $topic. Never test its status: that would switch `set -e` off inside.
check() {
    local status work output
    work=$(mktemp -d) output=$(mktemp)
    set +e
    (
        set -e
        export SENSORCTL_STATE_DIR=$work/state
        "${@:2}"
    ) >"$output" 2>&1 </dev/null
    status=$?
    set -e
    # shellcheck disable=SC2154 # The caller sets it.
    if [ $status = 0 ]; then
        report "ok   $topic: $1"
    else
        report "FAIL $topic: $1 (status $status)"
        report_output < <(tail -n 20 "$output")
    fi
    rm -rf "$work" "$output"
}

# Repeats the failures, since the end of a long log may be all that is kept. False if there are any.
sum_up() {
    [ $failed = 0 ] || printf '\nThe failures again:\n%s' "$failures"
    echo "$passed passed, $failed failed"
    [ $failed = 0 ] && [ $passed -gt 0 ]
}
