/* What a running case needs from the runner. */
#pragma once

/* A case that skips itself leaves this in its folder, and exits with that status. */
#define RUNNER_SKIP_REASON_FILE ".skipped"
enum {
    RUNNER_SKIPPED_STATUS = 77
};

const char *runner_scratch_folder(void);
