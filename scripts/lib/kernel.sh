# shellcheck shell=bash
# shellcheck disable=SC2034 # The variables are for the caller.
# Debian's kernel for a guest, and modules built against it. Source it after debian.sh and arm.sh.

# A guest's clock counts its instructions, a nanosecond each, and skips the time in which it is idle.
# So no check sees how fast or busy the host is, and waiting costs next to nothing.
GUEST_CLOCK=(-icount 'shift=0,sleep=off' -rtc clock=vm)
# A guest that prints nothing for this many of the host's seconds has hung.
GUEST_SILENCE=1200

unpack_kernel() {
    local arch=$1 folder=$2 image headers
    image=$(dependency "$arch" "linux-image-$arch" '^linux-image-')
    headers=${image/image/headers}
    unpack_packages "$arch" "$folder" "$image" "$headers" "${headers%-*}-common" busybox-static
    unpack_packages "$(dpkg --print-architecture)" "$folder" "$(dependency "$arch" "$headers" '^linux-kbuild-')"
}

# select_kernel arm64|amd64: unpacks that kernel with its headers and a static busybox under
# KERNEL_ROOT, and sets KERNEL_RELEASE, KERNEL_IMAGE and KERNEL_MODULES.
select_kernel() {
    KERNEL_ARCH=$1
    KERNEL_ROOT=$CACHE/kernel-$1
    cached "kernel-$1" unpack_kernel "$1"
    KERNEL_RELEASE=$(ls "$KERNEL_ROOT/lib/modules")
    KERNEL_IMAGE=$KERNEL_ROOT/boot/vmlinuz-$KERNEL_RELEASE
    KERNEL_MODULES=$KERNEL_ROOT/lib/modules/$KERNEL_RELEASE/kernel
}

# unpack_kernel_source FOLDER FILE...: those files of the selected kernel's source, side by side.
unpack_kernel_source() {
    local package=linux-source-${KERNEL_RELEASE%.*-*} files=("${@:2}")
    unpack_packages "$KERNEL_ARCH" "$1/package" "$package"
    tar -xf "$1/package/usr/src/$package.tar.xz" -C "$1" --occurrence --transform 's|.*/||' "${files[@]/#/$package/}"
    rm -r "$1/package"
}

# The drivers that the guests need and Debian does not build. The archive is read once for them all.
MISSING_DRIVERS=(drivers/uio/uio_pdrv_genirq.c drivers/spi/spi-dw{.h,-core.c,-mmio.c} drivers/media/i2c/imx219.c
    drivers/media/test-drivers/vimc/vimc-{{common,streamer}.{c,h},{capture,core,debayer,lens,scaler,sensor}.c})

unpack_missing_drivers() {
    unpack_kernel_source "$1" "${MISSING_DRIVERS[@]}"
    cat >"$1/Kbuild" <<KBUILD
obj-m := vimc.o
obj-\$(CONFIG_OF:y=m) += uio_pdrv_genirq.o spi-dw-core.o spi-dw-mmio.o imx219.o
vimc-y := $(cd "$1" && echo vimc-*.c | sed 's/\.c/.o/g')
KBUILD
}

# build_missing_drivers: builds them for the selected kernel, and sets DRIVERS to their folder.
# A kernel without device trees gets only vimc.
build_missing_drivers() {
    local list source
    list=$(cksum <<<"${MISSING_DRIVERS[*]}" | cut -d ' ' -f 1)
    source=drivers-$list-${KERNEL_RELEASE%-*}
    cached "$source" unpack_missing_drivers
    cached "$source-$KERNEL_ARCH" build_module "$CACHE/$source"
    DRIVERS=$CACHE/$source-$KERNEL_ARCH
}

# What vivid, vimc and a sensor's driver need, in the order of loading.
VIDEO_MODULES=(mc videodev videobuf2-{common,memops,vmalloc,dma-contig,v4l2} v4l2-{tpg,dv-timings,async,fwnode}
    rc-core cec)

# copy_module NAME FILE: one of the selected kernel's own.
copy_module() {
    install -D -m 644 "$(find "$KERNEL_MODULES" -name "$1.ko")" "$2"
}

# build_module SOURCE FOLDER: builds the module in SOURCE for the selected kernel, in FOLDER.
build_module() {
    local headers=$KERNEL_ROOT/usr/src/linux-headers-$KERNEL_RELEASE folder cross=()
    install_packages make gcc libelf1
    if [ "$KERNEL_ARCH" = arm64 ]; then
        install_c_compiler arm64
        cross=(ARCH=arm64 "CROSS_COMPILE=$GNU_TARGET-")
    fi
    mkdir -p "$2"
    folder=$(readlink -f "$2")
    cp -p "$1"/* "$folder"
    make -s -C "$headers" -f "${headers%-*}-common/Makefile" "M=$folder" "${cross[@]}" \
        CONFIG_DEBUG_INFO_BTF_MODULES= modules >&2
}
