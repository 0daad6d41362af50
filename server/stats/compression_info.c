#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/stats/info.h"
#include "server/store/compressor.h"
#include "server/store/dictionaries.h"

static void write_compression(struct info *info)
{
    struct compression_totals totals = dictionaries_totals();
    info_gauge(info, "compression_enabled", "1 if strings are being compressed.",
               compressor_mode != COMPRESSOR_OFF);
    info_gauge(info, "compressed_keys", "Keys whose values are compressed.", totals.values);
    info_gauge(info, "compression_saved_bytes", "Bytes that compression saves.",
               totals.saved_bytes);
    info_gauge(info, "compression_dictionaries", "Dictionaries in use.",
               (int64_t)totals.dictionaries);
    info_gauge(info, "compression_dictionary_bytes", "Bytes that the dictionaries take.",
               (int64_t)totals.dictionary_bytes);
    info_counter(info, "compression_trainings", "Times a dictionary was trained.",
                 counter_total(COUNTER_TRAININGS));
    info_counter(info, "compression_attempts", "Attempts to compress a value.",
                 counter_total(COUNTER_COMPRESSIONS));
    info_counter(info, "compression_time_usec", "Microseconds spent compressing.",
                 counter_total(COUNTER_COMPRESSION_MICROSECONDS));
    info_counter(info, "compression_expansions", "Times a value was decompressed.",
                 counter_total(COUNTER_EXPANSIONS));
    info_counter(
        info, "compression_expansion_time_usec", "Microseconds spent decompressing.",
        (int64_t)((double)counter_total(COUNTER_EXPANSION_TICKS) / clock_ticks_per_microsecond()));
}
INFO_FIELDS(INFO_MEMORY, write_compression)
