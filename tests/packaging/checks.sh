# shellcheck shell=bash
# shellcheck disable=SC2154 # `check` sets $work.
# The topics of tests/packaging/run.

topic_devicetree() {
    install_packages device-tree-compiler
    check 'the capture block compiles, with its frames in reserved memory' block_example
    check 'the chip-select overlay applies, and is active high in both places' chip_select_example
}

# compile SOURCE OUTPUT: a warning fails it too.
compile() {
    equal "$(dtc -@ -i devicetree -I dts -O dtb -o "$2" "$1" 2>&1)" ''
}

block_example() {
    local tree=$work/board.dtb block=/capture@ff200000 frames=/reserved-memory/frames@3f000000 reg
    compile tests/packaging/board.dts "$tree"
    equal "$(fdtget "$tree" $block compatible $block linux,uio-name | xargs)" 'generic-uio mt9v032'
    read -ra reg < <(fdtget -t u "$tree" $block reg)
    equal "${reg[*]:2}" "$(fdtget -t u "$tree" $frames reg)"
    ((reg[3] >= 2 * 752 * 480 * 4)) || fail 'two frames do not fit'
    fdtget "$tree" $frames no-map
    equal "$(fdtget "$tree" $block interrupt-parent)" "$(fdtget "$tree" /interrupt-controller@fffed000 phandle)"
}

chip_select_example() {
    local tree=$work/merged.dtb spi=/spi@fff00000
    compile tests/packaging/board.dts "$work/board.dtb"
    compile devicetree/cmos-chip-select.dtso "$work/overlay.dtbo"
    fdtoverlay -i "$work/board.dtb" -o "$tree" "$work/overlay.dtbo"
    equal "$(fdtget "$tree" $spi cs-gpios)" "$(fdtget "$tree" /gpio@ff708000 phandle) 8 0"
    equal "$(fdtget "$tree" $spi status)" okay
    fdtget "$tree" $spi/sensor@0 spi-cs-high
}

topic_units() {
    install_packages systemd udev
    check 'systemd finds no fault in them' units_verify
    check 'the service has an exposure of 2.0 or less' \
        systemd-analyze security --offline=true --threshold=20 systemd/sensorctl.service
}

units_verify() {
    # systemd wants the program to exist. tests/systemd verifies the units as they are installed.
    cp systemd/*.service "$work"
    sed -i 's|^ExecStart=/usr/bin/sensorctl|ExecStart=/bin/true|' "$work"/*.service
    equal "$(systemd-analyze verify --man=no "$work"/*.service 2>&1)" ''
}

topic_config() {
    build_static amd64
    PATH=$(dirname "$(static_binary amd64)"):$PATH
    check 'it parses as shipped, and names no bus' config_as_shipped
    check 'it parses with every key of the block uncommented, and then names each node' config_uncommented
    check 'a V4L2 camera takes the place of the block, and its keys parse' config_with_video
    check 'it shows every key that the program takes' config_is_complete
    check 'each node that it names gets a link, which the service may open' roles_are_allowed
    check 'a node is known by its links, and a wrong config grants nothing' config_links
}

uncommented_config() {
    sed -E 's/^#([a-z0-9_]+ = )/\1/' packaging/config.toml
}

VIDEO_KEYS='video|read_as|stride|offset|shift|swap_bytes|matrix|range|mosaic|demosaic|develop|black_level'

config_as_shipped() {
    exits 0 sensorctl --config packaging/config.toml --sim --dry-run service
    exits 3 sensorctl --config packaging/config.toml configured /dev/i2c-0 /dev/i2c-1 /dev/spidev0.0
}

config_uncommented() {
    local sensorctl=(sensorctl --config "$work/config.toml") node
    echo 'mt9v032 peek CHIP_VERSION' >"$work/start-up.txt"
    echo '@bus index=16 data=8' >"$work/sensor.map"
    uncommented_config | sed -E "s|/etc/sensorctl/|$work/|; /^($VIDEO_KEYS) =/d" >"$work/config.toml"
    exits 0 "${sensorctl[@]}" --sim --dry-run service
    equal "$(for node in i2c-1 i2c-0 i2c-2 spidev0.0 gpiochip0; do "${sensorctl[@]}" configured /dev/$node; done | xargs)" \
        'xdma mt9v032 sensor cmos cs-gpio'
    exits 3 "${sensorctl[@]}" configured /dev/i2c-10
}

config_with_video() {
    local sensorctl=(sensorctl --config "$work/config.toml")
    sed -E "s/^#(($VIDEO_KEYS|buffer) = )/\1/; s/map:1/udmabuf7/" packaging/config.toml >"$work/config.toml"
    exits 0 "${sensorctl[@]}" --sim --dry-run service
    equal "$("${sensorctl[@]}" configured video0)" capture
    exits 3 "${sensorctl[@]}" configured video1
    exits 3 "${sensorctl[@]}" configured udmabuf7
}

# Those in the source's table, and the two that every chip on an I2C bus has.
config_keys() {
    local target
    sed -n 's/^ *"\([a-z0-9]*\.[a-z0-9_]*\)" => .*/\1/p' src/board/config/*.rs
    for target in $(sensorctl --help | awk '/^  [a-z]/ { print $1 }'); do
        echo "$target.bus = 9" >"$work/config.toml"
        if sensorctl --config "$work/config.toml" configured i2c-9 &>/dev/null; then
            printf '%s\n' "$target".{bus,addr}
        fi
    done
}

config_is_complete() {
    equal "$(uncommented_config | awk -F '[][ ]' '/^\[/ { table = $2 } /^[a-z]/ { print table "." $1 }' | sort)" \
        "$(config_keys | sort)"
}

roles_are_allowed() {
    local role
    uncommented_config >"$work/config.toml"
    for role in $(sensorctl --config "$work/config.toml" configured i2c-{0,1,2} spidev0.0 gpiochip0) capture buffer; do
        grep -qF "RESULT==\"*$role*\", SYMLINK+=\"sensorctl/$role\"" udev/99-sensorctl.rules || fail "no link for $role"
        grep -qx "DeviceAllow=/dev/sensorctl/$role rw" systemd/sensorctl.service || fail "$role is not allowed"
    done
}

config_links() {
    local sensorctl=(sensorctl --config "$work/config.toml")
    touch "$work/node"
    ln -s node "$work/link"
    printf '%s\n' "xdma.bus = '$work/link'" "mt9v032.bus = '$work/node'" "cmos.spi = '/dev/to-come'" \
        "capture.buffer = 'udmabuf7'" >"$work/config.toml"
    equal "$("${sensorctl[@]}" configured "$work/node")" 'xdma mt9v032'
    equal "$("${sensorctl[@]}" configured /dev/spidev9.9 to-come)" cmos
    equal "$("${sensorctl[@]}" --json configured /dev/udmabuf7)" '{"roles":["buffer"]}'
    echo 'xdma.buss = 1' >>"$work/config.toml"
    exits 2 "${sensorctl[@]}" configured "$work/node"
}

topic_packages() {
    local arch
    install_packages file lintian
    packaging/build-debs >/dev/null
    for arch in amd64 arm64 armhf; do
        check "$arch holds every file" package_contents $arch
        check "$arch has a static binary that captures from another folder" package_binary $arch
    done
    check 'lintian has no error or warning' lintian --fail-on error,warning "$(package_file amd64)"
}

package_contents() {
    local package file
    package=$(package_file "$1")
    equal "$(dpkg-deb -f "$package" Architecture)" "$1"
    equal "$(dpkg-deb -I "$package" conffiles)" /etc/sensorctl/config.toml
    equal "$(dpkg-deb -c "$package" | awk '$2 != "root/root" || $1 !~ /^.rw.r-.r-.$/ || $6 ~ /^.\/var/')" ''
    dpkg-deb -R "$package" "$work/root"
    cd "$work/root" || exit
    md5sum --quiet -c DEBIAN/md5sums
    for file in etc/sensorctl/config.toml lib/systemd/system/sensorctl{,-access}.service \
        lib/udev/rules.d/99-sensorctl.rules usr/lib/{sysusers,tmpfiles}.d/sensorctl.conf \
        usr/libexec/sensorctl/node-access usr/share/man/man1/sensorctl{,-capture,-service}.1.gz \
        usr/share/{bash-completion/completions/sensorctl,zsh/vendor-completions/_sensorctl} \
        usr/share/fish/vendor_completions.d/sensorctl.fish \
        usr/share/doc/sensorctl/{copyright,LICENSE-MIT,docs/install.md,devicetree/capture-block.dtsi}; do
        [ -s "$file" ] || fail "$file is missing or empty"
    done
    bash -n usr/share/bash-completion/completions/sensorctl
    zgrep '^==== png ' usr/share/doc/sensorctl/third-party-licenses.gz
}

package_binary() {
    local -A machines=([amd64]='x86-64' [arm64]='ARM aarch64' [armhf]='ARM, EABI5')
    local binary=$work/root/usr/bin/sensorctl QEMU_USER=env
    dpkg-deb -x "$(package_file "$1")" "$work/root"
    matches "$(file -b "$binary")" "${machines[$1]}.*static"
    [ "$1" = amd64 ] || select_target "$1"
    first_command "$QEMU_USER" "$binary"
}

# first_command PROGRAM...: the README's first command, in a folder with none of the project's files.
first_command() {
    mkdir "$work/elsewhere"
    cd "$work/elsewhere" || exit
    # A slow or emulated processor may not read a frame in a sixtieth of a second.
    "$@" --sim mt9v032 set --fps 5
    "$@" --sim capture -n 10 -o frames/
    equal "$(file -b frames/frame-00000[0-9].png | grep -c '^PNG image data, 752 x 480')" 10
    equal "$(wc -l <frames/frames.jsonl)" 10
}

topic_installing() {
    install_packages file git
    check "the manual's cargo install from a git URL" install_from_git
    check 'cargo install from the archive of cargo package' install_from_archive
}

# cargo_install ARGUMENTS...: with the package's flags and target folder, so that the dependencies
# are compiled once.
cargo_install() {
    CARGO_INSTALL_ROOT=$work/installed CARGO_TARGET_DIR=$TARGET_FOLDER static_cargo amd64 install "$@"
    rm -rf "$work/source"
    first_command "$work/installed/bin/sensorctl"
}

install_from_git() {
    local words
    read -ra words < <(sed -n 's/^cargo install \(.*--git URL[^#]*\).*/\1/p' docs/install.md)
    # A repository whose default branch is this commit, whatever is checked out here.
    git init -q -b main "$work/source"
    git -C "$work/source" pull -q --depth 1 "file://$PWD" HEAD
    cargo_install "${words[@]/#URL/file://$work/source}"
}

install_from_archive() {
    cargo package --locked --no-verify --allow-dirty
    mkdir "$work/source"
    # The archive's own dates are old, and cargo would take an earlier build for this one's.
    tar -xmf "$TARGET_FOLDER/package/sensorctl-$VERSION.crate" -C "$work/source" --strip-components=1
    cargo_install --locked --path "$work/source"
}
