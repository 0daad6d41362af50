/* INFO's fields for scripts. */
#include "server/stats/info.h"

#include "server/base/counters.h"
#include "server/script/cache.h"
#include "server/script/heap.h"
#include "server/script/libraries.h"
#include "server/script/quota.h"

static void write_script_memory(struct info *info)
{
    struct library_totals totals = libraries_totals();
    info_bytes(info, "used_memory_lua", "Bytes in Lua's heap.", heap_used());
    info_bytes(info, "used_memory_vm_total", "The same as used_memory_lua.", heap_used());
    info_bytes(info, "used_memory_scripts", "Bytes kept for scripts and functions, outside Lua.",
               script_cache_memory() + totals.memory);
    info_gauge(info, "used_memory_scripts_eval", "Bytes kept for cached scripts, outside Lua.",
               (int64_t)script_cache_memory());
    info_gauge(info, "used_memory_functions", "Bytes kept for libraries of functions, outside Lua.",
               (int64_t)totals.memory);
    info_gauge(info, "used_memory_loaded_code", "Bytes charged to code that was loaded to stay.",
               (int64_t)quota_used(QUOTA_LOADED));
    info_gauge(info, "number_of_cached_scripts", "Scripts in the cache.",
               (int64_t)script_cache_count());
    info_gauge(info, "number_of_functions", "Functions loaded.", (int64_t)totals.functions);
    info_gauge(info, "number_of_libraries", "Libraries of functions loaded.",
               (int64_t)totals.libraries);
}
INFO_FIELDS(INFO_MEMORY, write_script_memory)

static void write_evicted_scripts(struct info *info)
{
    info_counter(info, "evicted_scripts", "Scripts dropped from the cache to make room.",
                 counter_total(COUNTER_EVICTED_SCRIPTS));
}
INFO_FIELDS(INFO_STATS, write_evicted_scripts)
