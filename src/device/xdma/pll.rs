//! Changing the MT9V113's PLL without running the chip from an unlocked clock.

use embedded_hal::delay::DelayNs;
use embedded_hal::i2c::I2c;

use super::{MCU_ADDRESS, Xdma, address};
use crate::base::error::Result;
use crate::register::{self, Assignment};

const DIVIDERS: u16 = 0x0010;
const P_DIVIDERS: u16 = 0x0012;
const CONTROL: u16 = 0x0014;
const BYPASS: u16 = 1 << 0;
const LOCK: u16 = 1 << 15;

/// The DSi's values for CONTROL, in order. All three bypass the PLL.
const STOPPED: u16 = 0x2145;
const ENABLED: u16 = 0x244B;
const COUNTING: u16 = 0x304B;

impl<I: I2c<Error: 'static>, D: DelayNs> Xdma<I, D> {
    /// If `writes` change the PLL, gives it their dividers while it is bypassed, and locks it.
    pub(super) fn retune_pll(&mut self, writes: &[Assignment]) -> Result<()> {
        let locations = [DIVIDERS, P_DIVIDERS, CONTROL].map(address::hardware);
        if !writes
            .iter()
            .any(|write| locations.contains(&write.operand.location()))
        {
            return Ok(());
        }
        let mut now = [0; 3];
        for (value, index) in now.iter_mut().zip([DIVIDERS, P_DIVIDERS, CONTROL]) {
            *value = self.read_word(index)?;
        }
        let [dividers, p_dividers, control] =
            [0, 1, 2].map(|at| register::value_after(writes, locations[at], now[at].into()) as u16);
        if [dividers, p_dividers, control | LOCK] == [now[0], now[1], now[2] | LOCK] {
            return Ok(());
        }
        if control & BYPASS != 0 {
            return self.write_word(CONTROL, now[2] | BYPASS);
        }
        // The PLL is set up on a chip that is awake.
        let _held = self.reach(address::hardware(MCU_ADDRESS))?;
        self.write_each(&[
            (CONTROL, now[2] | BYPASS),
            (CONTROL, STOPPED),
            (DIVIDERS, dividers),
            (P_DIVIDERS, p_dividers),
            (CONTROL, ENABLED),
        ])?;
        self.delay.delay_ms(1);
        self.write_word(CONTROL, COUNTING)?;
        self.await_bits("lock its PLL", CONTROL, LOCK, true)
    }
}
