# shellcheck shell=dash
# The MT9V032's registers and controls, and their effect on captured frames.

sensor() { sensorctl --bus 0 mt9v032 "$@"; }

# The clocks in a frame, as the registers now stand.
frame_clocks() {
    echo $((($(sensor_get 3) + $(sensor_get 6)) * ($(sensor_get 4) + $(sensor_get 5)) + 4))
}

registers() {
    equal "$(sensor peek CHIP_VERSION WINDOW_WIDTH WINDOW_HEIGHT | xargs)" '0x1313 0x02F0 0x01E0'
    sensor poke WINDOW_WIDTH=640
    equal "$(i2c_writes)" '48 W 04 02 80'
}
check 'registers go high byte first' registers

round_trip() {
    sensor dump >saved.txt
    sensor_set 0x03 200
    sensor_set 0x20 0x03C7
    exits 3 sensor diff saved.txt
    equal "$(cat out)" "$(lines 'WINDOW_HEIGHT: 0x01E0 -> 0x00C8' '0x20: 0x0000 -> 0x03C7')"
    sensor load saved.txt
    equal "$(sensor_get 0x03) $(sensor_get 0x20)" '0x01E0 0x0000'
    sensor diff saved.txt
}
check 'a dump loads back, named or not, and then shows no difference' round_trip

range() {
    sensor_set 0x09 0x0123
    clear_logs
    refused 2 reversed sensor dump 0x0B..0x07
    equal "$(sensor dump 0x07..0x09 | xargs)" 'CHIP_CONTROL=0x0388 0x08=0x0000 0x09=0x0123'
    equal "$(i2c_log)" "$(lines '48 W 00 R 13 13' '48 W 07 R 03 88 00 00 01 23')"
}
check 'a range is one burst, and a reversed one is no transfer' range

power_on_values() {
    sensor set --roi 320x240+400+200 --exposure 100 --flip both
    sensor_set 0xFE 0xDEAD
    sensor reset
    equal "$(for register in 1 2 3 4 6 0x0B 0x0D 0xAF 0xFE; do sensor_get $register; done | xargs)" \
        '0x0001 0x0004 0x01E0 0x02F0 0x002D 0x01E0 0x0300 0x0003 0xBEEF'
}
check 'reset brings back the power-on values of a locked chip' power_on_values

exposure() {
    sensor set --exposure 100
    equal "$(sensor_get 0x0B) $(sensor_get 0xAF)" '0x0064 0x0002'
    # A row is 31.7 microseconds, and the chip adds 0.7 of one.
    sensor set --exposure 5ms
    between $(($(sensor_get 0x0B))) 156 158
}
check 'an exposure in rows or time switches off its automatic control' exposure

gain() {
    sensor set --gain 2x
    equal "$(sensor_get 0x35) $(sensor_get 0xAF)" '0x0020 0x0001'
    sensor set --gain 48
    equal "$(sensor_get 0x35)" 0x0030
}
check 'a gain switches off its automatic control' gain

frame_rate() {
    sensor set --fps 30
    between "$(frame_clocks)" 887000 890500
}
check 'a frame rate sets the blanking' frame_rate

window() {
    sensor set --roi 320x240+16+8
    equal "$(sensor_get 4) $(sensor_get 3) $(sensor_get 1) $(sensor_get 2)" '0x0140 0x00F0 0x0011 0x000C'
    between $(($(sensor_get 5))) 340 1023
    sensorctl --bus 0 capture -o frame.ppm
    good_frames 1 ppm 320x240 rgb24 frame.ppm
}
check 'a window keeps the row long enough, and sets the size of a capture' window

read_mode() {
    sensor set --bin 4 --flip horizontal
    equal "$(sensor_get 0x0D)" 0x032A
    sensor set --flip vertical
    equal "$(sensor_get 0x0D)" 0x031A
    sensorctl --bus 0 capture --mono -o frame.png
    good_frames 1 png 188x120 rgb24,mono frame.png
}
check 'binning and flips keep the other bits, and binning shrinks a capture' read_mode

test_pattern() {
    board width=64 height=8
    sensor set --test-pattern diagonal
    equal "$(($(sensor_get 0x7F) & 0x3C00)) $(sensor_get 0x70)" "$((0x3800)) 0x0014"
    sensorctl --bus 0 capture --test-pattern 0x154 -o frame.rgb
    equal "$(xxd -p -c 1 frame.rgb | uniq -c | xargs)" '1536 55'
    sensor set --test-pattern off
    equal "$(($(sensor_get 0x7F) & 0x2000)) $(sensor_get 0x70)" '0 0x0034'
}
check 'a test pattern suspends the row noise correction' test_pattern

out_of_range() {
    refused 2 '16 to 64.*not 65' sensor set --exposure 100 --gain 65
    refused 2 'not lie within.*752x480' sensor set --gain 32 --roi 752x480+8+0
    refused 2 'frames a second, not 500' sensor set --gain 32 --fps 500
    equal "$(i2c_writes)" ''
}
check 'a setting out of range writes nothing' out_of_range

show() {
    sensor_set 0xAF 0
    sensor_set 0x0B 123
    clear_logs
    exits 0 sensor show
    grep -q 752x480 out
    grep -q 123 out
    equal "$(i2c_writes)" ''
}
check 'show reads the settings and writes nothing' show

# shows SETTINGS: each frame in `numbers` was exposed with them.
shows() {
    local frame
    while read -r frame; do
        frame_log "$frame" | grep -q "$1" || fail "expected $1 in: $(frame_log "$frame")"
    done <numbers
}

latency() {
    board width=64 height=48
    sensorctl --bus 0 capture --exposure 100 --gain 32 -n 2 --format raw -o - >frames
    good_frames 2 raw 64x48 rgb24 frames
    shows 'exposure=100 gain=32 '
    sensor set --exposure 200
    sensorctl --bus 0 capture -o frame.raw
    good_frames 1 raw 64x48 rgb24 frame.raw
    shows 'exposure=200 '
}
check 'the first frame saved already has the new exposure and gain' latency

long_exposure() {
    board width=64 height=48
    # 32,767 rows of 1,775 clocks are 2.2 seconds, more than the usual time-out.
    sensor_set 0x04 752
    sensor_set 0x05 1023
    sensor_set 0x0B 32767
    sensor_set 0xAF 0
    sleep 0.6
    sensorctl --bus 0 capture -n 2 --format raw -o - >frames
    good_frames 2 raw 752x48 rgb24 frames
}
check 'the time-out follows a long frame time' long_exposure

serial_link() {
    board width=64 height=48
    sensor lvds
    equal "$(i2c_writes | grep -v ' B2 ' | cut -c 6- | xargs)" \
        'B6 00 00 B3 00 00 B1 00 00 0C 00 01 0C 00 00 B5 00 01 B5 00 00'
    sensorctl --bus 0 capture --input serial -o frame.png
    good_frames 1 png 64x48 rgb24 frame.png
    equal $(($(started_with) >> 8)) 1
}
check 'the LVDS start-up lets the serial board capture' serial_link

no_serial_link() {
    refused 1 'mt9v032 lvds' sensorctl capture --input serial --timeout 500ms -o frame.png
    block_stopped
    sensorctl capture -o frame.raw
    good_frames 1 raw 752x480 rgb24 frame.raw
}
check 'a serial input with no link is told to start LVDS, and leaves no snapshot waiting' no_serial_link

serial_binning() {
    board width=64 height=48
    sensor lvds
    sensorctl --bus 0 capture --input serial --bin 2 -o frame.png
    good_frames 1 png 64x24 rgb24 frame.png
}
check 'on the serial link, column binning keeps the width' serial_binning

# silent_sensor CHIP_CONTROL CAUSE
silent_sensor() {
    board width=64 height=48
    sensor_set 0x07 "$1"
    refused 1 "$2" sensorctl --bus 0 capture --timeout 500ms -o frame.png
    block_stopped
    exits 0 sensorctl --bus 0 doctor mt9v032
    reports "$2"
}
check 'a time-out and the doctor name trigger mode' silent_sensor 0x0398 'trigger'
check 'a time-out and the doctor name slave mode' silent_sensor 0x0380 'slave'
check 'a time-out and the doctor name a parallel output that is off' silent_sensor 0x0308 'parallel output'
