# shellcheck shell=dash
# The board's two I2C chips as the target `sensor`, of which sensorctl knows only a text file.

sensor() { sensorctl --bus 0 --sensor chip.map sensor "$@"; }

# The MT9V032, under other names.
describe_narrow_index() {
    cat >chip.map <<'MAP'
@name MONO
@bus index=8 data=16 addr=0x48 burst=4
@id ID 0x1313
@dump 0x08..0x0A
@automatic AUTOMATICS.SHUTTER SHUTTER
ID 0x00 16 ro
ROWS 0x03 16 rw default=480
COLUMNS 0x04 16 rw default=752
SHUTTER 0x0B 16 rw default=480
AUTOMATICS 0xAF 16 rw default=3
  .SHUTTER 0
MAP
}

# The MT9V113's hardware registers. A reset leaves it asleep, and it takes time to wake.
describe_wide_index() {
    cat >chip.map <<'MAP'
@name SOC
@bus index=16 data=16 step=2 addr=0x3C burst=8
@id ID 0x2280
@sequence reset
  - MISC=0x0051 MISC=0x0050 STANDBY=0x0028
  - poll STANDBY.DONE=0 "leave standby"
  - poll CORE.AWAKE=1 "start its core"
ID 0x0000 16 ro
STANDBY 0x0018 16 rw
  .DONE 14 ro live
MISC 0x001A 16 rw
LEVEL_{R,G1,G2,B} 0x0102 16 rw
CORE 0x301A 16 rw
  .AWAKE 2 ro live
MAP
}

narrow_index() {
    describe_narrow_index
    sensor poke COLUMNS=640
    equal "$(i2c_log)" "$(lines '48 W 00 R 13 13' '48 W 04 02 80' '48 W 04 R 02 80')"
    sensor_set 0x03 200
    equal "$(sensor peek ROWS)" 0x00C8
    sensor reset
    equal "$(sensor_get 0x03) $(sensor_get 0x04)" '0x01E0 0x02F0'
}
check 'an 8-bit index: peek, poke, and a reset to the defaults' narrow_index

wide_index() {
    describe_wide_index
    sensor poke LEVEL_G2=0x0123
    equal "$(i2c_writes)" '3c W 01 06 01 23'
    equal "$(sensor peek 'LEVEL_*' | xargs)" '0x01FF 0x01FF 0x0123 0x01FF'
    equal "$(i2c_log | tail -n 1)" '3c W 01 02 R 01 FF 01 FF 01 23 01 FF'
    sensor reset
    equal "$(i2c_log | tail -n 1)" '3c W 30 1A R 00 04'
    equal "$(camera_get 0x0106)" 0x01FF
}
check 'a 16-bit index: a burst, and a reset sequence that waits for the chip' wide_index

round_trip() {
    describe_narrow_index
    sensor dump >saved.txt
    sensor_set 0x03 200
    sensor_set 0x09 0x0123
    exits 3 sensor diff saved.txt
    equal "$(cat out)" "$(lines 'ROWS: 0x01E0 -> 0x00C8' '0x09: 0x0000 -> 0x0123')"
    sensor load saved.txt
    equal "$(sensor_get 0x03) $(sensor_get 0x09)" '0x01E0 0x0000'
}
check 'a dump loads back, named or not' round_trip

from_the_config() {
    describe_narrow_index
    lines '[sensor]' 'model = "chip.map"' 'bus = 0' >config.toml
    sensorctl --config config.toml sweep sensor.SHUTTER=10,20 -o run
    equal "$(i2c_writes | cut -c 6- | xargs)" 'AF 00 02 0B 00 0A 0B 00 14 0B 01 E0 AF 00 03'
    lines 'sensor poke ROWS=100' 'expect sensor.ROWS=100' | sensorctl --config config.toml run -
    equal "$(sensor_get 0x03)" 0x0064
    exits 0 sensorctl --config config.toml doctor sensor
    reports 'MONO.*0x1313'
}
check 'with the config: a sweep, a script and the doctor' from_the_config

wrong_chip() {
    board mt9v032_id=0x143a
    describe_narrow_index
    refused 1 '0x143a.*MONO' sensor poke ROWS=100
    equal "$(i2c_writes)" ''
}
check 'a chip with another id is not written' wrong_chip

in_front_of_the_block() {
    board width=101 height=37 vertical_blank=1200
    describe_narrow_index
    lines '@size COLUMNS ROWS array=752x480' '@exposure SHUTTER' >>chip.map
    sensorctl --bus 0 --sensor chip.map capture -n 3 --exposure 20 --format ppm -o - >frames
    good_frames 3 ppm 101x37 rgb24 frames
    equal "$(sensor_get 0x0B) $(sensor_get 0xAF)" '0x0014 0x0002'
}
check 'in front of the block, it gives the frames their size and takes their settings' in_front_of_the_block
