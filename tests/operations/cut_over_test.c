#include "tests/operations/writers.h"

#define COPY "Copy the data"
#define CHANGE_PLACES "Change places"
/* Each wait then runs out at once. */
#define IMPATIENT "sleep() { SECONDS=$((SECONDS + 60)); }\n"

static struct machine redis, lazycache;

static void start_both(const char *password, const char *redis_line)
{
    const char *line = password ? test_format("requirepass %s", password) : "";
    redis = machine_install(NODE_REDIS, password);
    lazycache = machine_install(NODE_LAZYCACHE, password);
    machine_start(&redis, test_format("%s\n%s", line, redis_line));
    machine_start(&lazycache, line);
}

static void copy_data(void)
{
    machine_run(&lazycache, cut_over_step(&redis, &lazycache, COPY));
}

static void change_places(const struct machine *old, const struct machine *new)
{
    machine_run(new, cut_over_step(old, new, CHANGE_PLACES));
    CHECK(machine_shows(new, "role:master"));
    machine_await_following(old, new);
    writers_await_progress();
}

static void check_there_and_back(const char *password)
{
    start_both(password, "");
    writers_start(&redis, &lazycache);
    copy_data();
    change_places(&redis, &lazycache);
    change_places(&lazycache, &redis);
    change_places(&redis, &lazycache);
    writers_check(machine_node(&lazycache).link);
    replica_await_offset(machine_node(&redis), machine_node(&lazycache));

    machine_crash(&redis);
    machine_crash(&lazycache);
    machine_start(&lazycache, "");
    machine_start(&redis, "");
    CHECK(machine_shows(&lazycache, "role:master"));
    machine_await_following(&redis, &lazycache);
}
TEST_CASE(no_acknowledged_write_is_lost_either_way, check_there_and_back, NULL)
TEST_CASE(nor_with_a_password, check_there_and_back, "secret")

static void check_stops(const char *preamble, const char *words, const char *error)
{
    char *output;
    const char *step = test_format("%s%s", preamble, cut_over_step(&redis, &lazycache, words));
    CHECK(machine_paste(&lazycache, step, &output) != 0);
    CHECK_CONTAINS(output, error);
}

TEST(the_steps_stop_without_the_password)
{
    start_both("secret", "");
    check_stops("unset REDISCLI_AUTH\n", COPY, "NOAUTH");
    CHECK(machine_shows(&lazycache, "role:master"));
}

TEST(nothing_is_paused_or_promoted_if_redis_cannot_be_followed)
{
    start_both(NULL, "user default on nopass ~* &* +@all -psync -sync");
    check_stops(IMPATIENT, COPY, "Gave up");
    check_stops(IMPATIENT, CHANGE_PLACES, "Gave up");
    CHECK(machine_shows(&lazycache, "role:slave"));
    EXPECT(machine_node(&redis).link, "SET a 1", "OK");
}

TEST(a_replica_that_is_behind_or_has_refused_a_command_is_not_promoted)
{
    start_both(NULL, "databases 32");
    copy_data();
    struct link *old = machine_node(&redis).link, *new = machine_node(&lazycache).link;
    EXPECT(new, "CLIENT PAUSE 600000 WRITE", "OK");
    EXPECT(old, "SELECT 31", "OK");
    EXPECT(old, "SET a 1", "OK");
    check_stops(IMPATIENT, CHANGE_PLACES, "Gave up on: caught_up");

    EXPECT(new, "CLIENT UNPAUSE", "OK");
    check_stops("", CHANGE_PLACES, "refused commands");
    CHECK_CONTAINS(ask(new, "ROLE"), "slave");
    EXPECT(old, "CLIENT UNPAUSE", "OK");
    EXPECT(old, "SET a 2", "OK");
}

TEST(writes_stay_paused_until_redis_can_be_demoted)
{
    start_both(NULL, "user default on nopass ~* &* +@all -replicaof");
    writers_start(&redis, &lazycache);
    copy_data();
    check_stops("", CHANGE_PLACES, "NOPERM");
    CHECK(machine_shows(&lazycache, "role:master"));

    EXPECT(machine_node(&redis).link, "ACL SETUSER default +replicaof", "OK");
    machine_run(&lazycache,
                test_format("%sdemote_old", cut_over_step(&redis, &lazycache, "Define the steps")));
    writers_check(machine_node(&lazycache).link);
}
