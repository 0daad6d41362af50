#pragma once

#include "server/snapshot/decode.h"
#include "server/snapshot/encode.h"
#include "server/store/database.h"

static inline void round_trip_item(void *outcome, struct item *item)
{
    struct rdb_writer writer = {0};
    enum rdb_type type = encode_type(&writer, item);
    encode_value(&writer, item, type);
    struct decoder decoder = {.reader.input = buffer_bytes(&writer.buffer)};
    struct decoded value;
    if (decode_value(&decoder, type, &value)) {
        if (value.is_empty || rdb_bytes_left(&decoder.reader))
            rdb_fail(&decoder.reader, "the value is empty, or ends before its bytes do");
        decoded_discard(&value);
    }
    if (decoder.reader.failed)
        *(struct rdb_reader *)outcome = decoder.reader;
    decoder_release(&decoder);
    buffer_release(&writer.buffer);
}

/* Writes each value in the RDB format and reads it back. The result tells of any fault. */
static inline struct rdb_reader round_trip_database(unsigned db)
{
    struct rdb_reader outcome = {0};
    if (database_totals(db).keys)
        database_each(db, round_trip_item, &outcome);
    return outcome;
}
