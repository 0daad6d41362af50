/* Repeatable random numbers (SplitMix64), from a state that may start as any value. */
#pragma once

#include <stdint.h>

/* One-to-one, and every bit of the result depends on every bit given. */
static inline uint64_t chance_mix(uint64_t bits)
{
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

static inline uint64_t chance_next(uint64_t *state)
{
    return chance_mix(*state += 0x9e3779b97f4a7c15);
}

static inline uint32_t chance_below(uint64_t *state, uint32_t bound)
{
    return (uint32_t)((chance_next(state) >> 32) * bound >> 32);
}

/* At least 0, and under 1. */
static inline double chance_fraction(uint64_t *state)
{
    return (double)(chance_next(state) >> 11) * 0x1p-53;
}
