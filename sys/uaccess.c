// SPDX-License-Identifier: GPL-2.0
/*
 * User access for a few words. Nearly all of conbinder's is that small, and
 * copy_from_user() spends more on setting up than on copying. Rust cannot use
 * unsafe_get_user() itself, since it jumps to a label on a fault.
 */

#include <linux/uaccess.h>
#include <linux/unaligned.h>

#include "bindings.h"

int conbinder_get_user_u32(u32 *value, const u32 __user *from)
{
	return should_fail_usercopy() ? -EFAULT : get_user_inline(*value, from);
}

int conbinder_put_user_u32(u32 value, u32 __user *to)
{
	return should_fail_usercopy() ? -EFAULT : put_user_inline(value, to);
}

#define get_each(type, to, from, size, label)					\
	for (; size >= sizeof(type); size -= sizeof(type)) {			\
		type value;							\
										\
		unsafe_get_user(value, (const type __user *)from, label);	\
		put_unaligned(value, (type *)to);				\
		to += sizeof(type);						\
		from += sizeof(type);						\
	}

int conbinder_get_user_bytes(void *to, const void __user *from, size_t size)
{
	if (should_fail_usercopy())
		return -EFAULT;

	scoped_user_read_access_size(from, size, fault) {
		const void __user *next = from;

		get_each(u64, to, next, size, fault);
		get_each(u32, to, next, size, fault);
		get_each(u8, to, next, size, fault);
	}
	return 0;
fault:
	return -EFAULT;
}

int conbinder_put_user_bytes(void __user *to, const void *from, size_t size)
{
	if (should_fail_usercopy())
		return -EFAULT;

	scoped_user_write_access_size(to, size, fault)
		unsafe_copy_to_user(to, from, size, fault);
	return 0;
fault:
	return -EFAULT;
}
