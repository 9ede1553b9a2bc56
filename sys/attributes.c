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

static ssize_t show(struct device *dev, enum conbinder_attribute which, char *buf)
{
	struct conbinder_misc *misc = misc_of(dev);
	size_t len;
	const char *value = misc->show(misc, which, &len);

	return sysfs_emit(buf, "%.*s\n", (int)len, value);
}

static ssize_t store(struct device *dev, enum conbinder_attribute which,
		     const char *buf, size_t count)
{
	struct conbinder_misc *misc = misc_of(dev);
	int error = misc->store(misc, which, buf, count);

	return error ? error : (ssize_t)count;
}

static ssize_t manager_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return show(dev, CONBINDER_ATTRIBUTE_MANAGER, buf);
}

static ssize_t manager_store(struct device *dev, struct device_attribute *attr,
			     const char *buf, size_t count)
{
	return store(dev, CONBINDER_ATTRIBUTE_MANAGER, buf, count);
}
static DEVICE_ATTR_RW(manager);

static ssize_t dialect_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return show(dev, CONBINDER_ATTRIBUTE_DIALECT, buf);
}

static ssize_t dialect_store(struct device *dev, struct device_attribute *attr,
			     const char *buf, size_t count)
{
	return store(dev, CONBINDER_ATTRIBUTE_DIALECT, buf, count);
}
static DEVICE_ATTR_RW(dialect);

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
