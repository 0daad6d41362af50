/* An item's value in the RDB format. No call takes a lock, so a forked child may make them. */
#pragma once

#include "protocol/rdb/writer.h"
#include "server/store/item.h"

struct stream;

/* The form that suits the writer's audience. */
enum rdb_type encode_type(const struct rdb_writer *writer, const struct item *item);
/* In that form or, for any hash, as RDB_HASH, which leaves out the TTLs of its fields. */
void encode_value(struct rdb_writer *writer, const struct item *item, enum rdb_type type);

/* What DUMP gives, for the caller to release. Check `failed`. */
struct buffer encode_payload(const struct item *item, enum rdb_dialect dialect);
/* The same, less any TTLs of fields, which Redis and Valkey do not read in each other's form. */
struct buffer encode_portable_payload(const struct item *item);
/* The same for a stream, less what XADD and XSETID can put back. */
struct buffer encode_payload_without_entries(const struct stream *stream);
