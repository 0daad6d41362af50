/* A table's operations, counts and totals are used, and whatever is assumed is said. */
#include <string.h>

#include "tests/support/simulator.h"
#include "tests/support/test.h"

/* `rows` is written for each of 20 keys, with its number in place of each &. */
static char *script(const char *header, const char *rows, const char *footer, const char *options)
{
    return test_format("{ printf '%s'; seq 20 | sed 's/.*/%s/'; printf '%s'; } | "
                       "sim --policy lru --capacity 100 %s -",
                       header, rows, footer, options);
}

/* A note of NULL means that nothing may be said. */
static void check(const char *command, int requests, int misses, const char *note)
{
    const char *output = simulator_output(command);
    CHECK_INT(simulator_number(output, 0, "requests"), requests);
    CHECK_INT(simulator_number(output, 0, "misses"), misses);
    if (note)
        CHECK_CONTAINS(output, note);
    else if (strstr(output, "lazycache-sim:"))
        FAIL("%s", output);
}

static void all_miss(const char *header, const char *rows, const char *note)
{
    check(script(header, rows, "", ""), 20, 20, note);
}

TEST_CASE(get_then_set, all_miss, "key,op,size\\n", "k&,GET,9\\nk&,SET,9", NULL)
TEST_CASE(other_spellings, all_miss, "Command;Cache Key\\n", "read;&\\nwrite;&", NULL)
TEST_CASE(miss_with_no_size, all_miss, "key,op,size\\n", "k&,GET_LEASE,\\nk&,SET,9", NULL)
TEST_CASE(set_deleted_and_read, all_miss, "op,key\\n", "SET,&\\nDELETE,&\\nGET,&", NULL)
TEST_CASE(metadata_only, all_miss, "cmd,key\\n", "expire,&\\nhget,&", NULL)
TEST_CASE(row_number_and_url, all_miss, "id,method,url\\n", "1,GET,u&\\n1,PUT,u&", NULL)
TEST_CASE(header_with_spaces, all_miss, "# time op key\\n", "7 GET &\\n7 SET & v", NULL)
TEST_CASE(header_over_numbers, all_miss, "# time key size\\n", "7 k& 9", NULL)
TEST_CASE(shaped_like_twitter, all_miss, "t,host,a,b,key,op,ttl\\n",
          "1,h,2,3,&,get,0\\n1,h,2,3,&,set,0", NULL)
TEST_CASE(operations_under_any_name, all_miss, "key,what\\n", "&,get\\n&,set",
          "took column 2, 'set', as the operation")
TEST_CASE(named_as_a_command_is, all_miss, "t,type,key\\n", "1,Read,&\\n1,Write,&", "operation")
TEST_CASE(no_header, all_miss, "", "k&,GET,9\\nk&,SET,9", "took column 1, 'k5', as the key")
TEST_CASE(no_header_and_times, all_miss, "", "2024-05-01T10:00:00Z,R,k&", "took column 3")
TEST_CASE(commands, all_miss, "", "GET &\\nSET & v EX 9", "took column 2")
TEST_CASE(loads_and_stores, all_miss, "", "l 0x1fff& 1\\ns 0x1fff& 3", "'0x1fff5', as the key")
TEST_CASE(title_with_spaces, all_miss, "Key access log\\n", "l 0x& 1", "'0x8', as the key")
TEST_CASE(unknown_operations, all_miss, "op,key\\n", "2a,&", "every row is a request")
TEST_CASE(keys_with_spaces, all_miss, "", "red shoes &", "took whole lines")
TEST_CASE(doubtful_count, all_miss, "key,count\\n", "&,3", "--count-column 2")

TEST(an_address_is_one_key_whatever_is_beside_it)
{
    check(script("", "l 0x& 1\\nl 0x& 2", "", ""), 40, 20, "as the key");
    check(script("", "l 0x& 1\\nl 0x& 2", "", "--input keys"), 40, 40, NULL);
}

TEST(a_command_may_name_several_keys)
{
    check(script("", "MSET a& b& c& v\\nMGET a& b& c&", "", ""), 60, 20, "as the key");
}

TEST(a_lone_write_fills_the_cache)
{
    check(script("key,op\\n", "&,SET\\n&,GET", "", ""), 20, 0, NULL);
}

TEST(options_overrule_the_header)
{
    const char *header = "key,op,op_count,n\\n", *rows = "&,GET,2,3\\n&,SET,1,1";
    check(script(header, rows, "", "--count-writes"), 60, 20, NULL);
    check(script(header, rows, "", "--op-column none --count-column none"), 40, 20, NULL);
    check(script(header, rows, "", "--count-column n"), 60, 20, NULL);
}

TEST(cachelib_rows_repeat)
{
    check(script("key,op,size,op_count,key_size\\n", "&,GET,0,3,8\\n&,SET,9,2,8", "", ""), 60, 20,
          NULL);
    check(script("op_time,key,key_size,op,op_count,size,cache_hits,ttl\\n", "1,&,8,GET,2,9,0,0", "",
                 ""),
          40, 20, NULL);
}

TEST(a_logged_miss_keeps_the_size_seen_before)
{
    check("printf '%s\\n' key,op,size a,SET,900 b,GET,900 a,GET,0 b,GET,900 | "
          "sim --policy lru --capacity 1kb -",
          3, 3, NULL);
}

TEST(a_total_is_no_request)
{
    check(script("key,size\\n", "k&,9", "Total,180\\n,\\n", ""), 20, 20, "line 22: skipped 'Total");
    check(script("t,key,op\\n", "1,&,GET", "Grand total:,,20\\n", ""), 20, 20, "as a total");
    check(script("", "k&", "TOTAL 20\\n", ""), 20, 20, "as a total");
    check(script("", "k&", "Total\\n", "--header no"), 21, 21, NULL);
    check(script("", "k&", "Total\\nTotal\\ntotal\\n", ""), 23, 22, NULL);
    check(script("key,size\\n", "k&,9", "total:7,9\\n", ""), 21, 21, NULL);
}

TEST(what_cannot_be_told_is_refused)
{
    simulator_refuses(script("key,op\\n", "&,GET", "9,FROB\\n", ""), "line 22: 'FROB' is not a");
    simulator_refuses(script("key,op\\n", "&,2a", "", "--op-column op"), "'2a' is not a known");
    simulator_refuses(script("key,op\\n", "&,SET", "", ""), "only writes and deletes");
    simulator_refuses(script("key,op,size\\n", "&,GET,9", "9,SET,\\n", ""), "the size ''");
    simulator_refuses(script("key,op_count\\n", "&,-1", "", ""), "line 2: the count '-1'");
    simulator_refuses(script("", "GET &", "GET\\n", ""), "line 21: 1 field where 2");
    simulator_refuses(script("", "1&,host,0,Read,&,512,7", "", ""), "--key-column");
}
