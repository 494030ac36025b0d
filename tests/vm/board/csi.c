/*
 * A CSI-2 receiver in the manner of the Raspberry Pi's: one capture node, linked to the sensor, that
 * stores packed ten-bit rows with junk after each.
 *
 * The node and the sensor's pad are set apart, and a stream starts only if they agree. The sensor's
 * controls are on its own node. With plain=1 the capture node has them, and sets the pad itself.
 */
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/vmalloc.h>
#include <media/v4l2-device.h>
#include <media/v4l2-ioctl.h>
#include <media/videobuf2-v4l2.h>
#include <media/videobuf2-vmalloc.h>

#include "camera.h"

static bool plain;
module_param(plain, bool, 0444);
MODULE_PARM_DESC(plain, "The capture node stands for the whole camera");

static bool stall;
module_param(stall, bool, 0644);
MODULE_PARM_DESC(stall, "No frame reaches the receiver");

static uint short_every;
module_param(short_every, uint, 0644);
MODULE_PARM_DESC(short_every, "One frame in this many ends halfway, with no error flag; 0 for none");

enum { ROW_ALIGNMENT = 32, LEAST_PADDING = 32, MOST_PIXELS = 4096, IDLE_NS = 10 * NSEC_PER_MSEC };

static const struct format {
	u32 fourcc, code;
} formats[] = {
	{ V4L2_PIX_FMT_SRGGB10P, MEDIA_BUS_FMT_SRGGB10_1X10 },
	{ V4L2_PIX_FMT_SGRBG10P, MEDIA_BUS_FMT_SGRBG10_1X10 },
	{ V4L2_PIX_FMT_SGBRG10P, MEDIA_BUS_FMT_SGBRG10_1X10 },
	{ V4L2_PIX_FMT_SBGGR10P, MEDIA_BUS_FMT_SBGGR10_1X10 },
};

struct buffer {
	struct vb2_v4l2_buffer v4l2;
	struct list_head link;
};

static struct media_device media = { .model = "receiver" };
static struct v4l2_device v4l2 = { .mdev = &media };
static struct media_pad pad = { .flags = MEDIA_PAD_FL_SINK };
static struct video_device node;
static struct v4l2_subdev *sensor;
static struct v4l2_pix_format format = { .width = 640, .height = 480 };
static DEFINE_MUTEX(ioctl_lock);

static LIST_HEAD(queued);
static DEFINE_SPINLOCK(queued_lock);
static struct task_struct *thread;

/* Drawing is slow under emulation, so the picture is kept until a register changes it. */
static u8 *picture;
static struct shot drawn;

/* The format with that fourcc or that bus code, or else the first. */
static const struct format *find_format(u32 key)
{
	for (int i = 0; i < ARRAY_SIZE(formats); i++)
		if (formats[i].fourcc == key || formats[i].code == key)
			return &formats[i];
	return formats;
}

static void complete_format(struct v4l2_pix_format *pix)
{
	u32 width = clamp_t(u32, pix->width, 16, MOST_PIXELS) & ~3;
	u32 height = clamp_t(u32, pix->height, 16, MOST_PIXELS);
	u32 stride = clamp_t(u32, pix->bytesperline, width * 5 / 4 + LEAST_PADDING, 2 * MOST_PIXELS);

	*pix = (struct v4l2_pix_format){
		.width = width,
		.height = height,
		.pixelformat = find_format(pix->pixelformat)->fourcc,
		.field = V4L2_FIELD_NONE,
		.bytesperline = ALIGN(stride, ROW_ALIGNMENT),
		.sizeimage = ALIGN(stride, ROW_ALIGNMENT) * height,
		.colorspace = V4L2_COLORSPACE_RAW,
	};
}

static struct v4l2_mbus_framefmt sensor_format(void)
{
	struct v4l2_subdev_format active = { .which = V4L2_SUBDEV_FORMAT_ACTIVE };

	WARN_ON(v4l2_subdev_call(sensor, pad, get_fmt, NULL, &active));
	return active.format;
}

static void follow_sensor(struct v4l2_pix_format *pix, struct v4l2_mbus_framefmt sent)
{
	pix->width = sent.width;
	pix->height = sent.height;
	pix->pixelformat = find_format(sent.code)->fourcc;
	complete_format(pix);
}

static int negotiate(struct v4l2_pix_format *pix, u32 which)
{
	struct v4l2_subdev_pad_config trial = {};
	struct v4l2_subdev_state state = { .pads = &trial };
	struct v4l2_subdev_format request = { .which = which };
	int error;

	complete_format(pix);
	if (!plain)
		return 0;
	v4l2_fill_mbus_format(&request.format, pix, find_format(pix->pixelformat)->code);
	error = v4l2_subdev_call(sensor, pad, set_fmt, &state, &request);
	follow_sensor(pix, request.format);
	return error;
}

static int query_capabilities(struct file *file, void *handle, struct v4l2_capability *capability)
{
	strscpy(capability->driver, "receiver", sizeof(capability->driver));
	strscpy(capability->card, "receiver", sizeof(capability->card));
	return 0;
}

static int list_format(struct file *file, void *handle, struct v4l2_fmtdesc *entry)
{
	if (entry->index >= (entry->mbus_code ? 1 : ARRAY_SIZE(formats)))
		return -EINVAL;
	entry->pixelformat = entry->mbus_code ? find_format(entry->mbus_code)->fourcc : formats[entry->index].fourcc;
	return 0;
}

static int get_format(struct file *file, void *handle, struct v4l2_format *answer)
{
	if (plain && !vb2_is_busy(node.queue))
		follow_sensor(&format, sensor_format());
	answer->fmt.pix = format;
	return 0;
}

static int try_format(struct file *file, void *handle, struct v4l2_format *request)
{
	return negotiate(&request->fmt.pix, V4L2_SUBDEV_FORMAT_TRY);
}

static int set_format(struct file *file, void *handle, struct v4l2_format *request)
{
	int error = vb2_is_busy(node.queue) ? -EBUSY : negotiate(&request->fmt.pix, V4L2_SUBDEV_FORMAT_ACTIVE);

	if (!error)
		format = request->fmt.pix;
	return error;
}

static int validate_link(struct media_link *link)
{
	struct v4l2_mbus_framefmt sent = sensor_format();

	if (sent.width != format.width || sent.height != format.height)
		return -EPIPE;
	return sent.code == find_format(format.pixelformat)->code ? 0 : -EPIPE;
}

static struct buffer *take_buffer(void)
{
	struct buffer *buffer;

	spin_lock(&queued_lock);
	buffer = list_first_entry_or_null(&queued, struct buffer, link);
	if (buffer)
		list_del(&buffer->link);
	spin_unlock(&queued_lock);
	return buffer;
}

static void draw(const struct shot *shot)
{
	if (!memcmp(shot, &drawn, sizeof(drawn)))
		return;
	for (u32 y = 0; y < format.height; y++) {
		u8 *row = picture + y * format.bytesperline;

		scene_packed_row(shot, y, row);
		for (u32 i = format.width * 5 / 4; i < format.bytesperline; i++)
			row[i] = scramble(y << 16 | i);
	}
	drawn = *shot;
}

/* A frame whose size was changed behind the driver's back is flagged. */
static void store(struct buffer *buffer, const struct shot *shot, u32 sequence)
{
	struct vb2_buffer *stored = &buffer->v4l2.vb2_buf;
	bool fits = shot->width == format.width && shot->height == format.height;
	bool is_short = short_every && sequence % short_every == short_every - 1;
	u32 length = is_short ? format.sizeimage / 2 : format.sizeimage;

	if (fits)
		draw(shot);
	memset(vb2_plane_vaddr(stored, 0), 0xa5, format.sizeimage);
	memcpy(vb2_plane_vaddr(stored, 0), picture, length);
	vb2_set_plane_payload(stored, 0, length);
	buffer->v4l2.sequence = sequence;
	buffer->v4l2.field = V4L2_FIELD_NONE;
	vb2_buffer_done(stored, fits ? VB2_BUF_STATE_DONE : VB2_BUF_STATE_ERROR);
}

/* A frame takes its buffer and its time as it begins, and is lost if no buffer is queued then. */
static int receive(void *unused)
{
	for (u32 sequence = 0; !kthread_should_stop();) {
		struct shot shot;
		u64 length = stall ? 0 : imx219_start_frame(&shot);
		struct buffer *buffer = length ? take_buffer() : NULL;
		ktime_t wait = length ?: IDLE_NS;

		if (buffer)
			buffer->v4l2.vb2_buf.timestamp = ktime_get_ns();
		set_current_state(TASK_INTERRUPTIBLE);
		schedule_hrtimeout(&wait, HRTIMER_MODE_REL);
		if (buffer)
			store(buffer, &shot, sequence);
		sequence += length > 0;
	}
	return 0;
}

static int set_up_queue(struct vb2_queue *queue, uint *buffers, uint *planes, uint sizes[], struct device *owners[])
{
	*planes = 1;
	sizes[0] = format.sizeimage;
	return 0;
}

static void queue_buffer(struct vb2_buffer *buffer)
{
	spin_lock(&queued_lock);
	list_add_tail(&container_of(buffer, struct buffer, v4l2.vb2_buf)->link, &queued);
	spin_unlock(&queued_lock);
}

static void return_buffers(enum vb2_buffer_state state)
{
	for (struct buffer *buffer; (buffer = take_buffer());)
		vb2_buffer_done(&buffer->v4l2.vb2_buf, state);
}

static int start_sensor(void)
{
	int error;

	drawn = (struct shot){};
	picture = vzalloc(format.sizeimage);
	error = picture ? v4l2_subdev_call(sensor, video, s_stream, 1) : -ENOMEM;
	if (error) {
		vfree(picture);
		return error;
	}
	thread = kthread_run(receive, NULL, "receiver");
	WARN_ON(IS_ERR(thread));
	return 0;
}

/* A link that is off gives EINVAL, as on a Raspberry Pi 5. */
static int start_streaming(struct vb2_queue *queue, uint count)
{
	int error = media_pad_remote_pad_first(&pad) ? video_device_pipeline_alloc_start(&node) : -EINVAL;

	if (!error) {
		error = start_sensor();
		if (error)
			video_device_pipeline_stop(&node);
	}
	if (error)
		return_buffers(VB2_BUF_STATE_QUEUED);
	return error;
}

static void stop_streaming(struct vb2_queue *queue)
{
	kthread_stop(thread);
	v4l2_subdev_call(sensor, video, s_stream, 0);
	vfree(picture);
	video_device_pipeline_stop(&node);
	return_buffers(VB2_BUF_STATE_ERROR);
}

static const struct vb2_ops queue_operations = {
	.queue_setup = set_up_queue,
	.buf_queue = queue_buffer,
	.start_streaming = start_streaming,
	.stop_streaming = stop_streaming,
	.wait_prepare = vb2_ops_wait_prepare,
	.wait_finish = vb2_ops_wait_finish,
};

static struct vb2_queue queue = {
	.type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
	.io_modes = VB2_MMAP,
	.ops = &queue_operations,
	.mem_ops = &vb2_vmalloc_memops,
	.buf_struct_size = sizeof(struct buffer),
	.timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC,
	.min_buffers_needed = 1,
	.lock = &ioctl_lock,
};

static const struct v4l2_ioctl_ops ioctls = {
	.vidioc_querycap = query_capabilities,
	.vidioc_enum_fmt_vid_cap = list_format,
	.vidioc_g_fmt_vid_cap = get_format,
	.vidioc_try_fmt_vid_cap = try_format,
	.vidioc_s_fmt_vid_cap = set_format,
	.vidioc_reqbufs = vb2_ioctl_reqbufs,
	.vidioc_querybuf = vb2_ioctl_querybuf,
	.vidioc_qbuf = vb2_ioctl_qbuf,
	.vidioc_dqbuf = vb2_ioctl_dqbuf,
	.vidioc_streamon = vb2_ioctl_streamon,
	.vidioc_streamoff = vb2_ioctl_streamoff,
};

static const struct v4l2_file_operations file_operations = {
	.owner = THIS_MODULE,
	.open = v4l2_fh_open,
	.release = vb2_fop_release,
	.poll = vb2_fop_poll,
	.mmap = vb2_fop_mmap,
	.unlocked_ioctl = video_ioctl2,
};

static const struct media_entity_operations entity_operations = { .link_validate = validate_link };

static struct video_device node = {
	.name = "receiver-image",
	.device_caps = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING,
	.v4l2_dev = &v4l2,
	.queue = &queue,
	.fops = &file_operations,
	.ioctl_ops = &ioctls,
	.entity.ops = &entity_operations,
	.release = video_device_release_empty,
	.lock = &ioctl_lock,
};

/* Each of these does nothing if its part was never registered. */
static void csi_remove(void *unused)
{
	media_device_unregister(&media);
	vb2_video_unregister_device(&node);
	v4l2_device_unregister(&v4l2);
	media_device_cleanup(&media);
}

static int add_nodes(void)
{
	u32 link_flags = MEDIA_LNK_FL_ENABLED | (plain ? MEDIA_LNK_FL_IMMUTABLE : 0);

	complete_format(&format);
	if (plain) {
		follow_sensor(&format, sensor_format());
		node.ctrl_handler = sensor->ctrl_handler;
	} else {
		node.device_caps |= V4L2_CAP_IO_MC;
	}
	return vb2_queue_init(&queue) ?: media_entity_pads_init(&node.entity, 1, &pad) ?:
	       video_register_device(&node, VFL_TYPE_VIDEO, -1) ?:
	       media_create_pad_link(&sensor->entity, 0, &node.entity, 0, link_flags) ?:
	       __v4l2_device_register_subdev_nodes(&v4l2, plain) ?: media_device_register(&media);
}

int csi_add(struct device *receiver, struct i2c_client *client)
{
	sensor = i2c_get_clientdata(client);
	media.dev = receiver;
	media_device_init(&media);
	return devm_add_action_or_reset(receiver, csi_remove, NULL) ?: v4l2_device_register(receiver, &v4l2) ?:
	       v4l2_device_register_subdev(&v4l2, sensor) ?: add_nodes();
}
