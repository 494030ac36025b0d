//! A device from its texts: the built-in ones, a description and what it extends, and maps.

use super::description::Device;
use super::directives::{Reader, is_setting, misread, placed};
use super::driver::Basis;
use super::framing::{Bus, Framing};
use super::model::Model;
use super::sensor;
use crate::base::error::Result;
use crate::base::text::Text;
use crate::register::{Assignment, Directive, Effect, Location, Map, Whereabouts};

/// The directives that say what kind of register is at an address.
const KINDS: [&str; 4] = ["@volatile", "@port", "@keep", "@skip"];

impl Device {
    /// A built-in description, alone.
    pub(super) fn built_in(basis: Basis) -> Self {
        Self::parse(basis, &[], |_| Ok(true), |_| None).expect("a built-in description")
    }

    /// The built-in texts and then the user's files. The first of them all is the description.
    pub(super) fn parse(
        basis: Basis,
        files: &[&Text],
        is_mine: impl Fn(&str) -> Result<bool>,
        whereabouts: Whereabouts,
    ) -> Result<Self> {
        let read = |text: &&str| Text::from_reader("built-in map", text.as_bytes());
        let mut own: Vec<_> = basis.texts.iter().map(read).collect::<Result<_>>()?;
        let (is_described, mut taken) = (own.is_empty(), Vec::new());
        if is_described {
            own = ancestors(files[0], &mut taken)?;
        }
        let texts: Vec<&Text> = own.iter().chain(files.iter().copied()).collect();
        let descriptions = &texts[..1 + if is_described { own.len() } else { 0 }];
        let mut framing = framing_in(descriptions, basis.bus == Bus::I2c, &mut taken)?;
        framing.has_wide_values = is_described;
        let space = basis
            .space
            .map_or_else(|| Box::new(framing.clone()) as _, |own| own());
        let mut device = Self::new(Map::new(space, whereabouts), framing);

        let (mut later, mut settings, mut operands) = (Vec::new(), Vec::new(), 0);
        for (number, text) in texts.iter().enumerate() {
            let (mut lines, is_built_in) = (device.map.extend(text, &is_mine)?, number < own.len());
            lines.retain(|line| !taken.contains(&line.place));
            // What a built-in text says of an address must not overrule a user's line for it.
            let is_early = |line: &mut Directive| is_built_in && KINDS.contains(&&*line.words[0]);
            let early: Vec<_> = lines.extract_if(.., is_early).collect();
            Reader::new(&mut device, true, &mut operands).read_all(&early)?;
            later.push((is_built_in, lines));
        }
        if let Some(pager) = device.framing.pager {
            let location = Location::new(pager.index, device.framing.data);
            device.map.amend(location, |register| register.port = true);
        }
        for (is_built_in, lines) in later {
            Reader::new(&mut device, is_built_in, &mut operands).read_all(&lines)?;
            settings.extend(lines.into_iter().filter(is_setting));
        }
        device.take_settings(&settings)?;
        let description = descriptions[descriptions.len() - 1].name();
        device
            .check_complete()
            .map_err(|error| error.at(description))?;
        Ok(device)
    }

    pub(super) fn new(map: Map, framing: Framing) -> Self {
        Self {
            name: "sensor".to_owned(),
            about: String::new(),
            map,
            framing,
            id: None,
            facts: sensor::Facts::default(),
            simulation: Vec::new(),
            sequences: Vec::new(),
            defaults: Vec::new(),
            hint: String::new(),
        }
    }

    /// Fails for a directive that would do harm without another.
    fn check_complete(&self) -> Result<()> {
        if self.has_sequence("hold") && !self.has_sequence("release") {
            refuse!("the sequence `hold` needs a `release`");
        }
        self.facts.check_complete(&*self.map.space)
    }

    /// They come last, so that their operands know all that is told of the registers.
    fn take_settings(&mut self, lines: &[Directive]) -> Result<()> {
        for line in lines {
            let misread = || misread(&line.words[0].to_ascii_lowercase());
            let read = self.facts.read(line, &self.map);
            let read = read.and_then(|is_in_form| is_in_form.then_some(()).ok_or_else(misread));
            read.map_err(|error| placed(error, line))?;
        }
        for operand in self.facts.size_operands() {
            self.map.add_effect(operand, &Effect::Resizes)?;
        }
        for Assignment { operand, value, .. } in &self.facts.streaming {
            self.map.add_effect(operand, &Effect::Streams(*value))?;
        }
        let usual = self.framing.order;
        let others =
            (self.map.registers()).filter(|each| each.order.is_some_and(|own| own != usual));
        self.framing.swapped = others.map(|register| register.location).collect();
        Ok(())
    }
}

fn first_directive(text: &Text, keyword: &str) -> Result<Option<Directive>> {
    let has_keyword = |line: &str| {
        line.split_whitespace()
            .next()
            .is_some_and(|w| w.eq_ignore_ascii_case(keyword))
    };
    match text.lines().find(|(_, line)| has_keyword(line)) {
        Some((number, line)) => Directive::of(text, number, line),
        None => Ok(None),
    }
}

/// The built-in descriptions that `text` extends, the oldest first. `taken` gets each line's place.
fn ancestors(text: &Text, taken: &mut Vec<String>) -> Result<Vec<Text>> {
    let Some(Directive { words, place, .. }) = first_directive(text, "@extends")? else {
        return Ok(Vec::new());
    };
    let parent = match &words[1..] {
        [name] => Model::built_in(name).and_then(|model| model.text()),
        _ => Err(misread("@extends")),
    };
    let parent = parent.map_err(|error| error.at(&place))?;
    taken.push(place);
    let mut all = ancestors(&parent, taken)?;
    all.push(parent);
    Ok(all)
}

/// It comes before all else, since it says how addresses are written.
fn framing_in(descriptions: &[&Text], is_i2c: bool, taken: &mut Vec<String>) -> Result<Framing> {
    let mut framing = Framing::plain(0, 0);
    for text in descriptions {
        match first_directive(text, "@bus")? {
            Some(line) => {
                (framing.amend(&line, is_i2c)).map_err(|error| placed(error, &line))?;
                taken.push(line.place);
            }
            None if framing.data == 0 => {
                let hint = "a description needs one, such as `@bus index=16 data=8 addr=0x10`";
                return Err(input_error!("{} has no @bus line", text.name()).with_hint(hint));
            }
            None => {}
        }
    }
    Ok(framing)
}
