#include "server/snapshot/saving.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>

#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/base/thread.h"
#include "server/config/snapshot_settings.h"
#include "server/snapshot/child.h"
#include "server/snapshot/condition.h"
#include "server/stats/info.h"
#include "server/store/order.h"
#include "server/store/txn.h"

enum {
    RETRY_MILLISECONDS = 5000
};

_Atomic enum snapshot_condition snapshot_condition;

/* What a snapshot holds: all that happened up to this time, and this many changes. */
struct moment {
    int64_t time, changes;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    struct child child;
    struct moment saved, attempted;
    bool is_scheduled;
    int64_t last_seconds, saves;
    size_t copied_bytes;
} state = {.last_seconds = -1};

static struct moment now(void)
{
    return (struct moment){clock_unix_microseconds() / 1000, counter_total(COUNTER_CHANGES)};
}

void saving_init(void)
{
    /* A file size limit should fail the write, and whoever started us may have ignored children. */
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    state.saved = now();
}

/* Outcomes */

static void note_success_locked(int64_t changes)
{
    state.saved = (struct moment){now().time, changes};
    snapshot_condition = SNAPSHOT_FINE;
}

static void describe(const struct file_plan *plan, const struct contents_progress *progress,
                     char error[SNAPSHOT_ERROR_SIZE])
{
    snprintf(error, SNAPSHOT_ERROR_SIZE, "Cannot %s the snapshot %s: %s", progress->failed_step,
             plan->name, strerror(progress->error));
}

static void conclude_locked(void)
{
    struct child *child = &state.child;
    const struct contents_progress *progress = &child->report->progress;
    state.last_seconds = (now().time - state.attempted.time) / 1000;
    if (!progress->failed_step) {
        log_notice("Background saving terminated with success: %zu key%s.", progress->keys,
                   PLURAL(progress->keys));
        state.copied_bytes = child->report->copied_bytes;
        note_success_locked(state.attempted.changes);
    } else {
        char error[SNAPSHOT_ERROR_SIZE];
        describe(&child->plan, progress, error);
        log_warning("Background saving failed. %s.",
                    child->signal ? strsignal(child->signal) : error);
        snapshot_condition = SNAPSHOT_SAVE_FAILED;
    }
    child_release(child);
}

/* Starting and stopping */

bool saving_in_foreground(char error[SNAPSHOT_ERROR_SIZE])
{
    struct file_plan plan;
    struct contents_progress progress = {0};
    database_lock_all();
    file_plan_make(&plan);
    order_freeze();
    bool is_saved = file_write(&plan, &progress);
    order_thaw();
    contents_release(&plan.contents);

    if (!is_saved) {
        describe(&plan, &progress, error);
        log_warning("%s.", error);
        return false;
    }
    log_notice("DB saved on disk: %zu key%s.", progress.keys, PLURAL(progress.keys));
    pthread_mutex_lock(&lock);
    state.saves++;
    note_success_locked(now().changes);
    pthread_mutex_unlock(&lock);
    return true;
}

bool saving_in_background(char error[SNAPSHOT_ERROR_SIZE])
{
    struct child child = {0};
    bool has_started = child_start(&child, NULL);
    if (has_started) {
        log_notice("Background saving started by pid %d", child.process);
    } else {
        const char *remedy = errno == EAGAIN ? THREAD_LIMITS : "vm.overcommit_memory";
        snprintf(error, SNAPSHOT_ERROR_SIZE, "Cannot fork to save: %s", strerror(errno));
        log_warning("%s. See %s.", error, remedy);
    }

    pthread_mutex_lock(&lock);
    state.child = child;
    state.attempted = now();
    state.is_scheduled = false;
    if (has_started) {
        state.saves++;
    } else {
        snapshot_condition = SNAPSHOT_SAVE_FAILED;
    }
    pthread_mutex_unlock(&lock);
    return has_started;
}

void saving_schedule(void)
{
    pthread_mutex_lock(&lock);
    state.is_scheduled = true;
    pthread_mutex_unlock(&lock);
}

void saving_cancel(void)
{
    pthread_mutex_lock(&lock);
    if (state.child.process) {
        child_kill(&state.child);
        child_release(&state.child);
        log_notice("Background saving was cancelled.");
    }
    pthread_mutex_unlock(&lock);
}

bool saving_is_running(void)
{
    pthread_mutex_lock(&lock);
    if (state.child.process && child_has_ended(&state.child))
        conclude_locked();
    bool is_running = state.child.process != 0;
    pthread_mutex_unlock(&lock);
    return is_running;
}

int64_t saving_last_success(void)
{
    pthread_mutex_lock(&lock);
    int64_t time = state.saved.time;
    pthread_mutex_unlock(&lock);
    return time / 1000;
}

void saving_forget_changes(void)
{
    pthread_mutex_lock(&lock);
    state.saved.changes = now().changes;
    pthread_mutex_unlock(&lock);
}

void saving_after_flush(void)
{
    char error[SNAPSHOT_ERROR_SIZE];
    saving_cancel();
    if (snapshot_settings.has_save_rules && snapshot_condition != SNAPSHOT_LOADING)
        saving_in_foreground(error);
}

static bool is_due(void)
{
    if (saving_is_running() || child_exists() || snapshot_condition == SNAPSHOT_LOADING)
        return false;
    pthread_mutex_lock(&lock);
    struct moment saved = state.saved, attempted = state.attempted, present = now();
    bool is_scheduled = state.is_scheduled;
    pthread_mutex_unlock(&lock);

    if (snapshot_condition == SNAPSHOT_SAVE_FAILED &&
        imaxabs(present.time - attempted.time) < RETRY_MILLISECONDS)
        return false;
    /* A clock that has been set back must not put saves off until it catches up. */
    int64_t seconds = imaxabs(present.time - saved.time) / 1000;
    return is_scheduled || (snapshot_settings.has_save_rules &&
                            settings_save_is_due(seconds, present.changes - saved.changes));
}

void saving_tick(void)
{
    if (!is_due())
        return;
    txn_begin_batch();
    /* If a script is stuck, a later tick will do. A client may also have saved while we waited. */
    if (txn_lock_and_roam()) {
        char error[SNAPSHOT_ERROR_SIZE];
        if (is_due())
            saving_in_background(error);
        txn_end();
    }
    txn_end_batch();
}

/* INFO */

static void write_saves(struct info *info)
{
    pthread_mutex_lock(&lock);
    const struct child *child = &state.child;
    size_t keys = child->process ? child->report->progress.keys : 0;
    info_decimal(info, "current_fork_perc",
                 "Percentage of its keys that the running save has written.",
                 100 * info_ratio((double)keys, (double)child->plan.contents.keys), 2);
    info_gauge(info, "current_save_keys_processed", "Keys that the running save has written.",
               (int64_t)keys);
    info_gauge(info, "current_save_keys_total", "Keys that the running save has to write.",
               (int64_t)child->plan.contents.keys);
    info_gauge(info, "rdb_changes_since_last_save", "Changes that no snapshot holds yet.",
               now().changes - state.saved.changes);
    info_gauge(info, "rdb_bgsave_in_progress", "1 while a background save runs.",
               child->process != 0);
    info_gauge(info, "rdb_last_save_time", "Unix time of the last good save, or of the start.",
               state.saved.time / 1000);
    info_text(info, "rdb_last_bgsave_status", "How the last background save ended: ok or err.",
              "%s", snapshot_condition == SNAPSHOT_SAVE_FAILED ? "err" : "ok");
    info_gauge(info, "rdb_last_bgsave_time_sec",
               "Seconds that the last background save took, or -1.", state.last_seconds);
    info_gauge(info, "rdb_current_bgsave_time_sec", "Seconds since the running save began, or -1.",
               child->process ? (now().time - state.attempted.time) / 1000 : -1);
    info_counter(info, "rdb_saves", "Saves of the snapshot.", state.saves);
    info_gauge(info, "rdb_last_cow_size", "Bytes copied on write during the last background save.",
               (int64_t)state.copied_bytes);
    pthread_mutex_unlock(&lock);
}
INFO_FIELDS(INFO_PERSISTENCE, write_saves)
