/*
 * without-ioctl REQUEST COMMAND...: runs the command as on a kernel that lacks that ioctl, and so
 * answers it as its subsystem does: V4L2 with ENOTTY, and GPIO with EINVAL.
 */
#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/ioctl.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

enum { ARM64_IOCTL = 29, ARM_IOCTL = 54 };

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define SKIP(value, if_equal, otherwise) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, if_equal, otherwise)
#define RETURN(verdict) BPF_STMT(BPF_RET | BPF_K, verdict)

int main(int count, char **arguments)
{
	if (count < 3)
		return 125;

	unsigned request = strtoul(arguments[1], NULL, 0);
	unsigned answer = _IOC_TYPE(request) == 'V' ? ENOTTY : EINVAL;
	struct sock_filter filter[] = {
		LOAD(arch),
		SKIP(AUDIT_ARCH_ARM, 2, 0),
		LOAD(nr),
		SKIP(ARM64_IOCTL, 2, 5),
		LOAD(nr),
		SKIP(ARM_IOCTL, 0, 3),
		LOAD(args[1]),
		SKIP(request, 0, 1),
		RETURN(SECCOMP_RET_ERRNO | answer),
		RETURN(SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { sizeof filter / sizeof *filter, filter };

	if (!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program))
		execvp(arguments[2], arguments + 2);
	perror("without-ioctl");
	return 125;
}
