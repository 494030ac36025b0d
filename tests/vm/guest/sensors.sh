# shellcheck shell=dash
# The chips of `board sensors=1` as checks see them. An address is two hex digits, as in the log.

# chip_get ADDRESS INDEX [COUNT]: bytes, as in `02 19`. An index of four digits has 16 bits. There
# is a STOP before the read, which all of these chips take.
chip_get() {
    chip_set "$1" "$2"
    i2ctransfer -f -y 1 "r${3:-1}@0x$1" | sed 's/0x//g; s/ *$//' | tr a-f A-F
}

# chip_set ADDRESS INDEX [BYTE...]
chip_set() {
    local address="$1"
    shift
    # shellcheck disable=SC2046 # One byte a word.
    set -- $(echo "$*" | sed 's/ //g; s/../0x& /g')
    i2ctransfer -f -y 1 "w$#@0x$address" "$@"
}

# page_get ADDRESS PAGE_REGISTER PAGE INDEX [COUNT]: leaves that page selected.
page_get() {
    chip_set "$1" "$2" "$3"
    chip_get "$1" "$4" "${5:-1}"
}

# The bytes of each transfer that wrote, or tried to write, more than an index.
chip_writes() {
    i2c_log | awk '!/ R / && NF - /NACK/ > ($1 == "10" || $1 == "1a" ? 4 : 3)' | cut -c 6-
}

# wrote BYTES...: exactly these writes were made since the log was last emptied, as it now is.
wrote() {
    equal "$(chip_writes)" "$(lines "$@")"
    clear_logs
}

# json KEY: its value in the line of JSON on standard input, with no quotes.
json() {
    sed -E 's/.*"'"$1"'":(\[[^]]*\]|[^,}]*).*/\1/; s/"//g'
}
