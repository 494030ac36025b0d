# shellcheck shell=dash
# The kernel's own imx219 driver on the modelled chip, with sensorctl on both sides of it.

SENSOR=/dev/v4l-subdev0

beside() { sensorctl --sensor imx219 --bus 1 --force "$@"; }

# shown KEY...: their values in `sensor show`.
shown() {
    local key
    beside sensor show --json >shown.json
    for key; do json "$key" <shown.json; done | xargs
}

# is_shot FILE EXPOSURE GAIN FLIPS: a raw frame has every sample that those registers give.
is_shot() {
    draw packed 640x480 "$2" "$3" "$4" | cmp - "$1"
}

frames() {
    pi_camera "$@"
    grab theirs.raw
    equal "$(stat -c %s theirs.raw)" $((832 * 480))
    camera capture --format raw -o frame.raw
    is_shot frame.raw 1600 0 0
    camera capture --mosaic -o frame.ppm
    draw pgm 640x480 1600 0 0 | cmp - frame.ppm
}
check 'packed rows with junk after them are saved and unpacked exactly' frames

read_back() {
    pi_camera
    start_stream --stream-mmap
    v4l2-ctl -d $SENSOR -c exposure=529,analogue_gain=192
    equal "$(shown exposure gain gain_factor exposure_us)" '529 192 4 10000'
    camera video poke exposure=1000 analogue_gain=128 vertical_blanking=2165
    equal "$(shown exposure gain gain_factor frame_length)" '1000 128 2 2645'
    equal "$(control exposure $SENSOR) $(camera video peek analogue_gain pixel_rate | xargs)" '1000 128 182400000'
}
check 'an exposure and a gain that are set through V4L2 read back the same in sensor show' read_back

# same_bytes CONTROL FLAG VALUE: the chip is put back in between.
same_bytes() {
    local old theirs
    old=$(control "${1%=*}" $SENSOR)
    clear_logs
    v4l2-ctl -d $SENSOR -c "$1"
    theirs=$(chip_writes)
    [ -n "$theirs" ] || fail "the driver wrote nothing for $1"
    v4l2-ctl -d $SENSOR -c "${1%=*}=$old"
    clear_logs
    beside sensor set "$2" "$3"
    wrote "$theirs"
}

written() {
    pi_camera
    start_stream --stream-mmap
    same_bytes exposure=529 --exposure 10ms
    same_bytes analogue_gain=192 --gain 4x
    same_bytes vertical_blanking=2165 --fps 20
    same_bytes test_pattern=1 --test-pattern bars
}
check 'sensor set writes the same bytes as the driver' written

powered_off() {
    pi_camera
    refused 1 --force sensorctl --sensor imx219 --bus 1 sensor show
    refused 1 'acknowledge' beside sensor show
    says 'stream|power'
}
check 'the chip needs --force, and does not answer while the driver has it off' powered_off

# flags [PARAMETER=VALUE...]
flags() {
    pi_camera "$@"
    clear_logs
    camera capture --exposure 10ms --gain 128 --fps 20 --format raw -n 3 -o frames/
    is_shot frames/frame-000000.raw 529 128 0
    chip_writes | grep -q '^01 60 0A 55$'
    refused 2 exposure camera capture --exposure 3 -o frame.png
    camera capture --test-pattern 1 -o frame.raw
    equal "$(chip_writes | grep '^06 00' | tail -n 1)" '06 00 00 02'
}
check "capture's flags go through the sensor's controls" flags
check 'so they do where the capture node has the controls' flags plain=1

# The scene's quarters, in eight bits with the black level left in.
RED=116,26,26 GREEN=26,116,26 BLUE=26,26,116 GREY=66,66,66

# flipped FLIP ORDER TOP_LEFT TOP_RIGHT BOTTOM_LEFT BOTTOM_RIGHT
flipped() {
    rm -rf frames
    camera capture --flip "$1" --demosaic bilinear --format rgb -n 1 -o frames/
    equal "$(logged layout)" "$2"
    picture_is frames/frame-000000.rgb 640x480 1 "0,0=$3" "639,0=$4" "0,479=$5" "639,479=$6"
}

flips() {
    pi_camera "$@"
    flipped horizontal grbg10p $GREEN $RED $GREY $BLUE
    flipped vertical gbrg10p $BLUE $GREY $RED $GREEN
    flipped both bggr10p $GREY $BLUE $GREEN $RED
    flipped none rggb10p $RED $GREEN $BLUE $GREY
}
check 'the Bayer order follows --flip, and the colours stay right' flips
check 'so it does where the capture node sets the sensor' flips plain=1

# has_means EXPOSURE...: the scene's light averages 170 at an exposure of 1600, over a level of 65.5.
has_means() {
    echo "$(results mean) $*" | awk '{
        for (i = 1; i <= NF / 2; i++) {
            error = $i - (65.5 + $(i + NF / 2) * 170 / 1600) / 1023 * 255
            if (error * error > 0.01) exit 1
        }
    }' || fail "the means are $(results mean), at exposures of $*"
}

register_sweep() {
    pi_camera
    clear_logs
    beside --video 0 sweep sensor.EXPOSURE=400,1200,800 --read sensor.EXPOSURE --capture -o run
    has_means 400 1200 800
    equal "$(chip_writes | grep -E '^01 (00|5A) ' | tail -n 6)" \
        "$(lines '01 00 01' '01 5A 01 90' '01 5A 04 B0' '01 5A 03 20' '01 5A 06 40' '01 00 00')"
}
check 'a register is swept and restored while the driver streams' register_sweep

control_sweep() {
    pi_camera
    camera sweep video.exposure=400,1200,800 --capture -o run
    has_means 400 1200 800
    equal "$(control exposure $SENSOR)" 1600
}
check "a sweep of the sensor's control waits for the exposure to show" control_sweep
