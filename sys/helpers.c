// SPDX-License-Identifier: GPL-2.0
/*
 * Rust cannot call macros and inline functions, so these wrap them, as the
 * kernel's rust/helpers/ does.
 */

#include <linux/fs_struct.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>

#include "bindings.h"

void conbinder_cond_resched(void)
{
	cond_resched();
}

bool conbinder_fatal_signal_pending(void)
{
	return fatal_signal_pending(current);
}

void conbinder_get_host_root(struct path *root)
{
	get_fs_root(userspace_init_fs, root);
}

void conbinder_get_page(struct page *page)
{
	get_page(page);
}

void conbinder_get_pid(struct pid *pid)
{
	get_pid(pid);
}

unsigned int conbinder_inode_nlink(const struct inode *inode)
{
	return READ_ONCE(inode->i_nlink);
}

bool conbinder_is_alone_in_mm(void)
{
	/* Acquire, so that what the last other user did to the mappings is seen. */
	return current->mm && atomic_read_acquire(&current->mm->mm_users) == 1;
}

struct task_struct *conbinder_next_thread(struct task_struct *task)
{
	return __next_thread(task);
}

void *conbinder_pde_data(const struct inode *inode)
{
	return pde_data(inode);
}

bool conbinder_pid_has_task(struct pid *pid, enum pid_type type)
{
	return pid_has_task(pid, type);
}

pid_t conbinder_pid_nr(struct pid *pid)
{
	return pid_nr(pid);
}

void conbinder_ratelimit_default_init(struct ratelimit_state *state)
{
	ratelimit_default_init(state);
}

void conbinder_task_lock(struct task_struct *task)
{
	task_lock(task);
}

void conbinder_task_unlock(struct task_struct *task)
{
	task_unlock(task);
}

int conbinder_vfs_mmap(struct file *file, struct vm_area_struct *vma)
{
	return vfs_mmap(file, vma);
}

__poll_t conbinder_vfs_poll(struct file *file, struct poll_table_struct *table)
{
	return vfs_poll(file, table);
}

void conbinder_vma_seal(struct vm_area_struct *vma)
{
	vm_flags_set(vma, VM_SEALED);
}
