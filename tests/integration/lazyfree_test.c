/* Memory that is freed after the reply. */
#include "tests/support/fill.h"
#include "tests/support/usage.h"

static bool frees_before_replying(struct link *link, const char *flush)
{
    fill_keys(link, "key", 0, 1000, 100, "");
    EXPECT(link, "MULTI", "OK");
    EXPECT(link, flush, "QUEUED");
    EXPECT(link, "INFO memory", "QUEUED");
    bool is_freed = strstr(ask(link, "EXEC"), "used_memory_dataset:0\r");
    WAIT_UNTIL(info_integer(link, "used_memory_dataset") == 0);
    return is_freed;
}

TEST(a_plain_flush_honours_lazyfree_lazy_user_flush)
{
    struct link *link = link_open(server_start("--threads 1 --advisor no"));
    CHECK(frees_before_replying(link, "FLUSHALL"));
    EXPECT(link, "CONFIG SET lazyfree-lazy-user-flush yes", "OK");
    CHECK(!frees_before_replying(link, "FLUSHALL"));
    CHECK(!frees_before_replying(link, "FLUSHDB"));
    CHECK(frees_before_replying(link, "FLUSHALL SYNC"));
}

static void replaced_collections_stay_within_the_bound(bool is_transaction)
{
    enum {
        LIMIT = 16 << 20,
        MEMBERS = 20000,
        STORES = 32
    };
    struct server *server = server_start(test_format("--threads 4 --maxmemory %d", LIMIT));
    struct link *link = link_open(server);
    if (strncmp(info_field(link, "mem_allocator"), "jemalloc", 8) != 0)
        test_skip("a sanitizer's allocator keeps what is freed");
    size_t empty = usage_bytes(server->process, "VmRSS");
    CHECK_INT(ask_each(link, "ZADD source 1 member", 0, MEMBERS, "", "1"), MEMBERS);

    link_queue(link, is_transaction ? "MULTI" : "PING");
    for (int i = 0; i < STORES; i++)
        link_queue(link, "ZUNIONSTORE copy 1 source");
    link_queue(link, is_transaction ? "EXEC" : "PING");
    for (int i = 0; i < STORES + 2; i++)
        CHECK(link_receive(link)[0] != '-');
    size_t one_command = (size_t)ask_integer(link, "MEMORY USAGE copy");
    CHECK_BETWEEN(usage_bytes(server->process, "VmHWM") - empty, 0,
                  1.25 * LIMIT + (double)one_command);
}
TEST_CASE(a_pipeline_of_stores_stays_within_the_bound, replaced_collections_stay_within_the_bound,
          false)
TEST_CASE(a_transaction_of_stores_stays_within_the_bound,
          replaced_collections_stay_within_the_bound, true)

TEST(a_full_cache_frees_every_deleted_collection_in_the_background)
{
    enum {
        MEMBERS = 30000
    };
    struct link *link = link_open(server_start("--maxmemory 24mb --maxmemory-policy volatile-lru"));
    CHECK_INT(ask_each(link, "ZADD large0 1 member", 0, MEMBERS, "", "1"), MEMBERS);
    EXPECT(link, "COPY large0 large1", "1");
    fill_keys(link, "key", 0, 30000, 1000, "EX 1000");
    link_queue(link, "UNLINK large0");
    for (int i = 0; i < 20; i++)
        link_queue(link, "SETRANGE more%d 20000 x", i);
    link_queue(link, "UNLINK large1");
    for (int i = 0; i < 22; i++)
        CHECK(link_receive(link)[0] != '-');
    WAIT_UNTIL(info_integer(link, "lazyfree_pending_objects") == 0);
    CHECK_INT(info_integer(link, "lazyfreed_objects"), 2);
}
