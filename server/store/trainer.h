/*
 * Makes dictionaries from a sample of the strings in the store. A training takes a few milliseconds
 * and about a megabyte, and keeps no sample afterwards.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Set before threads start. It has the background thread call trainer_work(), and must not wait. */
extern void (*trainer_wake)(void);

/* Whether the strings have had a training since the last trainer_forget(). If not, asks for one. */
bool trainer_is_ready(void);
/* Tells how well some strings have compressed, and asks for a training if that calls for one. */
void trainer_note_ratio(size_t plain_bytes, size_t compressed_bytes);
/* Drops the current dictionary, and any that is being made. */
void trainer_forget(void);
/* What the latest dictionary achieved on strings that it was not made from. */
double trainer_expected_ratio(void);

/* For the background thread, outside a batch. Does the training that was asked for, if any. */
void trainer_work(void);

/* These need a read section. They only try stripes, so the thread may hold any. */

/* Trains now. With `takes_any`, from strings however short, and whether or not that does better. */
void trainer_train(bool takes_any);
/* How many times as many keys would fit if the strings were compressed, or 0 if it cannot tell. */
double trainer_estimate_gain(void);
