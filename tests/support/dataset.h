/* Data of every type and encoding, and a way to tell whether two servers hold the same. */
#pragma once

#include "protocol/bytes.h"
#include "tests/support/server.h"

#define LITERAL(text) ((struct bytes){text, sizeof(text) - 1})

/* Written by version 0.1.0, with every type in it. Later versions must open it as it is. */
#define OLDEST_SNAPSHOT "tests/fixtures/0.1.0.rdb"

/* Fills databases 0 and 2, and loads a library. The large collections get that many elements. */
void dataset_fill(struct link *link, int large);
/* A line for each key of databases 0 to 2: its type, its expiry and a digest of its value. */
char *dataset_describe(struct link *link);

/* The bytes as one word of a command for ask(). */
char *quoted(struct bytes bytes);
/* A shell command that must succeed, run in the case's folder. Returns its output. */
char *in_scratch_folder(const char *command);
