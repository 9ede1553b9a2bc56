// SPDX-License-Identifier: GPL-2.0
/* Waiting for binder, and ending such a wait. */

#include <linux/sched/signal.h>

#include "bindings.h"

/* poll(2) for one file that has no descriptor. */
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

/* Like set_notify_signal(), which a module cannot call. The flag lasts until the system call ends. */
static int interrupt(struct wait_queue_entry *entry, unsigned int mode, int sync, void *key)
{
	entry->flags |= WQ_FLAG_WOKEN;
	set_tsk_thread_flag(entry->private, TIF_NOTIFY_SIGNAL);
	wake_up_process(entry->private);
	return 1;
}

void conbinder_init_waitqueue_head(struct wait_queue_head *queue)
{
	init_waitqueue_head(queue);
}

void conbinder_expect_interrupt(struct wait_queue_head *queue, struct wait_queue_entry *entry)
{
	init_waitqueue_func_entry(entry, interrupt);
	entry->private = current;
	add_wait_queue_exclusive(queue, entry);
}

bool conbinder_was_interrupted(struct wait_queue_head *queue, struct wait_queue_entry *entry)
{
	remove_wait_queue(queue, entry);
	return entry->flags & WQ_FLAG_WOKEN;
}
