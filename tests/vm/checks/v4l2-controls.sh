# shellcheck shell=dash
# vivid's controls as the target `video`, beside v4l2-ctl.

video() { camera video "$@"; }

# Each control that holds one number, as `name value`, without the gain, which moves by itself.
their_values() {
    v4l2-ctl -l | sed -En '/volatile/d; s/^ *([a-z0-9_]+) 0x.*\((int|int64|bool|menu|intmenu)\).* value=([-0-9]+).*/\1 \3/p'
}

names() {
    vivid
    their_values >theirs
    between "$(wc -l <theirs)" 30 100
    video list >listed
    equal "$(awk 'NR == FNR { listed[$1]; next } !($1 in listed) { print $1 }' listed theirs | xargs)" ''
    # shellcheck disable=SC2046 # One name a word.
    equal "$(video peek $(cut -d ' ' -f 1 theirs) | xargs)" "$(cut -d ' ' -f 2 theirs | xargs)"
}
check 'they have the names and values that v4l2-ctl gives them' names

signed() {
    vivid
    video poke brightness=90 hue=-128 integer_32_bits=-2147483648 integer_64_bits=-9 boolean=0
    equal "$(for name in brightness hue integer_32_bits integer_64_bits boolean; do control $name; done | xargs)" \
        '90 -128 -2147483648 -9 0'
    v4l2-ctl -c hue=-7,integer_32_bits=2147483647
    equal "$(video peek hue integer_32_bits | xargs)" '-7 2147483647'
}
check 'signed values go both ways' signed

wide() {
    vivid
    refused 2 '32 bits' video poke integer_64_bits=-9000000000
    equal "$(control integer_64_bits)" 0
    v4l2-ctl -c integer_64_bits=9223372036854775807
    refused 1 '32 bits' video peek integer_64_bits
    exits 0 video dump
    says 'warning.*integer_64_bits'
    reports brightness=128
    equal "$(grep -c integer_64_bits= out)" 0
}
check 'a value beyond 32 bits is refused, and left out of a dump' wide

menus() {
    vivid
    video poke menu=4 integer_menu=7 test_pattern=7
    equal "$(control menu) $(control integer_menu)" '4 7'
    camera capture --format rgb -o frame.rgb
    picture_is frame.rgb 320x180 3 20,20=255,0,0 300,160=255,0,0
    refused 2 menu video poke menu=2
    equal "$(control menu)" 4
}
check 'a menu takes its items, and refuses a gap' menus

# The kernel would clamp these values, and say nothing.
refusals() {
    local operand
    vivid
    their_values >before
    for operand in brightness=256 brightness=-1 hue=-129 boolean=2 read_only_integer_32_bits=1 brightnes=1; do
        refused 2 "error: .*${operand%=*}" video poke contrast=1 $operand
    done
    their_values | cmp - before
}
check 'a wrong value or name is exit 2, and nothing is written' refusals

dump_and_load() {
    vivid
    v4l2-ctl -c hue=-20,menu=1,integer_64_bits=-5
    their_values >before
    video dump >saved.txt
    exits 0 video diff saved.txt
    v4l2-ctl -c hue=3,menu=4,integer_64_bits=0,brightness=1
    exits 3 video diff saved.txt
    reports 'hue.*-20' brightness
    video load saved.txt
    their_values | cmp - before
    # No button was pressed, such as those that inject faults.
    camera capture --format rgb -o frame.rgb
}
check 'a dump is compared and loaded' dump_and_load

# shellcheck disable=SC2016 # Expanded while the command runs.
watched() {
    vivid
    exits 0 meanwhile 'grep -q 128 out' 'v4l2-ctl -c hue=-77; eventually grep -q -e -77 out; kill -INT $pid' \
        sensorctl --video 0 video watch brightness hue
}
check "watch sees another program's change" watched

while_streaming() {
    vivid
    start_stream --stream-mmap
    video poke brightness=77
    equal "$(control brightness)" 77
}
check 'they can be set while another program streams' while_streaming

# Each step's mean must be that of a frame taken long after its value was set.
swept() {
    local means
    vivid
    v4l2-ctl -c brightness=99 -v pixelformat=GREY
    camera sweep video.brightness=160,64,128 --capture --read video.brightness -o run
    equal "$(control brightness)" 99
    for value in 160 64 128; do
        grab theirs.raw -c brightness=$value
        means="${means:-} $(bytes theirs.raw 0 320 | awk '{ for (i = 1; i <= NF; i++) sum += $i; print sum / NF }')"
    done
    echo "$(results mean) $means" | awk '{ for (i = 1; i <= 3; i++) if (($i - $(i + 3)) * ($i - $(i + 3)) > 0.25) exit 1 }' ||
        fail "the means are $(results mean), expected$means"
    equal "$(results video.brightness)" '160 64 128'
    grep -q '<svg' run/report.html
}
check "a sweep's pictures have their steps' values, and the old value comes back" swept

old_mode() {
    vivid
    v4l2-ctl -v bytesperline=704 -p 15
    v4l2-ctl -V -P >before
    grep -q 15.000 before
    camera sweep video.hue=0,1 --capture --fps 30 --size 640x360 -o run
    v4l2-ctl -V -P | cmp - before
}
check "so do the node's size, stride and rate" old_mode

# shellcheck disable=SC2016 # Expanded while the command runs.
interrupted() {
    vivid
    v4l2-ctl -c hue=-5
    exits 130 meanwhile 'test -f run/step-000001.png' 'kill -INT $pid' \
        sensorctl --video 0 sweep video.hue=-100..100:10 --capture -o run
    equal "$(control hue) $(results video.hue | cut -d ' ' -f 1)" '-5 -100'
}
check 'SIGINT restores a signed value' interrupted
