/* Turns the packed encodings that came before the listpack into one. */
#pragma once

#include "protocol/buffer.h"

/* Each overwrites `pack`, and fails if the bytes are malformed or memory runs out. */
bool rdb_ziplist_to_listpack(struct bytes ziplist, struct buffer *pack);
bool rdb_zipmap_to_listpack(struct bytes zipmap, struct buffer *pack);
