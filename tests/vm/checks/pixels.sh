# shellcheck shell=dash
# Every pixel of every layout, from the block through a UIO map to a file.

# The block's 8-bit, BGR and 24-bit control bits for a layout.
format_bits() {
    case $1 in
    rgb24) echo $((0xA0)) ;;
    bgr24) echo $((0xE0)) ;;
    rgbx32) echo $((0x20)) ;;
    bgrx32) echo $((0x60)) ;;
    rgb30) echo 0 ;;
    bgr30) echo $((0x40)) ;;
    esac
}

full_size() {
    sensorctl capture --layout "$1" -o frame.ppm
    good_frames 1 ppm 752x480 "$1" frame.ppm
    equal $(($(started_with) & 0x3E3)) "$(format_bits "$1")"
}

# captures COUNT FORMAT CHECKED-AS FLAG...: at a size that ends inside a vector and a word.
captures() {
    local count="$1" format="$2" checked="$3"
    shift 3
    sensorctl --bus 0 capture -n "$count" --format "$format" --layout "${checked%%,*}" "$@" -o - >frames
    good_frames "$count" "$format" 101x37 "$checked" frames
}

odd_size() {
    board width=101 height=37 vertical_blank=1200
    captures 3 png "$1"
    equal $(($(started_with) & 0x3E3)) $(($(format_bits "$1") | 2))
    captures 1 png "$1,mono" --mono
    equal $(($(started_with) & 0x3E3)) $(($(format_bits "$1") | 1))
    captures 2 ppm "$1,mono" --mono
    captures 2 rgb "$1"
    captures 2 raw "$1"
    case $1 in *30)
        captures 1 ppm "$1,depth8" --depth 8
        captures 1 png "$1,mono,depth8" --mono --depth 8
        ;;
    esac
}

for layout in rgb24 bgr24 rgbx32 bgrx32 rgb30 bgr30; do
    check "$layout: a snapshot at 752x480" full_size $layout
    check "$layout: 101x37 in colour and B/W, video and snapshot" odd_size $layout
done

tiny() {
    board width=3 height=1 vertical_blank=1200
    sensorctl --bus 0 capture -n 2 --format ppm -o - >frames
    good_frames 2 ppm 3x1 rgb24 frames
}
check 'a frame smaller than a vector' tiny

buffer_offset() {
    board width=101 height=37 vertical_blank=1200 in_tree=0 buffer_offset=0x124
    captures 3 rgb bgr24
    captures 3 ppm rgb30
}
check 'a buffer that starts inside a page' buffer_offset

jpeg() {
    board width=101 height=37
    sensorctl --bus 0 capture -o frame.jpg
    equal "$(head -c 2 frame.jpg | xxd -p) $(tail -c 2 frame.jpg | xxd -p)" 'ffd8 ffd9'
}
check 'a JPEG is whole' jpeg

convert() {
    board width=101 height=37 vertical_blank=1200
    captures 3 raw bgr30
    sensorctl convert frames --layout bgr30 --size 101x37 -o converted/
    good_frames 3 png 101x37 bgr30 converted/*.png
}
check 'raw frames convert to the same picture' convert

colour_factors() {
    board width=101 height=37
    sensorctl --bus 0 capture --wb 1.5,1,0.25 -o frame.raw
    grep -q "^start .*factors=$(printf 0x%08X $((384 | 256 << 10 | 64 << 20)))" /proc/board/block
}
check 'colour factors are in place at the start' colour_factors

checker() {
    board width=101 height=37 vertical_blank=1200
    captures 2 raw rgb24
    # The top half of the first frame over the bottom half of the second.
    head -c 5454 frames >torn
    tail -c 5757 frames >>torn
    refused 1 'wrong from x=0, y=18' check-frames raw 101x37 rgb24 torn
    head -c 11210 frames >short
    refused 1 'cut short' check-frames raw 101x37 rgb24 short
    refused 1 'any frame' check-frames raw 101x37 bgr24 frames
}
check 'the checker itself notices torn, short and swapped frames' checker
