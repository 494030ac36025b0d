# shellcheck shell=dash
# Sweeps: what reaches the chips, what the pictures show, and the way back to the old values.

SLOW='mt9v032.EXPOSURE=100..129 --read mt9v032.EXPOSURE --settle 100ms -o run'

# column N: that column of the results, on one line.
column() { tail -n +2 run/results.csv | cut -d , -f "$1" | xargs; }

has_rows() { [ -f run/results.csv ] && [ "$(wc -l <run/results.csv)" -gt "$1" ]; }

exposure_is_as_at_reset() {
    equal "$(sensor_get 0x0B) $(sensor_get 0xAF)" '0x01E0 0x0003'
}

registers() {
    sensorctl --bus 0 sweep mt9v032.EXPOSURE=10..30:10 --read mt9v032.EXPOSURE -o run
    equal "$(i2c_writes)" "$(lines '48 W AF 00 02' '48 W 0B 00 0A' '48 W 0B 00 14' '48 W 0B 00 1E' \
        '48 W 0B 01 E0' '48 W AF 00 03')"
    equal "$(column 3)" '10 20 30'
    grep -q '<svg' run/report.html
}
check 'a sweep switches the automatic off, steps, and restores' registers

pictures() {
    local number
    board width=101 height=37 vertical_blank=1500
    sensorctl --bus 0 sweep mt9v032.EXPOSURE=10,20 mt9v032.ANALOG_GAIN=16,32 --capture -o run
    good_frames 4 png 101x37 rgb24 run/step-*.png
    while read -r number; do frame_log "$number"; done <numbers | cut -d ' ' -f 4,5 >settings
    equal "$(cat settings)" "$(lines 'exposure=10 gain=16' 'exposure=10 gain=32' \
        'exposure=20 gain=16' 'exposure=20 gain=32')"
    exposure_is_as_at_reset
    block_stopped
}
check "each picture is a whole frame that was taken with its step's values" pictures

window() {
    board width=101 height=37 vertical_blank=1500
    sensorctl --bus 0 sweep mt9v032.WINDOW_HEIGHT=20,60 --capture -o run
    good_frames 1 png 101x20 rgb24 run/step-000000.png
    good_frames 1 png 101x60 rgb24 run/step-000001.png
    equal "$(sensor_get 0x03)" 0x0025
}
check 'the pictures follow a swept window' window

# signalled SIGNAL CODE
signalled() {
    # shellcheck disable=SC2086 # Several words.
    exits "$2" meanwhile 'has_rows 2' "kill -$1 \$pid" sensorctl --bus 0 sweep $SLOW
    exposure_is_as_at_reset
    grep -q unfinished run/report.html
}
check 'SIGINT restores the old values' signalled INT 130
check 'SIGTERM restores the old values' signalled TERM 143

# shellcheck disable=SC2086,SC2016 # Several words; expanded while the command runs.
resumed() {
    exits 137 meanwhile 'has_rows 2' 'kill -KILL $pid' sensorctl --bus 0 sweep $SLOW
    between $(($(sensor_get 0x0B))) 101 129
    refused 2 --resume sensorctl --bus 0 sweep $SLOW
    sensorctl --bus 0 sweep $SLOW --resume
    equal "$(column 3)" "$(seq 100 129 | xargs)"
    exposure_is_as_at_reset
}
check 'after SIGKILL, --resume takes the rest and restores the old values' resumed
