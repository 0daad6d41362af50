#include "server/replication/replica/spool.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "server/base/descriptor.h"
#include "server/base/log.h"

/* Pages that are never written cost nothing. */
enum {
    GROWTH_BYTES = 64 << 20
};

struct spool spool_open(void)
{
    return (struct spool){.file = descriptor_open_scratch()};
}

/* Not from the allocator, which may copy a block to grow it, and is slow to give it back. */
static bool reserve(struct spool *spool, size_t length)
{
    if (spool->pages && length <= spool->capacity)
        return true;
    size_t capacity = length + GROWTH_BYTES;
    void *pages = spool->pages ? mremap(spool->pages, spool->capacity, capacity, MREMAP_MAYMOVE)
                               : mmap(NULL, capacity, PROT_READ | PROT_WRITE,
                                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED)
        return false;
    spool->pages = pages;
    spool->capacity = capacity;
    return true;
}

static bool move_to_memory(struct spool *spool)
{
    log_warning("The primary's snapshot cannot be kept in `dir`: %s. It goes to memory instead.",
                strerror(errno));
    if (!reserve(spool, spool->length))
        return false;
    for (size_t moved = 0; moved < spool->length;) {
        ssize_t count =
            pread(spool->file, spool->pages + moved, spool->length - moved, (off_t)moved);
        if (count == 0)
            errno = EIO;
        if (count <= 0 && errno != EINTR)
            return false;
        moved += count > 0 ? (size_t)count : 0;
    }
    close(spool->file);
    spool->file = -1;
    return true;
}

bool spool_add(struct spool *spool, struct bytes bytes)
{
    if (spool->file >= 0 && !descriptor_write(spool->file, bytes) && !move_to_memory(spool))
        return false;
    if (spool->file < 0) {
        if (!reserve(spool, spool->length + bytes.length))
            return false;
        memcpy(spool->pages + spool->length, bytes.data, bytes.length);
    }
    spool->length += bytes.length;
    return true;
}

bool spool_map(struct spool *spool, struct bytes *contents)
{
    if (spool->length == 0) {
        errno = ENODATA;
        return false;
    }
    if (spool->file >= 0) {
        void *pages = mmap(NULL, spool->length, PROT_READ, MAP_PRIVATE, spool->file, 0);
        if (pages == MAP_FAILED)
            return false;
        spool->pages = pages;
        spool->capacity = spool->length;
    }
    *contents = (struct bytes){spool->pages, spool->length};
    return true;
}

void spool_close(struct spool *spool)
{
    if (spool->pages)
        munmap(spool->pages, spool->capacity);
    if (spool->file >= 0)
        close(spool->file);
}
