/* The picture that the board draws, and how the block stores it. The frame checker shares this. */
#ifndef PATTERN_H
#define PATTERN_H

/* The format bits of the block's control register. */
enum { MONO = 1 << 0, EIGHT_BITS = 1 << 5, BGR = 1 << 6, THREE_BYTES = 1 << 7 };

/* Ten bits a channel. The B/W sensor's grey is `red`; `junk` fills what a format leaves unused. */
struct pixel {
	unsigned int red, green, blue, junk;
};

static inline unsigned int scramble(unsigned int value)
{
	value = (value + 1) * 0x9e3779b1u;
	value = (value ^ value >> 15) * 0x2c1b3c6du;
	return value ^ value >> 13;
}

/* Noise that differs for each place and each frame, so that a stale or moved pixel shows. */
static inline struct pixel pattern_pixel(unsigned int frame, unsigned int x, unsigned int y)
{
	unsigned int bits = scramble(scramble(frame) + (y << 10) + x);

	return (struct pixel){ bits & 1023, bits >> 10 & 1023, bits >> 20 & 1023, bits >> 24 };
}

static inline unsigned int pixel_bytes(unsigned int format)
{
	return format & THREE_BYTES ? 3 : 4;
}

/* The little-endian word for a pixel. In B/W only the lowest channel is the picture. */
static inline unsigned int stored_word(struct pixel pixel, unsigned int format)
{
	int swap = (format & (BGR | MONO)) == BGR;
	unsigned int low = swap ? pixel.blue : pixel.red, high = swap ? pixel.red : pixel.blue;

	if (format & EIGHT_BITS)
		return low >> 2 | pixel.green >> 2 << 8 | high >> 2 << 16 | pixel.junk << 24;
	return low | pixel.green << 10 | high << 20 | pixel.junk >> 6 << 30;
}

#endif
