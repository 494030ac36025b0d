# shellcheck shell=dash
# shellcheck disable=SC2016 # Actions are expanded while the command runs.
# What goes wrong with a V4L2 camera: each fault has its own message, and none gives a wrong picture.

# capture_with CODE CONTROL COUNT: the control is set once two frames are saved.
capture_with() {
    exits "$1" meanwhile 'has_frames 2' "v4l2-ctl -c $2 || true" \
        sensorctl --video 0 capture --format rgb -n "$3" -o frames/
}

all_dropped() {
    logged dropped | awk '{ sum += $1 } END { print sum }'
}

# Each gap in the sequence is in the `dropped` of the line after it.
gaps_are_counted() {
    logged sequence >sequences
    logged dropped | paste sequences - | awk 'NR > 1 && $1 - last - 1 != $2 { exit 1 } { last = $1 }' ||
        fail "sequences $(xargs <sequences), dropped $(logged dropped | xargs)"
}

dropped_buffers() {
    vivid
    v4l2-ctl -c percentage_of_dropped_buffers=50 -p 30
    exits 0 camera capture --format rgb -n 30 -o frames/
    all_have_bars
    gaps_are_counted
    between "$(all_dropped)" 1 300
    says "$(all_dropped) dropped"
}
check 'frames that the driver drops are counted' dropped_buffers

flagged_buffer() {
    vivid
    capture_with 0 inject_v4l2_buf_flag_error=1 10
    all_have_bars
    gaps_are_counted
    equal "$(all_dropped)" 1
    says 'flag|damaged'
}
check 'a buffer with the error flag is dropped' flagged_buffer

short_buffers() {
    local file
    pi_camera short_every=3
    exits 0 camera capture --format raw -n 4 -o frames/
    says short
    draw packed 640x480 1600 0 0 >expected.raw
    for file in frames/*.raw; do cmp expected.raw "$file"; done
    gaps_are_counted
    between "$(all_dropped)" 1 2
    echo 1 >/sys/module/receiver/parameters/short_every
    refused 1 short camera capture -o frame.png
    [ ! -e frame.png ]
}
check 'a short buffer is dropped, and nothing but short ones is a fault' short_buffers

# injected CALL PATTERN
injected() {
    vivid
    v4l2-ctl -c "inject_vidioc_$1_error=1"
    refused 1 "$2" camera capture -o frame.png
    [ ! -e frame.png ]
    camera capture --format rgb -o frame.rgb
    has_bars frame.rgb
}
check 'a failing STREAMON is named, and the next capture works' injected streamon 'start'
check 'so is a failing REQBUFS' injected reqbufs 'buffers'
check 'so is a failing QBUF' injected qbuf 'queue'

fatal_error() {
    vivid
    capture_with 1 inject_fatal_streaming_error=1 100
    says video0 stream
    all_have_bars
}
check 'a fatal error of the queue ends the capture, and keeps its frames' fatal_error

disconnected() {
    vivid
    capture_with 1 disconnect=1 100
    says video0 'unplugged|disconnected|gone'
    all_have_bars
}
check 'so does a disconnection' disconnected

# The driver begins 128 frames before its counter wraps.
sequence_wraps() {
    vivid
    v4l2-ctl -c wrap_sequence_number=1 -v pixelformat=GREY -p 30
    camera capture --format raw -n 135 -o frames/
    gaps_are_counted
    equal "$(all_dropped)" 0
}
check "the sequence goes on where the driver's wraps" sequence_wraps

# The driver begins 16 seconds before 2^63 nanoseconds.
time_wraps() {
    vivid
    v4l2-ctl -c wrap_timestamp=1 -p 1
    camera capture --format rgb -n 20 -o frames/
    all_have_bars
    times_are_steady
}
check 'so do the times' time_wraps

never_delivers() {
    pi_camera stall=1
    refused 1 'no frame' camera capture --timeout 500ms -o frame.png
    equal "$(chip_writes | tail -n 1)" '01 00 00'
}
check 'a stream that never delivers times out, and is stopped' never_delivers

busy() {
    vivid
    start_stream --stream-mmap
    refused 1 'busy|in use' camera capture -o frame.png
    says "process $(pidof v4l2-ctl)"
    refused 1 'busy|in use' camera capture --layout nv12 -o frame.png
}
check 'a device that another program streams from is busy' busy

not_granted() {
    vivid
    refused 1 'yuyv' camera capture --layout rggb10p -o frame.png
    says 'rggb10p'
    refused 1 '640x480' camera capture --size 752x480 -o frame.png
    says 752x480
    refused 2 stride camera capture --layout yuyv --size 320x180 --stride 600 -o frame.png
    [ ! -e frame.png ]
}
check 'a layout, size or stride that is not granted is refused' not_granted

no_camera() {
    refused 1 video0 camera capture -o frame.png
    vivid node_types=0x101
    refused 1 'video1.*capture' sensorctl --video 1 capture -o frame.png
    refused 1 'no video4linux node' sensorctl --video /dev/null capture -o frame.png
    refused 1 'permission' as_nobody sensorctl --video 0 capture -o frame.png
}
check 'a missing node, an output, another kind of node and a closed one are told apart' no_camera

VIVID_DRIVER=/sys/bus/platform/drivers/vivid

has_stored() {
    [ "$(find frames -name 'frame-*.rgb' 2>/dev/null | wc -l)" -ge "$1" ]
}

# Loading the driver again gives the camera its defaults: a larger size, and text over the bars.
comes_and_goes() {
    eventually grep -q video0 err
    vivid
    eventually has_stored 2
    v4l2-ctl -c disconnect=1 || true
    eventually grep -Eq 'unplugged|disconnected|gone' err
    eventually has_stored 6
    echo vivid.0 >$VIVID_DRIVER/unbind
    eventually rmmod vivid
    mv frames/000000000 before
    insmod /modules/vivid.ko node_types=1 num_inputs=1 input_types=0
    eventually has_stored 2
}

service() {
    lines '[capture]' 'video = 0' 'format = "rgb"' 'size = "320x180"' 'layout = "nv12"' >config.toml
    exits 0 meanwhile true 'comes_and_goes; kill -TERM $pid' sensorctl --config config.toml service -o frames
    picture_is frames/latest 320x180 3 220,170=191,0,0 260,170=0,0,191
}
check 'the service waits for the camera, and comes back whenever it does' service
