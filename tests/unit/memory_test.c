#include "server/base/memory.h"

#include "tests/support/test.h"

TEST(size_classes_are_the_allocators)
{
    for (size_t size = 1; size < 10000; size++)
        CHECK_INT(memory_size_class(size), memory_large_size_class(size));
}
