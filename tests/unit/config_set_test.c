/* CONFIG GET, SET and REWRITE. */
#include <inttypes.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/config/client_settings.h"
#include "server/config/machine.h"
#include "server/config/monitoring_settings.h"
#include "server/config/settings.h"
#include "tests/unit/config_fixture.h"

TEST(get_names_each_match_once)
{
    fixture_load_defaults();
    CHECK_TEXT(fixture_get(WORDS("HASH-*-value", "hash-max-z*value", "TimeOut", "include")),
               "TimeOut=0\nhash-max-listpack-value=64\nhash-max-ziplist-value=64\n");
    CHECK_TEXT(fixture_get(WORDS("key-load-*")), "");
    CHECK_TEXT(fixture_get(WORDS("key-load-delay")), "key-load-delay=0\n");
    network_settings.maxclients = 992;
    CHECK_TEXT(fixture_value("maxclients"), "992");
}

TEST(values_reach_their_settings)
{
    fixture_load_defaults();
    CHECK_TEXT(fixture_set(WORDS("maxmemory", "1k", "maxmemory-clients", "15%", "requirepass", "ab",
                                 "notify-keyspace-events", "Exn", "eviction-policy", "PROB-LRU:.5",
                                 "latency-tracking-info-percentiles", "1.5 100")),
               "OK");
    CHECK_INT(settings_maxmemory_clients(), 150);
    CHECK_INT(client_settings.notify_keyspace_events,
              NOTIFY_KEYEVENT | NOTIFY_EXPIRED | NOTIFY_NEW);
    CHECK_TEXT(fixture_value("eviction-policy"), "prob-lru:0.5");
    CHECK_BETWEEN(settings_eviction_policy().value, 0.5, 0.5);
    double percentiles[MAX_LATENCY_PERCENTILES];
    CHECK_INT(settings_latency_percentiles(percentiles), 2);
    CHECK_BETWEEN(percentiles[0], 1.5, 1.5);

    CHECK_TEXT(fixture_value("requirepass"), "ab");
    CHECK(config_is_sensitive(bytes_of("RequirePass")) && !config_is_sensitive(bytes_of("port")));
}

static int calls;

static const char *refuse_many_keys(void)
{
    calls++;
    return memory_settings.maxkeys > 100 ? "too many" : NULL;
}

TEST(all_or_nothing)
{
    fixture_load_defaults();
    config_watch("maxkeys", refuse_many_keys);
    config_watch("lua-time-limit", refuse_many_keys);
    char *before = fixture_get(WORDS("*"));
    CHECK_CONTAINS(fixture_set(WORDS("maxkeys", "1", "hz", "x")), "'hz') - argument couldn't");
    CHECK_CONTAINS(fixture_set(WORDS("maxkeys", "1", "MaxKeys", "2")), "duplicate parameter");
    CHECK_CONTAINS(fixture_set(WORDS("maxkeys", "1", "threads", "1")), "immutable");
    CHECK_CONTAINS(fixture_set(WORDS("maxkeys", "1", "appendonly", "yes")), "no append-only");
    CHECK_CONTAINS(fixture_set(WORDS("maxkeys", "1", "include", "a")), "Unknown option");
    CHECK_TEXT(fixture_set(WORDS("maxkeys", "0")), "OK");
    CHECK_INT(calls, 0);

    CHECK_TEXT(fixture_set(WORDS("lua-time-limit", "1", "busy-reply-threshold", "2", "maxkeys",
                                 "101", "requirepass", "a")),
               "CONFIG SET failed (possibly related to argument 'maxkeys') - too many");
    CHECK_INT(calls, 2);
    CHECK_TEXT(fixture_get(WORDS("*")), before);

    CHECK_TEXT(fixture_set(WORDS("busy-reply-threshold", "2", "maxkeys", "100")), "OK");
    CHECK_INT(calls, 3);
}

TEST(protected_directives)
{
    fixture_load_defaults();
    CHECK_CONTAINS(fixture_set(WORDS("dbfilename", "a")), "can't set protected config");

    fixture_load(WORDS("--enable-protected-configs", "local"));
    struct buffer error = {0};
    CHECK(!config_set((struct bytes[]){bytes_of("dir"), bytes_of("conf")}, 1, false, &error));
    CHECK_CONTAINS(fixture_text(&error), "can't set protected config");
    CHECK_CONTAINS(fixture_set(WORDS("dbfilename", "../a")), "can't be a path");
    CHECK_CONTAINS(fixture_set(WORDS("dir", "missing")), "No such file or directory");
    CHECK_TEXT(fixture_set(WORDS("dir", "conf")), "OK");
    CHECK_INT(access("lazycache.conf", F_OK), 0);
}

static _Atomic bool watching, released;

static const char *wait_for_release(void)
{
    watching = true;
    WAIT_UNTIL(released);
    return NULL;
}

static void *set_policy(void *succeeded)
{
    struct bytes pair[] = {bytes_of("eviction-policy"), bytes_of("prob-lru:0.25")};
    struct buffer error = {0};
    *(bool *)succeeded = config_set(pair, 1, true, &error);
    return NULL;
}

TEST(readers_do_not_wait_for_a_watcher)
{
    fixture_load_defaults();
    config_watch("eviction-policy", wait_for_release);
    pthread_t setter;
    bool succeeded = false;
    CHECK_INT(pthread_create(&setter, NULL, set_policy, &succeeded), 0);
    WAIT_UNTIL(watching);
    CHECK_TEXT(fixture_get(WORDS("eviction-p*")), "eviction-policy=prob-lru:0.25\n");
    CHECK_BETWEEN(settings_eviction_policy().value, 0.25, 0.25);
    released = true;
    CHECK_INT(pthread_join(setter, NULL), 0);
    CHECK(succeeded);
}

TEST(unused_directives_are_named_once)
{
    char *log = test_scratch_path("log");
    fixture_load(WORDS("--logfile", log, "--hz", "5", "--port", "1"));
    config_log_summary();
    CHECK_TEXT(fixture_set(WORDS("hz", "6", "dynamic-hz", "no")), "OK");
    CHECK_TEXT(fixture_set(WORDS("dynamic-hz", "yes")), "OK");
    char *text = test_read_file(log), *last = strstr(text, "here: dynamic-hz");
    CHECK_CONTAINS(text, "no effect here: hz\n");
    CHECK(last);
    CHECK_TEXT(last, "here: dynamic-hz\n");
}

/* Rewrites, and checks that a restart would change nothing. */
static char *rewritten(const char *path)
{
    CHECK_TEXT(fixture_rewrite(), "OK");
    char *running = fixture_get(WORDS("*"));
    fixture_load(WORDS(path));
    CHECK_TEXT(fixture_get(WORDS("*")), running);
    return test_read_file(path);
}

TEST(rewrite_edits_only_what_changed)
{
    char *path = fixture_load_text("# caf\xe9\r\nMaxMemory 64MB\r\nsave 1 1\r\n# b\r\nsave 2 2\r\n"
                                   "lua-time-limit 1\r\nlua-replicate-commands yes");
    CHECK_TEXT(fixture_set(WORDS("save", "3 4", "lua-time-limit", "2", "requirepass", "a \"\\\n")),
               "OK");
    char *text = rewritten(path);
    CHECK_TEXT(text, "# caf\xe9\r\nMaxMemory 64MB\r\n# b\r\nsave 3 4\r\nbusy-reply-threshold 2\r\n"
                     "lua-replicate-commands yes\r\n# Added by CONFIG REWRITE\r\n"
                     "requirepass \"a \\\"\\\\\\x0a\"\r\n");
    CHECK_TEXT(rewritten(path), text);
}

TEST(sizes_take_the_units_of_kubernetes)
{
    fixture_load_text("maxmemory 512Mi\nclient-output-buffer-limit normal 1.5Gi 2KiB 3\n");
    CHECK_TEXT(fixture_value("maxmemory"), "536870912");
    CHECK_CONTAINS(fixture_value("client-output-buffer-limit"), "normal 1610612736 2048 3");
    CHECK_TEXT(fixture_set(WORDS("maxmemory", "0.0001ki", "maxmemory-clients", "1Ti")), "OK");
    CHECK_TEXT(fixture_value("maxmemory"), "1");
    CHECK_TEXT(fixture_value("maxmemory-clients"), "1099511627776");
    for (const char *const *bad = WORDS("Mi", "1.Mi", ".5Mi", "1.5", "1i", "8388608Ti",
                                        "1.00000000000000000001Gi", "%", "-5%", "5%%", "5Mi%");
         *bad; bad++)
        CHECK_CONTAINS(fixture_set(WORDS("maxmemory", *bad)), "must be a memory value");
}

TEST(a_percentage_is_shown_in_bytes_and_rewritten_as_it_was)
{
    int64_t whole = machine_memory("");
    char *path = fixture_load_text("maxmemory 80%\n");
    CHECK_TEXT(fixture_value("maxmemory"), test_format("%" PRId64, whole * 4 / 5));
    CHECK_TEXT(fixture_rewrite(), "OK");
    CHECK_TEXT(test_read_file(path), "maxmemory 80%\n");

    CHECK_TEXT(fixture_set(WORDS("maxmemory", "12.5%")), "OK");
    CHECK_INT(memory_settings.maxmemory, whole / 8);
    CHECK_CONTAINS(fixture_set(WORDS("maxmemory", "0%")), "above 0 and at most 100");
    CHECK_CONTAINS(fixture_set(WORDS("maxmemory", "100.1%")), "above 0 and at most 100");
    CHECK_TEXT(fixture_rewrite(), "OK");
    CHECK_TEXT(test_read_file(path), "maxmemory 12.5%\n");

    CHECK_TEXT(fixture_set(WORDS("maxmemory", fixture_value("maxmemory"))), "OK");
    CHECK_TEXT(fixture_rewrite(), "OK");
    CHECK_TEXT(test_read_file(path), test_format("maxmemory %" PRId64 "\n", whole / 8));
}

TEST(rewrite_outranks_included_files)
{
    const char *text = "maxkeys 2\nsave 2 2\ntimeout 2\n";
    char *included = fixture_write("other.conf", text);
    char *path = fixture_load_text(test_format("maxkeys 1\ninclude %s\n", included));
    CHECK_TEXT(fixture_set(WORDS("maxkeys", "0", "save", "5 5")), "OK");
    CHECK(!strstr(rewritten(path), "timeout"));
    CHECK_TEXT(test_read_file(included), text);
}

TEST(rewrite_keeps_links_and_permissions)
{
    char *target = fixture_write("target.conf", "port 1\n"), *link = test_scratch_path("link");
    CHECK(chmod(target, 0640) == 0 && symlink(target, link) == 0);
    fixture_load(WORDS(link, "--port", "2"));
    CHECK_TEXT(rewritten(target), "port 2\n");
    struct stat status;
    CHECK_INT(stat(target, &status), 0);
    CHECK_INT(status.st_mode & 0777, 0640);
}

TEST(rewrite_of_a_missing_or_broken_file)
{
    fixture_load_defaults();
    CHECK_TEXT(fixture_rewrite(), "The server is running without a config file");
    char *path = fixture_load_text("port 1\n");
    fixture_write("main.conf", "port x\n");
    CHECK_CONTAINS(fixture_rewrite(), "main.conf, line 1: port x");
    CHECK_TEXT(test_read_file(path), "port x\n");
    CHECK_INT(unlink(path), 0);
    CHECK_CONTAINS(rewritten(path), "port 1\n");
}
