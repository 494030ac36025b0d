/* The IMX219 as a camera: what the chip's model, its connector and the CSI-2 receiver share. */
#ifndef CAMERA_H
#define CAMERA_H

#include <linux/i2c.h>

#include "scene.h"

/* Without power the chip does not answer, and it comes back with its registers reset. */
void imx219_set_power(bool on);

/* Returns the frame's length in nanoseconds, or 0 if the chip is sending none. */
u64 imx219_start_frame(struct shot *shot);

/* Registers the media device and its nodes, for a sensor whose driver is bound. */
int csi_add(struct device *receiver, struct i2c_client *sensor);

#endif
