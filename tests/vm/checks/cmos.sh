# shellcheck shell=dash
# The Canon sensor's words over spidev. `spi_words` shows a word bare only if it had a pulse of
# its own, with chip select high, in mode 0, most significant bit first.

cmos() { sensorctl --spi /dev/spidev0.0 cmos "$@"; }

words() {
    cmos write 0203 1c00 1=0xE6A
    equal "$(spi_words)" '0203 1C00 1E6A'
}
check 'each word has one high pulse, in mode 0' words

# sends WORDS ARGUMENT...
sends() {
    local expected="$1"
    shift
    clear_logs
    cmos preset "$@"
    equal "$*: $(spi_words)" "$*: $expected"
}

modes() {
    sends '0203 1C00 2008 3007 4242 5C05' photo
    sends '020F 1C00 240E 3005 4242 5C01' liveview
    sends '020F 1C00 240E 3005 4242 5C01' fhd
    sends '020F 1E6A 210E 3005 4242 5C01' zoom
}
check 'the preset of each mode' modes

iso() {
    sends '0203 1C00 240E 3005 4242 5C01' liveview --iso 100
    sends '0207 1C00 240E 3005 4242 5C01' liveview --iso 160
    sends '020B 1C00 240E 3005 4242 5C01' liveview --iso 320
    sends '020F 1C00 240E 3005 4242 5C01' liveview --iso 640
    sends '0213 1C00 240E 3005 4244 5C01' liveview --iso 1250
    sends '0213 1C00 240E 3005 4244 5001' liveview --iso 2500
}
check 'the preset of each ISO' iso

zoom() {
    local y=0 word
    sends '020F 1D20 220E 3005 4242 5C01' zoom --x right --y 0
    sends '020F 1D20 200E 3005 4242 5C01' zoom --x left --y 0
    sends '020F 1C18 220E 3005 4242 5C01' zoom --x right --y 12
    sends '020F 1C18 200E 3005 4242 5C01' zoom --x left --y 12
    for word in 1D20 1D62 1DA4 1DE6 1E28 1E6A 1EAC 1EEE 1F30 1F72 1FB4 1FF6 1C18; do
        sends "020F $word 210E 3005 4242 5C01" zoom --x center --y $y
        y=$((y + 1))
    done
}
check 'the preset of each zoom position' zoom

# spidev refuses 33 transfers in one call, and sends nothing at all for 512.
many_words() {
    seq "$1" | awk '{ printf "%X%03X\n", $1 % 6, $1 }' >words
    cmos write - <words
    spi_words >sent
    xargs <words | cmp - sent
}
check '33 words all arrive' many_words 33
check '512 words all arrive' many_words 512
check '1500 words all arrive' many_words 1500

speed() {
    cmos --speed 250000 write 0203
    equal "$(cat /proc/board/spi)" 'cs=high mode=0 msb-first 250000Hz 0203'
}
check 'the clock follows --speed' speed

shadow() {
    cmos preset liveview
    clear_logs
    cmos poke '0[4:2]=1'
    equal "$(spi_words)" 0207
    equal "$(cmos peek 0)" 0x207
}
check 'a field poke builds on what was last sent' shadow

nothing_sent() {
    refused 2 'registers 0 to 5, not 6' cmos write 0203 6000
    equal "$(cmos --dry-run write 0203 1c00 | xargs)" '0203 1C00'
    equal "$(spi_words)" ''
}
check 'a bad last word or a dry run sends nothing' nothing_sent

# GPIO_GET_LINEHANDLE_IOCTL and GPIO_V2_GET_LINE_IOCTL, from the kernel's gpio.h.
FIRST_ABI=0xC16CB403 SECOND_ABI=0xC250B407

# gpio_select [WRAPPER...]
gpio_select() {
    board cs_gpio=3
    "$@" sensorctl --spi /dev/spidev0.0 cmos --cs-gpio "$(basename /sys/devices/gpiochip*):3" preset photo
    equal "$(spi_words)" '0203 1C00 2008 3007 4242 5C05'
}
check 'a GPIO line gives each word its pulse' gpio_select
check 'so it does on a kernel without the first GPIO ABI' gpio_select without-ioctl $FIRST_ABI
check 'so it does on a kernel without the second GPIO ABI' gpio_select without-ioctl $SECOND_ABI

no_gpio_line() {
    local chip
    chip=$(basename /sys/devices/gpiochip*)
    refused 1 'cannot drive.*invalid argument' without-ioctl $FIRST_ABI without-ioctl $SECOND_ABI \
        sensorctl --spi /dev/spidev0.0 cmos --cs-gpio "$chip:3" write 0203
    refused 1 'has 8 lines' cmos --cs-gpio "$chip:8" write 0203
    equal "$(spi_words)" ''
}
check 'with neither ABI, or no such line, nothing is sent' no_gpio_line

# On such a controller the kernel reads SPI_CS_HIGH back as clear, even when all is well.
kernel_gpio_select() {
    board cs_gpio=3 kernel_drives_gpio=1
    cmos preset photo
    equal "$(spi_words)" '0203 1C00 2008 3007 4242 5C05'
}
check 'a controller whose own select is an active-high GPIO is accepted' kernel_gpio_select

repeat() {
    # shellcheck disable=SC2016 # Expanded while the command runs.
    exits 0 meanwhile '[ $(wc -l </proc/board/spi) -ge 18 ]' 'kill -INT $pid' \
        sensorctl --spi /dev/spidev0.0 cmos preset photo --repeat 30
    equal "$(spi_words | xargs -n 6 | uniq)" '0203 1C00 2008 3007 4242 5C05'
}
check '--repeat sends whole bursts until it is interrupted' repeat

faults() {
    refused 2 'needs --spi' sensorctl cmos write 0203
    refused 1 /dev/spidev3.0 sensorctl --spi /dev/spidev3.0 cmos write 0203
    refused 1 permission as_nobody sensorctl --spi /dev/spidev0.0 cmos write 0203
    says /dev/spidev0.0
    echo precious >file
    refused 1 'file is no spidev node' sensorctl --spi ./file cmos write 0203
    equal "$(cat file)" precious
}
check 'no node, no permission and a plain file are each refused' faults
