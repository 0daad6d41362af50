#include "server/engine/watchdog.h"

#include <pthread.h>
#include <stdatomic.h>

#include "server/base/clock.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/config/client_settings.h"
#include "server/engine/locking.h"
#include "server/engine/pipeline.h"
#include "server/store/reclaim.h"
#include "server/store/stripes.h"

#define ERROR_BUSY_FUNCTION \
    "BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE."

enum {
    CHECK_MICROSECONDS = 250,
    /* So that a server which is stopping does not cut an ordinary script in half. */
    STOP_GRACE_MILLISECONDS = 1000,
    MAX_UNFREED_BYTES = 8 * 1024 * 1024
};

/* One word, so that a kill and a first write cannot both succeed. */
enum state {
    STATE_RUNNING = 1 << 0,
    STATE_FUNCTION = 1 << 1,
    STATE_WROTE = 1 << 2,
    STATE_KILLED = 1 << 3
};

static _Atomic unsigned state;

static struct {
    const struct call *call;
    const struct script *script;
    uint64_t started_at, next_check_at; /* ticks */
} running;

/* While this is set, other threads may read the call and the script, with the lock. */
static bool has_overrun;
static pthread_mutex_t overrun_lock = PTHREAD_MUTEX_INITIALIZER;

static uint64_t next_check_after(uint64_t now)
{
    return now + (uint64_t)(CHECK_MICROSECONDS * clock_ticks_per_microsecond());
}

static int64_t milliseconds_run(void)
{
    return (int64_t)((double)(int64_t)(clock_ticks() - running.started_at) /
                     clock_ticks_per_microsecond() / 1000);
}

void watchdog_begin(const struct call *call, const struct script *script)
{
    running.call = call;
    running.script = script;
    running.started_at = clock_ticks();
    running.next_check_at = next_check_after(running.started_at);
    RELAXED_STORE(state, STATE_RUNNING | (script->is_function ? STATE_FUNCTION : 0));
}

static void set_overrun(bool is_overrun)
{
    pthread_mutex_lock(&overrun_lock);
    has_overrun = is_overrun;
    pthread_mutex_unlock(&overrun_lock);
    if (is_overrun)
        locking_busy_error = running.script->is_function ? ERROR_BUSY_FUNCTION : ERROR_BUSY;
    stripes_set_stuck(is_overrun);
}

static const char *check_slow_script(void)
{
    int64_t elapsed = milliseconds_run(),
            threshold = RELAXED_LOAD(client_settings.busy_reply_threshold);
    if (!has_overrun && threshold > 0 && elapsed >= threshold) {
        log_warning("The script %s has run for %lld ms. Other clients get BUSY until it ends.",
                    running.script->name, (long long)elapsed);
        set_overrun(true);
    }
    reclaim_collect(MAX_UNFREED_BYTES);
    if (has_overrun)
        pipeline_serve_others();
    running.next_check_at = next_check_after(clock_ticks());

    if (!lifecycle_is_stopping() || (!has_overrun && elapsed < STOP_GRACE_MILLISECONDS))
        return NULL;
    log_warning("Ending the script %s, since the server is stopping.", running.script->name);
    return "ERR Script ended, since the server is stopping.";
}

const char *watchdog_poll(void)
{
    if (UNLIKELY(RELAXED_LOAD(state) & STATE_KILLED)) {
        log_warning("The script %s has been killed.", running.script->name);
        return "ERR Script killed by user with SCRIPT KILL...";
    }
    return LIKELY(clock_ticks() < running.next_check_at) ? NULL : check_slow_script();
}

bool watchdog_allow_writes(void)
{
    return !(atomic_fetch_or(&state, STATE_WROTE) & STATE_KILLED);
}

void watchdog_end(void)
{
    RELAXED_STORE(state, 0);
    if (UNLIKELY(has_overrun))
        set_overrun(false);
}

bool watchdog_has_script(void)
{
    return state & STATE_RUNNING;
}

static const char *obstacle_to_killing(unsigned seen, bool is_function)
{
    if (!(seen & STATE_RUNNING))
        return "NOTBUSY No scripts in execution right now.";
    if (seen & STATE_WROTE)
        return "UNKILLABLE Sorry the script already executed write commands against the dataset. "
               "You can either wait the script termination or kill the server in a hard way using "
               "the SHUTDOWN NOSAVE command.";
    if (is_function != !!(seen & STATE_FUNCTION))
        return is_function ? ERROR_BUSY : ERROR_BUSY_FUNCTION;
    return NULL;
}

void watchdog_kill(const struct call *call, bool is_function)
{
    unsigned seen = state;
    const char *obstacle;
    while (!(obstacle = obstacle_to_killing(seen, is_function)) &&
           !atomic_compare_exchange_weak(&state, &seen, seen | STATE_KILLED))
        continue;
    if (obstacle)
        call_fail(call, obstacle);
    else
        reply_ok(call->reply);
}

bool watchdog_is_busy_with_eval(void)
{
    return stripes_are_stuck() && (state & (STATE_RUNNING | STATE_FUNCTION)) == STATE_RUNNING;
}

void watchdog_describe(struct reply *reply)
{
    pthread_mutex_lock(&overrun_lock);
    if (has_overrun && running.script->is_function) {
        reply_map(reply, 3);
        reply_named_text(reply, "name", running.script->name);
        reply_text(reply, "command");
        reply_array(reply, running.call->argc);
        for (size_t i = 0; i < running.call->argc; i++)
            reply_bulk(reply, running.call->argv[i]);
        reply_named_integer(reply, "duration_ms", milliseconds_run());
    } else {
        reply_null(reply);
    }
    pthread_mutex_unlock(&overrun_lock);
}
