# shellcheck shell=dash
# Frames from vivid, through both of V4L2's buffer interfaces, beside v4l2-ctl's.

# QUERYBUF, QBUF and DQBUF as a 32-bit program numbers them, by the size of its time.
TIME32='0xC0445609 0xC044560F 0xC0445611'
TIME64='0xC0505609 0xC050560F 0xC0505611'

# without REQUESTS COMMAND...
without() {
    local request requests="$1"
    shift
    for request in $requests; do set -- without-ioctl "$request" "$@"; done
    "$@"
}

# loopback MULTIPLANAR: ten-bit noise goes into the output node, and round to the HDMI input.
loopback() {
    local format=width=640,height=480,pixelformat=RG10
    load_v4l2
    insmod /modules/vivid.ko multiplanar="$1" node_types=0x101 num_inputs=1 input_types=3 num_outputs=1 \
        output_types=1 ccs_cap_mode=0 ccs_out_mode=0
    v4l2-ctl -d 1 --set-dv-bt-timings index=0 -x $format
    v4l2-ctl -d 0 --set-dv-bt-timings index=0 -v $format -c osd_text_mode=2,loop_video=1
    draw noise 640x480 >sent.raw
    start_stream -d 1 --stream-out-mmap --stream-from sent.raw --stream-loop
    grab theirs.raw
    cmp sent.raw theirs.raw
    camera capture --format raw -o frame.raw
    cmp sent.raw frame.raw
    camera capture --layout rggb10 --size 640x480 --mosaic -o frame.ppm
    draw noise-pgm 640x480 | cmp - frame.ppm
}
check "a ten-bit frame comes bit for bit through vivid's loopback" loopback 1
check 'so it does through the multi-planar interface' loopback 2

present_format() {
    vivid
    v4l2-ctl -v pixelformat=UYVY
    camera capture --format rgb -n 3 -o frames/
    all_have_bars
    equal "$(logged size | uniq) $(logged layout | uniq)" '320x180 uyvy'
    # shellcheck disable=SC2046 # One number a word.
    rises $(logged sequence)
    equal "$(logged dropped | xargs)" '0 0 0'
    ln -s /dev/video0 link
    sensorctl --video ./link capture --layout GREY --size 640x360 --format raw -o frame.raw
    grab theirs.raw -v width=640,height=360,pixelformat=GREY
    cmp theirs.raw frame.raw
}
check "it takes the device's present format, or sets the one that is asked for" present_format

# layouts MULTIPLANAR LAYOUT...
layouts() {
    local layout
    vivid multiplanar="$1"
    shift
    for layout; do
        echo "$layout"
        camera capture --layout "$layout" --format rgb -o "$layout.rgb"
        # Five bits are good to one part in 32.
        has_bars "$layout.rgb" "$([ "$layout" = rgb565 ] && echo 8 || echo 3)"
    done
}
check 'the bars are right in each Bayer order and depth, YUV and RGB' layouts 1 \
    rggb8 grbg10 gbrg12 bggr16 yuyv uyvy nv12 rgb565 rgb24 bgr24
check 'so they are through the multi-planar interface, with planes apart too' layouts 2 bggr10 uyvy nv12 NM12

# Only here does vivid put 128 bytes before the picture.
data_offset() {
    vivid multiplanar=2
    v4l2-ctl --verbose --stream-mmap --stream-count=1 >log 2>&1
    grep -q 'offset: 128' log
    camera capture --layout yuyv --format rgb -o frame.rgb
    has_bars frame.rgb
    grab theirs.raw
    camera capture --format raw -o frame.raw
    cmp theirs.raw frame.raw
}
check "a plane's data_offset is skipped" data_offset

# padded MULTIPLANAR FOURCC STRIDE
padded() {
    vivid multiplanar="$1"
    grab tight.raw -v "pixelformat=$2"
    v4l2-ctl -v "bytesperline=$3"
    v4l2-ctl -V | grep -q "Bytes per Line *: $3"
    camera capture --format raw -o frame.raw
    v4l2-ctl -V | grep -q "Bytes per Line *: $3"
    cmp tight.raw frame.raw
    camera capture --stride $(($3 + 64)) --format rgb -o frame.rgb
    has_bars frame.rgb
}
check "the driver's stride is used, and raw rows are saved without their padding" padded 1 BA10 704
check 'so it is for NV12, whose second plane follows the first' padded 1 NV12 384
check 'and for NV12M' padded 2 NM12 384

matrices() {
    local encoding quantization
    vivid
    # BT.601, BT.709 and BT.2020; full and limited.
    for encoding in 1 2 6; do
        for quantization in 1 2; do
            v4l2-ctl -c y_cbcr_encoding=$encoding,quantization=$quantization
            echo "encoding $encoding, quantization $quantization"
            camera capture --format rgb --overwrite -o frame.rgb
            has_bars frame.rgb
        done
    done
    # With neither given, they follow from the colour space: here Rec. 709.
    v4l2-ctl -c y_cbcr_encoding=0,quantization=0,colorspace=1
    camera capture --layout nv12 --format rgb --overwrite -o frame.rgb
    has_bars frame.rgb
}
check "YUV follows the driver's matrix and range" matrices

read_as() {
    vivid
    camera capture --layout rggb8 --read-as bggr8 --format rgb -o frame.rgb
    picture_is frame.rgb 320x180 3 220,90=0,0,191 260,90=191,0,0
}
check '--read-as overrules the fourcc' read_as

# one_time ABSENT MULTIPLANAR: the frames' times pass 2^31 seconds, where 32 bits wrap.
one_time() {
    vivid multiplanar="$2"
    v4l2-ctl -c wrap_timestamp=2
    without "$1" sensorctl --video 0 capture --fps 1 --format rgb -n 20 -o frames/
    all_have_bars
    times_are_steady
}

neither_time() {
    vivid
    refused 1 video0 without "$TIME32 $TIME64" sensorctl --video 0 capture -o frame.png
}

# shellcheck disable=SC2154 # The kernel passes it on from its command line.
if [ "$binary" = armhf ]; then
    check 'it works on a kernel with only 64-bit time' one_time "$TIME32" 1
    check 'it works on a kernel with only 32-bit time, past 2038' one_time "$TIME64" 1
    check 'so it does through the multi-planar interface' one_time "$TIME64" 2
    check 'with neither it fails, so those filters do bite' neither_time
else
    check 'the times stay steady past 2^31 seconds' one_time '' 1
fi

doctor_and_bench() {
    vivid
    exits 0 camera doctor
    reports '^ok .*video.*vivid' 320x180
    exits 0 sensorctl doctor
    reports video0
    exits 1 as_nobody sensorctl --video 0 doctor video
    reports permission
    exits 0 camera bench
    reports 320x180 png
    block_never_started
}
check 'doctor and bench work on it' doctor_and_bench
