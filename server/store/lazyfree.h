/* Frees large collections on the background thread, so that no worker stalls. */
#pragma once

#include "server/store/object.h"

/* For an object that has left the store. */
void lazyfree_dispose(struct object *object);
/* Whether new data has taken so much of the room of what is yet to be freed that it must wait. */
bool lazyfree_is_far_behind(void);

/*
 * Nothing can make a transaction wait halfway. One that builds collections faster than the
 * background frees them is left to free as much itself, which is quicker than the building was.
 */
void lazyfree_note_growth(size_t bytes);
void lazyfree_end_transaction(void);
