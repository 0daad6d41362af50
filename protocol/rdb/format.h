/*
 * The numbers of the RDB format. Redis and Valkey have each extended it since version 11, and give
 * some of the same numbers different meanings.
 *
 *     file    = ("REDIS" version:4 digits | "VALKEY" version:3 digits)  record...  RDB_END  crc64
 *     record  = opcode operands  |  type key value
 *     payload = type value  version:u16  crc64                 (of DUMP and RESTORE)
 */
#pragma once

#define RDB_MAGIC "REDIS"
#define RDB_VALKEY_MAGIC "VALKEY"

enum rdb_dialect {
    RDB_DIALECT_REDIS,
    RDB_DIALECT_VALKEY
};

enum {
    RDB_VERSION_WRITTEN = 10,
    RDB_VERSION_FIELD_TTLS = 12, /* written instead for data that has one */
    RDB_VERSION_FIRST_CHECKSUMMED = 5,
    /* The last whose every type is known. A later one is read for as long as it uses only those. */
    RDB_VERSION_NEWEST = 14,
    RDB_VERSION_FIRST_VALKEY = 80,
    RDB_VERSION_NEWEST_VALKEY = 80,
    RDB_HEADER_SIZE = 9,
    RDB_CHECKSUM_SIZE = 8,
    /* Added to the byte of a type or opcode that is Valkey's own, to tell it from Redis's. */
    RDB_VALKEY = 256
};

enum rdb_type {
    RDB_STRING = 0,
    RDB_LIST = 1,
    RDB_SET = 2,
    RDB_ZSET_TEXT_SCORES = 3,
    RDB_HASH = 4,
    RDB_ZSET = 5,
    RDB_MODULE_1 = 6,
    RDB_MODULE_2 = 7,
    RDB_HASH_ZIPMAP = 9,
    RDB_LIST_ZIPLIST = 10,
    RDB_SET_INTSET = 11,
    RDB_ZSET_ZIPLIST = 12,
    RDB_HASH_ZIPLIST = 13,
    RDB_LIST_ZIPLISTS = 14,
    RDB_STREAM_1 = 15,
    RDB_HASH_LISTPACK = 16,
    RDB_ZSET_LISTPACK = 17,
    RDB_LIST_LISTPACKS = 18,
    RDB_STREAM_2 = 19,
    RDB_SET_LISTPACK = 20,
    RDB_STREAM_3 = 21,

    RDB_PRERELEASE_HASH_TTLS = 22,
    RDB_PRERELEASE_HASH_LISTPACK_TTLS = 23,
    RDB_HASH_TTLS = 24,
    RDB_HASH_LISTPACK_TTLS = 25,
    RDB_STREAM_4 = 26,
    RDB_STREAM_5 = 27,
    RDB_ARRAY = 28,
    RDB_HASH_NAMES_LISTPACK = 29,
    RDB_HASH_TEMPLATE_LISTPACK = 30,
    RDB_HASH_NAMES = 31,
    RDB_HASH_TEMPLATE = 32,
    RDB_ROARING_BITMAP = 33,
    RDB_SET_LISTPACK_TTLS = 34,
    RDB_SET_TTLS = 35,

    RDB_VALKEY_HASH_TTLS = RDB_VALKEY + 22,
    RDB_VALKEY_PATH_HASH = RDB_VALKEY + 23,
    RDB_VALKEY_SET_TTLS = RDB_VALKEY + 24
};

enum rdb_opcode {
    RDB_BLESSED = 241,
    RDB_TEMPLATE = 242, /* the names of fields, which hashes then refer to */
    RDB_KEY_MODULE_DATA = 243,
    RDB_SLOT_SIZES = 244,
    RDB_FUNCTION = 245, /* one string: a library's code */
    RDB_PRERELEASE_FUNCTION = 246,
    RDB_MODULE_DATA = 247,
    RDB_IDLE = 248,
    RDB_FREQUENCY = 249,
    RDB_AUX = 250,
    RDB_DATABASE_SIZES = 251,
    RDB_EXPIRY_MILLISECONDS = 252,
    RDB_EXPIRY_SECONDS = 253,
    RDB_SELECT = 254,
    RDB_END = 255,

    RDB_VALKEY_COMMAND = RDB_VALKEY + 242,
    RDB_VALKEY_SLOT_IMPORT = RDB_VALKEY + 243
};

/* What each node of RDB_LIST_LISTPACKS holds. */
enum {
    RDB_NODE_ONE_ELEMENT = 1,
    RDB_NODE_LISTPACK = 2
};

/* The first byte of a length, or of a string that has none. Lengths are big-endian. */
enum {
    RDB_LENGTH_14_BITS = 0x40,
    RDB_LENGTH_32_BITS = 0x80,
    RDB_LENGTH_64_BITS = 0x81,
    RDB_STRING_INT8 = 0xc0,
    RDB_STRING_INT16 = 0xc1,
    RDB_STRING_INT32 = 0xc2,
    RDB_STRING_LZF = 0xc3
};
