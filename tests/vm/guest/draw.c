/*
 * Writes frames for the checks to send, or to compare with what was saved.
 *
 *     draw noise|noise-pgm WIDTHxHEIGHT                    ten-bit noise, in little-endian words or as P5
 *     draw packed|pgm WIDTHxHEIGHT EXPOSURE GAIN FLIPS     what the modelled IMX219 sends, with no padding
 */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../board/scene.h"

enum { MOST_PIXELS = 4096 };

int main(int count, char **arguments)
{
	static unsigned char row[2 * MOST_PIXELS];
	struct shot shot = {};

	if (count < 3 || sscanf(arguments[2], "%ux%u", &shot.width, &shot.height) != 2 || shot.width > MOST_PIXELS)
		return 2;

	bool is_noise = strstr(arguments[1], "noise"), is_pgm = strstr(arguments[1], "pgm");

	if (count != (is_noise ? 3 : 6))
		return 2;
	if (!is_noise) {
		shot.exposure = atoi(arguments[3]);
		shot.gain = atoi(arguments[4]);
		shot.flips = atoi(arguments[5]);
	}
	if (is_pgm)
		printf("P5\n%u %u\n%u\n", shot.width, shot.height, WHITE);
	for (unsigned y = 0; y < shot.height; y++) {
		if (!is_noise && !is_pgm) {
			scene_packed_row(&shot, y, row);
			fwrite(row, 5, shot.width / 4, stdout);
			continue;
		}
		for (unsigned x = 0; x < shot.width; x++) {
			unsigned sample = is_noise ? pattern_pixel(0, x, y).red : scene_sample(&shot, x, y);

			row[2 * x + is_pgm] = sample;
			row[2 * x + !is_pgm] = sample >> 8;
		}
		fwrite(row, 2, shot.width, stdout);
	}
	return fflush(stdout) != 0;
}
