#include "server/base/memory.h"

#include "tests/support/test.h"

TEST(size_classes_are_the_allocators)
{
    for (size_t size = 1; size < 10000; size++)
        CHECK_INT(memory_size_class(size), memory_large_size_class(size));
}

enum {
    BLOCKS = 64
};

static void need_jemalloc(void)
{
    if (MEMORY_IS_SANITIZED)
        test_skip("a sanitizer has replaced the allocator");
    memory_set_thread_cache(false);
}

static bool leaves_sparse_slabs(size_t size)
{
    void *blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++)
        blocks[i] = memory_alloc(size);
    for (size_t i = 0; i < BLOCKS; i++)
        if (i != BLOCKS / 2)
            memory_free(blocks[i]);
    bool is_sparse;
    memory_find_sparse((const void *const[]){blocks[BLOCKS / 2]}, 1, &is_sparse);
    memory_free(blocks[BLOCKS / 2]);
    return is_sparse;
}

TEST(slabs_end_at_the_largest_slab_class)
{
    need_jemalloc();
    CHECK(leaves_sparse_slabs(memory_largest_slab_class()));
    CHECK(!leaves_sparse_slabs(memory_largest_slab_class() + 1));
}

TEST(a_footprint_is_the_pages_taken)
{
    need_jemalloc();
    for (size_t size = memory_largest_slab_class() + 1; size < 4 << 20; size *= 3) {
        size_t before = memory_allocator_stats().active;
        void *block = memory_alloc(size);
        CHECK_INT(memory_allocator_stats().active - before, memory_footprint(size));
        memory_free(block);
    }
}
