//! The sensor's registers as they were before probing.

use crate::base::error::Result;
use crate::board::{Board, Camera};
use crate::device::mt9v032::reg;

/// In the order of their first writes.
pub struct Saved(Vec<(u8, u16)>);

impl Saved {
    pub fn read(board: &mut Board, camera: &Camera) -> Result<Self> {
        let planned = camera
            .sensor_writes()
            .into_iter()
            .map(|(register, _)| register);
        let mut values = Vec::new();
        // The plan leaves out a register that already holds its first value.
        for register in planned.chain([reg::ROW_NOISE_CORRECTION, reg::TEST_PATTERN]) {
            if values.iter().all(|&(known, _)| known != register) {
                values.push((register, board.sensor()?.read_register(register)?));
            }
        }
        Ok(Self(values))
    }

    /// Backwards, which keeps the window on the array. One failure does not stop the rest.
    pub fn restore(self, board: &mut Board) -> Result<()> {
        let sensor = board.sensor()?;
        let (mut first_error, mut pokes) = (None, String::new());
        for (register, value) in self.0.into_iter().rev() {
            if let Err(error) = sensor.write_all(&[(register, value)]) {
                first_error.get_or_insert(error);
                pokes += &format!(" 0x{register:02X}=0x{value:04X}");
            }
        }
        first_error.map_or(Ok(()), |error| {
            Err(error.at("cannot restore the sensor").with_hint(format!(
                "once it answers, run `sensorctl mt9v032 poke{pokes}`"
            )))
        })
    }
}
