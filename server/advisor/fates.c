#include "server/advisor/fates.h"

enum {
    FEWEST_ASKS = 5,
    MOST_ASKS = 1024, /* older ones then count for half, so that the ratio follows a change */
    LATELY_MILLISECONDS = 60 * 60 * 1000
};

void fates_note_ask(struct fates *fates, int64_t now)
{
    fates->last_asked_at = now;
    if (++fates->asked_for < MOST_ASKS)
        return;
    fates->asked_for /= 2;
    fates->refilled /= 2;
}

bool fates_show_loss(const struct fates *fates, int64_t now)
{
    return fates->asked_for - fates->refilled >= FEWEST_ASKS &&
           fates->refilled < fates->asked_for / 2 &&
           now - fates->last_asked_at < LATELY_MILLISECONDS;
}
