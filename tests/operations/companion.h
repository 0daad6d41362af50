#pragma once

/* Starts a program that ends with the case. Returns the path of its log. */
char *companion_launch(const char *command);
/* The same, and waits for its port. */
char *companion_start(const char *command, int port);
