# shellcheck shell=dash
# Dumps and DevWare presets for the MT9V113.

xdma() { sensorctl --bus 0 xdma "$@"; }
values() { grep '^[A-Z]' "$1"; }

dump_transfers() {
    local count
    xdma dump >all.txt
    count=$(values all.txt | wc -l)
    between "$count" 263 1000
    between "$(wc -l </proc/board/i2c)" 1 $((count / 2))
    equal "$(i2c_writes | grep -v 'W 09 8C')" ''
}
check 'a dump takes at most one transfer for two values, and changes nothing' dump_transfers

dump_values() {
    xdma dump | sed 's/ *#.*//' | grep -E '^(MON|SEQ|AE|AWB|FD|MODE|HG)_' >dumped
    grep -qx "MODE_OUTPUT_HEIGHT_B=$(variable_get 0x2709)" dumped
    # shellcheck disable=SC2046 # One operand a word.
    xdma peek $(cut -d = -f 1 dumped) >peeked
    cut -d = -f 2 dumped | diff - peeked
}
check 'a dump agrees with a peek of each variable' dump_values

fallback() {
    xdma dump >burst.txt
    board data_words="$1"
    xdma dump >single.txt
    values burst.txt >expected
    values single.txt | diff expected -
}
check 'a dump is the same when MCU_DATA_1..7 repeat the first word' fallback 1
check 'a dump is the same when MCU_DATA_1..7 read as zero' fallback 2

round_trip() {
    local width
    width=$(variable_get 0x2703)
    xdma dump >saved.txt
    variable_set 0x2703 $((width ^ 0x0101))
    exits 3 xdma diff saved.txt
    grep -q MODE_OUTPUT_WIDTH_A out
    xdma load saved.txt
    equal "$(variable_get 0x2703)" "$width"
    xdma diff saved.txt
}
check 'a dump loads back and then shows no difference' round_trip

ranges() {
    local offset
    camera_set 0x3658 0x0111
    camera_set 0x3640 0x0222
    xdma dump reg:0x3640..0x36FF >registers.txt
    equal "$(wc -l <registers.txt) $(grep -v =0x0000 registers.txt | xargs)" '96 reg:0x3640=0x0222 P_RD_P0Q0=0x0111'
    # This driver has no names, and the range begins and ends in the middle of a word.
    xdma dump 31:0x01..0x28 | cut -d = -f 2 >dumped
    for offset in $(seq 1 40); do variable_get $((0xBF00 + offset)); done | sed 's/^0x00/0x/' | diff - dumped
}
check 'a range of registers or variables has what each of its addresses holds' ranges

sleeping_dump() {
    board asleep=1
    refused 1 'xdma wake' xdma dump
}
check 'a sleeping chip is not dumped as zeros' sleeping_dump

write_preset() {
    cat >camera.ini <<'PRESET'
[Wake]
REG= 0x0018, 0x4028 // out of standby
POLL_REG=0x0018, 0x4000, !=0, DELAY=10, TIMEOUT=100
POLL_REG=0x301A, 0x0004, !=1, DELAY=10, TIMEOUT=100

[Start]
LOAD=Wake
BITFIELD=0x001A, 0x0200, 1
VAR=7, 0x03, 0x0280
VAR8=2, 0x4F, 0x70
FIELD_WR=MODE_OUTPUT_HEIGHT_A, 480
REG=0x098C, 0x0415
REG_BURST=0x0990, 0x1122, 0x3344, 0x5566
STATE=Detect Master Clock, 1
DELAY=1
VAR8=1, 0x03, 5
POLL_FIELD=SEQ_CMD, !=0, DELAY=10, TIMEOUT=100
PRESET
}

preset() {
    board asleep=1
    write_preset
    xdma load camera.ini --section Start
    equal "$(i2c_writes | head -n 2)" "$(lines '3c W 00 18 40 28' '3c W 00 1A 02 50')"
    equal "$(i2c_log | tail -n 1)" '3c W 09 90 R 00 00'
    equal "$(variable_get 0x2703) $(variable_get 0x2705) $(variable_get 0xA24F)" '0x0280 0x01E0 0x0070'
    equal "$(variable_get 0x0415) $(variable_get 0x0417) $(variable_get 0x0419)" '0x1122 0x3344 0x5566'
}
check 'a preset that wakes the chip loads while it sleeps' preset

bad_preset() {
    write_preset
    echo 'FROBNICATE=1' >>camera.ini
    refused 2 '(:|line )18' xdma load camera.ini --section Start
    equal "$(i2c_writes)" ''
}
check 'a preset with a bad last line writes nothing' bad_preset

broken_bus() {
    write_preset
    sed -i 's/^DELAY=1$/DELAY=2000/' camera.ini
    refused 1 '(:|line )16' meanwhile 'grep -q "55 66" /proc/board/i2c' 'board_set acknowledges 0' \
        sensorctl --bus 0 xdma load camera.ini --section Start
}
check 'a bus fault in a preset names its line' broken_bus
