# shellcheck shell=dash
# V4L2 cameras as checks see them. They are reached here with v4l2-ctl and media-ctl, not with
# sensorctl. Each camera's capture node is /dev/video0.

load_v4l2() {
    local module
    [ ! -d /sys/module/videodev ] || return 0
    # shellcheck disable=SC2013 # One module a word.
    for module in $(cat /modules/video.order); do insmod "/modules/$module.ko"; done
}

# vivid [PARAMETER=VALUE...]: a webcam of 320x180 whose colour bars have no text over them.
vivid() {
    load_v4l2
    insmod /modules/vivid.ko node_types=1 num_inputs=1 input_types=0 "$@"
    v4l2-ctl -c osd_text_mode=2 -v width=320,height=180
}

# vimc: its pads disagree until they are set.
vimc() {
    load_v4l2
    insmod /modules/vimc.ko
}

# pi_camera [PARAMETER=VALUE...]: the kernel's imx219 on the modelled chip, at 640x480.
pi_camera() {
    load_v4l2
    board sensors=1
    insmod /modules/imx219.ko
    insmod /modules/receiver.ko "$@"
    case $* in
    *plain=1*) v4l2-ctl -v width=640,height=480 ;;
    *) media-ctl -V '"imx219 1-0010":0 [fmt:SRGGB10_1X10/640x480]' ;;
    esac
}

# control NAME [NODE]: its value, without a menu's text.
control() {
    v4l2-ctl -d "${2:-0}" -C "$1" | cut -d ' ' -f 2
}

# grab FILE [OPTION...]: one buffer, as the driver filled it.
grab() {
    local file="$1"
    shift
    v4l2-ctl --silent "$@" --stream-mmap --stream-count=1 --stream-to="$file"
    [ -s "$file" ] || fail 'v4l2-ctl got no frame'
}

# start_stream OPTION...: v4l2-ctl streams until the check ends, and has had a buffer back by now.
start_stream() {
    v4l2-ctl "$@" >stream.log 2>&1 &
    stream=$!
    eventually grep -q '[<>]' stream.log
}

stop_stream() {
    [ -n "${stream:-}" ] || return 0
    kill "$stream"
    wait "$stream" || true
    stream=
}

# bytes FILE OFFSET COUNT: in decimal, on one line.
bytes() {
    od -An -v -tu1 -j "$2" -N "$3" "$1" | xargs
}

# logged KEY: its value in each line of frames/frames.jsonl.
logged() {
    json "$1" <frames/frames.jsonl
}
