# shellcheck shell=dash
# The block's own registers.

registers() {
    board width=101 height=37 "$@"
    sensorctl --bus 0 capture --layout bgrx32 -o frame.raw
    equal "$(sensorctl block peek PIXEL_COUNT LAST_BUFFER_ADDRESS | xargs)" \
        "0x00000E99 $(sed -n 's/^frame .*address=//p' /proc/board/block | tail -n 1)"
    equal $(($(sensorctl block peek STATUS) & 0xEF)) $((0x64))
}
check 'peek shows what the block last did' registers
check 'registers that start inside a page are found too' registers in_tree=0

dma_guard() {
    refused 2 --force sensorctl block poke START_ADDRESS1=0x1000
    refused 2 --force sensorctl block poke CONTROL=8
    equal "$(sensorctl block peek START_ADDRESS1)" 0x00000000
    block_never_started
}
check 'a poke that aims or starts DMA is refused' dma_guard

forced_dma() {
    board width=10 height=10
    sensorctl block --force poke START_ADDRESS1=0x1000 CONTROL=8
    eventually frames_stored 1
    equal "$(board_get stray_bytes)" 400
    remove_modules
}
check '--force allows it, and the board notices DMA outside its buffers' forced_dma
