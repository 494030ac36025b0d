# shellcheck shell=bash
# The stored frames, and the audit that follows each fault.

FRAMES=/var/lib/sensorctl/frames
# The checksum and path of each frame that an audit has seen, kept across boots.
LEDGER=/opt/tests/ledger

newest_number() {
    local path
    path=$(readlink $FRAMES/latest) || path=frame-0.none
    path=${path##*-}
    echo $((10#${path%.*}))
}

has_reached() {
    [ "$(newest_number)" -ge "$1" ]
}

# frames_arrive COUNT
frames_arrive() {
    eventually has_reached $(($(newest_number) + $1))
}

# The path and size of each frame in the logs. A line that is not a whole record shows as `broken`.
logged_frames() (
    cd $FRAMES || exit
    awk -F '"' '/^[{]"file":"frame-[0-9]+[.][a-z]+",[^{}]*[}]$/ && match($0, /"size":"[0-9x]+/) {
                    print substr(FILENAME, 3, 10) $4, substr($0, RSTART + 8, RLENGTH - 8)
                    next
                }
                { print "broken", FILENAME, $0 }' ./*/frames.jsonl
)

frames_on_disk() {
    find $FRAMES -mindepth 2 -type f -name 'frame-*' -printf '%P\n' | sort
}

newest_is() {
    [[ $(logged_frames | tail -n 1) = *"$1" ]]
}

# No frame of an earlier audit has changed or gone, unless `forgive_deleted` saw it go. Each frame
# that has been logged since is there, has a name of its own, and is right in every pixel.
audit() (
    cd $FRAMES || exit
    touch $LEDGER $LEDGER.deleted
    logged_frames >/run/logged
    equal "$(grep ^broken /run/logged)" ''
    cut -d ' ' -f 1 /run/logged | sort -cu
    equal "$(grep -Ff $LEDGER.deleted /run/logged)" ''
    grep -vFf $LEDGER.deleted $LEDGER >/run/kept || true
    [ ! -s /run/kept ] || md5sum --quiet -c /run/kept
    equal "$(cut -c 35- /run/kept | grep -vFf <(cut -d ' ' -f 1 /run/logged))" ''

    grep -vFf <(cut -c 35- $LEDGER) /run/logged >/run/new || fail 'no frame is new'
    sed 's/.*\.//' /run/new | sort -u | while read -r format size; do
        sed -n "s/\(.*\.$format\) $size$/\1/p" /run/new | xargs check-frames "$format" "$size" rgb24 >/run/pictures
        equal "$(uniq -d /run/pictures)" ''
    done
    cut -d ' ' -f 1 /run/new | xargs md5sum >>$LEDGER
    cut -c 35- $LEDGER | sort -c
    sync $LEDGER $LEDGER.deleted
    [ ! -d "$BOARD" ] || equal "stray DMA bytes: $(<"$BOARD/stray_bytes")" 'stray DMA bytes: 0'
)

# Accepts the loss of the oldest frames, and of no others.
forgive_deleted() {
    local oldest
    oldest=$(frames_on_disk | sed -n 1p)
    cut -c 35- $LEDGER | awk -v oldest="$oldest" '$0 < oldest' >$LEDGER.deleted
}

recovers() {
    eventually is_in_state active
    frames_arrive 4
    audit
}

# With the service stopped: the block is too, and the disk has the logged frames and no scraps.
is_tidy() {
    equal "$(<"$BOARD/running")" N
    equal "$(frames_on_disk)" "$(logged_frames | cut -d ' ' -f 1)"
    equal "$(find $FRAMES -type f ! -name 'frame-*' ! -name frames.jsonl ! -name '*.index' ! -name state)" ''
}

# Tells the host of stored frames, while more are being written, until the host cuts the power.
await_power_cut() {
    local path sum
    while sleep 0.2; do
        path=$(readlink $FRAMES/latest)
        sum=$(md5sum <"$FRAMES/$path")
        echo "stored $path:${sum%% *}"
    done
}

# The last frame that the host was told of is there, logged and unchanged.
witness_survived() {
    local path sum
    IFS=: read -r path sum < <(boot_option witness)
    equal "$(md5sum <"$FRAMES/$path")" "$sum  -"
    logged_frames | grep -F "$path "
}
