// SPDX-License-Identifier: GPL-2.0
/* poll(2) for one file that has no descriptor. */

#include <linux/sched/signal.h>

#include "bindings.h"

int conbinder_wait_readable(struct file *file, unsigned int milliseconds)
{
	long left = msecs_to_jiffies(milliseconds);
	struct poll_wqueues queues;
	int error = 0;

	poll_initwait(&queues);
	while (!vfs_poll(file, &queues.pt)) {
		/* The first round has joined the file's queues. */
		queues.pt._qproc = NULL;

		error = signal_pending(current) ? -EINTR : queues.error;
		if (!error && !left)
			error = -EAGAIN;
		if (error)
			break;

		set_current_state(TASK_INTERRUPTIBLE);
		if (!READ_ONCE(queues.triggered))
			left = schedule_timeout(left);
		__set_current_state(TASK_RUNNING);

		/* Pairs with pollwake(): the next poll sees what the wake-up was for. */
		smp_store_mb(queues.triggered, 0);
	}
	poll_freewait(&queues);
	return error;
}
