//! `sweep`: its steps, its checks, and the command that it runs.

mod common;

use common::{Lab, json_lines};
use serde_json::json;

#[test]
fn a_grid_varies_its_last_axis_fastest() {
    let lab = Lab::new();
    let out = lab.ok(
        "sweep mt9v032.exposure=0x10..35:10 xdma.2:0x4F[3:0]=1,2 --read xdma.AE_BASETARGET -o a/b",
    );
    assert_eq!(out, "");
    assert_eq!(
        lab.text("a/b/results.csv"),
        "step,mt9v032.exposure,xdma.2:0x4F[3:0],xdma.AE_BASETARGET\n0,16,1,49\n1,16,2,50\n2,26,1,49\n3,26,2,50\n"
    );
    assert_eq!(
        lab.files("a/b"),
        ["report.html", "results.csv", "sweep.json"]
    );
    assert_eq!(lab.ok("xdma peek AE_BASETARGET"), "0x36\n");
}

#[test]
fn the_automatic_is_off_only_while_its_register_is_swept() {
    let lab = Lab::new();
    assert_eq!(
        lab.writes("sweep mt9v032.EXPOSURE=20..10:10"),
        ["AF 00 02", "0B 00 14", "0B 00 0A", "0B 01 E0", "AF 00 03"]
    );
    lab.ok("sweep xdma.AE_VIRTGAIN=32 --read xdma.SEQ_MODE -o gain");
    assert!(lab.text("gain/results.csv").ends_with("0,32,14\n"));
    assert_eq!(lab.ok("xdma peek SEQ_MODE"), "0x0F\n");
    lab.ok("sweep mt9v032.AEC_AGC_ENABLE.AEC=auto mt9v032.EXPOSURE=5 --read mt9v032.0xAF -o own");
    assert!(lab.text("own/results.csv").ends_with("0,1,5,3\n"));
}

#[test]
fn a_refresh_follows_each_step_and_the_restore() {
    let transfers = Lab::new().transfers("sweep xdma.AE_BASETARGET=0x70,0x71 --refresh");
    let data = transfers
        .iter()
        .filter_map(|line| line.split_once("W 09 90 00 "));
    let data: Vec<_> = data.map(|(_, value)| value).collect();
    assert_eq!(data, ["70", "06", "05", "71", "06", "05", "36", "06", "05"]);
}

#[test]
fn bad_input_is_refused_before_any_write() {
    let lab = Lab::new();
    lab.write(
        "go.map",
        "[mt9v032]\nMIXED 0x20 16 rw\n.GO 3 self-clearing\n",
    );
    let many_axes = "mt9v032.EXPOSURE=1 ".repeat(17);
    for (arguments, cause) in [
        ("mt9v032.EXPOSURE=1..9:0", "zero"),
        ("mt9v032.EXPOSURE=1..9:-1", "the step"),
        ("mt9v032.EXPOSURE=", "not a number"),
        ("mt9v032.EXPOSURE=1,2..4", "not both"),
        ("mt9v032.EXPOSURE=10-480", "FIRST..LAST:STEP"),
        ("mt9v032.EXPOSURE=10:480:10", "FIRST..LAST:STEP"),
        ("mt9v032.EXPOSURE", "no values"),
        ("EXPOSURE=1", "TARGET.OPERAND"),
        ("mt9v032.EXPOSURE=1..65536", "does not fit"),
        (
            "mt9v032.EXPOSURE=1,2 mt9v032.ANALOG_GAIN=16,65,32",
            "16 to 64",
        ),
        ("mt9v032.READ_MODE=0x300..0x304", "ROW_BIN takes 0 to 2"),
        ("mt9v032.EXPOSURE=5,0", "on the MT9V032"),
        ("mt9v032.VERTICAL_BLANKING=10..3001", "4 to 3000"),
        (
            "mt9v032.WINDOW_HEIGHT[8]=0,1 mt9v032.WINDOW_HEIGHT[7:0]=1,255",
            "1 to 480",
        ),
        ("mt9v032.V034_FINE_EXPOSURE=1", "has no"),
        (
            "mt9v032.EXPOSURE=1 --read mt9v032.V034_SENSOR_TYPE",
            "has no",
        ),
        ("block.COLOR_CORRECTION=0..10000000", "ten million"),
        (
            "mt9v032.EXPOSURE=1..9999 xdma.0x2703=0..1000",
            "ten million",
        ),
        ("mt9v032.CHIP_VERSION=1", "read-only"),
        ("xdma.SEQ_CMD=5,6", "command"),
        ("--bits mt9v032.RESET", "command"),
        ("--map go.map mt9v032.MIXED=7..16:3", "command bit"),
        ("block.START_ADDRESS1=0,4096", "--force"),
        ("--force block.START_ADDRESS1=0 --capture", "itself"),
        ("mt9v032.READ_MODE=0x300 mt9v032.0x0D[4]=0,1", "overlap"),
        ("xdma.0x224E=1 xdma.AE_BASETARGET=1", "overlap"),
        ("mt9v032.READ_MODE.DARK_PIXELS=0,1 --capture", "dark pixels"),
        (
            "mt9v032.WINDOW_WIDTH=100 --capture --size 100x480",
            "--size",
        ),
        ("mt9v032.EXPOSURE=1 --gain 32", "--capture"),
        ("mt9v032.EXPOSURE=1 --refresh", "xdma"),
        ("mt9v032.EXPOSURE=1 --resume", "no sweep"),
        (&many_axes, "at most 16"),
    ] {
        let run = lab.fails(&format!("-vv sweep {arguments}"), 2, cause);
        let is_write = |line: &str| line.contains(" W ") && !line.contains(" R ");
        assert!(!run.err.lines().any(is_write), "{arguments}: {}", run.err);
        assert!(!lab.path("sweep").exists(), "{arguments}");
    }
}

#[test]
fn a_range_may_step_over_what_is_out_of_range() {
    let lab = Lab::new();
    lab.ok("sweep mt9v032.READ_MODE=0x300..0x330:16");
    assert_eq!(lab.text("sweep/results.csv").lines().count(), 5);
}

#[test]
fn a_dry_run_counts_and_estimates_and_writes_nothing() {
    let lab = Lab::new();
    let most = lab.ok("sweep block.COLOR_CORRECTION=1..10000000 --dry-run");
    assert!(most.contains("10000000 steps, about"), "{most}");

    // 5,000 rows of 846 clocks at 26.7 MHz are 159 ms a frame, and a step takes three.
    let arguments =
        "sweep mt9v032.EXPOSURE=5000 mt9v032.ANALOG_GAIN=16..25 --capture --settle 1s --dry-run";
    let lines = json_lines(&lab.ok(&format!("{arguments} --json")));
    let total = lines.last().unwrap();
    assert_eq!(total["steps"], 10);
    assert!(
        (14.7..14.9).contains(&total["seconds"].as_f64().unwrap()),
        "{total}"
    );
    assert_eq!(lab.writes(arguments), [""; 0]);
    assert!(!lab.path("sweep").exists());
}

#[test]
fn bits_are_flipped_alone_and_those_that_cannot_be_are_named() {
    let lab = Lab::new();
    let run = lab.fails(
        "sweep --bits mt9v032.ANALOG_GAIN[6:2]",
        0,
        "bit 4 is left out",
    );
    assert!(run.err.contains("bit 6 is left out"));
    assert_eq!(
        lab.text("sweep/results.csv"),
        "step,mt9v032.ANALOG_GAIN[6:2],bit\n0,5,2\n1,6,3\n2,12,5\n"
    );
    lab.fails(
        "sweep --bits xdma.PLL_CONTROL[15:14] -o pll",
        0,
        "bit 15 is left out: it is read-only",
    );
    lab.fails("sweep --bits block.START_ADDRESS1 -o dma", 2, "--force");
}

#[test]
fn a_cmos_register_without_a_shadow_is_announced_first() {
    let lab = Lab::new();
    lab.fails("sweep cmos.CMOS0.ISO=0..4", 1, "no shadow");
    let run = lab.fails("-vv sweep cmos.CMOS0=0x203,0x207", 0, "cannot be restored");
    assert!(run.err.find("cannot be restored") < run.err.find("spi "));

    lab.ok("cmos write 0203");
    lab.ok("sweep cmos.CMOS0.ISO=1..4 -o iso");
    assert_eq!(lab.ok("cmos peek CMOS0"), "0x203\n");
}

#[test]
fn a_command_gets_the_values_and_may_use_the_bus() {
    let lab = Lab::new();
    let command = "echo $SENSORCTL_STEP $SENSORCTL_MT9V032_READ_MODE_5_4 $SENSORCTL_READ_BLOCK_6; \
                   sensorctl --sim mt9v032 peek READ_MODE";
    let out = lab.ok(&format!(
        "--json sweep mt9v032.READ_MODE[5:4]=1,3 --read block.6 --exec '{command}'"
    ));
    assert_eq!(
        json_lines(&out)[1],
        json!({"step": 1, "mt9v032.READ_MODE[5:4]": 3, "block.6": 0, "exec": "1 3 0 0x0330"})
    );
    assert!(
        lab.text("sweep/results.csv")
            .contains(",exec\n0,1,0,0 1 0 0x0310\n")
    );
}

#[test]
fn a_commands_output_stays_one_cell_of_text() {
    let lab = Lab::new();
    let cases: [(&[u8], &str); 9] = [
        (b"=1+1\n", "'=1+1"),
        (b" \t@SUM(A1)", "'@SUM(A1)"),
        (b"-2+3", "'-2+3"),
        (b"-2.5\n", "-2.5"),
        (b"a;=1", "\"a;'=1\""),
        (b"a,\"b\"\r\nc\n", "\"a,\"\"b\"\" c\""),
        (b"\xFF\0\x1B", "\u{FFFD}\u{FFFD}\u{FFFD}"),
        (b"<script>x</script>", "<script>x</script>"),
        (&[b'x'; 1 << 20], &("x".repeat(4096) + "...")),
    ];
    for (step, (output, _)) in cases.iter().enumerate() {
        lab.write(&format!("out{step}"), output);
    }
    lab.ok("sweep block.6=0..8 --exec 'cat out$SENSORCTL_STEP # <script>'");
    let table = lab.text("sweep/results.csv");
    let cells: Vec<_> = table.lines().skip(1).map(|row| &row[4..]).collect();
    assert_eq!(cells, cases.map(|(_, cell)| cell));
    let report = lab.text("sweep/report.html");
    assert!(report.contains("&lt;script&gt;x") && !report.contains("<script"));
}

#[test]
fn a_background_job_of_the_command_does_not_hold_up_the_step() {
    let lab = Lab::new();
    // The job keeps standard output open until the lab is gone.
    lab.ok(
        "sweep block.6=7 --exec '(while [ -d state ]; do sleep 0.1; done) 2>/dev/null & echo up'",
    );
    assert!(lab.text("sweep/results.csv").ends_with("0,7,up\n"));
}

#[test]
fn the_report_suits_the_number_of_axes_and_stays_small() {
    let lab = Lab::new();
    for (folder, axes, plots, has_map) in [
        ("single", "block.6=5", 2, false),
        ("long", "block.6=1..30000", 1, false),
        ("two", "block.6[9:0]=0..199 block.6[19:10]=0..99", 1, true),
        (
            "three",
            "block.6[0]=0,1 block.6[2:1]=0..3 block.6[4:3]=0..2",
            4,
            true,
        ),
    ] {
        lab.ok(&format!(
            "sweep {axes} --read block.6 --read block.PIXEL_COUNT -o {folder}"
        ));
        let report = lab.text(&format!("{folder}/report.html"));
        assert_eq!(report.matches("<svg").count(), plots, "{folder}");
        assert_eq!(report.contains("heat map"), has_map, "{folder}");
        assert!(report.contains("<b>0</b> at every step"), "{folder}");
        assert!(
            !report.contains("http") && !report.contains("NaN"),
            "{folder}"
        );
        assert!(report.len() < 500_000, "{folder}: {}", report.len());
    }
    assert!(
        lab.text("long/report.html")
            .contains("<b>30000</b> at 30000")
    );
}

#[test]
fn a_formula_behind_a_semicolon_stays_text() {
    let lab = Lab::new();
    lab.ok("sweep xdma.AE_GATE=1 --exec 'echo \"a;=1+1; @b;-2\"'");
    assert!(
        lab.text("sweep/results.csv")
            .ends_with("\"a;'=1+1;' @b;-2\"\n")
    );
}

#[test]
fn a_command_that_gets_stopped_ends_the_sweep() {
    let lab = Lab::new();
    lab.fails(
        "sweep xdma.AE_GATE=1 --exec 'kill -STOP 0'",
        1,
        "was stopped",
    );
    assert_eq!(lab.ok("xdma peek AE_GATE"), "0x04\n");
}

#[test]
fn a_refresh_comes_before_the_reads() {
    let lab = Lab::new();
    lab.ok("sweep xdma.AE_BASETARGET=48,80 --refresh --read xdma.AE_CURRENT_Y");
    assert!(
        lab.text("sweep/results.csv")
            .ends_with("0,48,48\n1,80,80\n")
    );
}
