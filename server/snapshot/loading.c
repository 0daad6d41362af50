#include "server/snapshot/loading.h"

#include <inttypes.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/config/config.h"
#include "server/config/snapshot_settings.h"
#include "server/snapshot/condition.h"
#include "server/stats/info.h"
#include "server/store/budget.h"
#include "server/store/order.h"
#include "server/store/stripes.h"
#include "server/store/txn.h"

enum {
    SECONDS_BETWEEN_REPORTS = 2
};

/* For INFO. */
static struct {
    _Atomic int64_t start_time, began; /* Unix seconds, and monotonic microseconds */
    _Atomic int64_t total_bytes, loaded_bytes;
    _Atomic int64_t keys_loaded, keys_expired;
} progress;

static double seconds_taken(void)
{
    return (double)(clock_monotonic_microseconds() - progress.began) / 1e6;
}

static double share_loaded(void)
{
    return info_ratio((double)progress.loaded_bytes, (double)progress.total_bytes);
}

static void publish(const struct loader *loader)
{
    progress.total_bytes = (int64_t)loader->decoder.reader.input.length;
    progress.loaded_bytes = (int64_t)loader->decoder.reader.at;
    progress.keys_loaded = (int64_t)loader->totals.loaded;
    progress.keys_expired = (int64_t)loader->totals.expired;
}

void loading_announce(void)
{
    progress.start_time = clock_unix_microseconds() / 1000000;
    progress.began = clock_monotonic_microseconds();
    snapshot_condition = SNAPSHOT_LOADING;
}

static enum loader_status load_slice(struct loader *loader)
{
    enum loader_status status = LOADER_HAS_MORE;
    txn_begin_batch();
    if (txn_lock_and_roam()) {
        order_set_restoring(true);
        status = loader_step(loader);
        txn_end();
        order_set_restoring(false);
    }
    txn_end_batch();
    stripes_let_others_roam();
    publish(loader);
    return status;
}

static void log_outcome(const struct loader *loader, int64_t evicted)
{
    const struct loader_totals *totals = &loader->totals;
    log_notice("DB loaded from %s: %.3f seconds, %zu key%s. %zu more had expired.",
               loader->has_mapping ? "disk" : "the primary", seconds_taken(), totals->loaded,
               PLURAL(totals->loaded), totals->expired);
    if (totals->empty)
        log_warning("Left out %zu key%s that held an empty collection.", totals->empty,
                    PLURAL(totals->empty));
    if (totals->skipped_keys)
        log_warning("%zu %s skipped, which the next snapshot will lack.", totals->skipped_keys,
                    totals->skipped_keys == 1 ? "key of an unsupported type was"
                                              : "keys of unsupported types were");
    if (totals->skipped_records)
        log_warning("Skipped %zu unsupported record%s other than keys, such as modules' data.",
                    totals->skipped_records, PLURAL(totals->skipped_records));
    evicted += (int64_t)totals->too_large;
    if (evicted > 0)
        log_warning("%s does not fit in maxmemory or maxkeys, so %" PRId64 " %s evicted.",
                    loader->name, evicted, evicted == 1 ? "key was" : "keys were");
    if (budget_is_exceeded())
        log_warning("The keys exceed maxmemory or maxkeys, and maxmemory-policy forbids evicting "
                    "them. They are kept, and writes that need room will be refused.");
}

static bool will_be_replaced(void)
{
    int on_sigterm = snapshot_settings.shutdown_on_sigterm & (SHUTDOWN_SAVE | SHUTDOWN_NOSAVE);
    return snapshot_settings.has_save_rules || on_sigterm == SHUTDOWN_SAVE;
}

static void warn_of_old_data(const struct loader *loader)
{
    static const struct unit {
        int64_t seconds;
        const char *name;
    } units[] = {{86400, "day"}, {3600, "hour"}, {60, "minute"}, {1, "second"}};
    int64_t age = clock_unix_microseconds() / 1000000 - loader->saved_at;
    const struct unit *unit = units;
    while (unit->seconds > 1 && age < 2 * unit->seconds)
        unit++;
    int64_t count = age > 0 ? age / unit->seconds : 0;
    log_warning("%s is %" PRId64 " %s%s old, and no `save` rule will replace it, so each restart "
                "will bring its data back. Set `save`, or delete the file.",
                loader->name, count, unit->name, PLURAL(count));
}

static _Noreturn void stop_for(const struct loader *loader)
{
    struct buffer folder = {0};
    config_format("dir", &folder);
    log_fatal("%s. %sThe file is untouched, in %.*s; move it away to start empty.", loader->error,
              loader->could_skip ? "Set `rdb-skip-unsupported yes` to load the rest. " : "",
              BYTES_PRINTF(buffer_bytes(&folder)));
}

enum loader_status loading_run(struct loader *loader, void (*breathe)(void *context), void *context)
{
    enum loader_status status = LOADER_HAS_MORE;
    int64_t evicted_before = counter_total(COUNTER_EVICTED_KEYS);
    double next_report = SECONDS_BETWEEN_REPORTS;
    while (status == LOADER_HAS_MORE && !lifecycle_is_stopping() &&
           (status = load_slice(loader)) == LOADER_HAS_MORE) {
        if (seconds_taken() >= next_report) {
            log_notice("Loading: %.0f%%, %zu key%s.", 100 * share_loaded(), loader->totals.loaded,
                       PLURAL(loader->totals.loaded));
            next_report = seconds_taken() + SECONDS_BETWEEN_REPORTS;
        }
        breathe(context);
    }
    if (status == LOADER_DONE)
        log_outcome(loader, counter_total(COUNTER_EVICTED_KEYS) - evicted_before);
    return status;
}

void loading_at_start(void (*breathe)(void *context), void *context)
{
    struct loader loader = {0};
    enum loader_status status = loader_open(&loader);
    if (status == LOADER_HAS_MORE)
        log_notice("Loading %s: RDB version %u, %zu bytes.", loader.name,
                   loader.decoder.reader.version, loader.decoder.reader.input.length);

    if (status == LOADER_HAS_MORE)
        status = loading_run(&loader, breathe, context);
    if (status == LOADER_FAILED)
        stop_for(&loader);
    if (status == LOADER_DONE && !will_be_replaced())
        warn_of_old_data(&loader);
    loader_close(&loader);
    saving_forget_changes();
    /* A load that was cut short never ends, so that nothing can save a part as the whole. */
    if (status != LOADER_HAS_MORE)
        snapshot_condition = SNAPSHOT_FINE;
}

bool loading_again(bool replaces_keys, char error[SNAPSHOT_ERROR_SIZE])
{
    struct loader loader = {.replaces_keys = replaces_keys};
    enum loader_status status = loader_open(&loader);
    order_set_restoring(true);
    for (; status == LOADER_HAS_MORE; txn_end_step())
        status = loader_step(&loader);
    order_set_restoring(false);
    publish(&loader);
    loader_close(&loader);
    if (status != LOADER_DONE) {
        memcpy(error, loader.error, SNAPSHOT_ERROR_SIZE);
        log_warning("%s.", error);
    }
    return status == LOADER_DONE;
}

static void write_loads(struct info *info)
{
    bool is_loading = snapshot_condition == SNAPSHOT_LOADING;
    info_gauge(info, "loading", "1 while data is being loaded.", is_loading);
    info_gauge(info, "async_loading", "Always 0: no data is served during a load.", 0);
    info_gauge(info, "rdb_last_load_keys_expired", "Keys that the last load found expired.",
               progress.keys_expired);
    info_gauge(info, "rdb_last_load_keys_loaded", "Keys that the last load added.",
               progress.keys_loaded);
    if (!is_loading)
        return;
    double share = share_loaded();
    info_gauge(info, "loading_start_time", "Unix time at which this load began.",
               progress.start_time);
    info_gauge(info, "loading_total_bytes", "Size of the snapshot being loaded.",
               progress.total_bytes);
    info_gauge(info, "loading_loaded_bytes", "Bytes of the snapshot loaded so far.",
               progress.loaded_bytes);
    info_decimal(info, "loading_loaded_perc", "Percentage of the snapshot loaded so far.",
                 100 * share, 2);
    info_gauge(info, "loading_eta_seconds", "Estimated seconds until this load ends.",
               (int64_t)(seconds_taken() * info_ratio(1 - share, share)));
}
INFO_FIELDS(INFO_PERSISTENCE, write_loads)
