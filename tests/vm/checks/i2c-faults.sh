# shellcheck shell=dash
# What can be wrong between the command line and a chip on I2C.

no_bus() {
    refused 2 'i2c-0' sensorctl xdma peek SEQ_STATE
    refused 1 '/dev/i2c-7' sensorctl --bus 7 xdma peek SEQ_STATE
    equal "$(i2c_log)" ''
}
check 'with no bus given, those present are listed; a missing one is named' no_bus

not_a_bus() {
    refused 1 '/dev/null' sensorctl --bus /dev/null xdma peek SEQ_STATE
}
check 'a node that is no I2C bus is named' not_a_bus

no_permission() {
    refused 1 'permission' as_nobody sensorctl --bus 0 xdma peek SEQ_STATE
    says /dev/i2c-0 'group|udev|sudo|root'
}
check 'no permission names the node and a remedy' no_permission

no_acknowledge() {
    refused 1 'acknowledge|answer' sensorctl --bus 0 --addr 0x3e xdma peek SEQ_STATE
    says 0x3e i2c-0
    refused 1 'acknowledge|answer' sensorctl --bus 0 --addr 0x5c mt9v032 peek CHIP_VERSION
    says 0x5c
}
check 'no acknowledge names the address and the bus' no_acknowledge

eight_bit_address() {
    refused 2 0x3c sensorctl --bus 0 --addr 0x78 xdma peek SEQ_STATE
    equal "$(i2c_log)" ''
}
check 'an 8-bit address gets its 7-bit form' eight_bit_address

owned_address() {
    refused 1 'driver' sensorctl --bus 0 --addr 0x3d xdma peek SEQ_STATE
    says 0x3d --force
    equal "$(i2c_log)" ''
    equal "$(sensorctl --bus 0 --addr 0x3d --force xdma peek SEQ_STATE)" 0x03
}
check 'an address that a kernel driver owns needs --force' owned_address

wrong_chip() {
    board mt9v113_id=0x2580 mt9v032_id=0x143a
    refused 1 0x2580 sensorctl --bus 0 xdma poke AE_BASETARGET=1
    says 0x2280 --force
    refused 1 0x143a sensorctl --bus 0 mt9v032 poke EXPOSURE=100
    equal "$(i2c_writes)" ''
    sensorctl --bus 0 --force xdma poke AE_BASETARGET=1
    equal "$(variable_get 0xA24F)" 0x0001
}
check 'a chip with another id is not written without --force' wrong_chip
