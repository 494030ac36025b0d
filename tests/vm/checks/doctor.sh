# shellcheck shell=dash
# `doctor` on a sound board and on broken ones.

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
    board in_tree=0 buffer_size=0x10000
    exits 1 sensorctl doctor
    reports 'too small'
}
check 'it reports a buffer that is too small' small_buffer

no_driver() {
    local list
    list=/lib/modules/$(uname -r)/modules.dep
    rmmod uio_pdrv_genirq
    # Debian's own list of this kernel's modules.
    mkdir -p "${list%/*}"
    cp /modules/modules.order "$list"
    exits 0 sensorctl doctor
    reports 'this kernel has no uio_pdrv_genirq.*build it'
    refused 1 'this kernel has no uio_pdrv_genirq' sensorctl capture -o frame.png
    echo updates/uio_pdrv_genirq.ko: >>"$list"
    exits 0 sensorctl doctor
    reports 'or run .modprobe uio_pdrv_genirq of_id=generic-uio.;'
    rm -r /lib/modules
}
check "it tells a kernel that lacks the UIO driver, as Debian's does, from one that has not loaded it" no_driver

no_match() {
    rmmod uio_pdrv_genirq
    insmod /modules/uio_pdrv_genirq.ko
    exits 1 sensorctl --uio mt9v032 doctor block
    reports 'has not taken the block.*of_id=generic-uio'
}
check 'it notices the driver loaded without of_id' no_match

other_name() {
    exits 1 sensorctl --uio camera doctor block
    reports 'compatible = "generic-uio"'
}
check 'it gives the device-tree line for a missing block' other_name

unloaded() {
    board unloaded=1
    exits 1 sensorctl --uio mt9v032 doctor block
    reports 'all ones' 'FPGA'
    refused 1 'all ones' sensorctl --bus 0 capture -o frame.png
    refused 1 'all ones' sensorctl --bus 0 capture -n 2 -o frames/
    sleep 0.1
    equal "$(cat /proc/board/block)" ''
}
check 'a block that reads as all ones is named, and nothing is written to it' unloaded
