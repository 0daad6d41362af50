#include "bench/sim/spool.h"

#include <err.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char *folder(void)
{
    const char *chosen = getenv("TMPDIR");
    /* Not /tmp, which is often kept in memory. */
    return chosen && *chosen ? chosen : access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

static _Noreturn void fail(const char *action)
{
    err(EXIT_FAILURE, "cannot %s a temporary file in %s (TMPDIR chooses another folder)", action,
        folder());
}

struct spool spool_create(size_t record_size)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/lazycache-sim-XXXXXX", folder());
    int file = mkstemp(path);
    if (file < 0 || unlink(path) < 0)
        fail("create");
    return (struct spool){file, record_size};
}

void spool_write(struct spool spool, uint64_t first, const void *records, size_t count)
{
    size_t size = count * spool.record_size;
    for (size_t done = 0; done < size;) {
        off_t offset = (off_t)(first * spool.record_size + done);
        ssize_t written = pwrite(spool.file, (const char *)records + done, size - done, offset);
        if (written < 0)
            fail("write");
        done += (size_t)written;
    }
}

void spool_read(struct spool spool, uint64_t first, void *records, size_t count)
{
    size_t size = count * spool.record_size;
    if (pread(spool.file, records, size, (off_t)(first * spool.record_size)) != (ssize_t)size)
        fail("read");
}

void spool_destroy(struct spool spool)
{
    close(spool.file);
}
