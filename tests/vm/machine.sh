# shellcheck shell=bash
# shellcheck disable=SC2154 # The caller sets $work.
# The guest's device tree and initramfs. Source it from the top of the checkout, after scripts/lib.

# The real i2c-tools, and a shell that runs them: BusyBox's prefers its own applets to any PATH.
unpack_i2c_tools() {
    local all=$1/packages
    unpack_packages arm64 "$all" i2c-tools libi2c0 dash libc6
    mkdir -p "$1"/{lib,usr/sbin}
    cp "$all"/usr/sbin/i2c{dump,get,set,transfer} "$all/bin/dash" "$1/usr/sbin"
    cp "$all"/lib/aarch64-linux-gnu/{ld-linux-aarch64.so.1,libc.so.6} \
        "$all/usr/lib/aarch64-linux-gnu/libi2c.so.0" "$1/lib"
    rm -r "$all"
}

# v4l2-ctl and media-ctl, with the libraries that they need beside libc.
unpack_v4l_utils() {
    local all=$1/packages library
    unpack_packages arm64 "$all" v4l-utils libv4l-0 libv4lconvert0 libjpeg62-turbo libudev1 libstdc++6 libgcc-s1 libc6
    mkdir -p "$1"/{bin,lib}
    cp "$all"/usr/bin/{v4l2,media}-ctl "$1/bin"
    for library in v4l2.so.0 v4lconvert.so.0 jpeg.so.62 udev.so.1 stdc++.so.6 gcc_s.so.1 m.so.6; do
        cp "$(find "$all" -name "lib$library")" "$1/lib"
    done
    rm -r "$all"
}

# The shipped examples with only their addresses and line changed, as a user would.
build_device_tree() {
    install_packages device-tree-compiler
    sed 's/3f000000/5f000000/g; s/ff200000/5e000000/g' devicetree/capture-block.dtsi >"$work/capture-block.dtsi"
    sed 's/&gpio 8 /\&gpio 4 /' devicetree/cmos-chip-select.dtso | dtc -@ -o "$work/overlay.dtbo"
    dtc -@ -i "$work" -o "$work/base.dtb" tests/vm/machine.dts
    fdtoverlay -i "$work/base.dtb" -o "$work/machine.dtb" "$work/overlay.dtbo"
}

# build_initramfs BINARY CHECKS...
build_initramfs() {
    local root=$work/root module program
    install_packages cpio
    rm -rf "$root"
    mkdir -p "$root"/{bin,checks,guest,modules}
    install "$1" "$root/bin/sensorctl"
    build_missing_drivers
    build_module tests/vm/board "$work/board"
    build_frame_checker "$root/bin/check-frames"
    install_c_compiler arm64
    for program in tests/vm/guest/*.c; do
        "$GNU_TARGET-gcc" -static -O2 -Wall -Wextra -Werror -o "$root/bin/$(basename "$program" .c)" "$program"
    done
    cp "$work"/board/*.ko "$DRIVERS"/*.ko "$KERNEL_MODULES/../modules.order" "$root/modules"
    for module in i2c-dev uio vivid "${VIDEO_MODULES[@]}"; do copy_module "$module" "$root/modules/$module.ko"; done
    echo "${VIDEO_MODULES[*]}" >"$root/modules/video.order"
    cp "$KERNEL_ROOT/bin/busybox" "$root/bin"
    cached i2c-tools-arm64 unpack_i2c_tools
    cached v4l-utils-arm64 unpack_v4l_utils
    cp -r "$CACHE"/{i2c-tools,v4l-utils}-arm64/* "$root"
    cp tests/vm/guest/*.sh "$root/guest"
    cp "${@:2}" "$root/checks"
    install tests/vm/guest/init "$root"
    chmod -R a+rX "$root"
    (cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$work/initramfs"
}
