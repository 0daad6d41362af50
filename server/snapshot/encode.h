/* An item's value in the RDB format. Neither call takes a lock, so a forked child may make them. */
#pragma once

#include "protocol/rdb/writer.h"
#include "server/store/item.h"

enum rdb_type encode_type(const struct item *item);
void encode_value(struct rdb_writer *writer, const struct item *item);
