/* Compares names, defaults, replies and errors with those of Redis. */
#include <hiredis/hiredis.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/config/profile.h"
#include "tests/unit/config_fixture.h"

static pid_t redis_pid;
static redisContext *redis;

static bool connect_to(const char *path)
{
    redisFree(redis);
    redis = redisConnectUnix(path);
    return redis && !redis->err;
}

static void start_both(void)
{
    char *path = test_scratch_path("redis.sock"), *program = test_program_path("redis-server");
    redis_pid = fork();
    CHECK(redis_pid >= 0);
    if (redis_pid == 0) {
        execl(program, program, "--port", "0", "--unixsocket", path, "--dir", test_scratch_path(""),
              "--logfile", "log", NULL);
        _exit(1);
    }
    WAIT_UNTIL(connect_to(path));
    fixture_load_defaults();
    log_set_level(LOG_LEVEL_WARNING);
}

static void stop_redis(void)
{
    redisFree(redis);
    kill(redis_pid, SIGKILL);
    waitpid(redis_pid, NULL, 0);
}

static bool is_among(const char *name, const char *const *names)
{
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names;
}

/* Redis lowers maxclients as it starts, if it may not open that many files. */
static bool is_cut_by_file_limit(const char *name)
{
    struct rlimit files;
    CHECK_INT(getrlimit(RLIMIT_NOFILE, &files), 0);
    return strcmp(name, "maxclients") == 0 && files.rlim_max < 10032;
}

/* The directives that say what Redis's default is must be right, and the only ones that differ. */
TEST(defaults)
{
    start_both();
    redisReply *all = redisCommand(redis, "CONFIG GET *");
    struct profile *profile = profile_create();
    CHECK(all && all->elements > 300);
    for (size_t i = 0; i < all->elements; i += 2) {
        const char *name = all->element[i]->str, *ours = fixture_get(WORDS(name));
        const char *theirs = all->element[i + 1]->str;
        const char *declared = profile_get(profile, name)->directive->redis_default;
        bool is_same = strcmp(ours, test_format("%s=%s\n", name, theirs)) == 0;
        if (is_among(name, WORDS("port", "unixsocket", "dir", "logfile")) ||
            is_cut_by_file_limit(name))
            CHECK_CONTAINS(ours, name);
        else if (declared ? is_same || strcmp(declared, theirs) != 0 : !is_same)
            FAIL("Redis has \"%s\", so IN_REDIS is wrong or missing for %s", theirs, ours);
    }
    profile_destroy(profile);
    freeReplyObject(all);
    stop_redis();
}

static void compare_set(const char *name, const char *value)
{
    redisReply *set = redisCommand(redis, "CONFIG SET %s %s", name, value);
    redisReply *get = redisCommand(redis, "CONFIG GET %s", name);
    CHECK(set && get && get->elements == 2);
    bool refused = set->type == REDIS_REPLY_ERROR;
    const char *ours = fixture_set(WORDS(name, value));
    CHECK_TEXT(test_format("%s %s: %s", name, value, ours),
               test_format("%s %s: %s", name, value, set->str + (refused ? strlen("ERR ") : 0)));
    if (!refused)
        CHECK_TEXT(fixture_get(WORDS(name)), test_format("%s=%s\n", name, get->element[1]->str));
    freeReplyObject(set);
    freeReplyObject(get);
}

/* Redis acts on none of these values: they are invalid, and the errors show types and ranges. */
TEST(errors)
{
    start_both();
    redisReply *all = redisCommand(redis, "CONFIG GET *");
    struct profile *profile = profile_create();
    CHECK(all && all->elements > 300);
    for (size_t i = 0; i < all->elements; i += 2) {
        const char *name = all->element[i]->str;
        const struct directive *directive = profile_get(profile, name)->directive;
        if (!directive->type->format ||
            is_among(name, WORDS("port", "tls-port", "proto-max-bulk-len", "loglevel",
                                 "repl-diskless-load")))
            continue;
        compare_set(name, "?");
        if (directive->type == &value_integer)
            compare_set(name, "-4000000000");
        if (directive->type == &value_size && directive->min)
            compare_set(name, "0");
    }
    profile_destroy(profile);
    freeReplyObject(all);
    stop_redis();
}

static void compare_values(const char *name, const char *const *values)
{
    for (; *values; values++)
        compare_set(name, *values);
}

TEST(compound_values)
{
    start_both();
    compare_values("maxmemory", WORDS("1G", "1Gb", "070000k", "9000000b", "-1", "1.5g", "1 g"));
    compare_values("maxmemory-clients", WORDS("10%", "101%", "1gb", "0%", "-1%"));
    compare_values("notify-keyspace-events", WORDS("KEA", "Elg$", "mnK", "g$lshzxetd", "k", ""));
    compare_values("save", WORDS("900 1 60 5", "900", "0 1", "9 -1", "a b", ""));
    compare_values("shutdown-on-sigterm", WORDS("NOW nosave", "default", "force x"));
    compare_values("oom-score-adj-values", WORDS("1 2 3", "1 2", "1 2 2001"));
    compare_values("latency-tracking-info-percentiles", WORDS("50.0 99.999", "101", "x", ""));
    compare_values("client-output-buffer-limit",
                   WORDS("Replica 1mb 1k 5 normal 1g 0 0", "pubsub 1 2", "master 0 0 0",
                         "pubsub 1 2 -3", "pubsub x 2 3"));
    stop_redis();
}
