# shellcheck shell=dash
# Chip select's polarity, under the kernel's own DesignWare driver and the device tree. The
# controllers' registers are plain memory, so the driver sets them up but no transfer ends.

designware() {
    # Keeps its complaints about that off the console.
    dmesg -n 3
    insmod /modules/spi-dw-core.ko
    insmod /modules/spi-dw-mmio.ko
}

own_select() {
    designware
    exits 1 sensorctl --spi /dev/spidev2.0 cmos write 0203
    says 'warning: /dev/spidev2.0: a DesignWare.*active low.*--cs-gpio' 'the transfer failed'
    exits 0 sensorctl --spi /dev/spidev2.0 doctor cmos
    reports '^note.*DesignWare.*active low' cs-gpios
}
check "a DesignWare controller's own select gets a warning, though it takes SPI_CS_HIGH" own_select

shipped_overlay() {
    designware
    exits 1 sensorctl --spi /dev/spidev1.0 cmos write 0203
    says 'the transfer failed'
    equal "$(grep -c warning err)" 0
    exits 0 sensorctl --spi /dev/spidev1.0 doctor cmos
    reports '^ok.*active high in the device tree'
}
check 'with the shipped overlay it is accepted' shipped_overlay

low_in_tree() {
    designware
    refused 1 'error: /dev/spidev3.1: the device tree holds chip select active low' \
        sensorctl --spi /dev/spidev3.1 cmos write 0203
    says spi-cs-high
    exits 1 sensorctl --spi /dev/spidev3.1 doctor cmos
    reports 'holds chip select active low'
}
check 'a GPIO select that the tree holds low is refused' low_in_tree
