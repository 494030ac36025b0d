# shellcheck shell=dash
# The harness itself: each way of failing does fail a check.

# must_fail DESCRIPTION FUNCTION
must_fail() {
    # shellcheck disable=SC2154 # Set by init.
    case $(check "$1" "$2") in
    FAIL*) echo "ok   $topic: $1 fails a check" ;;
    *) echo "FAIL $topic: $1 passes a check" ;;
    esac
}

early_command() { false; true; }
must_fail 'a command that fails before the last' early_command

early_in_pipe() { false | cat; true; }
must_fail 'a command that fails in a pipe' early_in_pipe

success() { refused 1 usage sh -c 'echo usage >&2'; }
must_fail 'success in place of a refusal' success

other_cause() { refused 1 usage sh -c 'echo panic >&2; exit 1'; }
must_fail 'a refusal for another cause' other_cause

any_cause() { refused 1 . sh -c 'echo panic >&2; exit 1'; }
must_fail 'a pattern that any message fits' any_cause
