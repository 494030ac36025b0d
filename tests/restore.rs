//! Whatever puts old values back must keep the chip in a sound state meanwhile, and leave it in one.

mod common;

use common::Lab;

/// Registers 1 to 4: the first column, the first row, the height and the width.
type Window = [u32; 4];

fn after(mut window: Window, write: &str) -> Window {
    let bytes = u32::from_str_radix(&write.replace(' ', ""), 16).unwrap();
    if let index @ 1..=4 = bytes >> 16 {
        window[index as usize - 1] = bytes & 0xFFFF;
    }
    window
}

/// Checks the window after each write, and gives the last.
#[track_caller]
fn follow(mut window: Window, writes: &[String]) -> Window {
    let first = window;
    let mut has_moved = false;
    for write in writes {
        window = after(window, write);
        let [column, row, height, width] = window;
        assert!(
            column + width <= 753 && row + height <= 485,
            "{write} leaves the array, in {writes:?}"
        );
        has_moved |= window != first;
    }
    assert!(has_moved);
    window
}

const FULL: Window = [1, 4, 480, 752];
const CORNER: Window = [653, 404, 80, 100];

fn lab_with([column, row, height, width]: Window) -> Lab {
    let lab = Lab::new();
    lab.ok(&format!(
        "mt9v032 poke 3={height} 4={width} 1={column} 2={row}"
    ));
    lab
}

#[test]
fn after_a_sweep_whichever_axis_came_first() {
    for (window, axes) in [
        (FULL, "WINDOW_WIDTH=100 COLUMN_START=600"),
        (FULL, "COLUMN_START=600 WINDOW_WIDTH=100"),
        (FULL, "ROW_START=300 WINDOW_HEIGHT=100"),
        (CORNER, "COLUMN_START=1 WINDOW_WIDTH=700"),
        (CORNER, "WINDOW_WIDTH=700 COLUMN_START=1"),
        (CORNER, "WINDOW_HEIGHT=400 ROW_START=4"),
    ] {
        let axes = axes.replace(' ', " mt9v032.");
        let writes = lab_with(window).writes(&format!("sweep mt9v032.{axes} -o run"));
        // The steps are written in the user's order.
        let swept = after(after(window, &writes[0]), &writes[1]);
        assert_eq!(follow(swept, &writes[2..]), window, "{axes}");
    }
}

#[test]
fn after_a_probe_of_another_window() {
    for (window, roi) in [(FULL, "128x64+600+400"), (CORNER, "256x128+0+0")] {
        let lab = lab_with(window);
        lab.write("config", format!("[capture]\nroi = '{roi}'\n"));
        let writes = lab.writes("--config config probe");
        assert_eq!(follow(window, &writes), window, "{roi}");
    }
}

#[test]
fn in_the_load_of_a_whole_dump() {
    for (from, to) in [(FULL, CORNER), (CORNER, FULL)] {
        let lab = lab_with(from);
        lab.write("dump", lab_with(to).ok("mt9v032 dump"));
        assert_eq!(follow(from, &lab.writes("mt9v032 load dump")), to);
    }
}

#[test]
fn a_pll_whose_dividers_are_restored_is_not_left_bypassed() {
    let lab = Lab::new();
    lab.ok("xdma poke PLL_DIVIDERS=0x0111 PLL_CONTROL=0x304A --no-verify");
    lab.ok("sweep xdma.PLL_DIVIDERS=0x112 -o run");
    assert_eq!(
        lab.ok("xdma peek reg:0x0010 reg:0x0014"),
        "0x0111\n0xB04A\n"
    );
    lab.write("dividers", "PLL_DIVIDERS=0x113");
    lab.ok("xdma load dividers");
    assert_eq!(
        lab.ok("xdma peek reg:0x0010 reg:0x0014"),
        "0x0113\n0xB04A\n"
    );
}

#[test]
fn a_patch_hook_is_on_only_while_its_patch_is_in_place() {
    let lab = Lab::new();
    lab.write("plain", lab.ok("xdma dump"));
    lab.ok("xdma poke ram:0x02F4=0x1A 0x2145=0x02F4 0xA134=1");
    lab.write("patched", lab.ok("xdma dump"));
    // For the switch, the address and the patch: where the window is aimed at each for a write.
    let turns = |dump: &str| {
        let writes = lab.writes(&format!("xdma load {dump}"));
        ["09 8C A1 34", "09 8C 21 45", "09 8C 02 F4"].map(|aim| {
            let is_it = |pair: &[String]| pair[0] == aim && pair[1].starts_with("09 90");
            writes.windows(2).position(is_it).unwrap()
        })
    };
    let [switch, address, patch] = turns("plain");
    assert!(switch < address && switch < patch);
    let [switch, address, patch] = turns("patched");
    assert!(switch > address && switch > patch);
}

#[test]
fn a_dump_that_wakes_the_chip_loads_on_a_sleeping_one() {
    let lab = Lab::new();
    lab.write("awake", "STANDBY_CONTROL=0x0028\n0xA134=1");
    lab.ok("xdma standby");
    lab.ok("xdma load awake");
    assert_eq!(lab.ok("xdma peek 0xA134"), "0x01\n");
}
