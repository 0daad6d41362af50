/* The prefixes that the server finds, and what INFO, MEMORY DOCTOR and /metrics say of them. */
#include <inttypes.h>
#include <stdlib.h>

#include "tests/support/fill.h"
#include "tests/support/http.h"

/* The line of INFO, or NULL. */
static char *row_of(struct link *link, const char *name)
{
    const char *info = ask(link, "INFO prefixes");
    const char *at = strstr(info, test_format(":name=%s,", name));
    while (at && at[-1] != '\n')
        at--;
    return at ? test_format("%.*s", (int)strcspn(at, "\r"), at) : NULL;
}

static double cell(struct link *link, const char *name, const char *field)
{
    const char *row = row_of(link, name);
    const char *at = row ? strstr(row, test_format(",%s=", field)) : NULL;
    if (!at)
        FAIL("no %s for %s in:\n%s", field, name, ask(link, "INFO prefixes"));
    return strtod(strchr(at, '=') + 1, NULL);
}

struct family {
    const char *start, *separator; /* the latter goes between the random parts of a name */
    int share;
};

static void write_mixed(struct link *link, const struct family *families, int rounds)
{
    static uint64_t seed;
    for (; rounds > 0; rounds--) {
        int sent = 0;
        for (const struct family *family = families; family->start; family++) {
            for (int i = 0; i < family->share; i++, sent++) {
                uint64_t id = test_random(&seed);
                link_queue(link, "SET %s%08" PRIx64 "%s%08" PRIx64 " 1", family->start, id >> 32,
                           family->separator, id & UINT32_MAX);
            }
        }
        while (sent-- > 0)
            CHECK_TEXT(link_receive(link), "OK");
    }
}

TEST(the_keys_of_frameworks_are_told_apart)
{
    struct link *link = link_open(server_start(""));
    write_mixed(link,
                (struct family[]){{":1:django.contrib.sessions.cache", "", 3},
                                  {":1:views.decorators.cache.cache_page..GET.", ".", 30},
                                  {"celery-task-meta-", "-", 3},
                                  {"PHPREDIS_SESSION:", "", 3},
                                  {"wp:options:", "", 10},
                                  {"wp:posts:", "", 30},
                                  {"app:prod:bull:mail:", "", 3},
                                  {"app:prod:product:", "", 18},
                                  {0}},
                200);
    CHECK_BETWEEN(cell(link, ":1:django.contrib.sessions.", "keys"), 450, 750);
    CHECK_BETWEEN(cell(link, ":1:views.decorators.cache.cache_page..GET.", "keys"), 5500, 6500);
    CHECK_BETWEEN(cell(link, "celery-task-meta-", "keys"), 450, 750);
    CHECK_BETWEEN(cell(link, "PHPREDIS_SESSION:", "keys"), 450, 750);
    CHECK_BETWEEN(cell(link, "wp:options:", "keys"), 1700, 2300);
    CHECK_BETWEEN(cell(link, "wp:posts:", "keys"), 5500, 6500);
    CHECK_BETWEEN(cell(link, "app:prod:bull:mail:", "keys"), 450, 750);
    CHECK_BETWEEN(cell(link, "app:prod:product:", "keys"), 3200, 4000);
}

TEST(the_branches_of_a_large_family_crowd_out_no_small_one)
{
    struct link *link = link_open(server_start(""));
    struct family families[44] = {
        {"session:", "", 3}, {"app:jobs:", "", 3}, {"app:product:", "", 10}};
    for (int i = 0; i < 40; i++)
        families[3 + i] = (struct family){test_format("wp:group%d:", i), "", 5};
    write_mixed(link, families, 50);
    CHECK(row_of(link, "session:") && row_of(link, "app:jobs:") && row_of(link, "wp:"));
}

TEST(ids_and_one_hot_missing_key_make_no_prefix)
{
    struct link *link = link_open(server_start(""));
    for (int user = 0; user < 40; user++)
        fill_keys(link, test_format("user:%d:item", user), 0, 20, 1, "");
    for (int user = 0; user < 4000; user++)
        link_queue(link, "SET user:%d:more%d 1", user % 40, user);
    for (int i = 0; i < 4000; i++)
        link_queue(link, "GET missing:key");
    for (int i = 0; i < 8000; i++)
        link_receive(link);
    CHECK(!row_of(link, "missing:"));
    CHECK_BETWEEN(cell(link, "user:", "keys"), 4000, 4800);
}

TEST(a_prefix_keeps_its_number_and_the_set_follows_the_traffic)
{
    struct link *link = link_open(server_start("--maxkeys 2000"));
    write_mixed(link, (struct family[]){{"old:", "", 50}, {"lasting:", "", 50}, {0}}, 20);
    CHECK(row_of(link, "old:") && row_of(link, "lasting:"));
    char *number = strtok(row_of(link, "lasting:"), ":");
    write_mixed(link, (struct family[]){{"new:", "", 50}, {"lasting:", "", 50}, {0}}, 500);
    CHECK(!row_of(link, "old:") && row_of(link, "new:"));
    CHECK_TEXT(strtok(row_of(link, "lasting:"), ":"), number);
}

TEST(each_prefix_has_its_own_figures)
{
    struct link *link = link_open(server_start("--maxkeys 300 --eviction-policy fifo "
                                               "--key-prefixes unread: read:"));
    fill_keys(link, "unread:", 0, 100, 10, "");
    fill_keys(link, "read:", 0, 100, 10, "");
    CHECK_INT(ask_each(link, "EXISTS read:", 100, 130, "", "0"), 30);
    CHECK_INT(ask_each(link, "STRLEN read:", 0, 100, "", "10"), 100);
    CHECK_INT(cell(link, "read:", "keys"), 100);
    int64_t bytes = 0;
    for (int i = 0; i < 100; i++)
        bytes += ask_integer(link, "MEMORY USAGE read:%d", i) - 8; /* less its slot in the table */
    CHECK_INT(cell(link, "read:", "bytes"), bytes);
    CHECK_INT(cell(link, "read:", "misses"), 30);
    CHECK_INT(cell(link, "unread:", "hits") + cell(link, "unread:", "misses"), 0);

    fill_keys(link, "new", 0, 280, 10, "");
    CHECK_INT(cell(link, "unread:", "evictions"), 100);
    CHECK_INT(cell(link, "read:", "evictions"), 80);
    WAIT_UNTIL(strstr(row_of(link, "read:"), "evicted_unread_share"));
    CHECK_BETWEEN(cell(link, "unread:", "evicted_unread_share"), 1, 1);
    CHECK_BETWEEN(cell(link, "read:", "evicted_unread_share"), 0, 0);
    EXPECT(link, "CONFIG RESETSTAT", "OK");
    CHECK_INT(cell(link, "read:", "evictions") + cell(link, "read:", "misses"), 0);
}

TEST(the_hits_of_one_hot_key_are_estimated_fairly_without_the_advisor)
{
    struct link *link = link_open(server_start("--advisor no --key-prefixes hot:"));
    EXPECT(link, "SET hot:0 0", "OK");
    for (int round = 0; round < 200; round++) {
        for (int i = 0; i < 250; i++)
            link_queue(link, "GET hot:0");
        for (int i = 0; i < 250; i++)
            link_receive(link);
    }
    CHECK_BETWEEN(cell(link, "hot:", "hits"), 30000, 70000);
}

TEST(one_huge_key_among_many_is_counted)
{
    struct link *link = link_open(server_start("--key-prefixes queue: small:"));
    fill_keys(link, "small:", 0, 100000, 1, "");
    for (int i = 0; i < 20; i++)
        CHECK_INT(ask_integer(link, "RPUSH queue:mail %0100000d", 0), i + 1);
    CHECK_INT(cell(link, "queue:", "bytes"), ask_integer(link, "MEMORY USAGE queue:mail") - 8);
    CHECK_BETWEEN(cell(link, "small:", "keys"), 99900, 100100);
    CHECK_CONTAINS(ask(link, "MEMORY DOCTOR"), "the most memory goes to \"small:\" (");
    EXPECT(link, "DEL queue:mail", "1");
    CHECK_INT(cell(link, "queue:", "keys"), 0);
}

TEST(the_doctor_warns_of_keys_that_are_lost_and_not_of_those_that_are_refilled)
{
    struct link *link = link_open(server_start("--maxkeys 200 --eviction-policy fifo "
                                               "--key-prefixes 'session[1]:' page:"));
    fill_keys(link, "session[1]:", 0, 100, 1, "");
    fill_keys(link, "page:", 0, 400, 1, "");
    for (int i = 0; i < 100; i++) {
        CHECK_TEXT(ask(link, "GET page:%d", i), "(nil)");
        CHECK_TEXT(ask(link, "SET page:%d 0", i), "OK");
    }
    CHECK_INT(ask_each(link, "GET session[1]:", 0, 100, "", "(nil)"), 100);
    WAIT_UNTIL(strstr(ask(link, "MEMORY DOCTOR"), "Warning: keys that begin with \"session[1]:\""));
    const char *report = ask(link, "MEMORY DOCTOR");
    CHECK_CONTAINS(report, "add \"session[[]1]:*\" to never-evict");
    CHECK_CONTAINS(report, "The most misses are for \"");
    CHECK(!strstr(report, "begin with \"page:\""));
}

TEST(the_doctor_warns_of_lost_queues)
{
    struct link *link =
        link_open(server_start("--maxkeys 200 --eviction-policy fifo --key-prefixes inbox:"));
    CHECK_INT(ask_each(link, "RPUSH inbox:", 0, 100, "mail", "1"), 100);
    fill_keys(link, "page:", 0, 200, 1, "");
    CHECK_INT(ask_each(link, "LPOP inbox:", 0, 100, "", "(nil)"), 100);
    WAIT_UNTIL(strstr(ask(link, "MEMORY DOCTOR"), "Warning: keys that begin with \"inbox:\""));
}

TEST(a_prefix_is_escaped_and_bounded)
{
    struct link *link = link_open(server_start(""));
    for (int i = 0; i < 100; i++) {
        CHECK_TEXT(ask(link, "SET \"a\\r\\nrole:b,c=\\\"\\xff\\x00:%d\" 1", i), "OK");
        CHECK_TEXT(ask(link, "SET long:%0200d:%d 1", 0, i), "OK");
    }
    CHECK_INT(cell(link, "a\\x0d\\x0arole:b\\x2cc\\x3d\\x22\\xff\\x00:", "keys"), 100);
    CHECK_INT(cell(link, "long:", "keys"), 100);
    EXPECT_ERROR(link, test_format("CONFIG SET key-prefixes %064d", 0), "at most 63 bytes");
    EXPECT_ERROR(link, "CONFIG SET key-prefixes session:*", "not a pattern");
    EXPECT_ERROR(link, "CONFIG SET key-prefixes 'a b c d e f g h i j k l m n o p'", "at most 15");
}

TEST(a_named_prefix_has_all_of_its_keys)
{
    struct link *link = link_open(server_start(""));
    write_mixed(link, (struct family[]){{"wp:posts:", "", 50}, {"wp:terms:", "", 50}, {0}}, 10);
    CHECK(row_of(link, "wp:posts:"));
    EXPECT(link, "CONFIG SET key-prefixes 'wp a b c d e f g h i j k l m n'", "OK");
    CHECK_INT(cell(link, "wp", "keys"), 1000);
    EXPECT(link, "CONFIG SET key-prefixes ''", "OK");
    CHECK_INT(cell(link, "wp:terms:", "keys"), 500);
}

TEST(a_user_sees_only_the_prefixes_that_it_may_read)
{
    struct link *link = link_open(server_start("--key-prefixes app:a: secret: part: sent: other:"));
    fill_keys(link, "secret:", 0, 100, 100, "");
    EXPECT(link, "ACL SETUSER app on nopass +@all ~app:* ~part:1* ~secret: %W~sent:* (~o?her*)",
           "OK");
    CHECK_CONTAINS(ask(link, "MEMORY DOCTOR"), "secret:");
    EXPECT(link, "AUTH app any", "OK");
    CHECK(row_of(link, "app:a:") && row_of(link, "other:"));
    CHECK(!row_of(link, "secret:") && !row_of(link, "part:") && !row_of(link, "sent:"));
    CHECK(!strstr(ask(link, "INFO everything"), "secret:"));
    CHECK(!strstr(ask(link, "MEMORY DOCTOR"), "secret:"));
}

TEST(metrics_have_prefixes_only_if_allowed)
{
    int port = free_port();
    struct link *link = link_open(server_start(test_format("--metrics-port %d", port)));
    fill_keys(link, "session:", 0, 100, 1, "");
    CHECK(!strstr(http_get(port, "/metrics"), "session:"));
    EXPECT(link, "CONFIG SET metrics-prefixes yes", "OK");
    CHECK_CONTAINS(http_get(port, "/metrics"), "lazycache_prefix_keys{name=\"session:\"} 100\n");
}
