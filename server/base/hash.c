#include "server/base/hash.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "server/base/random.h"

static unsigned char secret[XXH3_SECRET_DEFAULT_SIZE];

__attribute__((constructor)) static void choose_secret(void)
{
    random_secure_fill(secret, sizeof secret);
}

uint64_t hash_bytes(struct bytes bytes)
{
    return XXH3_64bits_withSecret(bytes.data, bytes.length, secret, sizeof secret);
}
