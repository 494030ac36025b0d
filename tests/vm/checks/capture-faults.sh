# shellcheck shell=dash
# shellcheck disable=SC2016 # `meanwhile` expands its text while the command runs.
# Every way that a capture ends early: the block stops, and no half-written frame is left.

small_board() { board width=101 height=37 vertical_blank=1500 "$@"; }

# whole_frames FOLDER: nothing is there but good frames and a line for each.
whole_frames() {
    equal "$(find "$1" -type f ! -name 'frame-??????.png' ! -name frames.jsonl)" ''
    good_frames "$(wc -l <"$1/frames.jsonl")" png 101x37 rgb24 "$1"/frame-*.png
}

signalled() {
    small_board
    exits "$2" meanwhile 'frames_stored 3' "kill -$1 \$pid" sensorctl --bus 0 capture --duration 1h -o frames/
    block_stopped
    whole_frames frames
}
check 'SIGINT stops the block' signalled INT 130
check 'SIGTERM stops the block' signalled TERM 143
check 'SIGABRT stops the block' signalled ABRT 134
check 'SIGXFSZ stops the block' signalled XFSZ 153

closed_pipe() {
    small_board
    sensorctl --bus 0 capture --duration 1h --format raw -o - 2>err | head -c 100 >/dev/null
    block_stopped
    equal "$(grep -iE 'error|pipe|panic' err)" ''
}
check 'a closed pipe stops the block, quietly' closed_pipe

blocked_pipe() {
    small_board
    mkfifo pipe
    exec 3<>pipe
    exits 143 meanwhile 'frames_stored 12' 'kill -TERM $pid; (eventually test ! -d /proc/$pid) || kill -KILL $pid' \
        sh -c 'exec sensorctl --bus 0 capture --duration 1h --format raw -o - >pipe'
    block_stopped
}
check 'SIGTERM ends a capture whose pipe nobody reads' blocked_pipe

killed() {
    small_board
    exits 137 meanwhile 'frames_stored 2' 'kill -KILL $pid' sensorctl --bus 0 capture --duration 1h --format raw -o -
    equal "$(board_get running)" Y
    sensorctl --bus 0 capture --layout bgr30 -o frame.png
    good_frames 1 png 101x37 bgr30 frame.png
    equal "$(grep -E '^(start|restart|stop)' /proc/board/block | cut -d ' ' -f 1 | xargs)" 'start stop start stop start'
}
check 'a block left running by a killed capture is stopped first' killed

stalled() {
    small_board stall=1
    refused 1 'no frame' sensorctl --bus 0 capture -n 2 --timeout 300ms -o frames/
    block_stopped
    refused 1 'no frame' sensorctl --bus 0 capture --timeout 300ms -o frame.png
    equal "$(find . -name '*.png*')" ''
    board_set stall 0
    sensorctl --bus 0 capture -o frame.png
    good_frames 1 png 101x37 rgb24 frame.png
}
check 'a stalled block is exit 1, and works again afterwards' stalled

stalled_midway() {
    small_board
    refused 1 'no frame' meanwhile 'frames_stored 3' 'board_set stall 1' \
        sensorctl --bus 0 capture --duration 1h --timeout 1s -o frames/
    block_stopped
    whole_frames frames
}
check 'a stall during video keeps the frames so far' stalled_midway

unbound() {
    small_board
    refused 1 'uio1.* gone away' meanwhile 'frames_stored 3' "echo $BLOCK_DEVICE >$GENIRQ/unbind" \
        sensorctl --bus 0 capture --duration 20s -o frames/
    whole_frames frames
    echo "$BLOCK_DEVICE" >"$GENIRQ/bind"
    sensorctl --bus 0 capture -n 2 -o frames/
    whole_frames frames
}
check 'a device that goes away is exit 1, and works once it is back' unbound

full_disk() {
    small_board
    mkdir disk
    mount -t tmpfs -o size=64k tmpfs disk
    trap 'umount disk' EXIT
    refused 1 'no space left' sensorctl --bus 0 capture -n 100 -o disk/frames/
    block_stopped
    whole_frames disk/frames
}
check 'a full disk stops the block and leaves whole frames' full_disk

existing_file() {
    echo precious >frame.png
    refused 2 'frame.png.*exists' sensorctl capture -o frame.png
    equal "$(cat frame.png)" precious
    block_never_started
}
check 'an existing file is kept' existing_file

small_buffer() {
    board in_tree=0 buffer_size=0x100000
    refused 1 'too small' sensorctl capture -o frame.png
    # The sensor decides how much is written, whatever size is claimed.
    refused 1 'too small' sensorctl capture --size 64x48 -o frame.png
    block_never_started
}
check 'a buffer too small for the sensor is never given to the block' small_buffer

one_frame_buffer() {
    board in_tree=0 buffer_size=0x109000
    refused 1 'too small' sensorctl capture -n 2 -o frames/
    block_never_started
    sensorctl capture -o frame.raw
    good_frames 1 raw 752x480 rgb24 frame.raw
}
check 'a buffer for one frame takes a snapshot but no video' one_frame_buffer

high_buffer() {
    board in_tree=0 buffer_high=1
    refused 1 '4 GiB' sensorctl capture -o frame.png
    block_never_started
}
check 'a buffer above 4 GiB is refused' high_buffer

wrong_size() {
    small_board
    refused 1 3737 sensorctl capture -n 2 -o frames/
    says 752x480
    block_stopped
    equal "$(find . -name '*.png*')" ''
}
check 'a pixel count that disagrees with the size saves nothing' wrong_size

missing() {
    refused 1 'one of.*mt9v032' sensorctl --uio camera capture -o frame.png
    refused 1 'map.?2' sensorctl capture --buffer map:2 -o frame.png
    refused 1 udmabuf7 sensorctl capture --buffer udmabuf7 -o frame.png
    refused 1 permission as_nobody sensorctl capture -o frame.png
    says /dev/uio1
    block_never_started
}
check 'a missing device, map or permission is named' missing

second_owner() {
    small_board
    exits 143 meanwhile 'frames_stored 2' 'sensorctl --bus 0 capture -o other.png 2>other.err || echo $? >other.status; kill $pid' \
        sensorctl --bus 0 capture --duration 1h -o frames/
    equal "$(cat other.status)" 1
    grep -q "$(cat pid)" other.err || fail "the owner is not named: $(cat other.err)"
    whole_frames frames
}
check 'a second capture is told who has the block' second_owner
