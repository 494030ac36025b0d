//! Writers of each format, modelled on the camera's traffic.

use zip::CompressionMethod;

use crate::import::spi::fuzzing::archive;

/// Clock, data and chip select.
pub type Sample = [bool; 3];

pub const EXPORT: &str = "Time [s],Packet ID,MOSI,MISO\n";
pub const METADATA: &str = "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\n\
    samplerate=2 MHz\nprobe1=J22\nprobe4=C15\nprobe10=C14\nprobe24=C16\nunitsize=3\n";

/// One transfer in mode 0, with the data changing on the falling edge.
pub fn transfer(value: u32, bits: u32, selected: bool) -> Vec<Sample> {
    let mut samples = vec![[false, false, false], [false, false, selected]];
    for bit in (0..bits).rev().map(|bit| value >> bit & 1 == 1) {
        samples.extend([[false, bit, selected], [true, bit, selected]]);
    }
    samples.extend([[false, false, selected], [false, false, false]]);
    samples
}

/// The words between other chips' traffic, with the clock resting high.
pub fn traffic(words: &[u16]) -> Vec<Sample> {
    let mut samples = vec![[true, false, false]];
    samples.extend(transfer(0x105F_0146, 32, false));
    samples.extend(
        words
            .iter()
            .flat_map(|&word| transfer(word.into(), 16, true)),
    );
    samples.push([true, false, false]);
    samples.extend(transfer(0x0014_E00C, 32, false));
    samples
}

pub fn raw_samples(samples: &[Sample]) -> Vec<u8> {
    let packed = samples
        .iter()
        .zip(0..)
        .map(|(&[clock, data, select], noise)| {
            [
                u8::from(clock) << 3 | (noise & 1) as u8,
                u8::from(data) << 1,
                u8::from(select) << 7,
            ]
        });
    packed.flatten().collect()
}

/// Its chunks are in alphabetical order, and cut through samples.
pub fn session(samples: &[Sample]) -> Vec<u8> {
    let raw = raw_samples(samples);
    let chunks = raw.chunks(50).zip(1..);
    let mut members: Vec<_> = chunks
        .map(|(chunk, number)| (format!("logic-1-{number}"), chunk))
        .collect();
    members.push(("analog-1-25-1".into(), b"\xFF\xFF\xFF\xFF"));
    members.push(("metadata".into(), METADATA.as_bytes()));
    members.push(("version".into(), b"2"));
    members.sort();
    archive(&members, CompressionMethod::Deflated)
}

/// As sigrok writes it, with a sample every 500 ns.
pub fn vcd(samples: &[Sample]) -> String {
    let mut text = "$date today $end\n$comment\n 4 channels\n$end\n$timescale 100 ns $end\n\
        $scope module libsigrok $end\n$var wire 1 # C15 $end\n$var wire 1 $ C14 $end\n\
        $var wire 1 5 C16 $end\n$var wire 1 55 J22 $end\n$upscope $end\n$enddefinitions $end\n"
        .to_owned();
    for (index, sample) in samples.iter().enumerate() {
        text += &format!("#{} {}55", index * 5, index % 2);
        for (line, identifier) in ["#", "$", "5"].into_iter().enumerate() {
            if index == 0 || samples[index - 1][line] != sample[line] {
                text += &format!(" {}{identifier}", u8::from(sample[line]));
            }
        }
        text += "\n";
    }
    text + &format!("#{}\n", samples.len() * 5)
}

pub fn raw_csv(header: &str, samples: &[Sample]) -> String {
    let rows = samples.iter().zip(0..).map(|(sample, index)| {
        let [clock, data, select] = sample.map(u8::from);
        format!(
            "{:.7}, {clock}, {data}, {select}\n",
            f64::from(index) * 5e-7
        )
    });
    format!("{header}\n") + &rows.collect::<String>()
}

/// sigrok-cli's output without `-A`: bits, last first, then each word, then the transfer.
pub fn full_listing(pulse: &[u16], bits: u32) -> String {
    let mut text = String::new();
    for word in pulse {
        text.extend((0..bits).map(|bit| format!("spi-1: {}\n", word >> bit & 1)));
        text += &format!("spi-1: {word:02X}\n");
    }
    let words: Vec<_> = pulse.iter().map(|word| format!("{word:02X}")).collect();
    text + &format!("spi-1: {}\n", words.join(" "))
}

/// The same words in every format, each with the name that it should be detected under.
pub fn all(words: &[u16]) -> Vec<(&'static str, Vec<u8>)> {
    let samples = traffic(words);
    let mut all = vec![("VCD", vcd(&samples).into_bytes())];
    let raw = raw_csv("Time[s], clk, data, cs", &samples);
    all.push(("Saleae raw CSV", raw.into_bytes()));
    let mut add = |format, header: &str, row: &dyn Fn(usize, u16) -> String| {
        let rows = words.iter().enumerate().map(|(n, &word)| row(n, word));
        let text = header.to_owned() + &rows.collect::<String>();
        all.push((format, text.into_bytes()));
    };
    add("sigrok text", "", &|_, word| full_listing(&[word], 16));
    add("sigrok text", "", &|_, word| {
        full_listing(&[word >> 8, word & 0xFF], 8)
    });
    add("sigrok text", "", &|_, word| format!("spi-1: {word:02X}\n"));
    add("Saleae SPI CSV", EXPORT, &|n, word| {
        format!("{n}.5,{n},{word},0\n")
    });
    add("Glasgow spi-analyzer", "", &|_, word| {
        format!("{word:04x},0000\n")
    });
    add("hex words", "ISO 160: ", &|_, word| format!("{word:04x} "));
    // In these, `#` is the word's number, and `HH` and `LL` are its bytes.
    let table = "name,type,start_time,duration,\"mosi\",\"miso\"\n";
    let pulse = "\"SPI\",\"enable\",#.0,2e-08,,\n\"SPI\",\"result\",#.1,4e-06,0xHH,0x00\n\
                 \"SPI\",\"result\",#.2,4e-06,0xLL,0x00\n\"SPI\",\"disable\",#.3,2e-08,,\n";
    for (format, header, row) in [
        ("sigrok text", "", "spi-1: HH LL\n"),
        ("sigrok text", "", "#000-#199 SPI: MISO data: HHLL\n"),
        ("Saleae SPI CSV", EXPORT, "#.5,0,0xHHLL,\n"),
        (
            "Saleae SPI CSV",
            EXPORT,
            "#.5,#,0xFF,0xHH\n#.6,#,0xFF,0xLL\n",
        ),
        ("Saleae data table", table, pulse),
        ("byte dump", "", "0xHH  0xLL "),
        ("hex words", "", "0xHHLL,\n"),
    ] {
        add(format, header, &|n, word| {
            let [high, low] = word.to_be_bytes().map(|byte| format!("{byte:02X}"));
            row.replace("HH", &high)
                .replace("LL", &low)
                .replace('#', &n.to_string())
        });
    }
    all.push(("sigrok session", session(&samples)));
    all
}
