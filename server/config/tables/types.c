#include "server/config/directive.h"
#include "server/config/settings.h"

struct type_settings type_settings;

const struct directive type_directives[] = {
    {"hash-max-listpack-entries", "512", INTEGER(0, INT64_MAX),
     STORED_IN(type_settings.hash_max_listpack_entries), ALIAS("hash-max-ziplist-entries"),
     HELP("The most fields in a packed hash.")},
    {"hash-max-listpack-value", "64", SIZE(0, INT64_MAX),
     STORED_IN(type_settings.hash_max_listpack_value), ALIAS("hash-max-ziplist-value"),
     HELP("The longest field or value in a packed hash.")},
    {"set-max-intset-entries", "512", INTEGER(0, INT64_MAX),
     STORED_IN(type_settings.set_max_intset_entries),
     HELP("The most members in a packed set of integers.")},
    {"zset-max-listpack-entries", "128", INTEGER(0, INT64_MAX),
     STORED_IN(type_settings.zset_max_listpack_entries), ALIAS("zset-max-ziplist-entries"),
     HELP("The most members in a packed sorted set.")},
    {"zset-max-listpack-value", "64", SIZE(0, INT64_MAX),
     STORED_IN(type_settings.zset_max_listpack_value), ALIAS("zset-max-ziplist-value"),
     HELP("The longest member in a packed sorted set.")},
    {"list-max-listpack-size", "-2", INTEGER(INT32_MIN, INT32_MAX),
     STORED_IN(type_settings.list_max_listpack_size), ALIAS("list-max-ziplist-size"),
     HELP("The elements in a block of a list, or -1 to -5 for 4 to 64 KiB.")},
    {"stream-node-max-entries", "100", INTEGER(0, INT64_MAX),
     STORED_IN(type_settings.stream_node_max_entries),
     HELP("The most entries in a block of a stream; 0 for no limit.")},
    {"stream-node-max-bytes", "4096", SIZE(0, INT64_MAX),
     STORED_IN(type_settings.stream_node_max_bytes),
     HELP("The largest block of a stream; 0 for no limit.")},
    {"hll-sparse-max-bytes", "3000", SIZE(0, INT64_MAX),
     STORED_IN(type_settings.hll_sparse_max_bytes), HELP("The largest sparse HyperLogLog.")},
    {"list-compress-depth", "0", INTEGER(0, INT32_MAX), NO_EFFECT},
    {0},
};
