# shellcheck shell=bash
# The second boot. The board is not there yet, so the disk is seen as the power cut left it.

disk_is_whole() {
    is_in_state inactive
    witness_survived
    audit
}
check 'after a power cut every logged frame is whole, before the service has run' disk_is_whole

board_appears() {
    modprobe board
    recovers
}
check 'it starts when the block appears' board_appears

disabled() {
    systemctl disable --now sensorctl
    is_tidy
    dpkg -i /opt/tests/sensorctl.deb
    rmmod board
    modprobe board
    udevadm settle
    eventually systemctl is-active dev-sensorctl-capture.device
    equal "$(systemctl list-jobs --no-legend sensorctl.service)$(property ActiveState)" inactive
    as member sensorctl capture -o /tmp/by-hand.png
    check-frames png 96x64 rgb24 /tmp/by-hand.png
}
check 'once disabled it stays off, through an upgrade too, and a member can capture by hand' disabled

named_by_a_link() {
    local nodes=(cmos.spi=/dev/canon capture.uio=/dev/sensorctl/capture)
    echo 'KERNEL=="spidev0.0", SYMLINK+="canon"' >/etc/udev/rules.d/60-canon.rules
    udevadm control --reload
    configure "${FULL_RATE[@]}" "${nodes[@]}"
    systemctl start sensorctl-access
    equal "$(nodes_open_to member)" 'i2c-0 spidev0.0 uio1'
    echo board >/etc/modules-load.d/board.conf
    systemctl enable --now sensorctl
    configure "${nodes[@]}"
    sync
    frames_arrive 50
}
check 'access can be applied without the service, also to a node that a link names' named_by_a_link

await_power_cut
