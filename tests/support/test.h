/* Test cases and checks. Each case runs in a process of its own, from the project's root. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Defines a case, known to the runner as "folder/file/name". */
#define TEST(name)                                                 \
    static void test_##name(void);                                 \
    __attribute__((constructor)) static void register_##name(void) \
    {                                                              \
        test_register(__FILE__, #name, test_##name);               \
    }                                                              \
    static void test_##name(void)

/* Defines a case that calls `function(...)`, for one check over several inputs. */
#define TEST_CASE(name, function, ...) \
    TEST(name)                         \
    {                                  \
        function(__VA_ARGS__);         \
    }

#define FAIL(...) test_fail(__FILE__, __LINE__, __VA_ARGS__)
#define CHECK(condition) ((condition) ? (void)0 : FAIL("%s", #condition))
#define CHECK_INT(actual, expected) \
    test_check_int(__FILE__, __LINE__, #actual, (int64_t)(actual), (int64_t)(expected))
#define CHECK_BETWEEN(actual, low, high) \
    test_check_between(__FILE__, __LINE__, #actual, (double)(actual), (double)(low), (double)(high))
#define CHECK_TEXT(actual, expected) test_check_text(__FILE__, __LINE__, actual, expected, true)
#define CHECK_CONTAINS(actual, part) test_check_text(__FILE__, __LINE__, actual, part, false)

/* Polls until the condition holds, and fails if it never does. */
#define WAIT_UNTIL(condition)                      \
    for (int64_t waited_since_ = 0; !(condition);) \
    test_keep_waiting(__FILE__, __LINE__, #condition, &waited_since_)

void test_register(const char *file, const char *name, void (*run)(void));
_Noreturn void test_fail(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Has a failing case call `report` before it ends. */
void test_on_failure(void (*report)(void));
_Noreturn void test_skip(const char *reason);
void test_check_int(const char *file, int line, const char *what, int64_t actual, int64_t expected);
void test_check_between(const char *file, int line, const char *what, double actual, double low,
                        double high);
void test_check_text(const char *file, int line, const char *actual, const char *expected,
                     bool whole);
void test_keep_waiting(const char *file, int line, const char *what, int64_t *since);

/* Text that lasts until the case ends. */
char *test_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
char *test_read_file(const char *path) __attribute__((returns_nonnull));

/* A path in a folder of the case's own, which the runner removes. */
char *test_scratch_path(const char *name);
/* Writes a file in that folder, and returns its path. */
char *test_write_file(const char *name, const char *text);
/* The path of a built program. */
char *test_program_path(const char *name);
/* A program of "redis-7.4", "redis-8.8" or "valkey-9.1". Skips the case if it is not installed. */
char *test_peer_path(const char *peer, const char *program);
/* A path in the folder given as SHARED. Skips the case if there is none. */
char *test_shared_path(const char *name);

/* Runs a shell command and returns its exit status. `output` gets both of its streams. */
int test_shell(const char *command, char **output);

/* The next number of the sequence that `*state` seeds. */
uint64_t test_random(uint64_t *state);
