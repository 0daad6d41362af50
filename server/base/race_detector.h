/* Tells ThreadSanitizer what it cannot see for itself. In any other build these do nothing. */
#pragma once

#if defined(__has_feature) && !defined(__SANITIZE_THREAD__)
#if __has_feature(thread_sanitizer)
#define __SANITIZE_THREAD__ 1
#endif
#endif

#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>

void AnnotateIgnoreReadsBegin(const char *file, int line);
void AnnotateIgnoreReadsEnd(const char *file, int line);

/* What a thread did before it releases an address comes before what follows a later acquire. */
#define RACE_DETECTOR_RELEASE(address) __tsan_release(address)
#define RACE_DETECTOR_ACQUIRE(address) __tsan_acquire(address)

/* Says whether this thread's accesses go unchecked from now on. */
static inline void race_detector_look_away(_Bool looks_away)
{
    static _Thread_local _Bool is_looking_away;
    if (looks_away != is_looking_away)
        (looks_away ? AnnotateIgnoreReadsBegin : AnnotateIgnoreReadsEnd)(__FILE__, __LINE__);
    is_looking_away = looks_away;
}
#else
#define RACE_DETECTOR_RELEASE(address) ((void)(address))
#define RACE_DETECTOR_ACQUIRE(address) ((void)(address))
#define race_detector_look_away(looks_away) ((void)0)
#endif
