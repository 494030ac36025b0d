# shellcheck shell=bash
# shellcheck disable=SC2153 # The guest's own files set the variables.
# The third boot, with the board there from the start.

comes_back_unaided() {
    recovers
    witness_survived
    equal "$(nodes_open_to member)" 'i2c-0 spidev0.0 uio1'
    equal "$(stat -c '%a %G' /run/sensorctl)" '2770 sensorctl'
}
check 'after a second power cut it comes back unaided' comes_back_unaided

upgrade() {
    local pid config
    configure
    pid=$(property MainPID) config=$(<"$CONFIG")
    dpkg -i /opt/tests/sensorctl.deb
    eventually replaced "$pid"
    equal "$(<"$CONFIG")" "$config"
    recovers
}
check 'an upgrade restarts it, and keeps the edited config' upgrade

remove() {
    frames_arrive 2
    dpkg --remove sensorctl
    is_in_state inactive
    audit
    is_tidy
    equal "$(nodes_open_to member)" ''
    equal "$(nodes_open_to neighbour)" i2c-0
    [ ! -e /dev/sensorctl ] || fail 'the links are still there'
    [ -f "$CONFIG" ] || fail 'the config is gone'
}
check 'removing the package stops it, takes the access back and keeps the frames' remove

reinstall() {
    dpkg -i /opt/tests/sensorctl.deb
    recovers
    systemctl stop sensorctl
    is_tidy
}
check 'installed again, it goes on after the old frames' reinstall

purge() {
    local before
    before=$(cd "$FRAMES" && frames_on_disk | xargs md5sum)
    dpkg --purge sensorctl
    equal "$(cd "$FRAMES" && frames_on_disk | xargs md5sum)" "$before"
    as member test -r "$FRAMES/latest"
    equal "$(nodes_open_to member)" ''
    equal "$(find "$CONFIG" /etc/systemd/system -type l -name 'sensorctl*' -o -name config.toml 2>/dev/null)" ''
}
check 'purging it keeps the frames too' purge

# audit_finds PATTERN. In the background, since `set -e` is off in a command whose status is tested.
audit_finds() {
    audit >/run/audit 2>&1 &
    if wait $!; then fail 'the audit passed'; fi
    matches "$(</run/audit)" "$1"
}

audit_is_sharp() {
    local newest oldest
    newest=$(readlink -f "$FRAMES/latest") oldest=$FRAMES/$(frames_on_disk | sed -n 1p)
    sed -i "/${newest##*/}/d" "$LEDGER"
    truncate -s -20 "$newest"
    audit_finds 'cut short'
    cp "$newest" "$oldest"
    audit_finds 'did NOT match'
    printf '{"file":"frame-' >>"${newest%/*}/frames.jsonl"
    audit_finds broken
}
check 'the audit does notice a short frame, an overwritten one and a broken log' audit_is_sharp
