//! The write in a row: its index, its value, and the width, byte order and mask of that.

use super::cells::{Cell, Collector, Origin};
use super::expression::Integer;
use super::macros::Span;
use super::markers::names_of;
use super::names::{self, Role};
use crate::base::error::{Cause, Error, Result};
use crate::import::row::{Action, Write};
use crate::register::ByteOrder;

/// A value's bits, and their order if that is known.
type Tag = (u8, Option<ByteOrder>);

impl Collector<'_> {
    /// Gives the row's index and value.
    pub fn write(
        &mut self,
        at: usize,
        cells: &[Cell],
        indexes: &[&Cell],
        values: &[&Cell],
        origin: Origin,
    ) -> Result<(u32, u64)> {
        let (index, tagged) = match indexes {
            [only] => self.index(only, origin)?,
            [high, low] => (
                self.bytes(&[high, low])?
                    .iter()
                    .fold(0, |high, &low| high << 8 | u32::from(low)),
                None,
            ),
            _ => {
                return Err(Error::input("a row needs one index, or its two bytes")
                    .because(Cause::UnknownColumns));
            }
        };
        let mask = cells
            .iter()
            .find(|(column, _)| column.role == Some(Role::Mask));
        let (&[cell], _) = (values, mask) else {
            if values.is_empty() || mask.is_some() {
                return Err(Error::input("a row needs one value, or its bytes")
                    .because(Cause::UnknownColumns));
            }
            let bytes = self.bytes(values)?;
            let value = bytes
                .iter()
                .fold(0, |high, &low| high << 8 | u64::from(low));
            return self
                .push(at, Action::Burst(index, bytes))
                .map(|()| (index, value));
        };
        let (width, order) = match tagged {
            Some((width, order)) => (Some(width), order),
            None => (self.stated_width(cells)?, None),
        };
        if width.is_none() && cell.0.kind.is_some_and(|kind| kind.bits == 8) {
            self.widths.data = Some(8);
        }
        let bits = width.or(self.reading.widths.data).unwrap_or(32);
        let fitted = |cell @ (column, range): &Cell| {
            // Unless its type has cut it already, a `~` has ones above the register's bits.
            let number = self.number(cell)?;
            let whole = || {
                self.program
                    .evaluate(range.clone())
                    .ok()?
                    .within(bits)
                    .filter(|_| column.kind.is_none_or(|kind| kind.bits >= 32))
            };
            Integer::new(64, false)
                .of(number.into())
                .within(bits)
                .or_else(whole)
                .ok_or_else(|| {
                    input_error!(
                        "`{}` does not fit in {bits} bits",
                        self.shown(range.clone())
                    )
                    .because(Cause::OtherWidths)
                })
        };
        let (value, all) = (fitted(cell)?, u64::MAX >> (64 - bits));
        let mask = match mask.map(fitted).transpose()? {
            Some(mask) if mask != 0 && value != 0 && value & mask == 0 => {
                return Err(input_error!("the value {value:#04X} lies outside the mask {mask:#04X}, which may be of the bits to keep")
                    .because(Cause::UnknownColumns));
            }
            // Zero is how tables say that a row has no mask.
            mask => mask.filter(|&mask| mask != 0 && mask != all),
        };
        let is_wide = self.reading.widths.data.is_some_and(|unit| bits > unit);
        let order = order.or(self.reading.order.filter(|_| is_wide));
        if order.is_none() && is_wide && !self.reading.is_described {
            return Err(
                input_error!("nothing tells the byte order of this {bits}-bit value")
                    .because(Cause::UnknownByteOrder),
            );
        }
        let in_order = |number: u64| {
            let mut bytes = number.to_be_bytes()[8 - usize::from(bits / 8)..].to_vec();
            if order == Some(ByteOrder::Little) {
                bytes.reverse();
            }
            bytes
        };
        match (order, mask) {
            (Some(_), None) => self.push(at, Action::Burst(index, in_order(value)))?,
            (Some(_), Some(mask)) if is_wide && self.reading.widths.data == Some(8) => {
                let bytes = (index..).zip(in_order(value)).zip(in_order(mask));
                for ((index, value), mask) in bytes.filter(|(_, mask)| *mask != 0) {
                    let (value, mask) = ((value & mask).into(), Some(mask.into()));
                    self.push(
                        at,
                        Action::Write(Write {
                            index,
                            value,
                            width: None,
                            mask,
                        }),
                    )?;
                }
            }
            _ if bits > 32 || order == Some(ByteOrder::Little) => {
                refuse!("a write of {bits} bits cannot be made in this way")
            }
            _ => {
                let (value, mask) = (
                    (value & mask.unwrap_or(all)) as u32,
                    mask.map(|mask| mask as u32),
                );
                self.push(
                    at,
                    Action::Write(Write {
                        index,
                        value,
                        width,
                        mask,
                    }),
                )?;
            }
        }
        Ok((index, value))
    }

    fn bytes(&self, cells: &[&Cell]) -> Result<Vec<u8>> {
        let byte = |cell: &&Cell| {
            let wide = |_| {
                input_error!("`{}` is no byte", self.shown(cell.1.clone()))
                    .because(Cause::UnknownColumns)
            };
            u8::try_from(self.number(cell)?).map_err(wide)
        };
        cells.iter().map(byte).collect()
    }

    /// With the width and the byte order that a macro such as `CCI_REG16` has put above it.
    fn index(
        &mut self,
        cell @ (column, range): &Cell,
        origin: Origin,
    ) -> Result<(u32, Option<Tag>)> {
        let (number, names) = (
            self.number(cell)?,
            names_of(self.program, range.clone(), Span::Cell),
        );
        let named = names
            .iter()
            .find_map(|name| Some((*name, names::width(name)?)));
        let index = number as u32 & 0xFFFF;
        if column.kind.is_some_and(|kind| kind.bits == 8) {
            self.widths.index = Some(8);
        }
        let cci_order = |is_little| {
            Some(if is_little {
                ByteOrder::Little
            } else {
                ByteOrder::Big
            })
        };
        Ok(match (named, number >> 16 & 0xF) {
            (Some((name, bits)), _) if number > 0xFFFF => {
                let order = match name.rsplit('_').next() {
                    Some("LE") => Some(ByteOrder::Little),
                    Some("BE") => Some(ByteOrder::Big),
                    _ => cci_order(number >> 20 & 1 == 1)
                        .filter(|_| name.starts_with("CCI_") || origin == Origin::Cci),
                };
                (index, Some((bits, order)))
            }
            (_, bytes @ (1..=4 | 8)) if origin == Origin::Cci => (
                index,
                Some((bytes as u8 * 8, cci_order(number >> 20 & 1 == 1))),
            ),
            _ if origin == Origin::Cci => refuse!(
                "`{}` has no width, which CCI needs",
                self.shown(range.clone())
            ),
            _ if number > 0xFFFF || number >= 0xFF00 && self.reading.widths.index == Some(8) => {
                let key = names
                    .last()
                    .map_or(format!("{number:#X}"), |name| name.to_string());
                return Err(input_error!("{number:#X} is too large for an index")
                    .because(Cause::MaybeMarker(key)));
            }
            // It may have put the width in bits that an index could have too.
            (Some((name, _)), _)
                if self.program.source.macros.has_parameters(name)
                    && self.program.tokens()[range.clone()]
                        .iter()
                        .any(|t| t.is_any(&["|", "+"])) =>
            {
                return Err(
                    input_error!("nothing tells which bits of {name}(...) are the index")
                        .because(Cause::UnknownName(format!("'{name}(i)'"))),
                );
            }
            _ => (index, None),
        })
    }

    /// From a column of sizes or of types.
    fn stated_width(&self, cells: &[Cell]) -> Result<Option<u8>> {
        let mut width = None;
        for cell @ (column, range) in cells {
            let Some(role @ (Role::Size | Role::Type)) = column.role else {
                continue;
            };
            let names = names_of(self.program, range.clone(), Span::Cell);
            if let Some(name) = names.iter().find(|name| names::is_plain_write(name)) {
                width = width.or(names::width(name));
                continue;
            }
            width = match (role, self.number(cell)?) {
                (Role::Size, bytes @ 1..=4) => Some(bytes as u8 * 8),
                (Role::Size, bits @ (8 | 16 | 24 | 32)) => Some(bits as u8),
                (Role::Type, 0) if names.is_empty() => width,
                _ => {
                    let shown = names
                        .last()
                        .map_or(self.shown(range.clone()), |name| name.to_string());
                    return Err(input_error!(
                        "nothing tells what `{shown}` in the column `{}` does",
                        column.name
                    )
                    .because(Cause::UnknownColumns));
                }
            };
        }
        Ok(width)
    }
}
