# shellcheck shell=dash
# `doctor` on a sound board and on broken ones.

# reports PATTERN...: each is in the report.
reports() {
    local pattern
    for pattern; do grep -Eiq -e "$pattern" out || fail "no /$pattern/ in: $(cat out)"; done
}

unconfigured() {
    exits 0 sensorctl doctor
    reports i2c-0 spidev0.0 uio1
    equal "$(i2c_log)" ''
}
check 'it finds the nodes, and addresses no chip unasked' unconfigured

configured() {
    lines '[xdma]' 'bus = 0' '[mt9v032]' 'bus = 0' '[cmos]' 'spi = "/dev/spidev0.0"' >config.toml
    exits 0 sensorctl --config config.toml doctor
    reports '0x2280|MT9V113' '0x1313|MT9V032'
    equal "$(i2c_log | cut -c -2 | sort -u | xargs)" '3c 48'
    equal "$(i2c_writes)$(spi_words)" ''
    block_never_started
}
check 'it identifies the configured chips, and writes nothing' configured

wrong_chip() {
    board mt9v032_id=0x143a
    lines '[mt9v032]' 'bus = 0' >config.toml
    exits 1 sensorctl --config config.toml doctor
    reports 0x143a
    equal "$(i2c_log | cut -c -2 | sort -u)" 48
}
check 'it reports a wrong chip' wrong_chip

no_permission() {
    exits 1 as_nobody sensorctl doctor
    reports permission 'group|udev'
}
check 'it says how to get permission' no_permission

small_buffer() {
    board buffer_size=0x10000
    exits 1 sensorctl doctor
    reports 'small|room|needs'
}
check 'it reports a buffer that is too small' small_buffer

no_block() {
    echo board-capture >/sys/bus/platform/drivers/board-capture/unbind
    sensorctl doctor >out || equal $? 1
    reports generic-uio
}
check 'it gives the device-tree line for a missing block' no_block
