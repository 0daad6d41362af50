/*
 * Redis's template hashes, which share the names of their fields. They load as ordinary hashes.
 *
 *     template   = id  count name...                          (a record of a file)
 *     in a file  = id value...  |  listpack of id and values
 *     in a DUMP  = names value...  |  names  listpack of id and values
 *     names      = 0 listpack  |  1 count name...
 */
#pragma once

#include "server/snapshot/decoder.h"

/* Reads what follows RDB_TEMPLATE. The hashes read its names again, where they lie in the input. */
void template_define(struct decoder *decoder);
void templates_release(struct decoder *decoder);

/* Returns the struct hash that it has built so far, and leaves any fault in the reader. */
void *template_decode_hash(struct decoder *decoder, enum rdb_type type);
