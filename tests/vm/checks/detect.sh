# shellcheck shell=dash
# `detect` at its three levels, on a bus where a regulator and a GPIO expander are among the sensors.

# detect ARGUMENT...: must succeed, and leaves its lines in the file `out`.
detect() { exits 0 sensorctl --json detect "$@"; }

# found ADDRESS KEY
found() {
    grep "\"addr\":$((0x$1))[,}]" out | json "$2"
}

models() {
    local address
    for address; do found "$address" model; done | xargs
}

# candidate ADDRESS MODEL
candidate() {
    found "$1" candidates | grep -qiw "$2" || fail "$2 is no candidate at 0x$1: $(cat out)"
}

# The addresses that anything was sent to.
addressed() {
    i2c_log | cut -c -2 | sort -u | xargs
}

untouched() {
    equal "$(i2c_log | awk -v pattern="^($1)" '$1 ~ pattern')" ''
}

neighbours_unharmed() {
    equal "regulator $(board_get regulator_writes), expander $(board_get expander_writes)" 'regulator 0, expander 0'
}

counters() {
    board sensors=1
    i2ctransfer -y 1 w1@0x36 0x30 r1 >/dev/null
    i2ctransfer -y 1 r1@0x20 >/dev/null
    neighbours_unharmed
    # The id reads of an OV5647 and of an OV7670.
    i2ctransfer -y 1 w2@0x36 0x30 0x0A r2 >/dev/null
    i2ctransfer -y 1 w1@0x20 0x0A
    equal "$(board_get regulator_writes) $(chip_get 36 30) $(board_get expander_writes)" '1 0A 1'
}
check 'the regulator takes a 16-bit index for a write, and the expander any index' counters

no_bus() {
    board sensors=1 imx219_owned=1 regulator_named=1
    exits 0 sensorctl detect
    reports 'i2c-1|camera port' imx219
    detect
    equal "$(found 10 kernel_name) $(found 10 model) $(found 36 kernel_name)" 'imx219 null axp313a'
    equal "$(i2c_log)" ''
    neighbours_unharmed
}
check 'with no bus: the names that the kernel knows, and no transfer' no_bus

# one_bus BUS
one_bus() {
    board sensors=1
    detect --bus "$1"
    neighbours_unharmed
    equal "$(i2c_log | awk '/ W [0-9A-F][0-9A-F] [0-9A-F][0-9A-F]/')" ''
    # Each address is first asked with a plain read of one byte.
    equal "$(i2c_log | awk '!seen[$1]++ && !($2 == "R" && NF == 3)')" ''
    untouched '5[0-7]'
    equal "$(models 21 3c 5d)" 'ov7670 gc2145 mt9p031'
    equal "$(models 10 1a 30 36)" 'null null null null'
    equal "$(found 10 answers) $(found 36 answers)" 'true true'
    candidate 10 imx219
    candidate 1a imx290
    candidate 30 ov2640
}
check 'a bus: the ids behind an 8-bit index, candidates for the rest, and no write' one_bus 1
check 'the same on SMBus' one_bus 2

advice() {
    board sensors=1
    sensorctl detect --bus 1 >out 2>&1
    reports '\[sensor\]' 'model = "(ov7670|gc2145|mt9p031)"' 'detect .*--addr'
}
check 'a bus: the config lines to keep, and the next command' advice

neighbours_elsewhere() {
    local places
    board sensors=1
    for places in 0x10,0x21 0x1a,0x3c 0x21,0x3d 0x30,0x24 0x3c,0x3f 0x48,0x20 0x60,0x20; do
        board_set regulator_at "${places%,*}"
        board_set expander_at "${places#*,}"
        detect --bus 1
        neighbours_unharmed
        equal "$(models "$(printf %x "${places%,*}")")" null
    done
}
check 'a bus: the regulator and the expander are safe in the place of any sensor' neighbours_elsewhere

owned_address() {
    board sensors=1 imx219_owned=1
    detect --bus 1
    equal "$(found 10 kernel_name) $(found 10 model)" 'imx219 null'
    exits 1 sensorctl detect --bus 1 --addr 0x10
    says overwrite --force
    untouched 10
}
check 'an address that a kernel driver owns is not touched' owned_address

# vouch ADDRESS MODEL
vouch() {
    clear_logs
    detect --bus 1 --addr "0x$1"
    equal "$(addressed) $(models "$1")" "$1 $2"
}

one_address() {
    board sensors=1
    vouch 10 imx219
    wrote
    vouch 1a null
    candidate 1a imx290
    equal "$(chip_get 1a 3000)" 01
    vouch 30 ov2640
    equal "$(chip_get 30 FF)" 00
    neighbours_unharmed
}
check 'an address: 16-bit indexes and pages, there alone; a weak id gives no model' one_address

# Each shares its address with sensors whose index has 16 bits, and 0x300A would be a write to 0x30.
narrow_first() {
    board sensors=1
    vouch 3c gc2145
    wrote
    vouch 21 ov7670
    wrote
    vouch 30 ov2640
    equal "$(chip_writes | awk '$1 != "FF"')" ''
    equal "$(chip_get 30 30) $(page_get 30 FF 01 30)" '00 00'
}
check 'an address: a sensor with an 8-bit index is known before a 16-bit one can harm it' narrow_first

whole_bus() {
    board sensors=1 regulator_named=1
    detect --bus 1 --force
    equal "$(models 10 1a 21 30 3c 5d)" 'imx219 null ov7670 ov2640 gc2145 mt9p031'
    equal "$(found 36 kernel_name) $(board_get regulator_writes)" 'axp313a 0'
    untouched '5[0-7]'
    equal "$(chip_get 30 FF) $(chip_get 3c FE) $(chip_get 1a 3000)" '00 00 01'
}
check '--force: every sensor, but not a chip that the kernel names as something else' whole_bus

nothing() {
    board sensors=1 unpowered=1
    exits 1 sensorctl detect --bus 1
    says power reset clock runtime 'mux|multiplexer'
    equal "$(i2c_log | awk '!/^.. R NACK$/')" ''
}
check 'where nothing answers, the usual causes are listed' nothing
