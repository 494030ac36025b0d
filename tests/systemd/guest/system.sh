# shellcheck shell=bash
# shellcheck disable=SC2034 # The variables are for the checks.
# The service, its config and the board, as checks see them.

CONFIG=/etc/sensorctl/config.toml
DROP_INS=/etc/systemd/system/sensorctl.service.d
BOARD=/sys/module/board/parameters
BLOCK_DRIVER=/sys/bus/platform/drivers/board-capture
SYNC_FILES=(/sys/class/u-dma-buf/udmabuf0/sync_for_{cpu,device})
# Keys that keep the service writing all the time, so that a fault finds it midway.
FULL_RATE=(capture.fps=60 service.interval=1ms)

# as USER COMMAND...
as() {
    setpriv --reuid "$1" --regid "$1" --init-groups "${@:2}"
}

property() {
    systemctl show --value -p "$1" sensorctl
}

is_in_state() {
    [ "$(property ActiveState)" = "$1" ]
}

# replaced PID: the service is ready again, as another process.
replaced() {
    [ "$(property MainPID)" != "$1" ] && is_in_state active
}

# Makes `logged` look only at what comes after now.
mark_journal() {
    journalctl --sync
    # Not a cursor: with a filter, --after-cursor skips the first line that matches.
    echo "@$EPOCHREALTIME" >/run/mark
}

# logged PATTERN [UNIT]
logged() {
    journalctl -u "${2:-sensorctl}" --since "$(</run/mark)" -o cat | grep -Ei "$1"
}

# configure TABLE.KEY=VALUE...: a whole config. Its frames are small and few, to spare the emulator.
configure() {
    local -A keys=([mt9v032.bus]=0 [capture.roi]=96x64 [capture.fps]=10
        [service.interval]=500ms [service.min_free]=16MiB)
    local key
    for key; do keys[${key%%=*}]=${key#*=}; done
    for key in "${!keys[@]}"; do echo "$key = '${keys[$key]}'"; done >$CONFIG
}

# nodes_open_to USER: of all the nodes of the kinds that sensorctl uses.
nodes_open_to() {
    as "$1" find /dev/{gpiochip,i2c-,spidev,udmabuf,uio}* "${SYNC_FILES[@]}" -writable -printf '%f\n' | xargs
}

# camera_nodes_open_to USER
camera_nodes_open_to() {
    as "$1" find /dev -maxdepth 1 -regex '/dev/\(media\|v4l-subdev\|video\).*' -writable -printf '%f\n' | sort | xargs
}

# Whether the service's cgroup lets a process open a node, even one of root's.
service_may_open() {
    (
        echo $BASHPID >/sys/fs/cgroup/system.slice/sensorctl.service/cgroup.procs
        : <"$1"
    )
}
