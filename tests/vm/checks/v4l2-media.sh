# shellcheck shell=dash
# Pipelines that will not start: the fault is named, and the line that is printed mends it.

# vimc's three capture nodes are Sensor A's, Sensor B's and the scaler's. Debayer A leads from Sensor A
# to the scaler.
sound_vimc() {
    vimc
    media-ctl -V '"Sensor A":0 [fmt:SBGGR8_1X8/64x48], "Debayer A":0 [fmt:SBGGR8_1X8/64x48]'
    media-ctl -V '"Scaler":0 [fmt:RGB888_1X24/64x48], "Scaler":1 [fmt:RGB888_1X24/64x48]'
    v4l2-ctl -d 0 -v width=64,height=48,pixelformat=BA81
    v4l2-ctl -d 2 -v width=64,height=48,pixelformat=RGB3
}

will_not_stream() {
    rm -f theirs.raw
    v4l2-ctl -d "$1" --stream-mmap --stream-count=1 --stream-to=theirs.raw || true
    [ ! -s theirs.raw ] || fail 'v4l2-ctl can stream from it'
}

# diagnosed NODE BREAK PATTERN...: after the shell text BREAK, doctor and capture each name the
# fault, and each one's line mends it.
diagnosed() {
    local node="$1" break="$2"
    shift 2
    eval "$break"
    will_not_stream "$node"
    exits 1 sensorctl --video "$node" doctor video
    reports "$@"
    mend out
    exits 0 sensorctl --video "$node" doctor video
    sensorctl --video "$node" capture --format raw -o frame.raw
    rm frame.raw
    eval "$break"
    exits 1 sensorctl --video "$node" capture --format raw -o frame.raw
    says "$@"
    mend err
    sensorctl --video "$node" capture --format raw -o frame.raw
}

sound() {
    sound_vimc
    exits 0 camera doctor video
    reports '^ok .*vimc.*64x48 bggr8'
    camera capture --format raw -o frame.raw
    equal "$(stat -c %s frame.raw)" $((64 * 48))
    sensorctl --video 2 capture --format rgb -o frame.rgb
    picture_is frame.rgb 64x48 3 44,40=191,0,0 52,40=0,0,191
    sensorctl --video 2 video poke brightness=90
    equal "$(control brightness /dev/v4l-subdev0) $(control brightness /dev/v4l-subdev1)" '90 128'
}
check "a sound vimc pipeline streams, and has its own sensor's controls" sound

link_off() {
    sound_vimc
    diagnosed 2 "media-ctl -l '\"Debayer A\":1 -> \"Scaler\":0 [0]'" 'Debayer A' Scaler 'link.* off|disabled'
}
check 'a link that is off' link_off

sizes_differ() {
    sound_vimc
    diagnosed 2 "media-ctl -V '\"Scaler\":0 [fmt:RGB888_1X24/128x96]'" 'Debayer A' Scaler 64x48 128x96
}
check 'two pads whose sizes differ' sizes_differ

other_branch() {
    sound_vimc
    diagnosed 0 "media-ctl -V '\"Debayer A\":0 [fmt:SRGGB10_1X10/64x48]'" 'Sensor A' 'Debayer A' SBGGR8_1X8 SRGGB10_1X10
}
check 'two pads whose codes differ, on the branch that is not being captured' other_branch

node_differs() {
    sound_vimc
    diagnosed 2 'v4l2-ctl -d 2 -v width=128,height=96' Scaler 64x48 128x96
}
check "a capture node whose size is not its pad's" node_differs

as_loaded() {
    vimc
    will_not_stream 0
    exits 1 camera doctor video
    mend out
    camera capture --format raw -o frame.raw
}
check 'vimc as it is loaded' as_loaded

receiver_link_off() {
    pi_camera
    diagnosed 0 "media-ctl -l '\"imx219 1-0010\":0 -> \"receiver-image\":0 [0]'" imx219 receiver-image
    draw packed 640x480 1600 0 0 | cmp - frame.raw
}
check "the link from a sensor's driver to its receiver" receiver_link_off

second_media_device() {
    vivid
    vimc
    media-ctl -d 1 -V '"Sensor A":0 [fmt:SBGGR8_1X8/64x48]'
    exits 1 sensorctl --video 1 doctor video
    mend out
    sensorctl --video 1 capture --format raw -o frame.raw
}
check 'the line names the right media device of two' second_media_device
