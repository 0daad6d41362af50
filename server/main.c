/* Starts the parts in order, accepts connections until told to stop, and stops them. */
#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "server/advisor/advisor.h"
#include "server/base/clock.h"
#include "server/base/counters.h"
#include "server/base/lifecycle.h"
#include "server/base/log.h"
#include "server/base/memory.h"
#include "server/base/text.h"
#include "server/base/thread.h"
#include "server/base/version.h"
#include "server/clients/limits.h"
#include "server/config/cluster_settings.h"
#include "server/config/config.h"
#include "server/config/process_settings.h"
#include "server/config/settings.h"
#include "server/config/store_settings.h"
#include "server/engine/changes.h"
#include "server/engine/deferral.h"
#include "server/engine/guard.h"
#include "server/engine/local_expiry.h"
#include "server/engine/shutdown.h"
#include "server/engine/slow_calls.h"
#include "server/engine/watchdog.h"
#include "server/net/listener.h"
#include "server/net/metrics.h"
#include "server/net/rehearsal.h"
#include "server/net/worker.h"
#include "server/process/crash.h"
#include "server/process/service.h"
#include "server/replication/primary/primary.h"
#include "server/replication/replica/failover.h"
#include "server/replication/replica/follower.h"
#include "server/replication/replica/role.h"
#include "server/snapshot/loader.h"
#include "server/snapshot/loading.h"
#include "server/stats/traffic.h"
#include "server/store/control.h"
#include "server/store/reclaim.h"
#include "server/transport/idle.h"
#include "server/transport/tls_context.h"

enum {
    DESCRIPTORS_PER_WORKER = 8,
    OTHER_DESCRIPTORS = 32,
    /* Longer than the watchdog lets a script go on in a server that is stopping. */
    STUCK_SCRIPT_SECONDS = 2,
    BACKGROUND_THREADS = 4 /* the allocator's, the store's, the advisor's and the follower */
};

/* liburcu aborts if it is refused a thread, and a server should not find out in the middle of work.
 */
static void check_room_for_threads(void)
{
    size_t needed = (size_t)network_settings.threads + BACKGROUND_THREADS;
    size_t room = thread_count_room(needed + 1);
    if (room < needed)
        log_fatal("Cannot start threads: %s. There is room for %zu, and the workers and the "
                  "background need %zu. Lower `threads`, or see " THREAD_LIMITS ".",
                  strerror(errno), room, needed);
    if (room == needed)
        log_warning("There is no room for one more task, so a background save would fail. See %s.",
                    THREAD_LIMITS);
}

static void prepare_allocator(void)
{
    if (process_settings.disable_thp && !memory_disable_huge_pages())
        log_warning("Cannot turn transparent huge pages off: %s", strerror(errno));
    if (!memory_start_background_thread())
        log_fatal("Cannot start the allocator's thread: %s", strerror(errno));
}

static void prepare_store_thread(void *unused)
{
    (void)unused;
    pthread_setname_np(pthread_self(), "reclaim");
    crash_prepare_thread();
}

static void start_store_thread(void)
{
    if (!reclaim_start())
        log_fatal("Cannot start the store's thread: %s", strerror(errno));
    reclaim_in_background(prepare_store_thread, NULL);
}

static const char *raise_descriptor_limit(void)
{
    rlim_t needed = (rlim_t)(network_settings.maxclients +
                             network_settings.threads * DESCRIPTORS_PER_WORKER + OTHER_DESCRIPTORS);
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= needed)
        return NULL;
    limit.rlim_cur = needed < limit.rlim_max ? needed : limit.rlim_max;
    if (setrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur < needed)
        log_warning("maxclients needs %lu file descriptors, more than ulimit -n allows. Clients "
                    "will be refused when they run out.",
                    needed);
    return NULL;
}

/* Blocked before any thread starts, the signals reach the process only through the descriptor. */
static int catch_stop_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    int descriptor = -1;
    if (sigprocmask(SIG_BLOCK, &signals, NULL) != 0 ||
        (descriptor = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC)) < 0)
        log_fatal("Cannot catch signals: %s", strerror(errno));
    return descriptor;
}

static void on_stop_signal(evutil_socket_t descriptor, short what, void *base)
{
    (void)what;
    struct signalfd_siginfo signal;
    if (read(descriptor, &signal, sizeof signal) == sizeof signal && !lifecycle_is_stopping())
        shutdown_on_signal((int)signal.ssi_signo);
    if (lifecycle_is_stopping())
        event_base_loopbreak(base);
}

/* Redis's default never evicts, so this may be news. Polling keeps it off the eviction path. */
static void log_first_eviction(void)
{
    static bool is_logged;
    if (is_logged || counter_total(COUNTER_EVICTED_KEYS) == 0)
        return;
    is_logged = true;
    log_notice("The cache is full, and has begun to evict keys. INFO counts them in evicted_keys. "
               "To refuse writes instead, set `maxmemory-policy noeviction`.");
}

static void on_tick(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what, (void)context;
    traffic_sample();
    shutdown_tick();
    failover_tick();
    primary_tick();
    local_expiry_tick();
    saving_tick();
    limits_upkeep();
    idle_outbounds_tick();
    log_first_eviction();
}

static void handle_events(void *base, int flags)
{
    if (event_base_loop(base, flags) < 0)
        log_fatal("The main event loop failed: %s", strerror(errno));
}

static void handle_pending_events(void *base)
{
    handle_events(base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
}

static void run_until_stopped(struct event_base *base, int signals)
{
    struct event *stop = event_new(base, signals, EV_READ | EV_PERSIST, on_stop_signal, base);
    struct event *tick = event_new(base, -1, EV_PERSIST, on_tick, NULL);
    if (!stop || !tick || event_add(stop, NULL) != 0 ||
        event_add(tick, &(struct timeval){.tv_usec = 1000000 / TICKS_PER_SECOND}) != 0)
        log_fatal("Cannot set up the main thread's events.");
    loading_at_start(handle_pending_events, base);
    if (!lifecycle_is_stopping()) {
        service_announce_ready();
        follower_release();
        handle_events(base, 0);
    }
    event_free(stop);
    event_free(tick);
}

/* Held by the thread that ends the process, and never released. */
static pthread_mutex_t ending = PTHREAD_MUTEX_INITIALIZER;
static _Atomic bool listeners_are_closed;

/*
 * A script within one long command cannot be told to end. Any snapshot has been saved by now, so
 * nothing is lost by leaving it. The main thread cannot see to this: it may be waiting for the
 * script's locks, to begin a background save.
 */
static void *exit_if_script_is_stuck(void *unused)
{
    (void)unused;
    do
        sleep(STUCK_SCRIPT_SECONDS);
    while (!watchdog_has_script());
    pthread_mutex_lock(&ending);
    log_warning("Stopping without waiting any longer for a script, which is stuck in one step.");
    if (!listeners_are_closed && *network_settings.unixsocket)
        unlink(network_settings.unixsocket);
    primary_stop();
    saving_cancel();
    service_end();
    log_notice("lazycache has stopped.");
    /* At _exit(), ThreadSanitizer would report the workers that are left unjoined on purpose. */
    syscall(SYS_exit_group, EXIT_SUCCESS);
    return NULL;
}

static void limit_wait_for_script(void)
{
    pthread_t thread;
    if (thread_start(&thread, "stop", exit_if_script_is_stuck, NULL))
        pthread_detach(thread);
    else if (watchdog_has_script())
        log_warning("Cannot start a thread, so the stop waits for the script: %s", strerror(errno));
}

/* Only its header: to find damage further on would take as long as a start. */
static bool check_snapshot(struct buffer *error)
{
    struct loader loader = {0};
    bool is_readable = loader_open(&loader) != LOADER_FAILED;
    if (!is_readable)
        buffer_printf(error, "%s", loader.error);
    loader_close(&loader);
    return is_readable;
}

int main(int argc, char **argv)
{
    commands_init();
    config_on_load(guard_open);
    config_on_load(tls_context_open);
    config_on_load(cluster_settings_open);
    config_on_load(role_check);
    config_on_load(store_settings_check);
    config_on_load(rehearse_ports);
    config_on_check(rehearse_unix_socket);
    config_on_check(check_snapshot);
    config_load(argc, argv);
    service_begin();
    crash_reports_start();
    int signals = catch_stop_signals();
    log_notice("lazycache %s is starting, with %d worker thread%s.", LAZYCACHE_VERSION,
               (int)network_settings.threads, PLURAL(network_settings.threads));
    config_log_summary();
    raise_descriptor_limit();
    config_watch("maxclients", raise_descriptor_limit);
    check_room_for_threads();
    prepare_allocator();
    clock_calibrate();
    store_settings_open();
    start_store_thread();
    advisor_start(store_settings);
    changes_init();
    saving_init();
    primary_init();
    role_init();
    loading_announce();
    slow_calls_init();
    lifecycle_on_stop(limit_wait_for_script);

    struct event_base *base = event_base_new();
    if (!base)
        log_fatal("Cannot create an event loop: %s", strerror(errno));
    metrics_open(base);
    listeners_open(base);
    service_write_pidfile();
    follower_start();
    workers_start((size_t)network_settings.threads);
    run_until_stopped(base, signals);

    service_announce_stopping();
    listeners_close();
    listeners_are_closed = true;
    metrics_close();
    workers_stop();
    follower_stop();
    pthread_mutex_lock(&ending);
    primary_stop();
    deferrals_finish();
    idle_outbounds_close();
    saving_cancel();
    tls_context_close();
    advisor_stop();
    event_base_free(base);
    if (MEMORY_IS_SANITIZED)
        store_close();
    store_detach_thread();
    service_end();
    log_notice("lazycache has stopped.");
    return 0;
}
