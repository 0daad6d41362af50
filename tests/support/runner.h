/* What a running case needs from the runner. */
#pragma once

enum {
    RUNNER_SKIPPED_STATUS = 77
};

const char *runner_scratch_folder(void);
