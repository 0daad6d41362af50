#pragma once

/*
 * Fetches the line as its only holder, so that a write to it need not wait for other cores. GCC
 * gives x86-64 a plain prefetch unless told of a newer processor, though all accept this one.
 */
static inline void prefetch_for_writing(const void *address)
{
#if defined(__x86_64__)
    __asm__ volatile("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch(address, 1);
    __asm__ volatile("");
#endif
}
