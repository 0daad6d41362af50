#include "server/snapshot/decoder.h"

#include "server/store/headroom.h"

bool decoder_may_keep(struct decoder *decoder, size_t bytes, size_t elements)
{
    size_t held = decoder->bytes_kept + decoder->spaces[0].capacity + decoder->spaces[1].capacity;
    bytes += elements * HEADROOM_PER_ELEMENT;
    decoder->bytes_kept += bytes;
    return headroom_covers(held, bytes) || rdb_fail_for_memory(&decoder->reader, bytes);
}
