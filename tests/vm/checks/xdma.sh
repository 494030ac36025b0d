# shellcheck shell=dash
# The MT9V113's window over i2c-dev.

xdma() { sensorctl --bus 0 xdma "$@"; }

# The transfers after the chip's id and standby state have been read.
window_traffic() { i2c_log | grep '^3c W 09'; }

byte_write() {
    exits 0 xdma poke AE_BASETARGET=0x70
    equal "$(cat out)" ''
    equal "$(i2c_log | head -n 1)" '3c W 00 00 R 22 80'
    equal "$(window_traffic | head -n 2)" "$(lines '3c W 09 8C A2 4F' '3c W 09 90 00 70')"
    equal "$(window_traffic | tail -n 1)" '3c W 09 90 R 00 70'
}
check 'an 8-bit poke checks the id, writes and reads back' byte_write

word_write() {
    xdma poke --no-verify MODE_OUTPUT_WIDTH_A=640
    equal "$(window_traffic)" "$(lines '3c W 09 8C 27 03' '3c W 09 90 02 80')"
}
check 'a 16-bit poke goes high byte first' word_write

word_read() {
    variable_set 0x2703 640
    clear_logs
    equal "$(xdma peek MODE_OUTPUT_WIDTH_A)" 0x0280
    equal "$(window_traffic)" "$(lines '3c W 09 8C 27 03' '3c W 09 90 R 02 80')"
}
check 'a peek sets the address, then reads' word_read

command_write() {
    xdma poke SEQ_CMD=5
    equal "$(window_traffic)" "$(lines '3c W 09 8C A1 03' '3c W 09 90 00 05')"
}
check 'a self-clearing command is not read back' command_write

operands() {
    variable_set 0xA24F 0x5A
    variable_set 0x0400 0xBEEF
    equal "$(xdma peek ae_basetarget 2:0x4F 0xA24F '2:0x4F[7:4]' ram:0x0400 reg:0x0000 TEST_PXL_RED | xargs)" \
        '0x5A 0x5A 0x5A 0x5 0xBEEF 0x2280 0x01FF'
    equal "$(sensorctl --bus /dev/i2c-0 xdma peek --width 8 ram:0x0401)" 0xEF
}
check 'every form of operand reads the right place' operands

other_writes() {
    xdma poke --no-verify ram:0x02F2=0x0210 TEST_PXL_RED=0x3FF
    equal "$(i2c_writes)" "$(lines '3c W 09 8C 02 F2' '3c W 09 90 02 10' '3c W 01 02 03 FF')"
}
check 'physical memory and hardware registers are written' other_writes

field_write() {
    variable_set 0x224F 0x5AC3
    xdma poke 'AE_BASETARGET[3:0]=1'
    equal "$(variable_get 0x224F)" 0x51C3
}
check 'a field poke keeps the other bits and the next byte' field_write

bad_operand() {
    refused 2 AE_BASETARGET xdma poke AE_TARGET=1 AE_BASETARGET=0x100
    refused 2 AE_BASETARGET xdma poke AE_TARGET=1 AE_BASETARGT=1
    exits 0 xdma --dry-run poke AE_TARGET=1
    equal "$(i2c_writes)" ''
}
check 'a bad last operand or a dry run writes nothing' bad_operand

read_back() {
    refused 3 'but read back' xdma poke reg:0x0900=1 reg:0x5000=1
}
check 'a value that does not read back is exit 3' read_back

standby() {
    variable_set 0xA24F 0x5A
    xdma standby
    equal "$(camera_get 0x0018) $(camera_get 0x301A)" '0x4029 0x0000'
    refused 1 'xdma wake' xdma peek AE_BASETARGET
    refused 1 'xdma wake' xdma poke AE_BASETARGET=0
    refused 1 'xdma wake' xdma peek TEST_PXL_RED
    equal "$(xdma peek reg:0x0018)" 0x4029
    xdma wake
    equal "$(xdma peek AE_BASETARGET)" 0x5A
}
check 'standby is reported, never read as zeros, and wake ends it' standby

first_wake() {
    board asleep=1
    xdma wake
    equal "$(i2c_writes | grep -E '^3c W 00 1[024] ')" ''
    equal "$(xdma peek SEQ_STATE)" 0x03
}
check 'the first wake leaves the PLL alone' first_wake

refresh() {
    xdma poke --refresh AE_BASETARGET=0x70
    equal "$(i2c_writes | grep 'W 09 90')" "$(lines '3c W 09 90 00 70' '3c W 09 90 00 06' '3c W 09 90 00 05')"
    # Each command is seen to clear before anything follows it.
    equal "$(i2c_log | grep 'W 09 90' | uniq | grep -v 'R 00 0[56]' | tail -n 4)" \
        "$(lines '3c W 09 90 00 06' '3c W 09 90 R 00 00' '3c W 09 90 00 05' '3c W 09 90 R 00 00')"
}
check 'a refresh sends 6 then 5, and waits for each' refresh

test_pattern() {
    xdma test-pattern bars
    equal "$(i2c_writes | grep -c 'W 09 90 00 05')" 1
    equal "$(variable_get 0xA766)" 0x0003
    xdma test-pattern off
    equal "$(variable_get 0xA766)" 0x0000
}
check 'a test pattern is set and refreshed' test_pattern

# Prints how often the process using the window changed, and how many data accesses went through
# an address that another process had set.
turns_and_clashes() {
    awk '$4 != "09" { next }
         $1 != last { turns++; last = $1 }
         $5 == "8C" { owner = $1 }
         $5 == "90" && $1 != owner { clashes++ }
         END { print turns + 0, clashes + 0 }' /proc/board/i2c
}

two_processes() {
    local first counts
    board transfer_us=2000
    # shellcheck disable=SC2046 # One operand a word.
    xdma poke $(seq 150 | sed 's/^/AE_BASETARGET=/') &
    first=$!
    eventually grep -q 'W 09 90' /proc/board/i2c
    # shellcheck disable=SC2046 # One operand a word.
    xdma poke $(seq 1001 1150 | sed 's/^/MODE_OUTPUT_WIDTH_A=/')
    wait $first
    counts=$(turns_and_clashes)
    between "${counts% *}" 2 1000
    equal "clashes: ${counts#* }" 'clashes: 0'
    equal "$(variable_get 0xA24F) $(variable_get 0x2703)" '0x0096 0x047E'
}
check 'two processes never come between an address and its data' two_processes
