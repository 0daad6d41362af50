/* An item's value in the RDB format. No call takes a lock, so a forked child may make them. */
#pragma once

#include "protocol/rdb/writer.h"
#include "server/store/item.h"

enum rdb_type encode_type(const struct item *item);
void encode_value(struct rdb_writer *writer, const struct item *item);
/* What DUMP gives, for the caller to release. Check `failed`. */
struct buffer encode_payload(const struct item *item);
