/* What the IMX219 sees, and how CSI-2 packs it. The guest's `draw` shares this. */
#ifndef SCENE_H
#define SCENE_H

#include "pattern.h"

enum { HFLIP = 1, VFLIP = 2 };
enum { BLACK = 64, WHITE = 1023, DEFAULT_EXPOSURE = 1600 };

/* The registers that decide a frame's samples. */
struct shot {
	unsigned int width, height, exposure, gain, flips;
};

/*
 * Red and green quarters above blue and grey ones, through an RGGB filter. A flip reverses the
 * readout, and so moves the filter's colours along with the scene. A fixed grain fills the low bits.
 */
static inline unsigned int scene_sample(const struct shot *shot, unsigned int x, unsigned int y)
{
	unsigned int column = shot->flips & HFLIP ? shot->width - 1 - x : x;
	unsigned int row = shot->flips & VFLIP ? shot->height - 1 - y : y;
	unsigned int quarter = (column >= shot->width / 2) + 2 * (row >= shot->height / 2);
	unsigned int colour = (column & 1) + (row & 1);
	unsigned int light = quarter == 3 ? 200 : quarter == colour ? 400 : 40;
	unsigned int signal = light * shot->exposure / DEFAULT_EXPOSURE * 256 / (256 - shot->gain);
	unsigned int sample = BLACK + signal + (scramble(row << 12 | column) & 3);

	return sample < WHITE ? sample : WHITE;
}

/* Four samples' high bytes, then a byte of their low bits, the first sample's lowest. */
static inline void scene_packed_row(const struct shot *shot, unsigned int y, unsigned char *to)
{
	for (unsigned int x = 0; x < shot->width; x += 4, to += 5) {
		to[4] = 0;
		for (unsigned int i = 0; i < 4; i++) {
			unsigned int sample = scene_sample(shot, x + i, y);

			to[i] = sample >> 2;
			to[4] |= (sample & 3) << 2 * i;
		}
	}
}

#endif
