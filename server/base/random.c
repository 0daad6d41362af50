#include "server/base/random.h"

#include <errno.h>
#include <string.h>
#include <sys/random.h>

#include "policies/chance.h"
#include "protocol/number.h"
#include "server/base/log.h"

uint64_t random_next(void)
{
    static _Thread_local uint64_t state;
    if (!state)
        random_secure_fill(&state, sizeof state);
    return chance_next(&state);
}

uint64_t random_below(uint64_t bound)
{
    return (uint64_t)(__extension__(unsigned __int128) random_next() * bound >> 64);
}

void random_secure_fill(void *bytes, size_t length)
{
    for (size_t filled = 0; filled < length;) {
        ssize_t count = getrandom((char *)bytes + filled, length - filled, 0);
        if (count < 0 && errno != EINTR)
            log_fatal("Cannot get random bytes: %s", strerror(errno));
        filled += count > 0 ? (size_t)count : 0;
    }
}

void random_id(char id[RANDOM_ID_LENGTH + 1])
{
    unsigned char bits[RANDOM_ID_LENGTH / 2];
    random_secure_fill(bits, sizeof bits);
    number_format_hex(bits, RANDOM_ID_LENGTH, id);
    id[RANDOM_ID_LENGTH] = '\0';
}
