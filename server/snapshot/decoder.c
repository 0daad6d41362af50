#include "server/snapshot/decoder.h"

#include "server/store/headroom.h"

enum {
    MOST_BYTES_TO_CHECK = 1 << 20
};

bool decoder_builds(const struct decoder *decoder)
{
    return !decoder->reader.failed &&
           !(decoder->only_checks && decoder->bytes_kept > MOST_BYTES_TO_CHECK);
}

bool decoder_may_keep(struct decoder *decoder, size_t bytes, size_t elements)
{
    size_t held = decoder->bytes_kept + decoder->spaces[0].capacity + decoder->spaces[1].capacity;
    bytes += elements * HEADROOM_PER_ELEMENT;
    decoder->bytes_kept += bytes;
    if (!decoder_builds(decoder))
        return !decoder->reader.failed;
    return headroom_covers(held, bytes) || rdb_fail_for_memory(&decoder->reader, bytes);
}
