# shellcheck shell=bash
# shellcheck disable=SC2154 # The caller sets $work.
# The guest's device tree and initramfs. Source it from the top of the checkout, after scripts/lib.

# The kernel's own drivers that Debian does not build.
build_missing_drivers() {
    local source=$1/source
    unpack_kernel_source "$source" drivers/uio/uio_pdrv_genirq.c drivers/spi/spi-dw{.h,-core.c,-mmio.c}
    echo 'obj-m := uio_pdrv_genirq.o spi-dw-core.o spi-dw-mmio.o' >"$source/Kbuild"
    build_module "$source" "$1"
}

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
    local root=$work/root
    install_packages cpio
    rm -rf "$root"
    mkdir -p "$root"/{bin,checks,guest,modules}
    install "$1" "$root/bin/sensorctl"
    cached "drivers-$KERNEL_RELEASE" build_missing_drivers
    build_module tests/vm/board "$work/board"
    build_frame_checker "$root/bin/check-frames"
    install_c_compiler arm64
    "$GNU_TARGET-gcc" -static -O2 -Wall -Wextra -Werror -o "$root/bin/without-ioctl" tests/vm/guest/without-ioctl.c
    cp "$work/board/board.ko" "$CACHE/drivers-$KERNEL_RELEASE"/*.ko \
        "$KERNEL_MODULES"/drivers/{i2c/i2c-dev,uio/uio}.ko "$KERNEL_MODULES/../modules.order" "$root/modules"
    cp "$KERNEL_ROOT/bin/busybox" "$root/bin"
    cached i2c-tools-arm64 unpack_i2c_tools
    cp -r "$CACHE/i2c-tools-arm64"/* "$root"
    cp tests/vm/guest/*.sh "$root/guest"
    cp "${@:2}" "$root/checks"
    install tests/vm/guest/init "$root"
    chmod -R a+rX "$root"
    (cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$work/initramfs"
}
