// SPDX-License-Identifier: GPL-2.0
/*
 * The sysfs attributes of a container's device. Their structures are made by
 * macros and differ with the kernel's configuration, so they are declared here.
 */

#include <linux/device.h>
#include <linux/sysfs.h>

#include "bindings.h"

static struct conbinder_misc *misc_of(struct device *dev)
{
	return container_of(dev_get_drvdata(dev), struct conbinder_misc, misc);
}

static enum conbinder_attribute which_of(struct device_attribute *attr)
{
	return strcmp(attr->attr.name, "manager") ? CONBINDER_ATTRIBUTE_DIALECT :
						    CONBINDER_ATTRIBUTE_MANAGER;
}

static ssize_t show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct conbinder_misc *misc = misc_of(dev);
	size_t len;
	const char *value = misc->show(misc, which_of(attr), &len);

	return sysfs_emit(buf, "%.*s\n", (int)len, value);
}

static ssize_t store(struct device *dev, struct device_attribute *attr,
		     const char *buf, size_t count)
{
	struct conbinder_misc *misc = misc_of(dev);
	int error = misc->store(misc, which_of(attr), buf, count);

	return error ? error : (ssize_t)count;
}

static DEVICE_ATTR(manager, 0644, show, store);
static DEVICE_ATTR(dialect, 0644, show, store);

static struct attribute *container_attrs[] = {
	&dev_attr_manager.attr,
	&dev_attr_dialect.attr,
	NULL,
};
ATTRIBUTE_GROUPS(container);

void conbinder_misc_add_attributes(struct conbinder_misc *misc)
{
	misc->misc.groups = container_groups;
}
