/* SPDX-License-Identifier: GPL-2.0 */
/* Building what is sent through binder, and reading what arrives. */

#ifndef SELFTEST_PARCEL_H
#define SELFTEST_PARCEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include <linux/android/binder.h>

struct object;

/* Growing bytes: a command stream, or a parcel's data. Start with {}. */
struct stream {
	uint8_t *data;
	size_t size;
	size_t capacity;
};

#define PARCEL_OBJECTS 8

/* Start with {}. */
struct parcel {
	struct stream bytes;
	binder_size_t offsets[PARCEL_OBJECTS];
	size_t objects;
};

/* What a read delivered. @tr is set for a transaction or a reply. */
struct message {
	uint32_t command;
	struct binder_transaction_data tr;
	/* How far the message_*() functions have read. */
	size_t position;
	/* The cookie of a death or freeze notice, and what the latter says. */
	uint64_t cookie;
	bool frozen;
	/* Whether a transaction came as BR_TRANSACTION_SEC_CTX. */
	bool has_security_context;
};

/* Appends, padded to 4 bytes. NULL appends zeroes. */
void stream_put(struct stream *stream, const void *data, size_t size);
/* Appends the command, and as much of @payload as its number says. */
void stream_command(struct stream *stream, uint32_t command, const void *payload);
/* @command is BC_TRANSACTION, BC_REPLY or an _SG form. @parcel must outlive the write. */
void stream_transaction(struct stream *stream, uint32_t command, uint32_t handle, uint32_t code,
			uint32_t flags, const struct parcel *parcel);

/* @parcel may be NULL. */
struct binder_transaction_data parcel_transaction(const struct parcel *parcel, uint32_t handle,
						  uint32_t code, uint32_t flags);
void parcel_clear(struct parcel *parcel);
void parcel_free(struct parcel *parcel);
void parcel_bytes(struct parcel *parcel, const void *data, size_t size);
void parcel_i32(struct parcel *parcel, int32_t value);
/* A String16 with one unit for each byte, or the null string. */
void parcel_string(struct parcel *parcel, const char *string);
void parcel_string16(struct parcel *parcel, const uint16_t *units, size_t count);
/* Lists the object in the offsets. None of these adds a stability word. */
void parcel_flat(struct parcel *parcel, const void *flat, size_t size);
/* NULL writes the null binder, which is not listed. */
void parcel_object(struct parcel *parcel, const struct object *object);
void parcel_handle(struct parcel *parcel, uint32_t handle);
void parcel_fd(struct parcel *parcel, int fd);

const void *message_data(const struct message *message);
size_t message_left(const struct message *message);
const void *message_bytes(struct message *message, size_t size);
int32_t message_i32(struct message *message);
/* From malloc(), or NULL for the null string. Units beyond ASCII, and zeroes, become '?'. */
char *message_string(struct message *message);
/* Checks that the offsets list the object, unless it is the null binder. */
struct flat_binder_object message_flat(struct message *message);
/* The status of a reply with TF_STATUS_CODE; otherwise 0. */
int32_t message_status(const struct message *message);

#endif
