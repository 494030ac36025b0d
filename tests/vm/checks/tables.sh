# shellcheck shell=dash
# Register tables on their way to the bus, and what the kernel's trace and i2c-tools give back.
# Bus 1 has a Raspberry Pi's limits, and bus 2 speaks only SMBus.

TRACING=/sys/kernel/tracing
# By their paths, since a bare name is BusyBox's.
TOOLS=/usr/sbin

mount -t tracefs tracefs $TRACING

# at ADDRESS SENSOR ARGUMENT...
at() {
    local address="$1" sensor="$2"
    shift 2
    sensorctl --bus 1 --addr "0x$address" --sensor "$sensor" sensor "$@"
}

# traced GROUPS COMMAND...: leaves the command's events of those groups in the file `trace`.
traced() {
    local group groups="$1"
    shift
    echo 0 >$TRACING/events/enable
    echo >$TRACING/trace
    for group in $groups; do echo 1 >"$TRACING/events/$group/enable"; done
    "$@"
    echo 0 >$TRACING/events/enable
    cat $TRACING/trace >trace
}

# waited BEFORE AFTER: the milliseconds in `trace` from the last write of the first bytes to the
# last of the second, which are as in 01-00-01.
waited() {
    awk -v before="[$1]" -v after="[$2]" '
        $5 == "i2c_write:" { at[$NF] = $4 + 0 }
        END { print (before in at) && (after in at) ? int((at[after] - at[before]) * 1000) : -1 }' trace
}

# decodes FILE ADDRESS SENSOR WRITE...: exactly these writes, whatever the pauses between them.
decodes() {
    exits 0 sensorctl --addr "0x$2" --sensor "$3" sensor decode --writes "$1"
    shift 3
    equal "$(sed '/^sleep /d' out)" "$(lines "$@")"
}

# NVIDIA's drivers mark a wait and the end with numbers that could be addresses.
imx219_table() {
    cat >table.c <<'END'
#define IMX219_TABLE_WAIT_MS 0
#define IMX219_TABLE_END 1
#define IMX219_REG_MODE_SELECT 0x0100

static const struct reg_8 imx219_start[] = {
	{IMX219_REG_MODE_SELECT, 0x00},
	/* Opens 0x3000 to 0x5fff. */
	{0x30eb, 0x05},
	{0x30eb, 0x0c},
	{0x300a, 0xff},
	{0x300b, 0xff},
	{0x30eb, 0x05},
	{0x30eb, 0x09},
	{0x0157, 0x40},
	{0x0157, 0x40},
	{0x015b, 0x11},
	{IMX219_TABLE_WAIT_MS, 200},
	{IMX219_REG_MODE_SELECT, 0x01},
	{IMX219_TABLE_END, 0x00}
};
END
}

# imx219_starts COMMAND...: it sends that table, and waits only where the table does.
imx219_starts() {
    board sensors=1
    traced i2c "$@"
    wrote '01 00 00' '30 EB 05' '30 EB 0C' '30 0A FF' '30 0B FF' '30 EB 05' '30 EB 09' \
        '01 57 40' '01 57 40' '01 5B 11' '01 00 01'
    between "$(waited 01-00-00 01-5b-11)" 0 100
    between "$(waited 01-5b-11 01-00-01)" 200 250
    equal "$(chip_get 10 015A 2)" '06 11'
}

c_table() {
    imx219_table
    imx219_starts at 10 imx219 load table.c
}
check 'a C table reaches the bus in order, with its repeats and its wait' c_table

sequence_file() {
    lines MODE_SELECT=standby ACCESS_CODE=0x05 0x30EB=0x0C 0x300A=0xFF 0x300B=0xFF 0x30EB=0x05 0x30EB=0x09 \
        GAIN=0x40 GAIN=0x40 0x015B=0x11 'sleep 200ms' 0x0100=0x01 >start.txt
    imx219_starts at 10 imx219 load --sequence start.txt
}
check 'so does a file with load --sequence' sequence_file

gc2145_table() {
    cat >table.c <<'END'
static const struct regval gc2145_start[] = {
	{0xfe, 0x00}, {0xfe, 0x00}, {0x17, 0x15},
	{0xfe, 0x01}, {0x40, 0x11},
	{0xfe, 0x02}, {0x40, 0x22}, {0xf2, 0x0f},
	{0xfe, 0x01}, {0x42, 0x33},
};
END
}

# gc2145_starts COMMAND...: it sends that table, and leaves the page as the table does.
gc2145_starts() {
    board sensors=1
    chip_set 3c FE 03
    clear_logs
    "$@"
    wrote 'FE 00' 'FE 00' '17 15' 'FE 01' '40 11' 'FE 02' '40 22' 'F2 0F' 'FE 01' '42 33'
    equal "$(chip_get 3c FE) $(chip_get 3c 40 3) $(page_get 3c FE 02 40)" '01 11 00 33 22'
}

paged_table() {
    gc2145_table
    gc2145_starts at 3c gc2145 load table.c
}
check 'a table for a paged chip sends its own page writes, and no others' paged_table

# Writes to three chips, among reads and writes that nothing acknowledges. Either adapter can make
# these calls. An SMBus word has its low byte first.
smbus_calls() {
    $TOOLS/i2cset -y "$1" 0x3c 0x17 0x15 b
    $TOOLS/i2cset -y "$1" 0x3c 0x17 0x15 b
    equal "$($TOOLS/i2cget -y "$1" 0x3c 0xf0 w)" 0x4521
    exits 1 $TOOLS/i2cset -y "$1" 0x37 0x17 0x99 b
    $TOOLS/i2cset -y "$1" 0x5d 0x09 0xe803 w
    $TOOLS/i2cset -y "$1" 0x3c 0x03 0x3402 w
    equal "$($TOOLS/i2cget -y "$1" 0x3c 0x17 c)" 0x15
    board_set refused_index 0x44
    exits 1 $TOOLS/i2cset -y "$1" 0x3c 0x44 0x99 b
    $TOOLS/i2cset -y "$1" 0x10 0x01 0x4057 w
    $TOOLS/i2cset -y "$1" 0x3c 0x05 0x01 b
    wrote '17 15' '17 15' '17 99 NACK' '09 03 E8' '03 02 34' '44 99 NACK' '01 57 40' '05 01'
}

# smbus_trace BUS GROUPS EVENTS: EVENTS is how often the trace shows the last write.
smbus_trace() {
    board sensors=1
    traced "$2" smbus_calls "$1"
    equal "$(grep -Ec '_write: .*(\[05-01\]|c=5 .*\[01\])' trace)" "$3"
    decodes trace 3c 8/8 0x17=0x15 0x17=0x15 0x03=0x02 0x04=0x34 0x05=0x01
    decodes trace 5d 8/16 0x09=0x03E8
    decodes trace 10 16/8 0x0157=0x40
}
check 'a trace that shows each SMBus write twice decodes to it once' smbus_trace 1 'i2c smbus' 2
check 'the i2c events alone decode to the same' smbus_trace 1 i2c 1
check 'so do the events of an SMBus-only adapter' smbus_trace 2 'i2c smbus' 1

# The smbus event of an I2C block begins with a count, which is not sent.
block_calls() {
    $TOOLS/i2cset -y 1 0x10 0x01 0x5a 0x02 0x11 i
    equal "$($TOOLS/i2cget -y 1 0x3c 0xf0 i 2)" '0x21 0x45'
    $TOOLS/i2cset -y 1 0x3c 0x40 0x0a 0x0b 0x0c i
    wrote '01 5A 02 11' '40 0A 0B 0C'
}

block_trace() {
    local groups
    board sensors=1
    for groups in 'i2c smbus' smbus; do
        traced "$groups" block_calls
        decodes trace 10 16/8 0x015A=0x02 0x015B=0x11
        decodes trace 3c 8/8 0x40=0x0A 0x41=0x0B 0x42=0x0C
    done
}
check 'an I2C block decodes without its count' block_trace

plain_calls() {
    $TOOLS/i2ctransfer -y 1 w2@0x10 0x00 0x00 r2 >/dev/null
    $TOOLS/i2ctransfer -y 1 w3@0x10 0x30 0xeb 0x05 w3 0x30 0xeb 0x0c
    exits 1 $TOOLS/i2ctransfer -y 1 w3@0x37 0x01 0x00 0x01
    $TOOLS/i2ctransfer -y 1 w3@0x1a 0x30 0x01 0x01
    $TOOLS/i2cset -y 1 0x10 0x01 0x4057 w
    $TOOLS/i2ctransfer -y 1 w4@0x10 0x01 0x60 0x0a 0x55
    equal "$(i2c_log)" "$(lines '10 W 00 00 R 02 19' '10 W 30 EB 05 W 30 EB 0C' '37 W 01 00 01 NACK' \
        '1a W 30 01 01' '10 W 01 57 40' '10 W 01 60 0A 55')"
}

plain_trace() {
    local key
    board sensors=1
    traced 'i2c smbus' plain_calls
    decodes trace 10 imx219 0x30EB=0x05 0x30EB=0x0C 0x0157=0x40 0x0160=0x0A 0x0161=0x55
    decodes trace 1a imx290 0x3001=0x01
    exits 0 sensorctl sensor decode --transfers --json trace
    for key in bus addr read repeated_start; do json $key <out | xargs; done >columns
    equal "$(cat columns)" "$(lines '1 1 1 1 1 1 1 1' '16 16 16 16 55 26 16 16' \
        'false true false false false false false false' 'false true false true false false false false')"
    equal "$(sed 5d out | json bytes | xargs)" '[0,0] [2,25] [48,235,5] [48,235,12] [48,1,1] [1,87,64] [1,96,10,85]'
    equal "$(sed 2d out | json nack | xargs)" 'null null null 0 null null null'
}
check 'a trace of i2ctransfer gives each message, and each chip its writes' plain_trace

replayed_trace() {
    imx219_table
    imx219_starts at 10 imx219 load table.c
    mv trace recorded
    imx219_starts at 10 imx219 load recorded
}
check 'the trace of a load, loaded, sends the same and waits as long' replayed_trace

# The text column shows 0x58 as X, which is also how i2cdump marks a register that it cannot read.
byte_dump() {
    local sensor
    board sensors=1
    chip_set 3c 40 20 58 58 20 31 32 23 FF
    $TOOLS/i2cdump -y 1 0x3c b >whole
    board_set refused_index 0x44
    $TOOLS/i2cdump -y -r 0x3e-0x47 1 0x3c b >part
    board_set refused_index -1
    decodes part 3c 8/8 0x3E=0x00 0x3F=0x00 0x40=0x20 0x41=0x58 0x42=0x58 0x43=0x20 0x45=0x32 0x46=0x23 0x47=0xFF
    exits 0 at 3c 8/8 decode --writes whole
    equal "$(wc -l <out)" 256
    equal "$(grep -v =0x00 out | xargs)" "0x03=0x04 0x04=0xE2 0x17=0x14 0x40=0x20 0x41=0x58 0x42=0x58 0x43=0x20 \
0x44=0x31 0x45=0x32 0x46=0x23 0x47=0xFF 0xB0=0x55 0xF0=0x21 0xF1=0x45"
    clear_logs
    for sensor in 8/8 gc2145; do exits 0 at 3c $sensor diff whole; done
    wrote
    chip_set 3c 44 77
    exits 0 at 3c 8/8 diff part
    exits 3 at 3c 8/8 diff whole
    reports '0x44.*0x77'
}
check 'i2cdump of bytes decodes to the registers, and diff finds only a change' byte_dump

# i2cdump takes the first byte of a word for the low one, and this chip sends the high one first.
word_dump() {
    local sensor
    board sensors=1
    chip_set 5d 09 03 E8
    $TOOLS/i2cdump -y 1 0x5d w >whole
    board_set refused_index 0x05
    $TOOLS/i2cdump -y -r 0x03-0x09 1 0x5d w >part
    board_set refused_index -1
    grep -q '^08: 0000 e803 ' part
    decodes part 5d 8/16 0x03=0x0797 0x04=0x0A1F 0x06=0x0000 0x07=0x1F82 0x08=0x0000 0x09=0x03E8
    exits 0 at 5d 8/16 decode --writes whole
    equal "$(wc -l <out)" 256
    equal "$(grep -v =0x0000 out | xargs)" \
        '0x00=0x1801 0x03=0x0797 0x04=0x0A1F 0x07=0x1F82 0x09=0x03E8 0x20=0x0040 0x35=0x0008'
    for sensor in 8/16 mt9p031; do exits 0 at 5d $sensor diff whole; done
    chip_set 5d 09 E8 03
    exits 3 at 5d 8/16 diff whole
    reports '0x09.*0xE803'
}
check 'i2cdump of words decodes with its bytes swapped back' word_dump

run_script() {
    PATH=$TOOLS:$PATH $TOOLS/dash table.sh 1
}

mt9p031_starts() {
    board sensors=1
    "$@"
    wrote '09 03 E8' '35 00 10' '09 01 02'
}

scripts() {
    imx219_table
    sensorctl --sensor imx219 sensor decode --to sh table.c >table.sh
    imx219_starts run_script
    gc2145_table
    sensorctl --sensor gc2145 sensor decode --to sh table.c >table.sh
    gc2145_starts run_script
    echo 'static const struct reg rows[] = { {0x09, 1000}, {0x35, 0x0010}, {0x09, 0x0102} };' >table.c
    sensorctl --addr 0x5d --sensor mt9p031 sensor decode --to sh table.c >table.sh
    mt9p031_starts run_script
    mt9p031_starts at 5d mt9p031 load table.c
}
check 'the script of --to sh sends through i2ctransfer what load sends' scripts

# A check that fails leaves its events on.
echo 0 >$TRACING/events/enable
umount $TRACING
