//! The parsers on any input, and the short cut of the limit checks against the long way.

use proptest::prelude::*;

use super::{Axis, fuzz};
use crate::base::testing::seeded;
use crate::register::Bits;

const AXIS: &str = "(xdma|cmos|mt9v032|block|x)\\.(EXPOSURE|CMOS0\\.ISO|2:0x4F|READ_MODE|6|[0-9])\
    (\\[[0-9]{1,2}(:[0-9])?\\])?=(0x|0b)?[0-9]{0,10}(,[0-9a-z]{0,2}|\\.\\.[0-9]{0,10}(:-?[0-9]{0,10})?){0,2}";
const STATE: &str = "\\{\"format\":[12],\"sweep\":\\{(\"[a-z]{1,4}\":\"\\PC{0,6}\")?\\},\
    \"restored\":(true|false),\"old_values\":\\[\\{\"target\":\"(xdma|cmos|mt9v032|block|x)\",\
    \"register\":\"(EXPOSURE|RESET|2:0x4F|ram:0x10|[0-9]{1,3})\",\"width\":(0|8|12|16|32|255),\
    \"value\":(null|-1|[1-9][0-9]{0,10})\\}\\]\\}";

fn axis(text: &str) -> Axis {
    Axis::parse(text, &crate::fuzz::SETUP, None).unwrap()
}

fn values(axis: &Axis) -> Vec<u32> {
    let indexes = 0..axis.values.count();
    indexes.map(|index| axis.values.get(index)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, ..seeded(1) })]

    #[test]
    fn no_input_breaks_a_parser(axis in AXIS, state in STATE, junk: Vec<u8>, cut in 0..200_usize) {
        for sound in [axis.as_bytes(), state.as_bytes()] {
            fuzz(sound);
            fuzz(&[&sound[..cut.min(sound.len())], &junk].concat());
        }
    }

    #[test]
    fn a_range_has_each_value_up_to_its_end(first in 0..3000_u32, last in 0..3000_u32, step in 1..400_usize) {
        let expected: Vec<u32> = match first <= last {
            true => (first..=last).step_by(step).collect(),
            false => (last..=first).rev().step_by(step).collect(),
        };
        prop_assert_eq!(values(&axis(&format!("block.6={first}..{last}:{step}"))), expected);
    }

    #[test]
    fn the_extremes_of_a_field_are_those_of_all_steps(
        (first, last, step) in (0..5000_u32, 0..5000_u32, 1..70_u32),
        (shift, low, more) in (0..6_u8, 0..16_u8, 0..8_u8),
    ) {
        let axis = axis(&format!("block.6[31:{shift}]={first}..{last}:{step}"));
        let field = Bits { high: low + more, low };
        let part = |value: u32| (value << shift >> low) % (2 << more);
        let parts: Vec<u32> = values(&axis).into_iter().map(part).collect();
        let expected = [parts.iter().min(), parts.iter().max()].map(|part| *part.unwrap());
        prop_assert_eq!(axis.extremes(field).map(part), expected);
    }
}
