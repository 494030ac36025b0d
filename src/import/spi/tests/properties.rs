use proptest::prelude::*;
use proptest::sample::Index;

use super::*;
use crate::base::testing::seeded;

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, ..seeded(1) })]

    #[test]
    fn any_words_come_back_from_every_format(mut words in prop::collection::vec(0..0x6000u16, 0..80)) {
        // Values below 0x100 alone could be bytes.
        words.insert(0, 0x1C00);
        for (format, capture) in captures::all(&words) {
            let read = decoded(capture);
            prop_assert_eq!((read.format, &read.words), (format, &words));
        }
    }

    #[test]
    fn text_formats_survive_windows(end in "\r\n|\r|[ \t\u{A0}]\n\n", lower: bool, wide: bool) {
        for (_, capture) in captures::all(&BURST) {
            let Ok(text) = String::from_utf8(capture) else { continue };
            let text = if lower { text.to_lowercase() } else { text.to_uppercase() };
            let text = format!("\u{FEFF}{}", text.trim_end().replace('\n', &end));
            let saved = match wide {
                true => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                false => text.into_bytes(),
            };
            decoded(saved).is_clean(&BURST);
        }
    }

    #[test]
    fn damaged_captures_never_panic(
        damage in prop::collection::vec((any::<Index>(), "[-,;:\"#$ \n0-9a-fxé\0]{0,2}"), 1..8),
    ) {
        let samples = captures::raw_samples(&captures::traffic(&BURST));
        let unpacked = [captures::METADATA.as_bytes(), b"\0", &samples].concat();
        let packed = captures::all(&BURST).into_iter().map(|(_, capture)| capture);
        for mut bytes in packed.chain([unpacked]) {
            for (index, insert) in &damage {
                let at = index.index(bytes.len());
                bytes.splice(at..=at, insert.bytes());
                fuzz(&bytes);
            }
        }
    }
}
