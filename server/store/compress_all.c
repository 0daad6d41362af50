#include "server/store/compress_all.h"

#include "server/store/budget.h"
#include "server/store/dictionaries.h"
#include "server/store/recode.h"
#include "server/store/trainer.h"

enum {
    WRITES_PER_TRAINING = 256,
    MOST_EDITS = 16
};

static _Thread_local size_t writes, edit_count;
static _Thread_local struct key_note edits[MOST_EDITS];

static struct item *compress(struct item *item)
{
    size_t frame_length;
    unsigned slot = dictionaries_hold_current();
    struct item *fresh = recode_compress(item, slot, SIZE_MAX, &frame_length);
    dictionaries_release(slot);
    writes++;
    return fresh ? fresh : item;
}

/* A string that is open for editing must wait until its command is over. */
struct item *compress_all_note_write(struct item *item)
{
    if (item->kind != ITEM_EDITED_STRING)
        return compress(item);
    if (edit_count < MOST_EDITS)
        edits[edit_count++] = key_note_of(item);
    return item;
}

void compress_all_keep_up(void)
{
    while (edit_count > 0) {
        struct key_note key = edits[--edit_count];
        enum lock_result locked;
        struct item *item = recode_lock(key, &locked);
        if (item) {
            compress(item);
            recode_unlock(key, locked);
        }
    }
    if (writes >= WRITES_PER_TRAINING + budget_used_keys() / 2) {
        writes = 0;
        trainer_train(true);
    }
}
