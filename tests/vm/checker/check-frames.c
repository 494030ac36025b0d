/*
 * Compares every pixel of saved frames with the picture that the board model drew, and prints
 * each frame's number. Exits 1 at the first wrong pixel, or a file that is empty or cut short.
 *
 *     check-frames raw|rgb|ppm|png WIDTHxHEIGHT LAYOUT[,mono][,depth8] FILE...
 *
 * A file may hold several frames, one after another.
 */
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "../board/pattern.h"

enum { MOST_BYTES = 752 * 480 * 8, MOST_FRAMES = 1 << 22, SAMPLES_TO_IDENTIFY = 16 };

static const char *path = "check-frames";
static unsigned width, height, format;

/* How a frame should look in the file: samples a pixel, and the bits of picture in each. */
static unsigned channels, depth;
static bool raw, png;

static unsigned char image[MOST_BYTES], packed[MOST_BYTES], filtered[MOST_BYTES];

static void require(bool condition, const char *message, ...)
{
	va_list arguments;

	if (condition)
		return;
	va_start(arguments, message);
	fprintf(stderr, "%s: ", path);
	vfprintf(stderr, message, arguments);
	fputc('\n', stderr);
	exit(1);
}

static void read_exactly(FILE *file, void *to, size_t length)
{
	require(fread(to, 1, length, file) == length, "cut short");
}

static unsigned sample_bytes(void)
{
	return depth > 8 ? 2 : 1;
}

static size_t row_bytes(void)
{
	return (size_t)width * channels * sample_bytes();
}

static void read_ppm(FILE *file)
{
	unsigned kind, columns, rows, maximum;

	require(fscanf(file, "P%u %u %u %u", &kind, &columns, &rows, &maximum) == 4 && fgetc(file) == '\n',
		"no PPM header");
	require(kind == (channels == 1 ? 5 : 6) && columns == width && rows == height &&
			maximum == (1u << depth) - 1,
		"the header says P%u %ux%u, maxval %u", kind, columns, rows, maximum);
	read_exactly(file, image, row_bytes() * height);
}

static unsigned big_endian(const unsigned char *bytes)
{
	return (unsigned)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

static int paeth(int left, int up, int corner)
{
	int to_left = abs(up - corner), to_up = abs(left - corner), to_corner = abs(left + up - 2 * corner);

	return to_left <= to_up && to_left <= to_corner ? left : to_up <= to_corner ? up : corner;
}

static void unfilter(void)
{
	size_t length = row_bytes(), step = channels * sample_bytes();

	for (unsigned y = 0; y < height; y++) {
		unsigned char *from = filtered + y * (length + 1), *to = image + y * length, filter = *from++;

		require(filter <= 4, "row %u has filter %u", y, filter);
		for (size_t i = 0; i < length; i++) {
			int left = i >= step ? to[i - step] : 0, up = y ? (to - length)[i] : 0;
			int corner = y && i >= step ? (to - length)[i - step] : 0;
			int guesses[] = { 0, left, up, (left + up) / 2, filter == 4 ? paeth(left, up, corner) : 0 };

			to[i] = from[i] + guesses[filter];
		}
	}
}

static void read_png(FILE *file)
{
	unsigned char head[8], checksum[4];
	size_t used = 0;
	uLongf inflated = sizeof(filtered);
	bool says_ten_bits = false;

	read_exactly(file, head, 8);
	require(!memcmp(head, "\x89PNG\r\n\x1a\n", 8), "no PNG signature");
	do {
		unsigned char *type = head + 4, *data = packed + used;
		size_t length;

		read_exactly(file, head, 8);
		length = big_endian(head);
		require(length <= sizeof(packed) - used, "a chunk is too long");
		read_exactly(file, data, length);
		read_exactly(file, checksum, 4);
		require(crc32(crc32(0, type, 4), data, length) == big_endian(checksum), "bad checksum");
		if (!memcmp(type, "IHDR", 4))
			require(big_endian(data) == width && big_endian(data + 4) == height &&
					data[8] == 8 * sample_bytes() && data[9] == (channels == 1 ? 0 : 2),
				"the header says %ux%u, %u bits, colour type %u", big_endian(data),
				big_endian(data + 4), data[8], data[9]);
		if (!memcmp(type, "sBIT", 4))
			says_ten_bits = length == channels && !memcmp(data, "\n\n\n", length);
		if (!memcmp(type, "IDAT", 4))
			used += length;
	} while (memcmp(head + 4, "IEND", 4));
	require(says_ten_bits == (depth == 10), "the sBIT chunk is wrong or missing");
	require(uncompress(filtered, &inflated, packed, used) == Z_OK && inflated == (row_bytes() + 1) * height,
		"bad image data");
	unfilter();
}

static unsigned saved_sample(size_t index)
{
	return depth > 8 ? image[2 * index] << 8 | image[2 * index + 1] : image[index];
}

static unsigned expected_sample(struct pixel pixel, unsigned channel)
{
	unsigned value = channel == 0 || format & MONO ? pixel.red : channel == 1 ? pixel.green : pixel.blue;

	if (raw)
		return stored_word(pixel, format) >> 8 * channel & 255;
	if (depth == 8)
		return value >> 2;
	return png ? value << 6 | value >> 4 : value;
}

/* How many of the first `limit` samples match that frame before one does not. */
static size_t matching_samples(unsigned frame, size_t limit)
{
	size_t index = 0;

	for (unsigned y = 0; y < height; y++)
		for (unsigned x = 0; x < width; x++) {
			struct pixel pixel = pattern_pixel(frame, x, y);

			for (unsigned channel = 0; channel < channels; channel++, index++)
				if (index == limit || saved_sample(index) != expected_sample(pixel, channel))
					return index;
		}
	return index;
}

static unsigned check_image(void)
{
	size_t all = (size_t)width * height * channels, matched;
	size_t first = all < SAMPLES_TO_IDENTIFY ? all : SAMPLES_TO_IDENTIFY;
	unsigned frame = 0;

	while (matching_samples(frame, first) != first)
		require(++frame < MOST_FRAMES, "it does not begin like any frame");
	matched = matching_samples(frame, all);
	require(matched == all, "frame %u is wrong from x=%zu, y=%zu, channel %zu", frame,
		matched / channels % width, matched / channels / width, matched % channels);
	return frame;
}

static unsigned parse_layout(const char *text)
{
	require(!strncmp(text, "rgb", 3) || !strncmp(text, "bgr", 3), "unknown layout %s", text);
	return (text[0] == 'b' ? BGR : 0) | (strstr(text, "30") ? 0 : EIGHT_BITS) |
	       (strstr(text, "24") ? THREE_BYTES : 0) | (strstr(text, ",mono") ? MONO : 0);
}

int main(int count, char **arguments)
{
	bool rgb, ppm;

	require(count > 4 && sscanf(arguments[2], "%ux%u", &width, &height) == 2 && width <= 752 && height <= 480,
		"usage: check-frames raw|rgb|ppm|png WIDTHxHEIGHT LAYOUT[,mono][,depth8] FILE...");
	raw = !strcmp(arguments[1], "raw");
	rgb = !strcmp(arguments[1], "rgb");
	ppm = !strcmp(arguments[1], "ppm");
	png = !strcmp(arguments[1], "png");
	require(raw || rgb || ppm || png, "unknown format %s", arguments[1]);
	format = parse_layout(arguments[3]);
	channels = raw ? pixel_bytes(format) : format & MONO && !rgb ? 1 : 3;
	depth = raw || rgb || format & EIGHT_BITS || strstr(arguments[3], ",depth8") ? 8 : 10;

	for (int i = 4; i < count; i++) {
		FILE *file = fopen(path = arguments[i], "rb");

		require(file, "cannot be opened");
		do {
			if (png)
				read_png(file);
			else if (ppm)
				read_ppm(file);
			else
				read_exactly(file, image, row_bytes() * height);
			printf("%u\n", check_image());
		} while (ungetc(fgetc(file), file) != EOF);
		fclose(file);
	}
	return 0;
}
