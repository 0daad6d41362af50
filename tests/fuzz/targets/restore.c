/*
 * A byte for the version, and then a DUMP payload, which gets a good checksum. Whatever is accepted
 * is then read and edited.
 */
#include "protocol/rdb/crc64.h"
#include "protocol/rdb/writer.h"
#include "tests/fuzz/host.h"
#include "tests/fuzz/samples.h"
#include "tests/support/newer_samples.h"

static const struct {
    const char *type, *lines;
} uses[] = {
    {"+string\r\n", "APPEND k a\nPFCOUNT k\n"},
    {"+hash\r\n", "HGETALL k\nHRANDFIELD k -3 WITHVALUES\nHSCAN k 0\nHINCRBY k a 1\nHDEL k b 1\n"
                  "HPTTL k FIELDS 2 a b\nHPEXPIRE k 1 LT FIELDS 1 a\nHPERSIST k FIELDS 1 f\n"
                  "HSET k x more-than-sixteen-bytes\nDUMP k\n"},
    {"+list\r\n", "LRANGE k 0 -1\nLPOS k a RANK -1\nLINSERT k AFTER a b\nLSET k -1 x\nLREM k 0 a\n"
                  "SORT k ALPHA\nRPOP k 2\nLTRIM k 1 -2\n"},
    {"+set\r\n", "SMEMBERS k\nSINTER k copy\nSRANDMEMBER k -3\nSADD k 5\nSPOP k 2\nSADD k x\n"},
    {"+zset\r\n", "ZRANGE k 0 -1 REV WITHSCORES\nZRANGE k -inf 2 BYSCORE\nZRANGE k [a + BYLEX\n"
                  "ZRANK k b\nZUNION 2 k copy\nGEOSEARCH k FROMLONLAT 0 0 BYRADIUS 9999 km\n"
                  "ZINCRBY k 1 a\nZPOPMAX k\nZADD k 1 more-than-sixteen-bytes\n"
                  "ZREMRANGEBYSCORE k 0 1\n"},
    {"+stream\r\n", "XINFO STREAM k FULL\nXREVRANGE k + -\nXPENDING k a\nXPENDING k a - + 9\n"
                    "XINFO CONSUMERS k a\nXREADGROUP GROUP a a STREAMS k 0\nXADD k * a 1\n"
                    "XREADGROUP GROUP a b STREAMS k >\nXCLAIM k a b 0 1-1\nXAUTOCLAIM k a c 0 0\n"
                    "XACK k a 1-1\nXDEL k 3-0\nXINFO GROUPS k\nXTRIM k MAXLEN 2\nXTRIM k MINID 4\n"
                    "XGROUP DELCONSUMER k a a\nXRANGE k - +\n"},
};

static void use_value(void)
{
    host_ask("COPY k copy");
    host_ask("MEMORY USAGE k");
    struct bytes type = host_ask("TYPE k");
    for (size_t i = 0; i < COUNT_OF(uses); i++) {
        if (!bytes_equal(type, bytes_of(uses[i].type)))
            continue;
        struct client client;
        host_connect(&client);
        host_run(&client, bytes_of(uses[i].lines));
        session_close(&client);
    }
}

static void run(struct bytes input)
{
    struct rdb_writer writer = {0};
    unsigned version = fuzz_take_byte(&input);
    rdb_write_raw(&writer, input);
    rdb_write_little_endian(&writer, version, sizeof(uint16_t));
    rdb_write_little_endian(&writer, crc64(0, buffer_bytes(&writer.buffer)), RDB_CHECKSUM_SIZE);
    struct bytes payload = buffer_bytes(&writer.buffer);
    if (fuzz_take_byte(&input) == RDB_FUNCTION)
        HOST_CALL(bytes_of("FUNCTION"), bytes_of("RESTORE"), payload);
    else if (*HOST_CALL(bytes_of("RESTORE"), bytes_of("k"), bytes_of("0"), payload).data == '+')
        use_value();
    buffer_release(&writer.buffer);
    host_reset();
}

static void write_seed(unsigned version, struct bytes value)
{
    struct buffer seed = {0};
    buffer_append(&seed, (struct bytes){&(char){(char)version}, 1});
    buffer_append(&seed, value);
    fuzz_seed_buffer(&seed);
}

static void write_usual_seed(struct bytes value)
{
    write_seed(RDB_VERSION_WRITTEN, value);
}

static void write_seeds(void)
{
    samples_each(write_usual_seed);
    for (const struct newer_sample *sample = newer_samples; sample->version; sample++)
        if (!sample->before.length)
            write_seed(sample->version, sample->value);
}

FUZZ_TARGET("restore", run, .write_seeds = write_seeds, .set_up = host_open)
