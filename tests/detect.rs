//! `detect` on the simulator. `vm/checks/detect.sh` has it beside a regulator, on a real kernel.

mod common;

use common::{Lab, json_lines};
use serde_json::{Value, json};

fn found(lab: &Lab, flags: &str, address: u64) -> Value {
    let lines = json_lines(&lab.ok(&format!("--json detect --bus 0 {flags}")));
    lines
        .into_iter()
        .find(|line| line["addr"] == address)
        .unwrap()
}

/// The bytes of each message that is sent.
fn messages(lab: &Lab, flags: &str) -> Vec<Vec<String>> {
    let transfers = lab.transfers(&format!("detect {flags}"));
    let message = |line: &String| {
        let bytes = line.split_once(" W ")?.1.split(" R ").next()?;
        Some(bytes.split(' ').map(String::from).collect())
    };
    transfers.iter().filter_map(message).collect()
}

/// Each model that has an address, with that and whether its index has 8 bits.
fn models(lab: &Lab) -> Vec<(String, u64, bool)> {
    let model = |line: Value| {
        let is_narrow = line["widths"].as_str()?.starts_with("8/");
        Some((
            line["name"].as_str()?.into(),
            line["addr"].as_u64()?,
            is_narrow,
        ))
    };
    let lines = json_lines(&lab.ok("--json sensor models"));
    lines.into_iter().filter_map(model).collect()
}

#[test]
fn with_no_bus_flag_nothing_is_sent_whatever_the_config_says() {
    let lab = Lab::new();
    lab.write("config", "[sensor]\nmodel = 'imx219'\nbus = 0\naddr = 0x10");
    assert_eq!(lab.transfers("--config config detect"), [""; 0]);
    assert!(
        messages(&lab, "--config config --bus 0")
            .iter()
            .all(|m| m.len() == 1)
    );
    lab.refuses("detect --addr 0x10", "without --bus");
    lab.refuses("detect --force", "without --bus");
}

#[test]
fn unless_the_user_vouches_no_message_has_two_bytes() {
    let lab = Lab::new();
    for (model, address, _) in models(&lab) {
        for flags in [
            String::new(),
            format!("--dry-run --addr {address}"),
            "--dry-run --force".into(),
        ] {
            let messages = messages(&lab, &format!("--sensor {model} --bus 0 {flags}"));
            assert!(messages.iter().all(|m| m.len() == 1), "{model} {flags}");
        }
    }
    assert_eq!(found(&lab, "--sensor gc2145", 0x3C)["model"], "gc2145");
    let wide = found(&lab, "--sensor ov5640", 0x3C);
    assert!(wide["model"].is_null() && wide["answers"] == true);
    let candidates = wide["candidates"].as_array().unwrap();
    assert!(candidates.contains(&json!("ov5640")) && !candidates.contains(&json!("gc2145")));
}

#[test]
fn each_model_is_found_unchanged_and_its_config_lines_work() {
    for (model, address, is_narrow) in models(&Lab::new()) {
        let (lab, flags) = (Lab::new(), format!("--sensor {model} --addr {address}"));
        let all = match (&*model, is_narrow) {
            ("ov2640" | "gc2145", _) => "0:0x00..0xFF 1:0x00..0xFF",
            (_, true) => "0x00..0xFF",
            _ => "0x0000..0x5FFF",
        };
        let dump = || lab.ok(&format!("-q {flags} sensor dump {all}"));
        let (before, line) = (dump(), found(&lab, &flags, address));
        assert_eq!(dump(), before, "{model}");
        assert!(
            line["candidates"]
                .as_array()
                .unwrap()
                .contains(&json!(model.replace("9282", "9281")))
        );
        if model == "imx290" || model == "imx327" {
            assert!(
                line["model"].is_null() && line["candidates"][0] == model,
                "{line}"
            );
            continue;
        }
        lab.write("config", lab.ok(&format!("{flags} --bus 0 detect")));
        let shown = json_lines(&lab.ok("--config config --json sensor show")).remove(0);
        assert_eq!(
            shown["sensor"],
            line["model"].as_str().unwrap().to_uppercase()
        );
    }
}

#[test]
fn the_boards_own_chips_get_their_own_tables() {
    let lab = Lab::new();
    let config = lab.ok("detect --bus 3 --force");
    assert!(config.contains("[xdma]\nbus = 3\naddr = 0x3c") && config.contains("[mt9v032]"));
    lab.write("config", config);
    lab.ok("--config config doctor");
}

#[test]
fn a_chip_with_no_description_is_named_at_any_address_and_gets_bare_widths() {
    let lab = Lab::new();
    // ov13858.c reads 0x00D855 from 0x300A.
    lab.write(
        "chip",
        "@bus index=16 data=8 addr=0x44\n@id 0x300A/24 0x00D855",
    );
    let config = lab.ok("--sensor chip detect --bus 0 --addr 0x44");
    assert!(config.contains("ov13858, by its id") && config.contains("model = \"16/8\""));
}

#[test]
fn a_weak_id_gives_no_model() {
    let lab = Lab::new();
    lab.write("chip", "@bus index=8 data=8 addr=0x21\n@id 0 0x9B");
    let line = found(&lab, "--sensor chip --addr 0x21", 0x21);
    assert_eq!(
        (&line["model"], &line["candidates"]),
        (&Value::Null, &json!(["gc0308"]))
    );
    let messages = messages(&lab, "--sensor chip --bus 0 --addr 0x21");
    assert!(messages.iter().all(|message| message.len() == 1));
}

#[test]
fn silence_is_exit_1_with_the_usual_causes_in_order() {
    let run = Lab::with_faults("no-ack").fails("detect --bus 0", 1, "no sensor answers");
    let causes = [
        "power:",
        "reset and clock",
        "runtime power management",
        "mux",
        "wrong bus",
    ];
    assert!(causes.map(|cause| run.err.find(cause).unwrap()).is_sorted());
    let run = Lab::new().fails("--json detect --bus 0 --addr 0x10", 1, "at 0x10");
    assert_eq!(json_lines(&run.out)[0]["answers"], false);
}

#[test]
fn an_address_that_a_driver_owns_is_left_alone() {
    let lab = Lab::with_faults("kernel-driver");
    assert_eq!(lab.transfers("detect --bus 0"), [""; 0]);
    lab.fails("detect --bus 0 --addr 0x48", 1, "overwrite");
    assert_eq!(found(&lab, "--addr 0x48 --force", 0x48)["model"], "mt9v032");
}

#[test]
fn a_scripts_flags_vouch_for_nothing() {
    let lab = Lab::new();
    lab.write("script", "detect --bus 0");
    let sent = lab.transfers("--sensor imx219 --force --addr 0x10 run script");
    assert!(sent.iter().all(|line| line.contains(" R ")) && !sent.concat().contains("W 00 00"));
}
