//! With a described sensor in front of the block.

use crate::common::Lab;
use crate::harness::{Service, check_frames};

#[test]
fn it_sets_the_sensor_up_follows_its_window_and_takes_back_a_refused_reload() {
    let lab = Lab::new();
    let configure = |capture: &str| {
        let sensor = "[sensor]\nmodel = 'imx219'\nbus = 7";
        lab.write(
            "config.toml",
            format!("{sensor}\n[capture]\nfps = 20\n{capture}"),
        );
    };
    lab.ok("--sensor imx219 sensor poke WIDTH=64 HEIGHT=48");
    configure("exposure = '10ms'\ngain = '6dB'");
    assert_eq!(lab.ok("--config config.toml configured i2c-7"), "sensor\n");
    let mut service = Service::start(&lab, "");
    service.await_frame(|line| line["exposure"] == 529 && line["size"] == "64x48");

    // With a live count, only the sensor's registers can tell.
    lab.set_faults("live-count");
    lab.ok("--sensor imx219 sensor poke WIDTH=96 HEIGHT=32");
    service.await_frame(|line| line["size"] == "96x32");

    lab.set_faults("");
    configure("flip = 'both'\nsize = '10x10'");
    service.reload();
    assert!(service.messages().contains("keeping the old config"));
    let line = service.await_frame(|_| true);
    assert!(line["flip"] == "none" && line["gain"] == 128, "{line}");
    service.stop_and_audit();
    check_frames(&lab);
}
