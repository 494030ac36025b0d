# shellcheck shell=bash
# shellcheck disable=SC2034 # The variables are for the caller.
# The ARM targets and their compilers. Source it after debian.sh.

# select_target arm64|armhf: sets RUST_TARGET, GNU_TARGET and QEMU_USER.
select_target() {
    case $1 in
    arm64) RUST_TARGET=aarch64-unknown-linux-gnu GNU_TARGET=aarch64-linux-gnu QEMU_USER=qemu-aarch64 ;;
    armhf) RUST_TARGET=armv7-unknown-linux-gnueabihf GNU_TARGET=arm-linux-gnueabihf QEMU_USER=qemu-arm ;;
    *) die "unknown architecture '$1': use arm64 or armhf" ;;
    esac
}

# install_c_compiler arm64|armhf: as select_target, and provides $GNU_TARGET-gcc.
install_c_compiler() {
    select_target "$1"
    install_packages "gcc-$GNU_TARGET" "libc6-dev-$1-cross"
}

# Debian's rustc with the standard library for this machine and both ARM targets.
unpack_debian_rust() {
    local host runtime llvm arch tool
    host=$(dpkg --print-architecture)
    runtime=$(dependency "$host" libstd-rust-web-dev '^libstd-rust-web-1')
    llvm=$(dependency "$host" "$runtime" '^libllvm')
    unpack_packages "$host" "$1" rustc-web libstd-rust-web-dev "$runtime" "$llvm"
    for arch in arm64 armhf; do
        unpack_packages "$arch" "$1" libstd-rust-web-dev "$runtime"
    done
    # Wrappers keep these libraries away from cargo and from the programs under test.
    for tool in rustc rustdoc; do
        cat >"$1/$tool" <<WRAPPER
#!/bin/sh
usr=\${0%/*}/usr
LD_LIBRARY_PATH=\$usr/lib:\$usr/lib/$(uname -m)-linux-gnu exec "\$usr/bin/$tool" "\$@"
WRAPPER
        chmod +x "$1/$tool"
    done
}

# Points cargo at a compiler for RUST_TARGET: the usual one if it has that target, else Debian's.
select_rust_compiler() {
    if compgen -G "$(rustc --print target-libdir --target "$RUST_TARGET")/libstd-*.rlib" >/dev/null; then
        return
    fi
    install_packages libz3-4 libedit2 libxml2
    cached rust unpack_debian_rust
    export RUSTC=$CACHE/rust/rustc RUSTDOC=$CACHE/rust/rustdoc
}
