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

# The camera's frames have a folder of their own, which the audit leaves alone.
CAMERA_FRAMES=/var/lib/sensorctl/camera
VIVID_DRIVER=/sys/bus/platform/drivers/vivid

# configure_camera VIDEO [KEY=VALUE...]
configure_camera() {
    printf '%s\n' "capture.video = $1" "capture.format = 'rgb'" "service.output = '$CAMERA_FRAMES'" \
        "service.interval = '500ms'" "service.min_free = '16MiB'" "${@:2}" >"$CONFIG"
}

# The last row of vivid's 320x180 has no text over its colour bars.
bars_arrive() {
    local bars
    eventually is_in_state active
    FRAMES=$CAMERA_FRAMES frames_arrive 3
    bars=$(tail -c 960 "$CAMERA_FRAMES/latest" | od -An -v -tu1 -w120 | awk '{ print ($61 > 95) ($62 > 95) ($63 > 95) }')
    equal "$(xargs <<<"$bars")" '111 110 011 010 101 100 001 000'
}

camera_appears() {
    modprobe vimc
    configure_camera "'/dev/v4l/by-path/platform-vivid.0-video-index0'" "capture.size = '320x180'"
    systemctl stop sensorctl
    systemctl start sensorctl-access
    equal "$(nodes_open_to member)$(camera_nodes_open_to member)" ''
    modprobe vivid node_types=1 num_inputs=1 input_types=0
    bars_arrive
    equal "$(readlink -f /dev/sensorctl/capture)" /dev/video3
    equal "$(camera_nodes_open_to sensorctl)" 'media1 video3'
    equal "$(camera_nodes_open_to outsider)$(nodes_open_to sensorctl)" ''
    equal "$(stat -c %G /dev/video3)" video
    as member sensorctl video poke contrast=127
    refused "in use by process $(property MainPID)|busy" as member sensorctl capture -o /tmp/second.png
}
check 'a V4L2 camera starts it by appearing, and no other camera is granted' camera_appears

camera_returns() {
    mark_journal
    echo vivid.0 >$VIVID_DRIVER/unbind
    eventually logged 'unplugged|disconnected|gone'
    eventually rmmod vivid
    modprobe vivid node_types=1 num_inputs=1 input_types=0 vid_cap_nr=7
    udevadm settle
    bars_arrive
    equal "$(camera_nodes_open_to sensorctl)" 'media1 video7'
}
check 'it comes back when the camera does, under another number too' camera_returns

# As it is loaded, vimc's pads disagree. Its second node has a sensor and a debayer to itself, and shares the scaler.
pipeline() {
    mark_journal
    configure_camera 1
    systemctl restart sensorctl
    eventually logged 'media-ctl -d /dev/media0 .*(Sensor|Debayer) B'
    equal "$(camera_nodes_open_to sensorctl)" 'media0 v4l-subdev1 v4l-subdev3 v4l-subdev5 video1'
    equal "$(as member sensorctl video peek brightness)" 128
    configure
    systemctl restart sensorctl
    equal "$(camera_nodes_open_to member)" ''
    rmmod vivid vimc
    recovers
}
check "a camera's subdevices are granted, for its controls and its diagnosis, and are taken back" pipeline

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
