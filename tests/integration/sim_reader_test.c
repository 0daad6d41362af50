/* One trace, saved in many ways, gives one result; a damaged one gives the place and the cause. */
#include <endian.h>
#include <stdio.h>
#include <string.h>
#include <zstd.h>

#include "tests/support/simulator.h"
#include "tests/support/test.h"

enum {
    REQUESTS = 100000 /* so that each file is longer than the reader's buffer */
};

static FILE *create(const char *name)
{
    FILE *file = fopen(test_scratch_path(name), "w");
    CHECK(file);
    return file;
}

static void compress_keys(void)
{
    static char packed[8 * REQUESTS];
    const char *text = test_read_file(test_scratch_path("keys"));
    size_t size = ZSTD_compress(packed, sizeof packed, text, strlen(text), 1);
    CHECK(!ZSTD_isError(size));
    FILE *file = create("keys.zst");
    fwrite(packed, 1, size, file);
    CHECK_INT(fclose(file), 0);
}

/* Writes `keys`, `keys.zst`, `rows` (time,key,size), and the same in each binary format. */
static void write_traces(void)
{
    FILE *keys = create("keys"), *rows = create("rows"), *oracle = create("oracle");
    FILE *cache2k = create("cache2k"), *vscsi1 = create("vscsi1"), *vscsi2 = create("vscsi2");
    uint64_t seed = 1;
    for (uint32_t time = 0; time < REQUESTS; time++) {
        uint32_t key = (uint32_t)(10000 + test_random(&seed) % (1 + test_random(&seed) % 500));
        uint32_t size = 10 + key % 90, record[] = {time, key, 0, size, UINT32_MAX, UINT32_MAX};
        fprintf(keys, "%u\n", key);
        fprintf(rows, "%u,user:%u,%u\n", time, key, size);
        fwrite(record, sizeof record, 1, oracle);
        fwrite(&(uint32_t){htobe32(key - 9999)}, 4, 1, cache2k);
        fwrite((uint32_t[8]){0x02000000 + time, size, 1, 0x0100002a, key, 0, time}, 32, 1, vscsi1);
        fwrite((uint32_t[10]){0x02000028, time, size, 1, key, 0, time}, 40, 1, vscsi2);
    }
    CHECK_INT(fclose(keys) | fclose(rows) | fclose(oracle), 0);
    CHECK_INT(fclose(cache2k) | fclose(vscsi1) | fclose(vscsi2), 0);
    compress_keys();
}

static const char *result_of(const char *producer, const char *options, const char *capacity)
{
    return simulator_output(test_format("{ %s; } | sim --policy lru --capacity %s %s - 2>/dev/null",
                                        producer, capacity, options));
}

static void like_keys(const char *producer, const char *options)
{
    write_traces();
    const char *clean = result_of("cat keys", "", "50");
    CHECK_INT(simulator_number(clean, 0, "requests"), REQUESTS);
    CHECK_TEXT(result_of(producer, options, "50"), clean);
}

TEST_CASE(gzip, like_keys, "gzip -1 <keys", "")
TEST_CASE(gzip_members, like_keys, "head -9 keys | gzip; tail -n +10 keys | gzip -1", "")
TEST_CASE(xz, like_keys, "xz -0 <keys", "")
TEST_CASE(xz_streams, like_keys, "head -9 keys | xz -0; tail -n +10 keys | xz -0", "")
TEST_CASE(cache2k, like_keys, "cat cache2k", "--input cache2k")
TEST_CASE(zstd, like_keys, "cat keys.zst", "")
TEST_CASE(byte_order_mark, like_keys, "printf '\\357\\273\\277'; cat keys", "")
TEST_CASE(utf16, like_keys, "iconv -t UTF-16 keys", "")
TEST_CASE(utf16_big_endian_unmarked_in_gzip, like_keys, "iconv -t UTF-16BE keys | gzip -1", "")
TEST_CASE(crlf_and_blank_lines, like_keys, "sed 's/$/\\r\\n \\r/' keys", "")
TEST_CASE(carriage_returns_alone, like_keys, "tr '\\n' '\\r' <keys", "")
TEST_CASE(no_last_newline, like_keys, "head -c -1 keys", "")
TEST_CASE(header, like_keys, "echo Key; sed 's/^/user:/' keys", "")
TEST_CASE(unknown_header, like_keys, "echo product; cat keys", "")
TEST_CASE(title, like_keys, "echo 'Shop trace, May'; echo; sed 's/^/user:/' keys", "")
TEST_CASE(one_word_title, like_keys, "echo Trace; sed 's/^/user:/' keys", "")
TEST_CASE(empty_columns, like_keys, "sed 's/$/;;/' keys", "")
TEST_CASE(whole_lines, like_keys, "sed 's/^/a,/' keys", "--input keys")
TEST_CASE(spaced_columns, like_keys, "sed 's/^/7 /' keys", "--key-column 2")
TEST_CASE(
    monitor, like_keys,
    "echo OK; sed 's/.*/17.5 [0 [::1]:9] \"get\" \"a \\\\\"&\"\\n17.6 [0 lua] \"PING\"/' keys", "")

static void like_rows(const char *producer, const char *options)
{
    write_traces();
    CHECK_TEXT(result_of(producer, options, "50,2kb"),
               result_of("cat rows", "--key-column 2 --size-column 3", "50,2kb"));
}

TEST_CASE(named_columns, like_rows, "echo time,key,size; cat rows", "")
TEST_CASE(chosen_columns, like_rows, "echo a,b,c; cat rows", "--key-column b --size-column C")
TEST_CASE(tabs, like_rows, "{ echo time,obj_id,obj_size; cat rows; } | tr , '\\t'", "")
TEST_CASE(semicolons_and_title, like_rows, "{ echo May,,; echo t,key,size; cat rows; } | tr , ';'",
          "")
TEST_CASE(quotes, like_rows, "echo time,key,size; sed 's/user:[0-9]*/\"a,\"\"&\"/' rows", "")
TEST_CASE(joined_files, like_rows, "echo t,key,size; head -9 rows; echo t,key,size; sed 1,9d rows",
          "")
TEST_CASE(twitter, like_rows, "awk -F, -v OFS=, '{ print $1, $2, 4, $3 - 4, 1, \"get\", 0 }' rows",
          "")
TEST_CASE(oracle_general, like_rows, "cat oracle", "")
TEST_CASE(vscsi_1, like_rows, "cat vscsi1", "--input vscsi")
TEST_CASE(vscsi_2, like_rows, "cat vscsi2", "--input vscsi")
TEST_CASE(
    cloudphysics_csv, like_rows,
    "echo version,time,op,size,lbn; awk -F'[,:]' '{ print 1 \",\" $1 \",2a,\" $4 \",\" $3 }' rows",
    "")

static void check_counts(const char *output, int requests, int misses)
{
    CHECK_INT(simulator_number(output, 0, "requests"), requests);
    CHECK_INT(simulator_number(output, 0, "misses"), misses);
}

static void by_name(const char *name, const char *producer, const char *capacity)
{
    write_traces();
    const char *clean = result_of("cat rows", "--key-column 2 --size-column 3", capacity);
    check_counts(simulator_output(test_format("{ %s; } >%s; sim --policy lru --capacity %s %s",
                                              producer, name, capacity, name)),
                 REQUESTS, (int)simulator_number(clean, 0, "misses"));
}

TEST_CASE(named_arc, by_name, "OLTP.LIS", "sed 's/$/ 1 0 0 \\r/' keys", "50")
TEST_CASE(named_lirs, by_name, "multi2.trace.gz", "sed '9s/$/\\n*\\n/' keys | gzip -1", "50")
TEST_CASE(named_as_lirs_is, by_name, "my.trace", "echo time,key,size; cat rows", "2kb")
TEST_CASE(named_cache2k, by_name, "orm-busy.trc.bin.xz", "xz -0 <cache2k", "50")
TEST_CASE(named_vscsi, by_name, "cloudPhysicsIO.vscsi", "cat vscsi1", "2kb")
TEST_CASE(named_sized, by_name, "p3-sized.txt", "cut -d: -f2 rows | tr , ' '", "2kb")

TEST(an_arc_line_is_a_request_for_each_of_its_blocks)
{
    check_counts(result_of("printf '%s\\n' '100 8 0 0' '104 8 0 1' '7 1 0 2'", "--input arc", "50"),
                 17, 13);
}

TEST(small_binary_keys_are_not_taken_for_wide_text)
{
    check_counts(result_of("printf '\\0\\0\\0%s' a b a", "--input cache2k", "50"), 3, 2);
}

TEST(a_trace_converts_to_numbered_keys)
{
    CHECK_TEXT(simulator_output("printf '%s\\n' b a b | sim --convert -"), "0\n1\n0\n");
    CHECK_TEXT(simulator_output("printf '%s\\n' key,size b,7 a,9 | sim --convert -"), "0 7\n1 9\n");
    simulator_refuses("sim --convert drift drift", "one trace");
}

TEST(writes_fill_and_deletes_empty)
{
    const char *log = "printf '1.0 [%s unix:/s] %s\\n' 0 '\"MSET\" \"a\" \"b\" \"c\" \"d\"' "
                      "0 '\"MGET\" \"a\" \"b\" \"c\"' 1 '\"GET\" \"a\"' 0 '\"DEL\" \"c\"' "
                      "0 '\"HGET\" \"c\" \"field\"'";
    check_counts(result_of(log, "", "10"), 5, 3);
    check_counts(result_of(log, "--count-writes", "10"), 8, 4);
}

TEST(a_twitter_miss_keeps_the_size_seen_before)
{
    const char *rows = "printf '%s\\n' 0,a,1,900,1,set,0 0,b,1,900,1,get,0 0,a,1,0,1,get,0 "
                       "0,b,1,900,1,get,0";
    check_counts(result_of(rows, "", "1kb"), 3, 3);
}

TEST(keys_that_look_like_headers_are_kept)
{
    check_counts(result_of("printf '%s\\n' a id b c", "", "10"), 4, 4);
    check_counts(result_of("printf '%s\\n' config user:1 user:2", "", "10"), 3, 3);
    check_counts(result_of("printf '%s\\n' key a key b", "", "10"), 4, 3);
    check_counts(result_of("printf '%s\\n' key a b c", "--header no", "10"), 4, 4);
}

TEST(damage_is_named)
{
    write_traces();
    simulator_refuses("gzip -1 <keys | head -c -20 | sim -", "truncated");
    simulator_refuses("head -c -20 keys.zst | sim -", "truncated");
    simulator_refuses("xz -0 <keys | head -c -2 | sim -", "truncated");
    simulator_refuses("{ xz -0 <keys; cat keys; } | sim -", "damaged xz data");
    simulator_refuses("head -c 10 cache2k | sim --input cache2k -", "record 3: only 2 of its 4");
    simulator_refuses("sim cache2k", "--input names the other binary formats");
    simulator_refuses("sim --input vscsi oracle", "not a vscsi trace");
    simulator_refuses("printf '1 8 0 0\\n9 8' | sim --input arc -", "line 2: '9 8' is not ARC's");
    simulator_refuses("echo 1 99999999999 0 0 | sim --input arc -", "too many for one request");
    simulator_refuses("head -c 100 oracle | sim -", "record 5: only 4 of its 24 bytes");
    simulator_refuses("iconv -t UTF-16 keys | head -c -1 | sim -",
                      "line 100000: the file is trunc");
    simulator_refuses("head -c -5 rows | sim --key-column 2 -", "line 100000: 2 fields where 3");
    simulator_refuses("printf 'key,size\\na,1\\nb,1.000\\n' | sim -", "line 3: the size '1.000'");
    simulator_refuses("printf '1.0 [0 x] \"GET\" \"a' | sim -", "line 1: a quote is not closed");
    simulator_refuses("{ cat keys; printf '\\0\\0'; } | sim -", "line 100001: a NUL byte");
    simulator_refuses("printf 'PK\\3\\4' | sim -", "zip archive");
    simulator_refuses("sim - </dev/null", "no requests");
}

TEST(ambiguity_is_not_guessed_at)
{
    write_traces();
    simulator_refuses("sim rows", "rows: line 1: '0,user:");
    simulator_refuses("sim rows", "--key-column");
    simulator_refuses("sim --key-column 4 rows", "no column '4'");
    simulator_refuses("sed 's/$/ 512/' keys | sim -", "--key-column");
}
