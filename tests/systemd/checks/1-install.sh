# shellcheck shell=bash
# shellcheck disable=SC2153 # The guest's own files set the variables.
# The first boot: installing, access, reloading, and every fault that leaves the power on.

install_on_a_running_board() {
    modprobe -a i2c-dev board
    modprobe i2c-stub chip_addr=0x50
    udevadm settle
    dpkg -i /opt/tests/sensorctl.deb
    useradd -G sensorctl member
    useradd outsider
    useradd -G i2c neighbour
    eventually is_in_state active
    frames_arrive 3
    audit
    newest_is '.png 752x480'
}
check 'once the package is installed, frames arrive with the config as shipped' install_on_a_running_board

unprivileged() {
    local pid
    pid=$(property MainPID)
    equal "$(stat -c %U "/proc/$pid") $(stat -Lc '%U:%G %a' "$FRAMES/latest")" 'sensorctl sensorctl:sensorctl 640'
    matches "$(<"/proc/$pid/status")" 'CapBnd:.0{16}.*NoNewPrivs:.1.*Seccomp:.2'
    as member test -r "$FRAMES/latest"
    refused denied as outsider cat "$FRAMES/latest"
    equal "$(systemd-analyze verify --man=no sensorctl.service sensorctl-access.service 2>&1)" ''
    systemd-analyze security --threshold=20 sensorctl.service | tail -n 1
    matches "$(property StatusText)" 'Storing frames'
    equal "$(journalctl -q -p warning -o cat _PID=1 + _SYSTEMD_UNIT=systemd-udevd.service |
        grep sensorctl | grep -Ev "^Couldn't stat device /dev/sensorctl/(buffer|cmos|cs-gpio|mt9v032|sensor|xdma):")" ''
}
check 'the service is unprivileged and confined, and only its group reads the frames' unprivileged

only_the_block() {
    equal "$(readlink -f /dev/sensorctl/*)" /dev/uio1
    equal "$(nodes_open_to member)" uio1
    refused denied as member sensorctl --bus 0 mt9v032 peek CHIP_VERSION
}
check 'as shipped, the group gets the block and nothing else' only_the_block

configure_every_node() {
    echo 'cmos write 1=0xE6A' >/etc/sensorctl/start-up.txt
    configure xdma.bus=0 cmos.spi=/dev/spidev0.0 cmos.cs_gpio=gpiochip0:3 capture.buffer=udmabuf0 \
        service.script=/etc/sensorctl/start-up.txt
    systemctl restart sensorctl
    recovers
    newest_is '.png 96x64'
    grep -q sync_for_cpu /proc/board/block
    matches "$(</proc/board/spi)" 1E6A
    equal "$(nodes_open_to member)" 'gpiochip0 i2c-0 spidev0.0 udmabuf0 uio1 sync_for_cpu sync_for_device'
}
check 'a restart applies the config: I2C, SPI, a GPIO select and u-dma-buf work in the service' configure_every_node

member_peeks_and_pokes() {
    local pid
    pid=$(property MainPID)
    equal "$(as member sensorctl mt9v032 peek WINDOW_WIDTH)" 0x0060
    as member sensorctl mt9v032 poke ANALOG_GAIN=32
    equal "$(i2ctransfer -y 0 w1@0x48 0x35 r2)" '0x00 0x20'
    as member sensorctl xdma wake
    as member sensorctl xdma poke AE_BASETARGET=0x55
    equal "$(as member sensorctl xdma peek AE_BASETARGET)" 0x55
    equal "$(as member sensorctl block peek 'STATUS[3]')" 0x1
    matches "$(as member sensorctl cmos peek CMOS1)" E6A
    as member sensorctl cmos poke CMOS2=0x123
    refused "in use by process $pid" as member sensorctl capture -o /tmp/second.png
    recovers
    equal "$(property MainPID)" "$pid"
}
check 'a member peeks and pokes meanwhile, shares the CMOS shadow, and is told who has the block' member_peeks_and_pokes

others_are_refused() {
    equal "$(nodes_open_to outsider)" ''
    refused denied as outsider sensorctl mt9v032 peek CHIP_VERSION
    refused denied as outsider sensorctl block peek STATUS
    refused denied as member sensorctl --bus 1 mt9v032 peek CHIP_VERSION
    refused denied as member sensorctl --uio /dev/uio0 block peek STATUS
    service_may_open /dev/i2c-0
    refused 'not permitted' service_may_open /dev/i2c-1
    refused 'not permitted' service_may_open /dev/uio0
    equal "$(nodes_open_to neighbour)" 'i2c-0 i2c-1'
}
check 'an outsider and an unconfigured node are refused, and the group i2c keeps its buses' others_are_refused

smbus_stub() {
    i2cset -y 1 0x50 0x10 0x3412 w
    equal "$(sensorctl --bus 1 --addr 0x50 --sensor 8/16 sensor peek 0x10)" 0x1234
    sensorctl --bus 1 --addr 0x50 --sensor 8/16 sensor poke 0x11=0xABCD
    equal "$(i2cget -y 1 0x50 0x11 w)" 0xcdab
}
check "on the kernel's SMBus stub, words travel as i2c-tools see them" smbus_stub

access_is_taken_back() {
    systemctl restart sensorctl
    matches "$(as member sensorctl cmos peek CMOS2)" 123
    rmmod i2c-stub
    configure xdma.bus=1
    systemctl restart sensorctl
    equal "$(nodes_open_to member)" 'i2c-0 uio1'
}
check 'the shadow outlives a restart, and a node that leaves the config is taken back' access_is_taken_back

late_node() {
    local pid
    pid=$(property MainPID)
    modprobe i2c-stub chip_addr=0x50
    eventually replaced "$pid"
    service_may_open /dev/i2c-1
    equal "$(nodes_open_to member)" 'i2c-0 i2c-1 uio1'
    recovers
}
check 'a configured node that comes late reaches the service' late_node

described_camera() {
    printf '%s\n' '@bus index=8 data=16 addr=0x48' '@id 0 0x1313' '@size 4/16 3/16 array=752x480' \
        '@gain 0x35/16 linear=16' >/etc/sensorctl/camera.map
    printf '%s\n' "sensor.model = 'camera.map'" 'sensor.bus = 0' "capture.gain = '3x'" \
        "service.interval = '500ms'" "service.min_free = '16MiB'" >"$CONFIG"
    systemctl restart sensorctl
    recovers
    newest_is '.png 96x64'
    equal "$(readlink -f /dev/sensorctl/sensor) $(nodes_open_to member)" '/dev/i2c-0 i2c-0 uio1'
    equal "$(i2ctransfer -y 0 w1@0x48 0x35 r2)" '0x00 0x30'
    configure
    systemctl restart sensorctl
    recovers
}
check 'a described sensor is the camera, and its bus is granted' described_camera

reload() {
    local pid
    pid=$(property MainPID)
    configure capture.roi=80x48 capture.format=ppm
    systemctl reload sensorctl
    eventually newest_is '.ppm 80x48'
    mark_journal
    configure capture.exposur=1
    systemctl reload sensorctl
    eventually logged exposur
    recovers
    newest_is '.ppm 80x48'
    equal "$(property MainPID)" "$pid"
}
check 'a reload takes a good config and survives a bad one, in the same process' reload

bad_config_at_start() {
    mark_journal
    refused failed systemctl restart sensorctl
    eventually is_in_state failed
    eventually logged exposur sensorctl-access
    equal "$(nodes_open_to member)" ''
    configure
    systemctl restart sensorctl
    recovers
}
check 'a bad config at a start is named and grants nothing, until it is mended' bad_config_at_start

serves() {
    timeout 60 busybox wget -qO- "http://$1:8080/metrics" | grep '^sensorctl_'
}

listen() {
    configure service.listen=127.0.0.1:8080
    systemctl reload sensorctl
    eventually serves 127.0.0.1
    # The guest has no network card, so its other address is on the loopback device too.
    busybox ip address add 192.0.2.1/32 dev lo
    configure service.listen=192.0.2.1:8080
    systemctl restart sensorctl
    exits 124 timeout 5 busybox wget -qO- http://192.0.2.1:8080/metrics
    mkdir -p "$DROP_INS"
    install -d -o sensorctl /srv/frames
    printf '[Service]\nIPAddressAllow=192.0.2.0/24\nReadWritePaths=/srv/frames\n' >"$DROP_INS/override.conf"
    configure service.listen=192.0.2.1:8080 service.output=/srv/frames
    systemctl daemon-reload
    systemctl restart sensorctl
    eventually serves 192.0.2.1
    eventually test -s /srv/frames/latest
}
check 'it listens on loopback; with the drop-in it takes another address and another folder' listen

killed() {
    local pid round
    configure "${FULL_RATE[@]}"
    systemctl restart sensorctl
    for round in 1 2 3; do
        frames_arrive 20
        [ $round != 3 ] || configure
        pid=$(property MainPID)
        kill -KILL "$pid"
        eventually replaced "$pid"
    done
    recovers
}
check 'it comes back from being killed, three times running' killed

short_stall() {
    local pid
    pid=$(property MainPID)
    mark_journal
    echo 1 >"$BOARD/stall"
    eventually logged 'no frame|stall'
    echo 0 >"$BOARD/stall"
    recovers
    equal "$(property MainPID)" "$pid"
}
check 'it gets over a short stall of the block by itself' short_stall

long_stall() {
    local pid
    pid=$(property MainPID)
    mark_journal
    echo 1 >"$BOARD/stall"
    eventually logged 'watchdog timeout'
    echo 0 >"$BOARD/stall"
    eventually replaced "$pid"
    recovers
}
check 'in a long stall the watchdog ends it, and it comes back' long_stall
echo 0 >"$BOARD/stall"

rebind() {
    local _
    echo board-capture >"$BLOCK_DRIVER/unbind"
    eventually test ! -L /dev/sensorctl/capture
    sleep 3
    echo board-capture >"$BLOCK_DRIVER/bind"
    udevadm settle
    recovers
    for _ in 1 2 3; do
        echo board-capture >"$BLOCK_DRIVER/unbind"
        echo board-capture >"$BLOCK_DRIVER/bind"
    done
    udevadm settle
    recovers
}
check 'it comes back when the block is unbound and bound, slowly or at once' rebind

full_disk() {
    local oldest newest pid
    # Frames are deleted only if that can meet the limit, so store 8 MiB and then fall 4 MiB short.
    configure capture.roi=752x480 capture.format=ppm
    systemctl restart sensorctl
    frames_arrive 8
    configure service.min_free=16MiB
    systemctl restart sensorctl
    recovers
    oldest=$(frames_on_disk | sed -n 1p) newest=$(readlink "$FRAMES/latest") pid=$(property MainPID)
    fallocate -l $(($(stat -fc '%a * %S' /) - 12 * 1024 * 1024)) /filler
    eventually test ! -e "$FRAMES/$oldest"
    frames_arrive 2
    [ -e "$FRAMES/$newest" ] || fail 'it deleted more than it had to'
    mark_journal
    # Takes also what deleting frames gives back, and what the file system keeps for root.
    eventually is_starved
    equal "$(property MainPID)" "$pid"
    systemctl kill -s KILL sensorctl
    sleep 5
    rm /filler
    eventually is_in_state active
    frames_arrive 4
    forgive_deleted
    audit
}

is_starved() {
    cat /dev/zero >>/filler || true
    logged 'space|full'
}
check 'on a full disk it deletes its oldest frames, and comes back when there is room' full_disk
rm -f /filler

clean_stop() {
    systemctl stop sensorctl
    equal "$(property Result)" success
    is_tidy
    configure "${FULL_RATE[@]}"
    systemctl start sensorctl
    # Only the run that is cut off needs the full rate.
    configure
    sync
    frames_arrive 50
}
check 'it stops cleanly, and all those faults left no scraps' clean_stop

await_power_cut
