/* Starting threads, all in one way. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* For a message, when a thread or a child cannot start for EAGAIN. */
#define THREAD_LIMITS "ulimit -u, the cgroup's pids.max and systemd's TasksMax"

/* What this thread is doing, such as a command's name, for the report of a crash; or NULL. */
extern _Thread_local const char *thread_activity;
/* Set before threads start, or left NULL. Each new thread calls it first. */
extern void (*thread_start_hook)(void);

/* The stack's size does not depend on ulimit -s. Returns false with errno set. */
bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);

/*
 * Starts up to `wanted` threads at once, ends them, and returns how many the system allowed. If
 * that is fewer, errno says why. Their places are free again when it returns.
 */
size_t thread_count_room(size_t wanted);
