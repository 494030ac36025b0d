# shellcheck shell=dash
# Following the block: both buffers, interrupts, polling, u-dma-buf and dropped frames.

interrupts() { cat /sys/class/uio/uio1/event; }

small_board() { board width=101 height=37 vertical_blank=1500 "$@"; }

# streams FLAG...: a snapshot and then video, right in every pixel.
streams() {
    sensorctl --bus 0 capture --format raw "$@" -o - >frames
    sensorctl --bus 0 capture --format raw -n 5 "$@" -o - >>frames
    good_frames 6 raw 101x37 rgb24 frames
    eventually block_stopped
}

folder() {
    exits 0 sensorctl capture -n 4 -o frames/
    equal "$(cd frames && echo frame-*)" 'frame-000000.png frame-000001.png frame-000002.png frame-000003.png'
    good_frames 4 png 752x480 rgb24 frames/*.png
    equal "$(wc -l <frames/frames.jsonl)" 4
    equal "$(sed -n 's/^frame .*address=//p' /proc/board/block | sort -u | wc -l)" 2
    tail -n 1 err | grep -q '4 .*dropped'
}
check 'video at 752x480 uses both buffers and fills a folder' folder

second_run() {
    small_board
    sensorctl --bus 0 capture -n 2 -o frames/
    sensorctl --bus 0 --uio /dev/uio1 capture -n 2 -o frames/
    good_frames 4 png 101x37 rgb24 frames/*.png
}
check 'a second run numbers on from the first' second_run

fresh_snapshots() {
    small_board
    for _ in 1 2 3; do sensorctl --bus 0 capture --format raw "$@" -o - >>frames; done
    good_frames 3 raw 101x37 rgb24 frames
}
check 'each snapshot is a new frame' fresh_snapshots
check 'each polled snapshot is a new frame' fresh_snapshots --poll

unmasking() {
    small_board
    streams
    equal "$(basename "$(readlink /sys/class/uio/uio1/device/driver)")" uio_pdrv_genirq
    between "$(interrupts)" 4 1000
    grep -Eq 'GIC.* 72 Edge +mt9v032' /proc/interrupts
}
check "the device tree's interrupt comes through uio_pdrv_genirq, and is unmasked for each frame" unmasking

polling() {
    small_board
    streams --poll
    equal "$(interrupts)" 0
}
check '--poll takes no interrupt' polling

without_interrupts() {
    small_board "$@"
    streams
    equal "$(interrupts)" 0
}
check 'a device with no interrupt is polled' without_interrupts in_tree=0 has_interrupt=0
check 'interrupts that never come lose no capture' without_interrupts lose_interrupts=1

skipping() {
    small_board
    sensorctl --bus 0 capture --skip 3 --format raw -o - >frames
    good_frames 1 raw 101x37 rgb24 frames
    between "$(cat numbers)" 3 1000
}
check '--skip passes over frames' skipping

# The process is frozen while the block goes several times round both buffers.
frozen() {
    small_board
    # shellcheck disable=SC2016 # Expanded while the command runs.
    exits 3 meanwhile 'frames_stored 2' 'kill -STOP $pid; sleep 0.5; kill -CONT $pid' \
        sensorctl --bus 0 capture -n 20 --strict --format raw -o -
    says '[1-9][0-9]* dropped'
    good_frames $(($(wc -c <out) / 11211)) raw 101x37 rgb24 out
}
check 'with --strict, a dropped frame is exit 3' frozen

# The board tears every other read, so the result does not depend on the emulator's speed.
overrun() {
    small_board late_frames="$1"
    exits 0 sensorctl --bus 0 capture --buffer udmabuf0 -n 5 --layout rgb30 --format ppm --timeout 30s -o -
    good_frames 5 ppm 101x37 rgb30 out
    between "$(grep -c sync_for_cpu /proc/board/block)" 10 1000
    says '5 frames saved, [1-9][0-9]* dropped'
}
check 'a reader that falls behind saves no torn frame' overrun 3
check 'a torn frame is noticed when the block is back at the same address' overrun 2

udmabuf() {
    small_board "$1"
    streams --buffer udmabuf0
    sensorctl --bus 0 capture --buffer udmabuf0 -n 3 --layout bgr30 --format ppm -o - >frames
    good_frames 3 ppm 101x37 bgr30 frames
    between $(($(frame_log 0 | sed 's/.*address=//') - $(cat /sys/class/u-dma-buf/udmabuf0/phys_addr))) 0 3145727
}
check 'a cached u-dma-buf is synchronised for each frame' udmabuf coherent=0
check 'a coherent u-dma-buf works too' udmabuf coherent=1

udmabuf_full_size() {
    sensorctl capture --buffer udmabuf0 -n 3 --layout bgrx32 --format rgb -o - >frames
    good_frames 3 rgb 752x480 bgrx32 frames
    grep -q sync_for_cpu /proc/board/block
    grep -q sync_for_device /proc/board/block
}
check 'u-dma-buf at 752x480 is handed back and forth' udmabuf_full_size
