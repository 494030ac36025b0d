//! What the simulated sensor looks at: a house on a hill, a colour chart and a drifting balloon.

use std::sync::LazyLock;

pub const WIDTH: usize = 752;
pub const HEIGHT: usize = 480;

/// A pixel is a number below this: a paint's index times `GRAINS`, plus some sensor noise.
pub const SHADES: usize = 1024;
const GRAINS: usize = 4;

/// Indexes of paints. The first three begin gradients of `STEPS` paints each.
const STEPS: usize = 64;
const SKY: usize = 0;
const FAR_HILL: usize = STEPS;
const GRASS: usize = 2 * STEPS;
const FLAT: usize = 3 * STEPS;
const FLAT_PAINTS: [[u8; 3]; 13] = [
    [220, 30, 30],
    [30, 200, 50],
    [30, 50, 220],
    [235, 235, 235],
    [128, 128, 128],
    [20, 20, 20],
    [250, 215, 60],
    [230, 210, 170],
    [170, 50, 40],
    [100, 65, 35],
    [25, 95, 40],
    [245, 130, 30],
    [150, 40, 150],
];
const WHITE: usize = FLAT + 3;
const BLACK: usize = FLAT + 5;
const SUN: usize = FLAT + 6;
const WALL: usize = FLAT + 7;
const ROOF: usize = FLAT + 8;
const WOOD: usize = FLAT + 9;
const LEAVES: usize = FLAT + 10;
const BALLOON: usize = FLAT + 11;

/// A band along the top and the bottom has a mark that moves this far with each frame. In a
/// torn frame the two marks disagree.
const BAND: usize = 6;
const MARK: usize = 4;

static STILL_LIFE: LazyLock<Vec<u16>> = LazyLock::new(|| {
    let pixel = |place: usize| shade(paint_at(place % WIDTH, place / WIDTH), place);
    (0..WIDTH * HEIGHT).map(pixel).collect()
});

/// The light of a shade in each colour, where 1023 is full scale at the right exposure.
pub fn light(shade: usize) -> [u32; 3] {
    let (paint, grain) = (shade / GRAINS, shade % GRAINS);
    let blend = |from: [usize; 3], to: [usize; 3]| {
        let step = paint % STEPS;
        [0, 1, 2].map(|c| ((from[c] * (STEPS - step) + to[c] * step) * 4 / STEPS) as u32)
    };
    let colour = match paint {
        SKY..FAR_HILL => blend([45, 100, 205], [175, 205, 240]),
        FAR_HILL..GRASS => blend([85, 135, 125], [50, 105, 85]),
        GRASS..FLAT => blend([100, 175, 70], [40, 105, 35]),
        _ => FLAT_PAINTS
            .get(paint - FLAT)
            .unwrap_or(&[0; 3])
            .map(|level| u32::from(level) * 4),
    };
    colour.map(|level| level + 3 * grain as u32)
}

pub fn row(y: usize, frame: usize, shades: &mut [u16; WIDTH]) {
    shades.copy_from_slice(&STILL_LIFE[y * WIDTH..][..WIDTH]);
    let mut paint =
        |x: usize, paint: usize| shades[x % WIDTH] = shade(paint, y * WIDTH + x % WIDTH);
    if is_in_band(y) {
        (0..MARK).for_each(|x| paint(frame % (WIDTH / MARK) * MARK + x, WHITE));
        return;
    }
    let (left, down) = (260 + frame % WIDTH * 2, y as i32 - 120);
    for across in (-40..=40).filter(|_| (-46..80).contains(&down)) {
        let x = left + (across + 40) as usize;
        if across * across * 5 + down * down * 4 <= 8000 {
            paint(x, BALLOON + (across + 40) as usize / 16 % 2);
        } else if across.abs() <= 10 && down >= 64 || across.abs() == 9 && down > 40 {
            paint(x, WOOD);
        }
    }
}

fn is_in_band(y: usize) -> bool {
    !(BAND..HEIGHT - BAND).contains(&y)
}

fn shade(paint: usize, place: usize) -> u16 {
    let mixed = (place as u32).wrapping_mul(0x9E37_79B1);
    let grain = (mixed ^ mixed >> 15).wrapping_mul(0x85EB_CA6B) >> 30;
    (paint * GRAINS) as u16 + grain as u16
}

fn paint_at(x: usize, y: usize) -> usize {
    let within =
        |left, right, top, bottom| (left..right).contains(&x) && (top..bottom).contains(&y);
    let near = |cx: usize, cy: usize, radius: usize| {
        x.abs_diff(cx).pow(2) + y.abs_diff(cy).pow(2) <= radius * radius
    };
    let gradient =
        |start: usize, depth: usize, span: usize| start + (depth * STEPS / span).min(STEPS - 1);
    let near_ridge = 315 + x.abs_diff(230).pow(2) / 4200;
    let far_ridge = 240 + x.abs_diff(560).pow(2) / 1500;
    if is_in_band(y) {
        BLACK
    } else if within(470, 722, 410, 452) {
        FLAT + (x - 470) / 42
    } else if within(205, 235, 300, 350) || within(392, 408, 290, 350) {
        WOOD
    } else if within(150, 185, 280, 312) || within(255, 290, 280, 312) {
        if x % 105 == 62 || y == 296 { WOOD } else { SKY }
    } else if within(130, 310, 260, 350) {
        WALL
    } else if y < 260 && y >= 190 + x.abs_diff(220) * 2 / 3 {
        ROOF
    } else if near(400, 255, 44) {
        LEAVES
    } else if y >= near_ridge {
        gradient(GRASS, y - near_ridge, 170)
    } else if y >= far_ridge {
        gradient(FAR_HILL, y - far_ridge, 130)
    } else if near(650, 80, 42) {
        SUN
    } else if near(110, 85, 26) || near(142, 72, 32) || near(176, 86, 24) {
        WHITE
    } else {
        gradient(SKY, y, 330)
    }
}
