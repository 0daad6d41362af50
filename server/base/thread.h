/* Starting threads, all in one way. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* What this thread is doing, such as a command's name, for the report of a crash; or NULL. */
extern _Thread_local const char *thread_activity;
/* Set before threads start, or left NULL. Each new thread calls it first. */
extern void (*thread_start_hook)(void);

/* The stack's size does not depend on ulimit -s. Returns false with errno set. */
bool thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument);
