# shellcheck shell=dash
# The board model as checks see it. Its chips are reached here with BusyBox, not with sensorctl.

PARAMETERS=/sys/module/board/parameters

GENIRQ=/sys/bus/platform/drivers/uio_pdrv_genirq
BLOCK_DEVICE=5e000000.capture

# board [PARAMETER=VALUE...]: switches the board off and on again, as that variant. The block is
# the device tree's, under the real uio_pdrv_genirq, unless the variant has in_tree=0.
board() {
    board_off
    insmod /modules/board.ko in_tree=1 "$@"
    [ "$(board_get in_tree)" = N ] || insmod /modules/uio_pdrv_genirq.ko of_id=generic-uio
}

board_off() {
    stop_stream
    [ ! -d $PARAMETERS ] || equal "stray DMA bytes: $(board_get stray_bytes)" 'stray DMA bytes: 0'
    remove_modules
}

remove_modules() {
    local module
    for module in vivid vimc receiver imx219 spi_dw_mmio spi_dw_core uio_pdrv_genirq board; do
        [ ! -d /sys/module/$module ] || rmmod $module
    done
}

board_get() {
    local value
    read -r value <"$PARAMETERS/$1"
    echo "$value"
}

board_set() {
    echo "$2" >"$PARAMETERS/$1"
}

clear_logs() {
    local log
    for log in /proc/board/*; do echo >"$log"; done
}

# Each I2C transfer, as in `3c W 09 90 R 02 80`.
i2c_log() {
    cut -d ' ' -f 2- /proc/board/i2c
}

# Those that wrote more than a register's index.
i2c_writes() {
    i2c_log | awk '!/ R / && NF > ($1 == "48" ? 3 : 4)'
}

# The bytes of each chip-select pulse, on one line. Anything but the sensor's SPI mode is left in.
spi_words() {
    sed 's/^cs=high mode=0 msb-first [0-9]*Hz //' /proc/board/spi | xargs
}

# Two bytes from i2ctransfer as 0x1234.
as_word() {
    awk '{ print "0x" toupper(substr($1, 3) substr($2, 3)) }'
}

# sensor_get REGISTER and sensor_set REGISTER VALUE: the MT9V032.
sensor_get() {
    i2ctransfer -y 0 w1@0x48 "$1" r2 | as_word
}

sensor_set() {
    i2ctransfer -y 0 w3@0x48 "$1" $(($2 >> 8)) $(($2 & 255))
}

# camera_get REGISTER and camera_set REGISTER VALUE: the MT9V113's hardware registers.
camera_get() {
    i2ctransfer -y 0 w2@0x3c $(($1 >> 8)) $(($1 & 255)) r2 | as_word
}

camera_set() {
    i2ctransfer -y 0 w4@0x3c $(($1 >> 8)) $(($1 & 255)) $(($2 >> 8)) $(($2 & 255))
}

# variable_get MCU_ADDRESS and variable_set MCU_ADDRESS VALUE: through its window.
variable_get() {
    camera_set 0x098C "$1"
    camera_get 0x0990
}

variable_set() {
    camera_set 0x098C "$1"
    camera_set 0x0990 "$2"
}

# frames_stored N: the block has stored at least that many.
frames_stored() {
    [ "$(board_get frames)" -ge "$1" ]
}

block_stopped() {
    [ "$(board_get running)" = N ]
}

block_never_started() {
    equal "$(grep start /proc/board/block)" ''
}

# The control word of the last start, as in 0x0B8.
started_with() {
    sed -n 's/^start control=\([^ ]*\).*/\1/p' /proc/board/block | tail -n 1
}

# frame_log N: the size, exposure, gain and address of that frame.
frame_log() {
    grep "^frame $1 " /proc/board/block
}

# good_frames COUNT FORMAT SIZE LAYOUT FILE...: the files hold that many frames, right in every
# pixel, each later than the one before. Leaves their numbers in the file `numbers`.
good_frames() {
    local count="$1"
    shift
    check-frames "$@" >numbers
    awk -v count="$count" 'NR > 1 && $1 <= last { bad = 1 } { last = $1 } END { exit bad || NR != count }' numbers ||
        fail "expected $count frames in order, got: $(xargs <numbers)"
}
