/* Runs the manual's commands as they are written. */
#pragma once

/* The first block of shell commands after some words of a page. */
char *commands_in(const char *page, const char *words);

/*
 * As if they were pasted into a shell, which goes on after a command that fails. `root` and `port`
 * are as mock_system.sh describes. Returns the last exit status.
 */
int paste_into(const char *root, int port, const char *commands, char **output);
