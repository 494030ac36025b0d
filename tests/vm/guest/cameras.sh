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

# picture_is FILE SIZE TOLERANCE X,Y=R,G,B...: those pixels of a picture in the format `rgb`.
picture_is() {
    local file="$1" width="${2%x*}" height="${2#*x}" tolerance="$3" pixel place got
    shift 3
    equal "$(stat -Lc %s "$file") bytes" "$((width * height * 3)) bytes"
    for pixel; do
        place=${pixel%=*}
        got=$(bytes "$file" $(((${place#*,} * width + ${place%,*}) * 3)) 3)
        echo "$got ${pixel#*=}" | awk -F '[ ,]' -v most="$tolerance" \
            '{ for (i = 1; i <= 3; i++) if ($i - $(i + 3) > most || $(i + 3) - $i > most) exit 1 }' ||
            fail "at $place it has $got, expected ${pixel#*=}"
    done
}

# has_bars FILE [TOLERANCE]: vivid's bars at three quarters of full scale, from the first row to the last.
has_bars() {
    picture_is "$1" 320x180 "${2:-3}" 20,0=191,191,191 60,30=191,191,0 100,61=0,191,191 140,90=0,191,0 \
        180,121=191,0,191 220,150=191,0,0 260,179=0,0,191 300,179=0,0,0
}

# all_have_bars: every logged frame is the same, and has them.
all_have_bars() {
    equal "$(find frames -name '*.rgb' | wc -l)" "$(wc -l <frames/frames.jsonl)"
    equal "$(md5sum frames/*.rgb | cut -c -32 | uniq | wc -l)" 1
    has_bars frames/frame-000000.rgb
}

# camera ARGUMENT...: sensorctl on the capture node.
camera() {
    sensorctl --video 0 "$@"
}

has_frames() {
    [ -f frames/frames.jsonl ] && [ "$(wc -l <frames/frames.jsonl)" -ge "$1" ]
}

# mend FILE: runs the media-ctl and v4l2-ctl lines in it, as they are printed.
mend() {
    grep -Eo '(media|v4l2)-ctl -[^`]*' "$1" >mend.sh || fail "no line to run in: $(cat "$1")"
    cat mend.sh
    sh -e mend.sh
}

# results COLUMN: that column of a sweep into the folder `run`, on one line.
results() {
    awk -F , -v name="$1" 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == name) at = i; next } { print $at }' \
        run/results.csv | xargs
}

# rises NUMBER...
rises() {
    lines "$@" | awk 'NR > 1 && $1 <= last { exit 1 } { last = $1 }' || fail "these do not rise: $*"
}

# The logged frames are a second apart, with none dropped.
times_are_steady() {
    logged time | sed 's/.*T//' | awk -F '[:Z]' '{ now = $1 * 3600 + $2 * 60 + $3 }
        NR > 1 && (now - last < 0.9 || now - last > 1.1) { exit 1 } { last = now }' ||
        fail "the times are: $(logged time | xargs)"
    equal "$(logged dropped | uniq)" 0
}
