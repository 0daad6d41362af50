#include "bench/sim/read/operations.h"

#include "bench/sim/read/fields.h"
#include "server/base/macros.h"

static const struct key_use REDIS[] = {
    {OPERATION_READ, FIRST_KEY_ONLY,
     "get getex getrange getset strlen getbit bitcount bitpos incr incrby incrbyfloat decr decrby "
     "hget hmget hgetall hexists hkeys hvals hlen hstrlen hrandfield hscan lrange lindex llen lpos "
     "smembers sismember smismember scard srandmember sscan zrange zrangebyscore zrangebylex "
     "zrevrange zrevrangebyscore zrevrangebylex zscore zmscore zrank zrevrank zcard zcount "
     "zlexcount zrandmember zscan xrange xrevrange xlen geopos geodist geohash geosearch "},
    {OPERATION_WRITE, FIRST_KEY_ONLY,
     "set setex psetex setnx setrange setbit append restore hset hmset hsetnx hincrby "
     "hincrbyfloat lpush rpush sadd zadd zincrby xadd pfadd geoadd "},
    {OPERATION_READ, 1, "mget touch sinter sunion sdiff pfcount "},
    {OPERATION_WRITE, 2, "mset msetnx "},
    {OPERATION_DELETE, 1, "del unlink getdel "},
};

/* These are tried first, so they have the commonest of Redis's too. */
static const struct key_use OTHERS[] = {
    {OPERATION_READ,
     .words = "get gets read r load l gat gats get_lease lease_get lookup fetch head "},
    {OPERATION_WRITE, .words = "set write w store s put add replace cas prepend set_lease "
                               "lease_set insert update post patch "},
    {OPERATION_DELETE, .words = "delete del d remove invalidate purge "},
    {OPERATION_NONE, .words = "exists type ttl pttl expire pexpire expireat pexpireat persist "},
};

static const struct key_use *find(struct bytes word, const struct key_use *uses, size_t count)
{
    for (const struct key_use *use = uses; use < uses + count; use++) {
        if (field_is_among(word, use->words))
            return use;
    }
    return NULL;
}

const struct key_use *operations_of_redis(struct bytes command)
{
    return find(command, REDIS, COUNT_OF(REDIS));
}

bool operations_parse(struct bytes word, enum operation *operation)
{
    const struct key_use *use = find(word, OTHERS, COUNT_OF(OTHERS));
    if (!use && !(use = operations_of_redis(word)))
        return false;
    *operation = use->operation;
    return true;
}

bool operations_include(struct bytes word)
{
    enum operation operation;
    return operations_parse(word, &operation);
}
