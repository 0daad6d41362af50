#include "server/store/compressed.h"

#include "server/compression/codec.h"
#include "server/store/dictionaries.h"
#include "server/store/key.h"

enum {
    PREFETCHED_BYTES = 1024
};

_Static_assert(DICTIONARY_SLOTS <= 1 << COMPRESSED_SLOT_BITS, "a header must name any slot");

bool compressed_read(const struct item *item, char *string)
{
    struct compressed_header header = compressed_header(item);
    struct bytes payload = item_payload(item);
    struct bytes frame = {payload.data + sizeof header, payload.length - sizeof header};
    /* The codec would otherwise wait for one line after another. */
    for (size_t at = 0; at < frame.length && at < PREFETCHED_BYTES; at += CACHE_LINE)
        PREFETCH(frame.data + at);
    return codec_expand(dictionaries_at(header.slot), frame, string, header.length);
}

void compressed_count(const struct item *item, int change)
{
    struct compressed_header header = compressed_header(item);
    struct bytes key = item_key(item);
    int64_t saved = (int64_t)item_size_for(key.length, header.length) - (int64_t)item_size(item);
    dictionaries_count_value(header.slot, hash_stripe(hash_bytes(key)), change, saved);
}
