//! Pipelines as their drivers build them. Each expected line is written from the driver's rules.

use super::{Diagnosis, Proof, diagnose, order};
use crate::hal::media::{End, Entity, Graph, Link, Pad, PadFormat, Role};
use crate::hal::{BusCode, Field, Identity, NodeFormat, Sizes};
use crate::pixel::{Fourcc, Order};
use crate::source::VideoRequest;

const RAW: &str = "SRGGB10_1X10/3280x2464";
const SMALL_RAW: &str = "SRGGB10_1X10/640x480";
const PACKED: &str = "SRGGB10_1X10=pRAA SRGGB10_1X10=RG10 SGRBG10_1X10=pgAA SRGGB8_1X8=RGGB \
                      SRGGB16_1X16=RG16 YUYV8_2X8=YUYV YUYV8_1_5X8=NV12";

fn code(name: &str) -> BusCode {
    BusCode::all()
        .find(|code| code.to_string() == name)
        .unwrap()
}

/// `None` for the empty text of a pad without pictures.
fn pad_format(text: &str) -> Option<PadFormat> {
    let (name, size) = text.split_once('/')?;
    Some(PadFormat {
        code: code(name),
        size: size.parse().unwrap(),
        field: Field::NONE,
    })
}

fn node_format(text: &str) -> Option<NodeFormat> {
    let (fourcc, size) = text.split_once('/')?;
    Some(NodeFormat::new(
        Fourcc::from_text(fourcc)?,
        size.parse().unwrap(),
    ))
}

struct Board {
    graph: Graph,
    identity: Identity,
    request: VideoRequest,
}

impl Board {
    fn new(driver: &str) -> Self {
        Self {
            graph: Graph {
                path: "/dev/media1".into(),
                entities: Vec::new(),
                links: Vec::new(),
                own: 0,
            },
            identity: Identity {
                driver: driver.into(),
                needs_pipeline: true,
                ..Identity::default()
            },
            request: VideoRequest::default(),
        }
    }

    fn add(&mut self, name: &str, role: Role, pads: &[&str]) -> &mut Entity {
        let pad = |text: &&str| Pad {
            format: pad_format(text),
            ..Pad::default()
        };
        let entities = &mut self.graph.entities;
        entities.push(Entity {
            id: entities.len() as u32 + 1,
            name: name.into(),
            role,
            pads: pads.iter().map(pad).collect(),
            ..Entity::default()
        });
        entities.last_mut().unwrap()
    }

    fn add_imx219(&mut self) {
        let sensor = self.add("imx219 10-0010", Role::Sensor, &[RAW, ""]);
        sensor.pads[0].can_crop = true;
        for name in ["SRGGB10_1X10", "SRGGB8_1X8"] {
            let sizes = ["3280x2464", "1640x1232"].map(|size| size.parse().unwrap());
            (sensor.modes).extend(sizes.map(|most| (code(name), Sizes { least: most, most })));
        }
    }

    /// The first is the one that captures.
    fn add_node(&mut self, name: &str, format: &str, takes: &str) {
        let number = self
            .graph
            .entities
            .iter()
            .filter(|each| each.role == Role::Node)
            .count();
        if number == 0 {
            self.graph.own = self.graph.entities.len();
        }
        let node = self.add(name, Role::Node, &[""]);
        (node.path, node.capture) = (
            Some(format!("/dev/video{number}").into()),
            node_format(format),
        );
        let pairs = takes.split(' ').filter_map(|pair| pair.split_once('='));
        node.takes = pairs
            .map(|(bus, own)| (code(bus), Fourcc::from_text(own).unwrap()))
            .collect();
    }

    fn end(&self, text: &str) -> End {
        let (name, pad) = text.rsplit_once(':').unwrap();
        let mut entities = self.graph.entities.iter();
        End {
            entity: entities
                .position(|each| each.name.starts_with(name))
                .unwrap(),
            pad: pad.parse().unwrap(),
        }
    }

    /// Adds or changes links. `=` is on for good, `>` on and `|` off.
    fn link(&mut self, links: &[&str]) -> &mut Self {
        for text in links {
            let (source, sink) = text.split_once(['=', '>', '|']).unwrap();
            let link = Link {
                source: self.end(source),
                sink: self.end(sink),
                is_enabled: !text.contains('|'),
                is_immutable: text.contains('='),
            };
            let mut known = self.graph.links.iter_mut();
            match known.find(|own| (own.source, own.sink) == (link.source, link.sink)) {
                Some(own) => *own = link,
                None => self.graph.links.push(link),
            }
        }
        self
    }

    fn set(&mut self, ends: &[&str], format: &str) -> &mut Self {
        for end in ends {
            let End { entity, pad } = self.end(end);
            match &mut self.graph.entities[entity] {
                node if node.role == Role::Node => node.capture = node_format(format),
                other => other.pads[pad].format = pad_format(format),
            }
        }
        self
    }

    /// As `--layout` and `--size` do.
    fn ask(&mut self, text: &str) -> &mut Self {
        let format = node_format(text).unwrap();
        (self.request.layout, self.request.size) = (format.fourcc.pixels(), Some(format.size));
        self.graph.entities[self.graph.own].capture = Some(format);
        self
    }

    fn examine(&self) -> Option<Diagnosis> {
        diagnose(&self.graph, &self.identity, &self.request, Proof::Untried)
    }

    fn command(&self) -> String {
        self.examine().unwrap().command.unwrap()
    }
}

fn pi4() -> Board {
    let mut board = Board::new("unicam");
    board.add_imx219();
    board.add_node("unicam-image", "pRAA/3280x2464", PACKED);
    board.add_node("unicam-embedded", "", "");
    board.link(&["imx219:0=unicam-image:0", "imx219:1=unicam-embedded:0"]);
    board
}

/// As after a boot.
fn pi5() -> Board {
    let mut board = Board::new("rp1-cfe");
    board.add(
        "csi2",
        Role::Other,
        &[SMALL_RAW, "", SMALL_RAW, SMALL_RAW, SMALL_RAW, ""],
    );
    board.add(
        "pisp-fe",
        Role::Scaler,
        &["SRGGB16_1X16/640x480", "", "SRGGB16_1X16/640x480"],
    );
    board.add_imx219();
    board.add_node("rp1-cfe-csi2_ch0", "pRAA/640x480", PACKED);
    board.add_node("rp1-cfe-embedded", "", "");
    board.add_node("rp1-cfe-fe_image0", "RG16/640x480", PACKED);
    board.add_node("rp1-cfe-fe_config", "", "");
    board.link(&[
        "imx219:0=csi2:0",
        "imx219:1=csi2:1",
        "csi2:4|rp1-cfe-csi2_ch0:0",
        "csi2:4|pisp-fe:0",
    ]);
    board.link(&[
        "csi2:5|rp1-cfe-embedded:0",
        "pisp-fe:2|rp1-cfe-fe_image0:0",
        "rp1-cfe-fe_config:0|pisp-fe:1",
    ]);
    board
}

/// As after a boot.
fn rkisp1() -> Board {
    const YUV: &str = "YUYV8_2X8/800x600";
    let mut board = Board::new("rkisp1");
    let isp = board.add(
        "rkisp1_isp",
        Role::Other,
        &["SRGGB10_1X10/800x600", "", YUV, ""],
    );
    (isp.pads[0].can_crop, isp.pads[2].can_crop) = (true, true);
    for name in ["rkisp1_resizer_mainpath", "rkisp1_resizer_selfpath"] {
        board.add(name, Role::Scaler, &[YUV, YUV]).pads[0].can_crop = true;
    }
    board.add_node("rkisp1_mainpath", "YUYV/800x600", PACKED);
    board.add_node("rkisp1_selfpath", "YUYV/800x600", "YUYV8_2X8=YUYV");
    board.add_node("rkisp1_params", "", "");
    board.add_node("rkisp1_stats", "", "");
    board.add_imx219();
    board.link(&[
        "rkisp1_params:0=rkisp1_isp:1",
        "rkisp1_isp:3=rkisp1_stats:0",
        "imx219:0>rkisp1_isp:0",
    ]);
    board.link(&[
        "rkisp1_isp:2>rkisp1_resizer_main:0",
        "rkisp1_resizer_main:1=rkisp1_mainpath:0",
    ]);
    board.link(&[
        "rkisp1_isp:2>rkisp1_resizer_self:0",
        "rkisp1_resizer_self:1=rkisp1_selfpath:0",
    ]);
    board
}

fn vimc() -> Board {
    const BAYER: &str = "SRGGB8_1X8/640x480";
    const RGB: &str = "RGB888_1X24/640x480";
    const TAKES: &str = "SRGGB8_1X8=RGGB Y10_1X10=Y10 RGB888_1X24=RGB3";
    let mut board = Board::new("vimc");
    board.add("Sensor A", Role::Sensor, &[BAYER]);
    board.add("Debayer A", Role::Converter, &[BAYER, RGB]);
    board.add("RGB/YUV Input", Role::Sensor, &[RGB]);
    board.add("Scaler", Role::Scaler, &[RGB, RGB]);
    board.add_node("Raw Capture 0", "RGGB/640x480", TAKES);
    board.add_node("RGB/YUV Capture", "RGB3/640x480", TAKES);
    board.link(&[
        "Sensor A:0=Debayer A:0",
        "Sensor A:0=Raw Capture 0:0",
        "Debayer A:1>Scaler:0",
    ]);
    board.link(&["RGB/YUV Input:0|Scaler:0", "Scaler:1=RGB/YUV Capture:0"]);
    board
}

#[test]
fn pipelines_that_work_have_no_fault() {
    let mut pi5 = pi5();
    pi5.link(&["csi2:4>rp1-cfe-csi2_ch0:0"])
        .set(&["csi2:0", "csi2:4"], RAW)
        .ask("pRAA/3280x2464");
    let mut rkisp1 = rkisp1();
    rkisp1.set(&["rkisp1_isp:0"], RAW);
    for board in [pi4(), pi5, rkisp1, vimc()] {
        let found = diagnose(&board.graph, &board.identity, &board.request, Proof::Failed);
        assert!(found.is_none(), "{found:?}");
    }
}

#[test]
fn what_a_driver_may_mend_or_allow_counts_only_after_a_failure() {
    let (mut cropping, mut automatic) = (pi4(), pi5());
    cropping.identity.driver = "rcar_vin".into();
    cropping.ask("pRAA/640x480");
    automatic.identity.needs_pipeline = false;
    for board in [cropping, automatic] {
        assert!(board.examine().is_none());
        assert!(diagnose(&board.graph, &board.identity, &board.request, Proof::Failed).is_some());
    }
}

#[test]
fn a_pi_4_node_must_have_its_sensors_format() {
    let found = pi4()
        .set(&["unicam-image:0"], "YUYV/640x480")
        .examine()
        .unwrap();
    assert_eq!(
        found.faults,
        [
            r#""imx219 10-0010":0 sends SRGGB10_1X10/3280x2464, but "unicam-image" (/dev/video0) expects YUYV/640x480"#
        ]
    );
    assert_eq!(found.suited, node_format("pRAA/3280x2464"));
    assert_eq!(
        found.command.unwrap(),
        "v4l2-ctl -d /dev/video0 --set-fmt-video=width=3280,height=2464,pixelformat=pRAA"
    );
}

#[test]
fn a_request_sets_the_sensor_only_to_a_mode_that_it_has() {
    assert_eq!(
        pi4().ask("RGGB/1640x1232").command(),
        r#"media-ctl -d /dev/media1 -V '"imx219 10-0010":0[fmt:SRGGB8_1X8/1640x1232 field:none]'"#
    );
    for asked in ["pRAA/1000x1000", "YUYV/3280x2464", "pgAA/3280x2464"] {
        let found = pi4().ask(asked).examine().unwrap();
        assert_eq!(
            (found.command, found.suited),
            (None, node_format("pRAA/3280x2464"))
        );
    }
}

#[test]
fn a_pi_5_needs_its_link_its_pads_and_its_node() {
    let found = pi5().examine().unwrap();
    assert_eq!(
        found.faults,
        [
            r#""imx219 10-0010":0 sends SRGGB10_1X10/3280x2464, but "csi2":0 expects SRGGB10_1X10/640x480"#,
            r#"the link from "csi2":4 to "rp1-cfe-csi2_ch0" (/dev/video0) is off"#,
        ]
    );
    assert_eq!(
        found.command.unwrap(),
        concat!(
            r#"media-ctl -d /dev/media1 -l '"csi2":4->"rp1-cfe-csi2_ch0":0[1]' "#,
            r#"-V '"csi2":0[fmt:SRGGB10_1X10/3280x2464 field:none],"#,
            r#""csi2":4[fmt:SRGGB10_1X10/3280x2464 field:none]' && "#,
            "v4l2-ctl -d /dev/video0 --set-fmt-video=width=3280,height=2464,pixelformat=pRAA"
        )
    );
}

#[test]
fn a_pi_5_after_libcamera_needs_its_other_branches_cut_off() {
    let mut board = pi5();
    board.link(&[
        "csi2:4>pisp-fe:0",
        "csi2:5>rp1-cfe-embedded:0",
        "pisp-fe:2>rp1-cfe-fe_image0:0",
        "rp1-cfe-fe_config:0>pisp-fe:1",
    ]);
    board.set(&["csi2:0"], RAW);
    board.set(&["csi2:4", "pisp-fe:0"], "SRGGB16_1X16/3280x2464");
    let links = concat!(
        r#"media-ctl -d /dev/media1 -l '"csi2":4->"pisp-fe":0[0],"#,
        r#""csi2":5->"rp1-cfe-embedded":0[0],"pisp-fe":2->"rp1-cfe-fe_image0":0[0],"#,
        r#""rp1-cfe-fe_config":0->"pisp-fe":1[0],"csi2":4->"rp1-cfe-csi2_ch0":0[1]'"#,
    );
    let node = "v4l2-ctl -d /dev/video0 --set-fmt-video=width=3280,height=2464,pixelformat=RG16";
    assert_eq!(board.command(), format!("{links} && {node}"));
    assert_eq!(board.ask("RG16/3280x2464").command(), links);
    assert_eq!(
        board.ask("pRAA/3280x2464").command(),
        format!(r#"{links} -V '"csi2":4[fmt:SRGGB10_1X10/3280x2464 field:none]'"#)
    );
}

#[test]
fn a_pi_5_front_end_is_beyond_mending() {
    let mut board = pi5();
    board.graph.own = board.end("rp1-cfe-fe_image0:0").entity;
    let found = board.examine().unwrap();
    assert!(found.command.is_none() && found.faults[0].contains("rp1-cfe-csi2_ch0"));
}

#[test]
fn a_pi_4_takes_yuv_from_a_wide_bus_though_it_does_not_list_it() {
    let mut board = pi4();
    board.set(&["imx219:0"], "YUYV8_1X16/3280x2464");
    assert!(board.command().ends_with("pixelformat=YUYV"));
    assert!(board.ask("YUYV/3280x2464").examine().is_none());
}

#[test]
fn a_flip_reaches_the_node_through_pads_that_do_not_know_of_it_yet() {
    let mut board = pi5();
    board.set(&["imx219:0"], "SGRBG10_1X10/3280x2464");
    assert_eq!(order(&board.graph, &board.identity), Some(Order::Grbg));
    assert!(board.command().ends_with("pixelformat=pgAA"));
    let board = rkisp1();
    assert_eq!(order(&board.graph, &board.identity), None);
}

#[test]
fn rkisp1_keeps_its_resizers_output_and_loses_the_other_path() {
    assert_eq!(
        rkisp1().link(&["imx219:0|rkisp1_isp:0"]).command(),
        concat!(
            r#"media-ctl -d /dev/media1 -l '"rkisp1_isp":2->"rkisp1_resizer_selfpath":0[0],"#,
            r#""imx219 10-0010":0->"rkisp1_isp":0[1]' "#,
            r#"-V '"rkisp1_isp":0[fmt:SRGGB10_1X10/3280x2464 field:none crop:(0,0)/3280x2464],"#,
            r#""rkisp1_isp":2[fmt:YUYV8_2X8/3280x2464 field:none crop:(0,0)/3280x2464],"#,
            r#""rkisp1_resizer_mainpath":0[fmt:YUYV8_2X8/3280x2464 field:none crop:(0,0)/3280x2464],"#,
            r#""rkisp1_resizer_mainpath":1[fmt:YUYV8_2X8/800x600 field:none]'"#
        )
    );
}

#[test]
fn rkisp1_gives_what_is_asked_by_its_resizer_or_by_passing_samples_on() {
    let scaled = rkisp1().ask("NV12/1280x720").command();
    assert!(
        scaled.ends_with(r#"mainpath":1[fmt:YUYV8_1_5X8/1280x720 field:none]'"#),
        "{scaled}"
    );
    assert!(!scaled.contains("imx219"), "{scaled}");
    let raw = rkisp1().ask("RG10/1640x1232").command();
    assert_eq!(
        raw.matches("[fmt:SRGGB10_1X10/1640x1232").count(),
        5,
        "{raw}"
    );
    assert!(
        raw.contains(r#"selfpath":0[0]"#) && !raw.contains("v4l2-ctl"),
        "{raw}"
    );
}

#[test]
fn vimc_needs_the_branch_that_is_not_captured_to_agree() {
    let mut board = vimc();
    board
        .set(&["Sensor A:0"], "SRGGB8_1X8/320x240")
        .ask("RGGB/320x240");
    assert_eq!(
        board.command(),
        concat!(
            r#"media-ctl -d /dev/media1 -V '"Debayer A":0[fmt:SRGGB8_1X8/320x240 field:none],"#,
            r#""Debayer A":1[fmt:RGB888_1X24/320x240 field:none],"#,
            r#""Scaler":0[fmt:RGB888_1X24/320x240 field:none],"#,
            r#""Scaler":1[fmt:RGB888_1X24/640x480 field:none]'"#
        )
    );
    assert_eq!(
        vimc().set(&["Scaler:1"], "Y10_1X10/64x48").command(),
        "v4l2-ctl -d /dev/video1 --set-fmt-video=width=64,height=48,pixelformat='Y10 '"
    );
}

#[test]
fn of_several_links_that_are_off_the_first_is_named() {
    let mut board = vimc();
    board.graph.own = board.end("RGB/YUV Capture:0").entity;
    let found = board.link(&["Debayer A:1|Scaler:0"]).examine().unwrap();
    assert_eq!(
        found.faults,
        [r#"the link from "Debayer A":1 to "Scaler":0 is off"#]
    );
    // Its controls are not taken on that guess.
    assert_eq!(board.graph.certain_route().len(), 1);
    assert!(
        board
            .link(&["RGB/YUV Input:0>Scaler:0"])
            .examine()
            .is_none()
    );
}

#[test]
fn fields_must_agree_unless_the_sink_is_progressive() {
    let with_field = |end: &str| {
        let mut board = vimc();
        let End { entity, pad } = board.end(end);
        board.graph.entities[entity].pads[pad]
            .format
            .as_mut()
            .unwrap()
            .field = Field(4);
        board.examine()
    };
    assert!(with_field("Sensor A:0").is_none());
    assert!(with_field("Debayer A:0").unwrap().faults[0].ends_with("field:interlaced"));
}

#[test]
fn a_name_that_cannot_be_quoted_is_given_by_its_number() {
    for name in [
        "it's $(odd)",
        "a \"b\"",
        "two\nlines",
        &"long".repeat(8),
        "unicam-image",
    ] {
        let mut board = pi4();
        board.graph.entities[0].name = name.into();
        assert!(
            board
                .ask("pRAA/1640x1232")
                .command()
                .contains(" -V '1:0[fmt:")
        );
    }
}

#[test]
fn a_circle_of_links_ends() {
    let mut board = vimc();
    board.graph.own = board.end("RGB/YUV Capture:0").entity;
    assert!(board.link(&["Scaler:1>Debayer A:0"]).examine().is_none());
}

#[test]
fn a_sensor_is_found_behind_a_link_that_is_off_but_not_behind_a_crossbar() {
    for board in [pi5(), rkisp1()] {
        assert_eq!(board.graph.certain_route()[0].source, board.end("imx219:0"));
        assert_eq!(board.graph.heads().len(), 1);
    }
    let mut board = Board::new("mxc-isi");
    board.add_imx219();
    board.add("ov5647", Role::Sensor, &["SGBRG10_1X10/640x480"]);
    board.add("crossbar", Role::Other, &[SMALL_RAW, SMALL_RAW, SMALL_RAW]);
    board.add_node("capture", "RG10/640x480", PACKED);
    board.link(&[
        "imx219:0=crossbar:0",
        "ov5647:0=crossbar:1",
        "crossbar:2=capture:0",
    ]);
    assert_eq!(board.graph.route()[0].source, board.end("crossbar:2"));
    assert_eq!(board.graph.heads().len(), 2);
    assert!(board.examine().is_none());
}

#[test]
fn the_range_of_yuv_comes_from_the_nearest_pad_that_carries_it_and_tells() {
    let mut board = rkisp1();
    for (end, is_full_range) in [("imx219:0", false), ("rkisp1_isp:2", true)] {
        let End { entity, pad } = board.end(end);
        board.graph.entities[entity].pads[pad].colours.quantization = 1;
        assert_eq!(board.graph.yuv_colours().is_full_range(), is_full_range);
    }
}

#[test]
fn where_a_sink_cannot_take_the_sensors_code_the_sensor_changes() {
    let mut board = vimc();
    let (raw, rgb, most) = (
        code("SRGGB8_1X8"),
        code("RGB888_1X24"),
        "4096x2160".parse().unwrap(),
    );
    let least = "16x16".parse().unwrap();
    board.graph.entities[0].modes = [rgb, raw].map(|code| (code, Sizes { least, most })).into();
    board.graph.entities[1].codes = vec![(0, raw), (1, rgb)];
    board
        .set(&["Sensor A:0"], "RGB888_1X24/640x480")
        .set(&["Raw Capture 0:0"], "RGB3/640x480");
    let pads = concat!(
        r#"media-ctl -d /dev/media1 -V '"Sensor A":0[fmt:SRGGB8_1X8/640x480 field:none],"#,
        r#""Debayer A":0[fmt:SRGGB8_1X8/640x480 field:none]'"#
    );
    let node = "v4l2-ctl -d /dev/video0 --set-fmt-video=width=640,height=480,pixelformat=RGGB";
    assert_eq!(board.command(), format!("{pads} && {node}"));
    let found = board.ask("RGB3/640x480").examine().unwrap();
    assert_eq!(
        (found.command.unwrap(), found.suited),
        (pads.into(), node_format("RGGB/640x480"))
    );
}
