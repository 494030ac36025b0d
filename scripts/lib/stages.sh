# shellcheck shell=bash
# Runs the stages of a long job, some side by side, and accounts for their time.

STAGES=$(mktemp -d)
trap 'rm -rf "$STAGES"' EXIT
# What `time` prints: seconds on the clock, then of the processor in user and kernel mode.
TIMEFORMAT='%0R %0U %0S'

# stage NAME COMMAND...: runs a program, and prints its output in one piece once it has ended.
stage() {
    local began=$SECONDS log=$STAGES/$1.log verdict=ok times
    times=$({ time "${@:2}" >"$log" 2>&1 </dev/null; } 2>&1) || verdict=FAILED
    (
        flock 9
        printf '\n==== %s: %s after %s s\n' "$1" $verdict "${times%% *}"
        cat "$log"
        echo "$verdict $began $times $1" >&9
    ) 9>>"$STAGES/table"
    [ $verdict = ok ]
}

# Prints each stage's time, and last the end of each failed one. False if any has failed.
sum_up_stages() {
    local verdict began clock user kernel name failures=()
    printf '\n%-28s %6s %6s %10s\n' 'Stage (seconds)' Began Took Processor
    while read -r verdict began clock user kernel name; do
        printf '%-28s %6d %6d %10d  %s\n' "$name" "$began" "$clock" $((user + kernel)) "$verdict"
        [ "$verdict" = ok ] || failures+=("$name")
    done < <(sort -sn -k 2,2 "$STAGES/table")
    printf '%-28s %6s %6d\n' All '' $SECONDS
    for name in "${failures[@]}"; do
        printf '\n==== The end of %s, which failed\n' "$name"
        tail -n 60 "$STAGES/$name.log"
    done
    [ ${#failures[@]} = 0 ]
}
