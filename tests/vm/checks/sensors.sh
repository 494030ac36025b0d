# shellcheck shell=dash
# The built-in models, on chips that were modelled apart from their descriptions. Bus 1 has a
# Raspberry Pi's limits, and bus 2 speaks only SMBus.

# on BUS MODEL ARGUMENT...
on() {
    local bus="$1" model="$2"
    shift 2
    sensorctl --bus "$bus" --sensor "$model" sensor "$@"
}
imx219() { on 1 imx219 "$@"; }
imx290() { on 1 imx290 "$@"; }
ov7670() { on 1 ov7670 "$@"; }
ov2640() { on 1 ov2640 "$@"; }
gc2145() { on 1 gc2145 "$@"; }

# shown KEY...: their values in the file `out`.
shown() {
    local key
    for key; do json "$key" <out; done | xargs
}

# near KEY VALUE: within a thousandth.
near() {
    awk -v got="$(shown "$1")" -v want="$2" 'BEGIN { exit (got - want) * (got - want) * 1e6 > want * want }' ||
        fail "$1 is $(shown "$1"), expected about $2"
}

# A line is 3448 pixels at 182.4 MHz, and the gain is 256 / (256 - code).
big_endian() {
    board sensors=1
    imx219 set --exposure 10ms
    equal "$(i2c_log | head -n 1)" '10 W 00 00 R 02 19'
    wrote '01 5A 02 11'
    imx219 set --fps 20
    wrote '01 60 0A 55'
    imx219 set --gain 4x --flip vertical --test-pattern bars
    wrote '01 57 C0' '01 72 02' '06 00 00 02'
    imx219 stream on
    wrote '01 00 01'
    exits 0 imx219 show --json
    wrote
    equal "$(shown exposure gain flip test_pattern)" '529 192 vertical bars'
    near exposure_us 10000
    near gain_factor 4
    near fps 20
    imx219 reset
    wrote '01 03 01'
    equal "$(chip_get 10 015A 2)" '06 40'
}
check 'IMX219: set sends the high byte first, and show gives it back' big_endian

# The frame has 1763 lines, and the exposure must end 4 before it does.
limits() {
    board sensors=1
    refused 2 exposure imx219 set --gain 2x --exposure 1760
    refused 2 gain imx219 set --exposure 100 --gain 11x
    wrote
    exits 0 imx219 set --fps 44
    says exposure
    equal "$(chip_get 10 0160 2), $(chip_get 10 015A 2)" '04 B2, 04 AE'
}
check 'IMX219: what does not fit is refused, and a shorter frame shortens the exposure' limits

# A line is 2200 counts of 148.5 MHz, and SHS1 is VMAX - lines - 1.
little_endian() {
    board sensors=1
    imx290 set --exposure 10ms
    wrote '30 01 01' '30 20 C1 01 00' '30 01 00'
    equal "$(board_get imx290_lines) $(board_get imx290_changes)" '675 1'
    imx290 set --gain 6dB --flip horizontal
    wrote '30 01 01' '30 14 14' '30 01 00' '30 07 02'
    imx290 stream on
    wrote '30 00 00' '30 02 00'
    imx290 poke --width 24 0x3100=0x012345
    wrote '31 00 45 23 01'
    exits 0 imx290 show --json
    equal "$(shown exposure gain flip test_pattern)" '675 20 horizontal off'
    near exposure_us 10000
    near fps 60
}
check 'IMX290: the low byte goes first, and the exposure counts down' little_endian

held() {
    board sensors=1
    imx290 set --fps 25
    equal "$(chip_get 1a 3018 3), $(chip_get 1a 3020 3), $(chip_get 1a 3001)" '8C 0A 00, A3 06 00, 00'
    equal "$(board_get imx290_lines) $(board_get imx290_changes)" '1000 0'
    # With no hold, the model does see the change.
    chip_set 1a 3018 8D
    equal "$(board_get imx290_lines) $(board_get imx290_changes)" '1001 1'
}
check 'IMX290: a new frame length never disturbs the exposure' held

# The exposure's bits 15:10 are in 0x07, 9:2 in 0x10 and 1:0 in 0x04.
sccb() {
    board sensors=1
    exits 1 i2ctransfer -y 1 w1@0x21 0x0A r1
    clear_logs
    ov7670 set --exposure $((0x1235)) --gain 53 --flip both
    equal "$(i2c_log | awk '/ W .* R |NACK/ || NF > ($2 == "R" ? 3 : 4)')" ''
    equal "$(for index in 07 10 04 00 13 1E; do chip_get 21 $index; done | xargs)" '84 8D 41 35 8A 31'
    exits 0 ov7670 show --json
    equal "$(shown exposure gain flip)" '4661 53 both'
    equal "$(ov7670 peek 0x1C 0x1D | xargs) $(ov7670 peek --width 16 0x0A)" '0x7F 0xA2 0x7673'
    clear_logs
    ov7670 reset
    wrote '12 80'
}
check 'OV7670: a STOP before each read, one register a transfer, and scattered bits' sccb

words() {
    board sensors=1
    sensorctl --bus 1 --addr 0x5d --sensor mt9p031 sensor set --gain 6x --flip vertical
    wrote '35 00 58' '20 80 40'
    sensorctl --bus 1 --addr 0x5d --sensor mt9p031 sensor set --exposure 1000
    equal "$(chip_get 5d 08 2) $(chip_get 5d 09 2)" '00 00 03 E8'
}
check 'MT9P031: a word at each index' words

bare_widths() {
    board sensors=1
    sensorctl --bus 1 --addr 0x10 --sensor 16/8 sensor poke --width 16 0x015A=0x0123
    wrote '01 5A 01' '01 5B 23'
    equal "$(sensorctl --bus 1 --addr 0x5d --sensor 8/16 sensor peek 0x00)" 0x1801
    equal "$(i2c_log)" '5d W 00 R 18 01'
}
check 'bare widths read no id, and move one unit a transfer' bare_widths

wrong_id() {
    board sensors=1
    refused 1 imx477 sensorctl --bus 1 --addr 0x10 --sensor imx477 sensor set --exposure 100
    refused 1 ov7670 sensorctl --bus 1 --addr 0x36 --sensor ov7670 sensor set --flip both
    wrote
    equal "$(board_get regulator_writes)" 0
}
check 'a chip with another id is not written' wrong_id

banks() {
    board sensors=1
    ov2640 set --gain 5x --flip vertical
    equal "$(i2c_log | awk '/ W .* R |NACK/')" ''
    equal "$(chip_get 30 FF)" 00
    equal "$(chip_get 30 00) $(chip_get 30 04) $(chip_get 30 13)" '00 00 00'
    equal "$(page_get 30 FF 01 00) $(chip_get 30 04) $(chip_get 30 13)" '34 70 C1'
    clear_logs
    ov2640 poke --no-verify 0:0x44=0x0C 1:0x24=0x40
    wrote 'FF 00' '44 0C' 'FF 01' '24 40'
}
check 'OV2640: each write reaches its bank, and the bank is put back' banks

pages() {
    board sensors=1
    chip_set 3c FE 02
    clear_logs
    gc2145 poke --no-verify --width 16 1:0x40=0x1234
    wrote 'FE 01' '40 12 34' 'FE 02'
    equal "$(gc2145 peek 2:0x40)" 0x00
    wrote
    gc2145 set --flip horizontal
    gc2145 dump 0:0x17..0x18 1:0x40..0x41 >saved.txt
    equal "$(chip_get 3c FE)" 02
    equal "$(page_get 3c FE 00 17)" 15
    chip_set 3c FE 01
    chip_set 3c 41 00
    chip_set 3c FE 03
    exits 3 gc2145 diff saved.txt
    gc2145 load saved.txt
    equal "$(chip_get 3c FE) $(page_get 3c FE 01 40 2)" '03 12 34'
}
check 'GC2145: the page is written only if it differs, and is put back' pages

failed_access() {
    board sensors=1 refused_index=0x44
    refused 1 acknowledge ov2640 poke 1:0x44=1
    equal "$(chip_get 30 FF)" 00
    chip_set 3c FE 02
    refused 1 acknowledge gc2145 peek 1:0x44
    equal "$(chip_get 3c FE)" 02
}
check 'the page is put back after an access that fails' failed_access

# How often the bus changed hands, and how often a process found a page that the other had selected.
turns_and_clashes() {
    awk '$1 != last { turns++; last = $1; clashes += page != "" && page != "03" }
         $4 == "FE" && NF == 5 { page = $5 }
         END { print turns + 0, clashes + 0 }' /proc/board/i2c
}

two_processes() {
    local first counts
    board sensors=1 wires_us=4000
    chip_set 3c FE 03
    clear_logs
    # shellcheck disable=SC2046 # One operand a word.
    gc2145 poke $(seq 40 | sed 's/^/1:0x40=/') &
    first=$!
    eventually grep -q 'W 40' /proc/board/i2c
    [ -d /proc/$first ] || fail 'the first process ended before the second began'
    # shellcheck disable=SC2046 # One operand a word.
    gc2145 poke $(seq 101 140 | sed 's/^/2:0x40=/')
    wait $first
    counts=$(turns_and_clashes)
    between "${counts% *}" 2 1000
    equal "clashes: ${counts#* }" 'clashes: 0'
    equal "$(chip_get 3c FE) $(chip_get 3c 40) $(page_get 3c FE 01 40) $(page_get 3c FE 02 40)" '03 00 28 8C'
}
check 'two processes on different pages never come between a page and its access' two_processes

long_dump() {
    board sensors=1
    imx219 dump 0x2000..0x23FF >saved.txt
    between "$(i2c_log | wc -l)" 2 40
    awk 'BEGIN { for (i = 0; i < 1024; i++) printf "0x%04X=0x%02X\n", 8192 + i, i % 251 }' | cmp - saved.txt
}
check 'a dump of 1,024 registers takes at most 40 transfers' long_dump

smbus_narrow_index() {
    board sensors=1
    exits 1 i2ctransfer -y 2 w1@0x5d 0 r2
    on 2 ov7670 set --flip horizontal
    wrote '1E 21'
    on 2 gc2145 poke --width 16 1:0x40=0x1234
    equal "$(chip_get 3c FE) $(page_get 3c FE 01 40 2)" '00 12 34'
    clear_logs
    # An SMBus word has its low byte first, and this chip's has not.
    sensorctl --bus 2 --addr 0x5d --sensor mt9p031 sensor set --gain 16x
    wrote '35 08 60'
}
check 'SMBus: 8/8 and 8/16 chips work' smbus_narrow_index

smbus_wide_index() {
    board sensors=1
    on 2 imx219 set --exposure 10ms
    equal "$(i2c_log | head -n 2)" "$(lines '10 W 00 00' '10 R 02')"
    wrote '01 5A 02' '01 5B 11'
    on 2 imx290 set --exposure 10ms
    equal "$(board_get imx290_lines) $(board_get imx290_changes)" '675 1'
    clear_logs
    refused 1 SMBus sensorctl --bus 2 --addr 0x10 --sensor 16/16 sensor poke 0x015A=1
    refused 1 SMBus on 2 ar0234 set --exposure 100
    wrote
}
check 'SMBus: 16/8 chips work, and 16/16 ones are refused' smbus_wide_index

owned_address() {
    board sensors=1 imx219_owned=1
    refused 1 overwrite imx219 set --exposure 100
    says 0x10 driver --force
    equal "$(i2c_log)" ''
    imx219 set --exposure 100 --force
    wrote '01 5A 00 64'
}
check 'an address that a kernel driver owns needs --force' owned_address
